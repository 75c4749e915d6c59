//! A flat program over an array of registers.

use std::ops::Range;

use super::{Graph, Id, Input, Moment, Operation, Uses, When, graph::Node};

/// The relaxed problem goes over a cell many times in a row, and RK4 has three times in it.
const REMEMBERED_TIMES: usize = 3;

/// Where the inputs are among the registers: the time, the step's middle, x and y, and then these ranges.
#[derive(Clone)]
pub struct Layout {
    pub states: Range<usize>,
    pub controls: Range<usize>,
    /// Two for each, by [`When`].
    series: Range<usize>,
    pub widths: Range<usize>,
    pub weights: Range<usize>,
}

impl Layout {
    pub fn new(states: usize, controls: usize, series: usize) -> Self {
        let mut end = 4;
        let [states, controls, series, widths, weights] = [states, controls, 2 * series, states, states + 1]
            .map(|count| {
                end += count;
                end - count..end
            });
        Self { states, controls, series, widths, weights }
    }

    pub fn register(&self, input: Input) -> usize {
        match input {
            Input::Time(when) => when as usize,
            Input::Coordinate(axis) => 2 + axis,
            Input::State(k) => self.states.start + k,
            Input::Control(k) => self.controls.start + k,
            Input::Series(k, when) => self.series.start + 2 * k + when as usize,
            Input::Width(k) => self.widths.start + k,
            // A model with these is never compiled as it is, and has no coordinates.
            Input::Past(_) | Input::Total(_) | Input::Algebraic(_) => 2,
            Input::Weight(k) => self.weights.start + k,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Instruction {
    pub operation: Operation,
    pub operands: [u32; 3],
    /// It lies after the operands.
    pub result: u32,
}

#[derive(Clone)]
pub struct Program {
    /// The registers to start with: the constants, and NaN elsewhere.
    pub registers: Vec<f64>,
    pub outputs: Vec<usize>,
    /// The series that it reads.
    pub series: Vec<(usize, When)>,
    /// Whether it has a jump in the time.
    pub reads_middle: bool,
    /// What depends on the controls alone, and so stays the same over an arc.
    on_controls: Vec<Instruction>,
    /// What depends on the time alone, which stages of a step share.
    on_time: Vec<Instruction>,
    rest: Vec<Instruction>,
    /// Where the registers remember the latest moments, each with the results of `on_time`, if that is dear.
    memory: Option<usize>,
}

impl Program {
    pub fn new(graph: &Graph, layout: &Layout, outputs: &[Id]) -> Self {
        Self::split(graph, layout, outputs, Uses::NOTHING).0
    }

    /// The program without the instructions that depend on these kinds of input, and those instructions.
    pub(super) fn split(
        graph: &Graph,
        layout: &Layout,
        outputs: &[Id],
        kinds: Uses,
    ) -> (Self, Vec<Instruction>) {
        let mut apart = Vec::new();
        let nodes = needed_nodes(graph, outputs);
        let registers = vec![f64::NAN; layout.weights.end];
        let mut program = Self {
            registers,
            outputs: Vec::new(),
            series: Vec::new(),
            reads_middle: false,
            on_controls: Vec::new(),
            on_time: Vec::new(),
            rest: Vec::new(),
            memory: None,
        };
        let mut places = vec![0; graph.nodes.len()];
        for (id, node) in nodes {
            places[id] = program.registers.len();
            match node {
                Node::Constant(bits) => program.registers.push(f64::from_bits(bits)),
                Node::Input(input) => {
                    places[id] = layout.register(input);
                    match input {
                        Input::Series(k, when) => program.series.push((k, when)),
                        Input::Time(When::Middle) => program.reads_middle = true,
                        _ => {}
                    }
                }
                Node::Apply(operation, operands) => {
                    let part = match graph.uses(id) {
                        uses if uses.any_of(kinds) => &mut apart,
                        Uses::CONTROLS => &mut program.on_controls,
                        Uses::TIME => &mut program.on_time,
                        _ => &mut program.rest,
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
        if program.on_time.iter().any(|instruction| instruction.operation.calls_the_library()) {
            program.memory = Some(program.registers.len());
            program
                .registers
                .resize(program.registers.len() + REMEMBERED_TIMES * (2 + program.on_time.len()), f64::NAN);
        }
        // A middle that is never set must still equal itself.
        program.registers[1] = 0.0;
        (program, apart)
    }

    pub(super) fn instructions(&self) -> impl Iterator<Item = &[Instruction]> {
        [&self.on_time[..], &self.on_controls, &self.rest].into_iter()
    }

    pub fn instruction_count(&self) -> usize {
        self.instructions().map(<[_]>::len).sum()
    }

    /// About the operations of a run beyond those of the models on which the effort was tuned.
    pub fn extra_operations(&self) -> f64 {
        const USUAL: f64 = 500.0;
        // An instruction goes through memory, and so takes about twice as long as an operation elsewhere.
        let each =
            |instruction: &Instruction| if instruction.operation.calls_the_library() { 20.0 } else { 2.0 };
        (self.instructions().flatten().map(each).sum::<f64>() - USUAL).max(0.0)
    }

    /// Runs on registers whose other inputs are set. The time and the controls are compared with those of the last run.
    #[inline(always)]
    pub fn run(&self, registers: &mut [f64], layout: &Layout, moment: Moment, controls: &[f64]) {
        let mut is_new = std::mem::replace(&mut registers[0], moment.time) != moment.time;
        if self.reads_middle {
            is_new |= std::mem::replace(&mut registers[1], moment.step_middle) != moment.step_middle;
        }
        if is_new && !self.on_time.is_empty() {
            self.follow_time(registers);
        }
        let known = &mut registers[layout.controls.clone()];
        if known.iter().zip(controls).any(|(known, control)| known != control) {
            known.copy_from_slice(controls);
            execute(&self.on_controls, registers);
        }
        execute(&self.rest, registers);
    }

    /// Computes what depends on the time alone, or recalls it.
    #[inline]
    fn follow_time(&self, registers: &mut [f64]) {
        let Some(start) = self.memory else { return execute(&self.on_time, registers) };
        let (registers, memory) = registers.split_at_mut(start);
        let (moment @ [time, _], length) = ([registers[0], registers[1]], 2 + self.on_time.len());
        let results = self.on_time.iter().map(|instruction| instruction.result as usize);
        if let Some(known) = memory.chunks_exact(length).find(|known| known[..2] == moment) {
            return results.zip(&known[2..]).for_each(|(register, &result)| registers[register] = result);
        }
        execute(&self.on_time, registers);
        // The time furthest from this one makes room. One that is still NaN is furthest of all.
        let furthest = memory
            .chunks_exact_mut(length)
            .max_by(|a, b| (a[0] - time).abs().total_cmp(&(b[0] - time).abs()));
        if let Some(known) = furthest {
            known[..2].copy_from_slice(&moment);
            results.zip(&mut known[2..]).for_each(|(register, result)| *result = registers[register]);
        }
    }
}

/// The nodes that the outputs need, in order. A product that only one sum needs becomes part of it.
fn needed_nodes(graph: &Graph, outputs: &[Id]) -> Vec<(Id, Node)> {
    let mut readers = vec![0; graph.nodes.len()];
    outputs.iter().for_each(|&output| readers[output] += 1);
    for (id, node) in graph.nodes.iter().enumerate().rev() {
        if let (1.., Node::Apply(operation, operands)) = (readers[id], node) {
            operands[..operation.arity()].iter().for_each(|&operand| readers[operand] += 1);
        }
    }
    let mut nodes = Vec::new();
    for (id, &(mut node)) in graph.nodes.iter().enumerate().rev() {
        if let (1.., Node::Apply(sum, [left, right, _])) = (readers[id], node) {
            for (other, term) in
                [(left, right), (right, left)].into_iter().take(if sum == Operation::Add { 2 } else { 1 })
            {
                let is_cached = [Uses::CONTROLS, Uses::TIME].contains(&graph.uses(term));
                if let (1, false, Node::Apply(product, [a, b, _])) =
                    (readers[term], is_cached, graph.nodes[term])
                    && let Some(fused) = sum.fused(product)
                {
                    (node, readers[term]) = (Node::Apply(fused, [a, b, other]), 0);
                    break;
                }
            }
        }
        nodes.extend((readers[id] > 0).then_some((id, node)));
    }
    nodes.reverse();
    nodes
}

#[inline(always)]
fn execute(instructions: &[Instruction], registers: &mut [f64]) {
    for &Instruction { operation, operands: [a, b, c], result } in instructions {
        registers[result as usize] =
            operation.apply(registers[a as usize], registers[b as usize], || registers[c as usize]);
    }
}
