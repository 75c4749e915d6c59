//! Expressions at one moment as affine functions. The time and the series are numbers then, so the data decide what is
//! linear and what is convex.

use rustc_hash::FxHashMap;
use tvp::shared::Spot;
use tvp_symbolic::shared::{Graph, Id, Input, Model, Moment, Node, Operation, Past, Uses};

use super::operations::{Value, apply};
use crate::{
    affine::Affine,
    builder::Builder,
    error::{Error, Obstacle},
};

/// What the inputs of the graph stand for.
#[derive(Clone, Copy)]
pub struct Inputs<'a> {
    pub moment: Moment,
    pub states: &'a [Affine],
    pub parameters: &'a [usize],
    pub continuous: &'a [usize],
    pub integers: &'a [Affine],
    pub pasts: &'a FxHashMap<Past, Affine>,
    /// Those whose periods end here. The others are not tested, and count as 0.
    pub totals: &'a FxHashMap<usize, Affine>,
}

/// When a test is made.
pub fn moment_at(model: &Model, spot: Spot) -> Moment {
    let grid = model.problem.grid();
    Moment { time: grid.border(spot.border()), step_middle: grid.border(spot.cell) + grid.step() / 2.0 }
}

/// A node, with its operands as positions among the steps.
#[derive(Clone, Copy)]
pub(super) enum Step {
    Constant(f64),
    Input(Input),
    Apply(Operation, [usize; 3]),
    /// The first if it is finite, and otherwise the second.
    FiniteOr([usize; 2]),
}

/// A value, or what has kept it from being transcribed and the node where that happened. It matters only if an output
/// needs the value.
type Outcome = Result<Value, (Obstacle, Id)>;

/// Evaluates some outputs of a graph.
pub struct Evaluator<'a> {
    model: &'a Model,
    /// Each with its node, and how often it is read.
    pub(super) steps: Vec<(Step, Id, u32)>,
    /// The number of constants, which come first.
    constants: usize,
    outputs: Vec<usize>,
    values: Vec<Outcome>,
}

const VARIABLES: [Uses; 2] = [Uses::STATES, Uses::CONTROLS];

fn varies(graph: &Graph, id: Id) -> bool {
    VARIABLES.iter().any(|&kinds| graph.uses(id).any_of(kinds))
}

/// A node as a step whose operands are still nodes.
fn step(graph: &Graph, id: Id) -> Step {
    match (graph.node(id), graph.as_finite_or(id)) {
        // The builder makes its own allowance for the rounding of whole numbers.
        _ if varies(graph, id) && graph.is_allowance(id) => Step::Constant(0.0),
        (_, Some(branches)) => Step::FiniteOr(branches),
        (Node::Constant(bits), _) => Step::Constant(f64::from_bits(bits)),
        (Node::Input(input), _) => Step::Input(input),
        (Node::Apply(operation, operands), _) => Step::Apply(operation, operands),
    }
}

impl Step {
    pub fn operands(&mut self) -> &mut [usize] {
        match self {
            Self::Apply(operation, operands) => &mut operands[..operation.arity()],
            Self::FiniteOr(operands) => operands,
            _ => &mut [],
        }
    }
}

impl<'a> Evaluator<'a> {
    pub fn new(model: &'a Model, outputs: &[Id]) -> Self {
        let graph = &model.expressions.graph;
        let mut readers = vec![0; outputs.iter().max().map_or(0, |last| last + 1)];
        outputs.iter().for_each(|&output| readers[output] += 2);
        for id in (0..readers.len()).rev() {
            if readers[id] > 0 {
                step(graph, id).operands().iter().for_each(|&operand| readers[operand] += 1);
            }
        }
        let (mut positions, mut steps) = (vec![0; readers.len()], Vec::new());
        let (constants, others): (Vec<Id>, Vec<Id>) =
            (0..readers.len()).filter(|&id| readers[id] > 0).partition(|&id| graph.as_constant(id).is_some());
        // They stay from run to run, so none may be moved.
        constants.iter().for_each(|&id| readers[id] += 1);
        for &id in constants.iter().chain(&others) {
            let mut step = step(graph, id);
            step.operands().iter_mut().for_each(|operand| *operand = positions[*operand]);
            positions[id] = steps.len();
            steps.push((step, id, readers[id]));
        }
        Self {
            model,
            steps,
            constants: constants.len(),
            outputs: outputs.iter().map(|&output| positions[output]).collect(),
            values: Vec::new(),
        }
    }

    /// Evaluates every node, for [`Evaluator::output`].
    pub fn run(&mut self, builder: &mut Builder, inputs: &Inputs) {
        /// Each member may have a sum over all members in its expression. This many copied terms take 300 MB.
        const MOST_COPIES: usize = 20_000_000;
        self.values.truncate(self.constants);
        let mut copies = 0;
        for position in self.values.len()..self.steps.len() {
            let (mut step, id, readers) = self.steps[position];
            for &operand in step.operands().iter().filter(|&&operand| self.steps[operand].2 > 1) {
                copies += if let Ok(Value::Affine(shared)) = &self.values[operand] {
                    shared.terms.len()
                } else {
                    0
                };
            }
            if copies > MOST_COPIES {
                self.values.push(Err((Obstacle::TooManyTerms, id)));
                continue;
            }
            if let Step::Apply(
                operation @ (Operation::Add | Operation::Subtract | Operation::Multiply),
                [a, b, _],
            ) = step
                && let Some(function) = self.linear(operation, a, b)
            {
                self.values.push(Ok(Value::Affine(if readers > 1 { function.merged() } else { function })));
                continue;
            }
            let outcome = match step {
                Step::Constant(number) => Ok(Value::Affine(number.into())),
                Step::Input(input) => Ok(Value::Affine(self.input(input, inputs))),
                Step::FiniteOr([first, otherwise]) => match self.read(first) {
                    Ok(value) if !value.is_finite() => self.read(otherwise),
                    Err((Obstacle::Undefined, _)) => self.read(otherwise),
                    outcome => outcome,
                },
                Step::Apply(operation, operands) => self.apply(builder, operation, operands, id),
            };
            // Unmerged terms would double with each node that is read twice.
            self.values.push(if readers > 1 { outcome.map(Value::merged) } else { outcome });
        }
    }

