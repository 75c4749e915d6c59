//! The ODE of a model.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering},
};

use tvp_models_ode::{Dynamics, Point, Points, Reset, Structure};

use crate::{
    expression::{
        Graph, Id, Input, LaneInputs, LaneProgram, LaneRegisters, Layout, Moment, Program, Smoothing, Uses,
    },
    formula::Expressions,
    series::Series,
};

pub struct ModelDynamics {
    names: Vec<String>,
    initial: Vec<f64>,
    layout: Layout,
    series: Arc<[Series]>,
    structure: Structure,
    extra_operations: f64,
    /// By [`Task`]: for the exact model, and then for the smoothed one if it has kinks.
    programs: Vec<Program>,
    /// [`Task::Evaluate`] on many points, likewise.
    on_many: Vec<LaneProgram>,
    graph: Graph,
    /// The rates and the running cost, and the Hamiltonian's derivatives by the states.
    outputs: [Vec<Id>; 2],
    /// By [`Reset`], with the new states as its rates.
    resets: [Option<Box<Self>>; 2],
    pub halt: Arc<AtomicBool>,
}

#[derive(Clone, Copy)]
enum Task {
    Evaluate,
    ByState,
    ByStateAndControl,
    Terminal,
}

const TASKS: usize = 4;

/// The registers of each program, which are empty until it first runs.
#[derive(Default)]
pub struct Registers {
    by_program: [Vec<f64>; 2 * TASKS],
    on_many: [LaneRegisters; 2],
    resets: [Option<Box<Self>>; 2],
}

/// The outputs of each [`Task`], given the rates and the running cost, and the terminal cost.
fn task_outputs(graph: &mut Graph, layout: &Layout, values: &[Id], terminal: Id) -> [Vec<Id>; TASKS] {
    let states = layout.states.len();
    let weighted: Vec<(Id, Id)> =
        values.iter().enumerate().map(|(k, &value)| (value, graph.input(Input::Weight(k)))).collect();
    let inputs: Vec<Input> =
        (0..states).map(Input::State).chain((0..layout.controls.len()).map(Input::Control)).collect();
    let derivatives = graph.derivatives(&weighted, &inputs);
    let one = graph.constant(1.0);
    let at_end = [graph.derivatives(&[(terminal, one)], &inputs[..states]), vec![terminal]].concat();
    [values.to_vec(), derivatives[..states].to_vec(), derivatives, at_end]
}

impl ModelDynamics {
    /// Only the relaxed problem needs the smoothed model, so one that is only simulated goes without.
    pub fn new(
        Expressions { mut graph, layout, series, .. }: Expressions,
        names: Vec<String>,
        initial: Vec<f64>,
        rates: &[Id],
        [running, terminal]: [Id; 2],
        is_for_simulation: bool,
    ) -> Self {
        let values = [rates, &[running]].concat();
        let mut structure = Structure::default();
        structure.affine_in_control = graph.are_affine_in_controls(&values);
        structure.continuous_running_cost =
            !graph.uses(running).any_of(Uses::CONTROLS | Uses::CONTINUOUS | Uses::SERIES)
                && !Program::new(&graph, &layout, &[running]).reads_middle;
        structure.convex = graph.is_convex(rates, &[running, terminal]);

        let exact = [&values[..], &[terminal]].concat();
        let smoothed =
            if is_for_simulation { exact.clone() } else { graph.smoothed(&exact, Smoothing::ForSlopes) };
        let mut outputs = task_outputs(&mut graph, &layout, &values, terminal).to_vec();
        if smoothed != exact {
            outputs.extend(task_outputs(
                &mut graph,
                &layout,
                &smoothed[..values.len()],
                smoothed[values.len()],
            ));
        }
        let programs: Vec<Program> =
            outputs.iter().map(|outputs| Program::new(&graph, &layout, outputs)).collect();
        let on_many =
            outputs.iter().step_by(TASKS).map(|outputs| LaneProgram::new(&graph, &layout, outputs)).collect();
        Self {
            names,
            initial,
            layout,
            series,
            structure,
            extra_operations: programs[..=Task::ByState as usize].iter().map(Program::extra_operations).sum(),
            programs,
            on_many,
            graph,
            outputs: [values, outputs.swap_remove(Task::ByStateAndControl as usize)],
            resets: [None, None],
            halt: Arc::default(),
        }
    }

    /// `map` has the new states as its rates, and what the reset costs as its running cost.
    pub fn set_reset(&mut self, reset: Reset, map: Self) {
        self.structure.affine_in_control &= map.structure.affine_in_control;
        self.structure.convex &= map.structure.convex;
        self.structure.continuous_running_cost = false;
        self.extra_operations += map.extra_operations;
        self.resets[reset as usize] = Some(Box::new(map));
    }

    fn with_resets(&self) -> impl Iterator<Item = &Self> {
        [self].into_iter().chain(self.resets.iter().filter_map(Option::as_deref))
    }

