//! The sides of a file's constraints.

use std::sync::Arc;

use tvp::{Conditions, Constraint, Relation, Site, shared::Kinks};

use crate::{
    expression::{
        Id, Input, LaneInputs, LaneProgram, LaneRegisters, Layout, Moment, Operation, Program, Uses,
    },
    scope::Scope,
    series::Series,
};

pub(crate) struct FileConditions {
    constraints: Vec<Constraint>,
    layout: Layout,
    series: Arc<[Series]>,
    sides: Program,
    sides_of_many: LaneProgram,
    /// Of each constraint's left − right: by the states, and then by the controls.
    derivatives: Vec<Program>,
    is_convex: bool,
}

/// The registers of each program, which are empty until it first runs.
#[derive(Default)]
pub(crate) struct Registers {
    sides: Vec<f64>,
    sides_of_many: LaneRegisters,
    derivatives: Vec<Vec<f64>>,
}

impl FileConditions {
    pub fn new(scope: &mut Scope, mut constraints: Vec<Constraint>, sides: &[[Id; 2]]) -> Self {
        let (graph, layout) = (&mut scope.graph, scope.layout.clone());
        let inputs: Vec<Input> = (0..layout.states.len())
            .map(Input::State)
            .chain((0..layout.controls.len()).map(Input::Control))
            .collect();
        let (one, mut derivatives) = (graph.constant(1.0), Vec::new());
        let (mut affine, mut convex) = (Vec::new(), Vec::new());
        for (constraint, &[left, right]) in constraints.iter_mut().zip(sides) {
            let difference = graph.apply(Operation::Subtract, &[left, right]);
            match constraint.relation {
                Relation::AtMost => convex.push(difference),
                Relation::AtLeast => convex.push(graph.apply(Operation::Negate, &[difference])),
                _ => affine.push(difference),
            }
            let outputs = graph.derivatives(&[(difference, one)], &inputs);
            constraint.is_affine = !outputs.iter().any(|&slope| graph.uses(slope).any_of(Uses::STATES));
            derivatives.push(Program::new(graph, &layout, &outputs));
        }
        Self {
            is_convex: graph.is_convex(&affine, &convex),
            sides: Program::new(graph, &layout, sides.as_flattened()),
            sides_of_many: LaneProgram::new(graph, &layout, sides.as_flattened()),
            series: scope.series.clone(),
            constraints,
            layout,
            derivatives,
        }
    }

    pub fn instruction_count(&self) -> usize {
        self.sides.instruction_count()
    }

    fn run_many(
        &self,
        scratch: &mut Registers,
        at: &Site,
        nodes: usize,
        sides: &mut [f64],
        kinks: Option<&mut Kinks>,
    ) {
        let (program, registers) = (&self.sides_of_many, &mut scratch.sides_of_many);
        program.prepare(registers, &self.layout, moment(at), |input| match input {
            Input::Series(k, when) => self.series[k].at(moment(at).get(when)),
            _ => f64::NAN,
        });
        let (first, last) = sides.split_at_mut(sides.len() - nodes);
        let inputs = LaneInputs { count: nodes, states: at.outputs, controls: at.controls, kinks };
        program.run(registers, &self.layout, inputs, first, last);
    }

    /// Adds those of one constraint, times a weight.
    fn add_derivatives(
        &self,
        scratch: &mut Registers,
        at: &Site,
        (position, weight): (usize, f64),
        [by_output, by_control]: [&mut [f64]; 2],
    ) {
        scratch.derivatives.resize_with(self.derivatives.len(), Vec::new);
        let slopes = self.run(&self.derivatives[position], &mut scratch.derivatives[position], at);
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

fn moment(at: &Site) -> Moment {
    Moment { time: at.time, step_middle: at.cell_middle }
}

impl Conditions for FileConditions {
    type Scratch = Registers;

    fn constraints(&self) -> Vec<Constraint> {
        self.constraints.clone()
    }

    fn sides(&self, scratch: &mut Registers, at: &Site, sides: &mut [[f64; 2]]) {
        let found = self.run(&self.sides, &mut scratch.sides, at);
        sides.as_flattened_mut().iter_mut().zip(found).for_each(|(side, found)| *side = found);
    }

    fn sides_of_many(&self, scratch: &mut Registers, at: &Site, nodes: usize, sides: &mut [f64]) {
        self.run_many(scratch, at, nodes, sides, None);
    }

    fn sides_with_kinks(
        &self,
        scratch: &mut Registers,
        at: &Site,
        nodes: usize,
        sides: &mut [f64],
        kinks: &mut Kinks,
    ) {
        self.run_many(scratch, at, nodes, sides, Some(kinks));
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
        2.0 * self.derivatives.iter().chain([&self.sides]).map(Program::extra_operations).sum::<f64>()
    }

    fn is_convex(&self) -> bool {
        self.is_convex
    }
}