    /// The short way for sums and multiples, which nearly all steps are.
    #[inline]
    fn linear(&mut self, operation: Operation, a: usize, b: usize) -> Option<Affine> {
        let (Ok(Value::Affine(first)), Ok(Value::Affine(second))) = (&self.values[a], &self.values[b]) else {
            return None;
        };
        let (taken, factor, sign) = match (operation, first.as_constant(), second.as_constant()) {
            (Operation::Add, ..) => (a, 1.0, 1.0),
            (Operation::Subtract, ..) => (a, 1.0, -1.0),
            (Operation::Multiply, _, Some(factor)) => (a, factor, 0.0),
            (Operation::Multiply, Some(factor), _) => (b, factor, 0.0),
            _ => return None,
        };
        let Ok(Value::Affine(own)) = &mut self.values[taken] else { return None };
        let mut result = if self.steps[taken].2 == 1 { std::mem::take(own) } else { own.clone() };
        match &self.values[b] {
            Ok(Value::Affine(other)) if sign != 0.0 => result.add_multiple(sign, other),
            _ => result = result * factor,
        }
        Some(result)
    }

    fn input(&self, input: Input, inputs: &Inputs) -> Affine {
        let (expressions, parameters) = (&self.model.expressions, inputs.parameters.len());
        match input {
            Input::Time(when) => inputs.moment.get(when).into(),
            Input::Series(k, when) => expressions.series[k].at(inputs.moment.get(when)).into(),
            Input::Control(k) => inputs.integers[k].clone(),
            Input::State(k) => match k.checked_sub(expressions.own_states) {
                None => inputs.states[k].clone(),
                Some(k) if k < parameters => Affine::column(inputs.parameters[k]),
                Some(k) => Affine::column(inputs.continuous[k - parameters]),
            },
            Input::Past(past) => inputs.pasts[&past].clone(),
            Input::Total(k) => inputs.totals.get(&k).cloned().unwrap_or_default(),
            Input::Coordinate(_) | Input::Algebraic(_) | Input::Weight(_) | Input::Width(_) => {
                f64::NAN.into()
            }
        }
    }

    /// A value with one reader is moved, so that a long sum takes time in proportion to its length.
    fn read(&mut self, position: usize) -> Outcome {
        match self.steps[position].2 {
            1 => std::mem::replace(&mut self.values[position], Ok(Value::Affine(Affine::default()))),
            _ => self.values[position].clone(),
        }
    }

    fn apply(
        &mut self,
        builder: &mut Builder,
        operation: Operation,
        [a, b, c]: [usize; 3],
        id: Id,
    ) -> Outcome {
        let constant = |position: usize| self.values[position].as_ref().ok().and_then(Value::as_constant);
        let is_zero = |position: usize| constant(position) == Some(0.0);
        match (operation, constant(a)) {
            (Operation::If, Some(condition)) => return self.read(if condition != 0.0 { b } else { c }),
            // A factor of 0 hides a curve.
            (Operation::Multiply, _)
                if (is_zero(a) && self.values[b].is_err()) || (is_zero(b) && self.values[a].is_err()) =>
            {
                return Ok(Value::Affine(Affine::default()));
            }
            _ => {}
        }
        let mut operand = |position: usize, number: usize| match number < operation.arity() {
            true => self.read(position),
            false => Ok(Value::Affine(Affine::default())),
        };
        apply(builder, operation, [operand(a, 0)?, operand(b, 1)?, operand(c, 2)?])
            .map_err(|obstacle| (obstacle, id))
    }

    /// One output of the latest run.
    pub fn value(&self, output: usize) -> Result<Value, Error> {
        let position = self.outputs[output];
        let undefined = (Obstacle::Undefined, self.steps[position].1);
        let value = self.values[position]
            .clone()
            .and_then(|value| Some(value).filter(Value::is_finite).ok_or(undefined));
        value.map_err(|(obstacle, id)| Error::Unsupported {
            place: self.model.expressions.graph.label(id).unwrap_or("an expression").into(),
            obstacle,
        })
    }

    /// The same as a merged function.
    pub fn output(&self, builder: &mut Builder, output: usize) -> Result<Affine, Error> {
        Ok(self.value(output)?.into_affine(builder).merged())
    }

    /// Runs, and returns all outputs.
    pub fn outputs(&mut self, builder: &mut Builder, inputs: &Inputs) -> Result<Vec<Affine>, Error> {
        self.run(builder, inputs);
        (0..self.outputs.len()).map(|output| self.output(builder, output)).collect()
    }
}
