//! A program that runs on many points at once. Each instruction is dispatched once for a block of them.

use fearless_simd::{Level, dispatch};

use super::{Graph, Id, Input, Layout, Moment, Operation, Program, Uses, program::Instruction};

/// The points of a block: enough to hide the dispatch, and few enough for the narrowest beams.
const LANES: usize = 32;
/// Those of a short block, which is enough for the values of a small set.
const FEW_LANES: usize = 12;

type Block = [f64; LANES];

pub struct LaneProgram {
    /// Its instructions are those that all points share.
    shared: Program,
    per_point: Vec<Instruction>,
    /// The registers of `shared` that the points read.
    broadcast: Vec<usize>,
    /// The inputs that all points share, beside the time.
    inputs: Vec<Input>,
    level: Level,
}

/// The working memory of a [`LaneProgram`].
#[derive(Default)]
pub struct LaneRegisters {
    shared: Vec<f64>,
    blocks: Vec<Block>,
}

/// The inputs that differ between points. Component `k` of point `j` is at `k * count + j`.
pub struct LaneInputs<'a> {
    pub count: usize,
    pub states: &'a [f64],
    pub controls: &'a [f64],
}

impl LaneProgram {
    pub fn new(graph: &Graph, layout: &Layout, outputs: &[Id]) -> Self {
        let (shared, per_point) = Program::split(graph, layout, outputs, Uses::STATES | Uses::CONTROLS);
        let mut differs = vec![false; shared.registers.len()];
        differs[layout.states.start..layout.controls.end].fill(true);
        per_point.iter().for_each(|instruction| differs[instruction.result as usize] = true);
        let operands =
            per_point.iter().flat_map(|instruction| instruction.operands.map(|operand| operand as usize));
        let mut broadcast: Vec<usize> =
            operands.chain(shared.outputs.iter().copied()).filter(|&register| !differs[register]).collect();
        broadcast.sort_unstable();
        broadcast.dedup();
        let read: Vec<u32> = shared
            .instructions()
            .flatten()
            .chain(&per_point)
            .flat_map(|instruction| instruction.operands)
            .collect();
        let is_smoothed = read.iter().any(|&register| layout.widths.contains(&(register as usize)));
        let widths = (0..if is_smoothed { layout.widths.len() } else { 0 }).map(Input::Width);
        let inputs = shared.series.iter().map(|&(k, when)| Input::Series(k, when)).chain(widths).collect();
        Self { shared, per_point, broadcast, inputs, level: Level::new() }
    }

    /// Computes what all points share. `input` gives the series and the widths.
    pub fn prepare(
        &self,
        registers: &mut LaneRegisters,
        layout: &Layout,
        moment: Moment,
        input: impl Fn(Input) -> f64,
    ) {
        let LaneRegisters { shared, blocks } = registers;
        if shared.is_empty() {
            shared.clone_from(&self.shared.registers);
            blocks.resize(shared.len(), [0.0; LANES]);
        }
        for &which in &self.inputs {
            shared[layout.register(which)] = input(which);
        }
        self.shared.run(shared, layout, moment, &[]);
        for &register in &self.broadcast {
            if blocks[register][0].to_bits() != shared[register].to_bits() {
                blocks[register] = [shared[register]; LANES];
            }
        }
    }

    /// Runs on prepared registers. The last output goes to `last`, and the others to `first`.
    pub fn run(
        &self,
        registers: &mut LaneRegisters,
        layout: &Layout,
        inputs: LaneInputs,
        first: &mut [f64],
        last: &mut [f64],
    ) {
        let (blocks, count) = (&mut registers.blocks[..], inputs.count);
        dispatch!(self.level, _simd => {
            for start in (0..count).step_by(LANES) {
                let lanes = LANES.min(count - start);
                let columns = inputs.states.chunks_exact(count).chain(inputs.controls.chunks_exact(count));
                for (block, column) in blocks[layout.states.start..].iter_mut().zip(columns) {
                    copy(block, &column[start..], lanes);
                }
                if lanes <= FEW_LANES {
                    for instruction in &self.per_point { execute_block::<FEW_LANES>(instruction, blocks, lanes); }
                } else {
                    for instruction in &self.per_point { execute_block::<LANES>(instruction, blocks, lanes); }
                }
                let columns = first.chunks_exact_mut(count).chain([&mut *last]);
                for (column, &register) in columns.zip(&self.shared.outputs) {
                    copy(&mut column[start..], &blocks[register], lanes);
                }
            }
        });
    }
}

#[inline(always)]
fn copy(to: &mut [f64], from: &[f64], lanes: usize) {
    // A constant length needs no call to `memcpy`.
    if lanes == LANES {
        to[..LANES].copy_from_slice(&from[..LANES]);
    } else {
        to[..lanes].copy_from_slice(&from[..lanes]);
    }
}

/// Runs an instruction on the first `WIDTH` lanes of the registers, of which the first `lanes` are in use.
#[inline(always)]
pub(super) fn execute_block<const WIDTH: usize>(
    instruction: &Instruction,
    blocks: &mut [impl AsRef<[f64]> + AsMut<[f64]>],
    lanes: usize,
) {
    use Operation::*;
    let (earlier, later) = blocks.split_at_mut(instruction.result as usize);
    let [a, b, c] = instruction.operands;
    let (a, b, c) =
        (earlier[a as usize].as_ref(), earlier[b as usize].as_ref(), earlier[c as usize].as_ref());
    let result = later[0].as_mut();
    // With its operation a constant, each loop vectorises. Calls to the maths library do not.
    macro_rules! vectorised {
        ($($operation:ident),*) => {
            match instruction.operation {
                $($operation => {
                    let mut block = [0.0; WIDTH];
                    for lane in 0..WIDTH {
                        block[lane] = $operation.apply_without_branches(a[lane], b[lane], c[lane]);
                    }
                    result[..WIDTH].copy_from_slice(&block);
                })*
                other => call_each(other, [&a[..lanes], &b[..lanes]], result),
            }
        };
    }
    vectorised!(
        Add,
        Subtract,
        Multiply,
        Divide,
        Negate,
        AddProduct,
        SubtractProduct,
        Less,
        AtMost,
        Equal,
        Unequal,
        Greater,
        AtLeast,
        And,
        Or,
        If,
        Min,
        Max,
        Abs,
        Floor,
        Sqrt,
        Freeze,
        Solution,
        Chain,
        AddChain,
        SubtractChain
    );
}

/// It skips the lanes that repeat the one before, or the first, as the children of one node do.
fn call_each(operation: Operation, [a, b]: [&[f64]; 2], results: &mut [f64]) {
    let first = (a[0].to_bits(), b[0].to_bits(), operation.apply(a[0], b[0], || f64::NAN));
    let mut last = first;
    for ((result, &a), &b) in results.iter_mut().zip(a).zip(b) {
        let (left, right) = (a.to_bits(), b.to_bits());
        if left != last.0 || right != last.1 {
            last = if left == first.0 && right == first.1 {
                first
            } else {
                (left, right, operation.apply(a, b, || f64::NAN))
            };
        }
        *result = last.2;
    }
}
