//! The expressions of a model, and single ones as functions.

use std::sync::Arc;

use crate::{
    expression::{Graph, Id, Input, Layout, Moment, Program},
    series::Series,
};

/// A graph, with what its inputs stand for.
#[derive(Clone)]
pub struct Expressions {
    pub graph: Graph,
    pub layout: Layout,
    pub series: Arc<[Series]>,
    /// How many of the layout's states are the model's own. The unknown parameters follow, then the continuous
    /// controls, and with either of those, last the end of the grid.
    pub own_states: usize,
}

/// One expression without states, which can be evaluated from any thread.
pub struct Formula {
    program: Program,
    layout: Layout,
    series: Arc<[Series]>,
}

impl Expressions {
    /// The size of the largest finite constant, or value of a series.
    pub fn largest_number(&self) -> f64 {
        let constants = (0..self.graph.count()).filter_map(|id| self.graph.as_constant(id));
        let values = self.series.iter().flat_map(|series| series.values().iter().copied());
        constants.chain(values).map(f64::abs).filter(|size| size.is_finite()).fold(0.0, f64::max)
    }

    pub fn formula(&self, id: Id) -> Formula {
        Formula {
            program: Program::new(&self.graph, &self.layout, &[id]),
            layout: self.layout.clone(),
            series: self.series.clone(),
        }
    }

    /// Expressions that depend on the unknown parameters alone, as a function of those.
    pub fn of_parameters(&self, outputs: &[Id]) -> impl Fn(&[f64]) -> Vec<f64> + Send + Sync + use<> {
        let (program, layout) = (Program::new(&self.graph, &self.layout, outputs), self.layout.clone());
        let first = layout.states.start + self.own_states;
        move |parameters| {
            let mut registers = program.registers.clone();
            registers[first..][..parameters.len()].copy_from_slice(parameters);
            program.run(&mut registers, &layout, Moment::at(0.0), &[]);
            program.outputs.iter().map(|&register| registers[register]).collect()
        }
    }
}

impl Formula {
    pub fn at(&self, moment: Moment, place: [f64; 2], controls: &[f64]) -> f64 {
        let mut registers = self.program.registers.clone();
        registers[self.layout.register(Input::Coordinate(0))..][..2].copy_from_slice(&place);
        for &(k, when) in &self.program.series {
            registers[self.layout.register(Input::Series(k, when))] = self.series[k].at(moment.get(when));
        }
        self.program.run(&mut registers, &self.layout, moment, controls);
        registers[self.program.outputs[0]]
    }
}

/// Expressions in the time and the series alone, which are evaluated together at one moment after another.
pub struct Sampler<'a> {
    expressions: &'a Expressions,
    program: Program,
    registers: Vec<f64>,
}

impl<'a> Sampler<'a> {
    pub fn new(expressions: &'a Expressions, outputs: &[Id]) -> Self {
        let program = Program::new(&expressions.graph, &expressions.layout, outputs);
        Self { expressions, registers: program.registers.clone(), program }
    }

    pub fn at(&mut self, moment: Moment) -> Vec<f64> {
        let Expressions { layout, series, .. } = self.expressions;
        for &(k, when) in &self.program.series {
            self.registers[layout.register(Input::Series(k, when))] = series[k].at(moment.get(when));
        }
        self.program.run(&mut self.registers, layout, moment, &[]);
        self.program.outputs.iter().map(|&register| self.registers[register]).collect()
    }
}
