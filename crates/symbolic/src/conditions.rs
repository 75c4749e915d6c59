//! The sides of a model's constraints.

use std::sync::{Arc, OnceLock};

use tvp::{Conditions, Constraint, Relation, Site};

use crate::{
    expression::{
        Graph, Id, Input, LaneInputs, LaneProgram, LaneRegisters, Layout, Moment, Operation, Program, Uses,
    },
    formula::Expressions,
    model::Comparison,
    series::Series,
};

pub struct ModelConditions {
    constraints: Vec<Constraint>,
    layout: Layout,
    series: Arc<[Series]>,
    sides: Program,
    sides_of_many: LaneProgram,
    /// Of each constraint's left − right: by the states, and then by the controls.
    derivatives: OnceLock<Vec<Program>>,
    /// The graph with each left − right, for derivatives that have not been compiled yet.
    differences: (Graph, Vec<Id>),
    is_convex: bool,
}

/// The registers of each program, which are empty until it first runs.
#[derive(Default)]
pub struct Registers {
    sides: Vec<f64>,
    sides_of_many: LaneRegisters,
    derivatives: Vec<Vec<f64>>,
}

impl ModelConditions {
    pub fn new(expressions: &mut Expressions, comparisons: &[Comparison]) -> Self {
        let (mut conditions, mut derivatives) = (Self::for_simulation(expressions, comparisons), Vec::new());
        let (Expressions { graph, layout, .. }, (_, differences)) =
            (expressions, std::mem::take(&mut conditions.differences));
        for (constraint, difference) in conditions.constraints.iter_mut().zip(differences) {
            let slopes = slopes(graph, layout, difference);
            constraint.is_affine = !slopes.iter().any(|&slope| graph.uses(slope).any_of(Uses::STATES));
            derivatives.push(Program::new(graph, layout, &slopes));
        }
        Self { derivatives: derivatives.into(), ..conditions }
    }

    /// The derivatives are dense, so for a large model they are compiled only if they are asked for.
    pub fn for_simulation(expressions: &mut Expressions, comparisons: &[Comparison]) -> Self {
        let Expressions { graph, layout, series, .. } = expressions;
        let (mut differences, mut affine, mut convex) = (Vec::new(), Vec::new(), Vec::new());
        for Comparison { constraint, sides } in comparisons {
            let difference = graph.apply(Operation::Subtract, sides);
            match constraint.relation {
                Relation::AtMost => convex.push(difference),
                Relation::AtLeast => convex.push(graph.apply(Operation::Negate, &[difference])),
                _ => affine.push(difference),
            }
            differences.push(difference);
        }
        let sides: Vec<Id> = comparisons.iter().flat_map(|comparison| comparison.sides).collect();
        Self {
            constraints: comparisons.iter().map(|comparison| comparison.constraint.clone()).collect(),
            is_convex: graph.is_convex(&affine, &convex),
            sides: Program::new(graph, layout, &sides),
            sides_of_many: LaneProgram::new(graph, layout, &sides),
            series: series.clone(),
            layout: layout.clone(),
            derivatives: OnceLock::new(),
            differences: (graph.clone(), differences),
        }
    }

    fn derivatives(&self) -> &[Program] {
        self.derivatives.get_or_init(|| {
            let (mut graph, differences) = self.differences.clone();
            let compile = |difference: Id| {
                let slopes = slopes(&mut graph, &self.layout, difference);
                Program::new(&graph, &self.layout, &slopes)
            };
            differences.into_iter().map(compile).collect()
        })
    }

    pub fn instruction_count(&self) -> usize {
        self.sides.instruction_count()
    }

    /// Adds those of one constraint, times a weight.
    fn add_derivatives(
        &self,
        scratch: &mut Registers,
        at: &Site,
        (position, weight): (usize, f64),
        [by_output, by_control]: [&mut [f64]; 2],
    ) {
        scratch.derivatives.resize_with(self.constraints.len(), Vec::new);
        let slopes = self.run(&self.derivatives()[position], &mut scratch.derivatives[position], at);
        by_output.iter_mut().chain(by_control).zip(slopes).for_each(|(sum, slope)| *sum += weight * slope);
    }

    /// Runs a program, and returns its outputs.
    fn run<'a>(
        &self,
        program: &'a Program,
        registers: &'a mut Vec<f64>,
        at: &Site,
    ) -> impl Iterator<Item = f64> + 'a {
        if registers.is_empty() {
            registers.clone_from(&program.registers);
        }
        registers[self.layout.states.clone()].copy_from_slice(at.outputs);
        for &(k, when) in &program.series {
            registers[self.layout.register(Input::Series(k, when))] = self.series[k].at(moment(at).get(when));
        }
        program.run(registers, &self.layout, moment(at), at.controls);
        program.outputs.iter().map(|&register| registers[register])
    }
}

/// The derivatives of an expression by the states, and then by the controls.
fn slopes(graph: &mut Graph, layout: &Layout, output: Id) -> Vec<Id> {
    let inputs: Vec<Input> = (0..layout.states.len())
        .map(Input::State)
        .chain((0..layout.controls.len()).map(Input::Control))
        .collect();
    let one = graph.constant(1.0);
    graph.derivatives(&[(output, one)], &inputs)
}

fn moment(at: &Site) -> Moment {
    Moment { time: at.time, step_middle: at.cell_middle }
}

impl Conditions for ModelConditions {
    type Scratch = Registers;

    fn constraints(&self) -> Vec<Constraint> {
        self.constraints.clone()
    }

    fn sides(&self, scratch: &mut Registers, at: &Site, sides: &mut [[f64; 2]]) {
        let found = self.run(&self.sides, &mut scratch.sides, at);
        sides.as_flattened_mut().iter_mut().zip(found).for_each(|(side, found)| *side = found);
    }

    fn sides_of_many(&self, scratch: &mut Registers, at: &Site, nodes: usize, sides: &mut [f64]) {
        let (program, registers) = (&self.sides_of_many, &mut scratch.sides_of_many);
        program.prepare(registers, &self.layout, moment(at), |input| match input {
            Input::Series(k, when) => self.series[k].at(moment(at).get(when)),
            _ => f64::NAN,
        });
        let (first, last) = sides.split_at_mut(sides.len() - nodes);
        let inputs = LaneInputs { count: nodes, states: at.outputs, controls: at.controls };
        program.run(registers, &self.layout, inputs, first, last);
    }

    fn differentiate(
        &self,
        scratch: &mut Registers,
        at: &Site,
        weights: &[f64],
        by_output: &mut [f64],
        by_control: &mut [f64],
    ) {
        for (position, &weight) in weights.iter().enumerate().filter(|pair| *pair.1 != 0.0) {
            self.add_derivatives(scratch, at, (position, weight), [by_output, by_control]);
        }
    }

    fn differentiate_one(
        &self,
        scratch: &mut Registers,
        at: &Site,
        (position, _): (usize, &[f64]),
        derivatives: [&mut [f64]; 2],
    ) {
        self.add_derivatives(scratch, at, (position, 1.0), derivatives);
    }

    fn extra_operations(&self) -> f64 {
        // A cell has two ends.
        2.0 * self
            .derivatives
            .get()
            .into_iter()
            .flatten()
            .chain([&self.sides])
            .map(Program::extra_operations)
            .sum::<f64>()
    }

    fn is_convex(&self) -> bool {
        self.is_convex
    }
}
