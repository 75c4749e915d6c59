//! The ODE of a problem file.

use std::sync::Arc;

use tvp_models_ode::{Dynamics, Point, Structure};

use crate::{
    expression::{Graph, Id, Input, Layout, Program, Uses},
    scope::Scope,
    series::Series,
};

pub(crate) struct FileDynamics {
    pub names: Vec<String>,
    initial: Vec<f64>,
    layout: Layout,
    series: Arc<[Series]>,
    structure: Structure,
    /// By [`Task`].
    programs: [Program; 4],
    graph: Graph,
    /// The rates and the running cost, and the Hamiltonian's derivatives by the states.
    outputs: [Vec<Id>; 2],
}

#[derive(Clone, Copy)]
enum Task {
    Evaluate,
    ByState,
    ByStateAndControl,
    Terminal,
}

impl FileDynamics {
    pub fn new(
        mut scope: Scope,
        names: Vec<String>,
        initial: Vec<f64>,
        rates: &[Id],
        [running, terminal]: [Id; 2],
    ) -> Self {
        let (graph, layout) = (&mut scope.graph, scope.layout);
        let values = [rates, &[running]].concat();
        let mut structure = Structure::default();
        structure.affine_in_control = graph.are_affine_in_controls(&values);
        structure.continuous_running_cost = !graph.uses(running).any_of(Uses::CONTROLS | Uses::SERIES);
        structure.convex = graph.is_convex(rates, &[running, terminal]);

        let weighted: Vec<(Id, Id)> =
            values.iter().enumerate().map(|(k, &value)| (value, graph.input(Input::Weight(k)))).collect();
        let inputs: Vec<Input> = (0..rates.len())
            .map(Input::State)
            .chain((0..layout.controls.len()).map(Input::Control))
            .collect();
        let derivatives = graph.derivatives(&weighted, &inputs);
        let one = graph.constant(1.0);
        let at_end = [graph.derivatives(&[(terminal, one)], &inputs[..rates.len()]), vec![terminal]].concat();
        let programs = [&values[..], &derivatives[..rates.len()], &derivatives, &at_end]
            .map(|outputs| Program::new(graph, &layout, outputs));
        Self {
            names,
            initial,
            layout,
            series: scope.series,
            structure,
            programs,
            graph: scope.graph,
            outputs: [values, derivatives],
        }
    }

    /// Runs a program whose weights are set, and writes its first outputs. Returns its last one.
    #[inline(always)]
    fn run<'a>(
        &self,
        task: Task,
        registers: &mut [f64],
        at: &Point,
        outputs: impl Iterator<Item = &'a mut f64>,
    ) -> f64 {
        let program = &self.programs[task as usize];
        copy(&mut registers[self.layout.states.start..], at.state);
        for &k in &program.series {
            registers[self.layout.series.start + k] = self.series[k].at(at.time, at.step_middle);
        }
        program.run(registers, &self.layout, at.time, at.control);
        outputs.zip(&program.outputs).for_each(|(output, &register)| *output = registers[register]);
        program.outputs.last().map_or(0.0, |&register| registers[register])
    }
}

/// Faster than a call to `memcpy` for the few states that most models have.
#[inline(always)]
fn copy(to: &mut [f64], from: &[f64]) {
    match *from {
        [a] => to[0] = a,
        [a, b] => (to[0], to[1]) = (a, b),
        [a, b, c] => (to[0], to[1], to[2]) = (a, b, c),
        _ => to[..from.len()].copy_from_slice(from),
    }
}

impl Dynamics for FileDynamics {
    type Scratch = [Vec<f64>; 4];

    fn scratch(&self) -> Self::Scratch {
        self.programs.each_ref().map(|program| program.registers.clone())
    }

    #[inline]
    fn initial_state(&self) -> &[f64] {
        &self.initial
    }

    #[inline]
    fn dimension(&self) -> usize {
        self.layout.controls.end - self.layout.controls.start
    }

    #[inline]
    fn evaluate(&self, scratch: &mut Self::Scratch, at: &Point, rate: &mut [f64]) -> f64 {
        self.run(Task::Evaluate, &mut scratch[Task::Evaluate as usize], at, rate.iter_mut())
    }

    #[inline]
    fn differentiate(
        &self,
        scratch: &mut Self::Scratch,
        at: &Point,
        rate_weights: &[f64],
        cost_weight: f64,
        by_state: &mut [f64],
        by_control: &mut [f64],
    ) {
        let task = if by_control.is_empty() { Task::ByState } else { Task::ByStateAndControl };
        let registers = &mut scratch[task as usize];
        copy(&mut registers[self.layout.weights.start..], rate_weights);
        registers[self.layout.weights.end - 1] = cost_weight;
        self.run(task, registers, at, by_state.iter_mut().chain(by_control));
    }

    fn terminal(&self, scratch: &mut Self::Scratch, at: &Point, by_state: &mut [f64]) -> f64 {
        self.run(Task::Terminal, &mut scratch[Task::Terminal as usize], at, by_state.iter_mut())
    }

    #[inline]
    fn structure(&self) -> Structure {
        self.structure
    }

    fn blame(&self, at: &Point, derivative: bool) -> Option<String> {
        let value = |input: Input| match input {
            Input::Time => at.time,
            Input::State(k) => at.state[k],
            Input::Control(k) => at.control[k],
            Input::Series(k) => self.series[k].at(at.time, at.step_middle),
            Input::Weight(_) | Input::Coordinate(_) => 1.0,
        };
        Some(match self.graph.blame(&self.outputs[usize::from(derivative)], value)? {
            (Some(Input::State(k)), _) => format!("the state `{}`", self.names[k]),
            (_, label) if derivative => format!("the derivative of {label}"),
            (_, label) => label.into(),
        })
    }
}