    /// The programs for a point, with their registers.
    #[inline(always)]
    fn part<'a>(&self, reset: Option<Reset>, scratch: &'a mut Registers) -> (&Self, &'a mut Registers) {
        match reset.and_then(|reset| Some((self.resets[reset as usize].as_deref()?, reset))) {
            Some((map, reset)) => (map, scratch.resets[reset as usize].get_or_insert_default()),
            None => (self, scratch),
        }
    }

    /// Of the rates and the costs.
    pub fn instruction_count(&self) -> usize {
        let programs = self
            .with_resets()
            .flat_map(|part| [Task::Evaluate, Task::Terminal].map(|task| &part.programs[task as usize]));
        programs.map(Program::instruction_count).sum()
    }

    #[inline(always)]
    fn is_smoothed(&self, smoothing: &[f64]) -> bool {
        !smoothing.is_empty() && self.programs.len() > TASKS
    }

    /// The program for a task at a point, and its registers.
    #[inline(always)]
    fn program<'a>(&self, task: Task, scratch: &'a mut Registers, at: &Point) -> (&Program, &'a mut [f64]) {
        let is_smoothed = self.is_smoothed(at.smoothing);
        let position = task as usize + if is_smoothed { TASKS } else { 0 };
        let (program, registers) = (&self.programs[position], &mut scratch.by_program[position]);
        if registers.is_empty() {
            registers.clone_from(&program.registers);
        }
        if is_smoothed {
            copy(&mut registers[self.layout.widths.start..], at.smoothing);
        }
        (program, registers)
    }

    /// Runs a program whose weights are set, and writes its first outputs. Returns its last one.
    #[inline(always)]
    fn run<'a>(
        &self,
        (program, registers): (&Program, &mut [f64]),
        at: &Point,
        outputs: impl Iterator<Item = &'a mut f64>,
    ) -> f64 {
        copy(&mut registers[self.layout.states.start..], at.state);
        let moment = Moment { time: at.time, step_middle: at.step_middle };
        for &(k, when) in &program.series {
            registers[self.layout.register(Input::Series(k, when))] = self.series[k].at(moment.get(when));
        }
        program.run(registers, &self.layout, moment, at.control);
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

impl Dynamics for ModelDynamics {
    type Scratch = Registers;

    fn scratch(&self) -> Self::Scratch {
        Registers::default()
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
        let (part, scratch) = self.part(at.reset, scratch);
        part.run(part.program(Task::Evaluate, scratch, at), at, rate.iter_mut())
    }

    fn evaluate_many(&self, scratch: &mut Self::Scratch, at: &Points, rates: &mut [f64], costs: &mut [f64]) {
        let (part, scratch) = self.part(at.reset, scratch);
        let position = usize::from(part.is_smoothed(at.smoothing));
        let (program, registers) = (&part.on_many[position], &mut scratch.on_many[position]);
        let moment = Moment { time: at.time, step_middle: at.step_middle };
        program.prepare(registers, &self.layout, moment, |input| match input {
            Input::Series(k, when) => self.series[k].at(moment.get(when)),
            Input::Width(k) => at.smoothing[k],
            _ => f64::NAN,
        });
        let inputs = LaneInputs { count: costs.len(), states: at.states, controls: at.controls };
        program.run(registers, &self.layout, inputs, rates, costs);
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
        let (part, scratch) = self.part(at.reset, scratch);
        let (program, registers) = part.program(task, scratch, at);
        copy(&mut registers[self.layout.weights.start..], rate_weights);
        registers[self.layout.weights.end - 1] = cost_weight;
        self.run((program, registers), at, by_state.iter_mut().chain(by_control));
    }

    fn terminal(&self, scratch: &mut Self::Scratch, at: &Point, by_state: &mut [f64]) -> f64 {
        self.run(self.program(Task::Terminal, scratch, at), at, by_state.iter_mut())
    }

    fn is_halted(&self) -> bool {
        self.halt.load(Ordering::Relaxed)
    }

    fn extra_operations(&self) -> f64 {
        self.extra_operations
    }

    #[inline]
    fn has_reset(&self, reset: Reset) -> bool {
        self.resets[reset as usize].is_some()
    }

    #[inline]
    fn structure(&self) -> Structure {
        self.structure
    }

    fn blame(&self, at: &Point, derivative: bool) -> Option<String> {
        let moment = Moment { time: at.time, step_middle: at.step_middle };
        let value = |input: Input| match input {
            Input::Time(when) => moment.get(when),
            Input::State(k) => at.state[k],
            Input::Control(k) => at.control[k],
            Input::Series(k, when) => self.series[k].at(moment.get(when)),
            _ => 1.0,
        };
        let part = self.part(at.reset, &mut Registers::default()).0;
        Some(match part.graph.blame(&part.outputs[usize::from(derivative)], value)? {
            (Some(Input::State(k)), _) => format!("the state `{}`", self.names.get(k)?),
            (_, label) if derivative => format!("the derivative of {label}"),
            (_, label) => label.into(),
        })
    }
}
