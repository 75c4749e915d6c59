//! A program that runs on one block of lanes, each of which has a time of its own.

use fearless_simd::{Level, dispatch};
use tvp::shared::{LANES, Lanes};

use super::{Graph, Id, Input, Layout, Program, Uses, lanes::execute_block, program::Instruction};

pub struct BlockProgram {
    /// It has the constants and the outputs, and no instructions.
    frame: Program,
    instructions: Vec<Instruction>,
    /// The inputs that it reads, each with its register.
    inputs: Vec<(Input, usize)>,
}

impl BlockProgram {
    pub fn new(graph: &Graph, layout: &Layout, outputs: &[Id]) -> Self {
        let (frame, instructions) = Program::split(graph, layout, outputs, Uses::ANYTHING);
        let inputs = graph.inputs_of(outputs, Uses::ANYTHING).into_iter();
        Self { frame, instructions, inputs: inputs.map(|input| (input, layout.register(input))).collect() }
    }

    /// About the operations for one lane. Arithmetic is vectorised, but calls to the maths library are not.
    pub fn operations(&self) -> f64 {
        let each =
            |instruction: &Instruction| if instruction.operation.calls_the_library() { 12.0 } else { 0.2 };
        self.instructions.iter().map(each).sum()
    }

    /// Writes the outputs for the first `lanes` lanes. `registers` is empty at first, and belongs to this program.
    pub fn run(
        &self,
        registers: &mut Vec<Lanes>,
        lanes: usize,
        input: impl Fn(Input) -> Lanes,
        outputs: &mut [Lanes],
    ) {
        if registers.is_empty() {
            registers.extend(self.frame.registers.iter().map(|&number| Lanes::splat(number)));
        }
        let registers = &mut registers[..];
        dispatch!(Level::new(), _simd => {
            for &(which, register) in &self.inputs {
                registers[register] = input(which);
            }
            for instruction in &self.instructions {
                execute_block::<LANES>(instruction, registers, lanes);
            }
            for (output, &register) in outputs.iter_mut().zip(&self.frame.outputs) {
                *output = registers[register];
            }
        });
    }
}
