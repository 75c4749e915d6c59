//! A flat program over an array of registers.

use std::ops::Range;

use super::{Graph, Id, Input, Operation, Uses, graph::Node};

/// Where the inputs are among the registers: the time, x and y, and then these ranges.
#[derive(Clone)]
pub(crate) struct Layout {
    pub states: Range<usize>,
    pub controls: Range<usize>,
    pub series: Range<usize>,
    pub weights: Range<usize>,
}

impl Layout {
    pub fn new(states: usize, controls: usize, series: usize) -> Self {
        let mut end = 3;
        let [states, controls, series, weights] = [states, controls, series, states + 1].map(|count| {
            end += count;
            end - count..end
        });
        Self { states, controls, series, weights }
    }

    pub fn register(&self, input: Input) -> usize {
        match input {
            Input::Time => 0,
            Input::Coordinate(axis) => 1 + axis,
            Input::State(k) => self.states.start + k,
            Input::Control(k) => self.controls.start + k,
            Input::Series(k) => self.series.start + k,
            Input::Weight(k) => self.weights.start + k,
        }
    }
}

#[derive(Clone, Copy)]
struct Instruction {
    operation: Operation,
    operands: [u32; 3],
    result: u32,
}

#[derive(Clone)]
pub(crate) struct Program {
    /// The registers to start with: the constants, and NaN elsewhere.
    pub registers: Vec<f64>,
    pub outputs: Vec<usize>,
    /// The series that it reads.
    pub series: Vec<usize>,
    /// What depends on the controls alone, and so stays the same over an arc.
    on_controls: Vec<Instruction>,
    rest: Vec<Instruction>,
}

impl Program {
    pub fn new(graph: &Graph, layout: &Layout, outputs: &[Id]) -> Self {
        let mut is_needed = vec![false; graph.nodes.len()];
        outputs.iter().for_each(|&output| is_needed[output] = true);
        for (id, node) in graph.nodes.iter().enumerate().rev() {
            if let (true, Node::Apply(_, operands)) = (is_needed[id], node) {
                operands.iter().for_each(|&operand| is_needed[operand] = true);
            }
        }
        let registers = vec![f64::NAN; layout.weights.end];
        let mut program = Self {
            registers,
            outputs: Vec::new(),
            series: Vec::new(),
            on_controls: Vec::new(),
            rest: Vec::new(),
        };
        let mut places = vec![0; graph.nodes.len()];
        for (id, node) in graph.nodes.iter().enumerate().filter(|(id, _)| is_needed[*id]) {
            places[id] = program.registers.len();
            match *node {
                Node::Constant(bits) => program.registers.push(f64::from_bits(bits)),
                Node::Input(input) => {
                    places[id] = layout.register(input);
                    program.series.extend(if let Input::Series(series) = input {
                        Some(series)
                    } else {
                        None
                    });
                }
                Node::Apply(operation, operands) => {
                    let part = if graph.uses(id) == Uses::CONTROLS {
                        &mut program.on_controls
                    } else {
                        &mut program.rest
                    };
                    part.push(Instruction {
                        operation,
                        operands: operands.map(|operand| places[operand] as u32),
                        result: places[id] as u32,
                    });
                    program.registers.push(f64::NAN);
                }
            }
        }
        program.outputs = outputs.iter().map(|&output| places[output]).collect();
        program
    }

    /// Runs on registers whose other inputs are set. The controls are compared with those of the last run.
    #[inline]
    pub fn run(&self, registers: &mut [f64], layout: &Layout, controls: &[f64]) {
        let known = &mut registers[layout.controls.clone()];
        if known.iter().zip(controls).any(|(known, control)| known != control) {
            known.copy_from_slice(controls);
            execute(&self.on_controls, registers);
        }
        execute(&self.rest, registers);
    }
}

#[inline]
fn execute(instructions: &[Instruction], registers: &mut [f64]) {
    for &Instruction { operation, operands: [a, b, c], result } in instructions {
        registers[result as usize] =
            operation.apply(registers[a as usize], registers[b as usize], || registers[c as usize]);
    }
}
