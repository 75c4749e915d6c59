//! How the jumps of an expression are read: comparisons, `floor`, `mod`, and conditions.
//!
//! One that depends on no state is decided at the middle of the integration step, so that a step's last
//! stage does not see the next step's side. It also allows for the rounding of its operands.

use super::{Graph, Id, Input, Operation, Operation::*, Replace, Uses, When, graph::Node};

/// The share of the terms' sizes within which two sides are equal. It bounds the rounding of a sum with
/// a term for each of the most controls that a file may have.
const ALLOWANCE: f64 = 64.0 * f64::EPSILON;

/// An expression of the file.
#[derive(Clone, Copy)]
pub struct Reading {
    /// What programs compute.
    pub value: Id,
    /// The expression as written.
    pub plain: Id,
    /// The value with the time at the step's middle throughout.
    at_middle: Id,
    rounding: Rounding,
    /// Whether it may be undefined at some times, as √(t − 1) is.
    is_partial: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Rounding {
    /// A whole number, with which sums and products are exact.
    Whole,
    /// A number as it was given. Equal texts give equal numbers.
    Given,
    /// The result of arithmetic, and the size of its terms.
    Computed(Id),
}

impl Reading {
    fn new(value: Id, rounding: Rounding) -> Self {
        Self { value, plain: value, at_middle: value, rounding, is_partial: false }
    }

    fn moves_within_a_step(&self) -> bool {
        self.value != self.at_middle
    }
}

impl Graph {
    pub fn read_number(&mut self, number: f64) -> Reading {
        let rounding = if number.fract() == 0.0 { Rounding::Whole } else { Rounding::Given };
        Reading::new(self.constant(number), rounding)
    }

    /// A node that depends on no time.
    pub fn read_node(&mut self, id: Id) -> Reading {
        Reading::new(id, Rounding::Given)
    }

    pub fn read_input(&mut self, input: Input) -> Reading {
        let given = Reading::new(self.input(input), Rounding::Given);
        match input {
            Input::Control(_) | Input::Past(_) if !self.has_state(given.value) => {
                Reading { rounding: Rounding::Whole, ..given }
            }
            Input::Time(_) => Reading { at_middle: self.input(Input::Time(When::Middle)), ..given },
            Input::Series(k, _) => Reading { at_middle: self.input(Input::Series(k, When::Middle)), ..given },
            // A mesh computes its places, and one that should be 0 errs in proportion to the others.
            Input::Coordinate(_) => {
                let sizes = [0, 1].map(|axis| {
                    let coordinate = self.input(Input::Coordinate(axis));
                    self.apply(Abs, &[coordinate])
                });
                Reading { rounding: Rounding::Computed(self.apply(Add, &sizes)), ..given }
            }
            _ => given,
        }
    }

    pub fn read_operation(&mut self, operation: Operation, operands: &[Reading]) -> Reading {
        let plain = self.apply_to(operation, operands, |operand| operand.plain);
        let has_state = self.has_state(plain);
        let reading = match (operation, operands) {
            (Less | AtMost | Equal | Unequal | Greater | AtLeast, &[a, b]) if !has_state => {
                let comparison = self.compare(operation, a, b);
                self.jump(comparison)
            }
            (Floor, &[a]) if !has_state => {
                let allowance = self.allowance(&[a]).unwrap_or_else(|| self.constant(0.0));
                let raised = self.apply(Add, &[a.at_middle, allowance]);
                let floor = self.apply(Floor, &[raised]);
                self.jump(floor)
            }
            // Between its jumps, `mod` keeps its slope.
            (Mod, &[a, b]) if !has_state && [a.rounding, b.rounding] != [Rounding::Whole; 2] => {
                let quotient = self.read_operation(Divide, &[a, b]);
                let periods = self.read_operation(Floor, &[quotient]);
                let passed = self.read_operation(Multiply, &[b, periods]);
                let (rest, zero) = (self.read_operation(Subtract, &[a, passed]), self.read_number(0.0));
                // It keeps the sign of b, also where a period starts within the rounding or within the step.
                let sides = [Max, Min].map(|side| self.read_operation(side, &[rest, zero]));
                let is_positive = self.read_operation(Greater, &[b, zero]);
                self.read_operation(If, &[is_positive, sides[0], sides[1]])
            }
            (And | Or, &[a, b]) => {
                let conditions = [self.condition(a), self.condition(b)];
                self.combine(operation, &conditions)
            }
            (If, &[condition, b, c]) => {
                let condition = self.condition(condition);
                let mut chosen = self.combine(If, &[condition, b, c]);
                // The condition may be what keeps a branch from the times at which it is undefined.
                if chosen.is_partial && condition.value != condition.plain {
                    let as_written = self.apply(If, &[condition.plain, b.value, c.value]);
                    chosen.value = self.finite_or(chosen.value, as_written);
                }
                chosen
            }
            _ => {
                let mut result = self.combine(operation, operands);
                if let Some(delicate) =
                    self.delicate_operand(operation, operands).filter(|operand| operand.moves_within_a_step())
                {
                    result.is_partial = true;
                    // A quotient that is linear in the states and the controls must be seen to be so.
                    let varies = |id: Id| self.uses(id).any_of(Uses::STATES | Uses::CONTROLS);
                    // In a step with a jump inside, √((t > 1)·(t − 1)) would be the root of a negative number.
                    if delicate.value != delicate.plain && varies(delicate.plain) == varies(plain) {
                        result.value = self.finite_or(result.value, plain);
                    }
                }
                result
            }
        };
        Reading { plain, ..reading }
    }

    /// An expression with its inputs of these kinds replaced by others of the same kind.
    pub fn read_substituted(&mut self, reading: Reading, kinds: Uses, replace: Replace) -> Reading {
        let size = if let Rounding::Computed(size) = reading.rounding { Some(size) } else { None };
        let old = Vec::from_iter([reading.value, reading.plain, reading.at_middle].into_iter().chain(size));
        let new = self.substituted(&old, kinds, replace);
        let rounding = new.get(3).map_or(reading.rounding, |&size| Rounding::Computed(size));
        Reading { value: new[0], plain: new[1], at_middle: new[2], rounding, ..reading }
    }

    /// An unknown parameter does not count, so that it is read as the number that may replace it.
    fn has_state(&self, id: Id) -> bool {
        self.uses(id).any_of(Uses::OWN_STATES | Uses::CONTINUOUS)
    }

    fn apply_to(&mut self, operation: Operation, operands: &[Reading], part: fn(&Reading) -> Id) -> Id {
        self.apply(operation, &operands.iter().map(part).collect::<Vec<_>>())
    }

    /// An operation that has no jump of its own to read.
    fn combine(&mut self, operation: Operation, operands: &[Reading]) -> Reading {
        let at_middle = self.apply_to(operation, operands, |operand| operand.at_middle);
        Reading {
            value: self.apply_to(operation, operands, |operand| operand.value),
            plain: self.apply_to(operation, operands, |operand| operand.plain),
            at_middle,
            rounding: self.rounding(operation, operands, at_middle),
            is_partial: operands.iter().any(|operand| operand.is_partial),
        }
    }

    fn jump(&mut self, id: Id) -> Reading {
        if self.uses(id) == Uses::TIME {
            self.jumps_in_time.push(id);
        }
        Reading::new(id, Rounding::Whole)
    }

    /// A number that is only asked whether it is 0.
    fn condition(&mut self, number: Reading) -> Reading {
        if self.has_state(number.plain) {
            return number;
        }
        let zero = self.read_number(0.0);
        let is_computed = matches!(number.rounding, Rounding::Computed(_));
        let decided = if is_computed { self.compare(Unequal, number, zero) } else { number.at_middle };
        Reading { value: decided, at_middle: decided, ..number }
    }

    fn compare(&mut self, operation: Operation, a: Reading, b: Reading) -> Id {
        let Some(allowance) = self.allowance(&[a, b]) else {
            return self.apply(operation, &[a.at_middle, b.at_middle]);
        };
        let [low, high] = [Subtract, Add].map(|sign| self.apply(sign, &[b.at_middle, allowance]));
        match operation {
            Less | AtLeast => self.apply(operation, &[a.at_middle, low]),
            Greater | AtMost => self.apply(operation, &[a.at_middle, high]),
            _ => {
                let sides =
                    [self.apply(AtLeast, &[a.at_middle, low]), self.apply(AtMost, &[a.at_middle, high])];
                let (is_equal, zero) = (self.apply(And, &sides), self.constant(0.0));
                if operation == Equal { is_equal } else { self.apply(Equal, &[is_equal, zero]) }
            }
        }
    }

    /// How far rounding may have moved these, if it can have.
    fn allowance(&mut self, operands: &[Reading]) -> Option<Id> {
        operands.iter().find(|operand| matches!(operand.rounding, Rounding::Computed(_)))?;
        let (zero, share) = (self.constant(0.0), self.constant(ALLOWANCE));
        let size = operands.iter().fold(zero, |sum, operand| {
            let size = self.size(operand);
            self.apply(Add, &[sum, size])
        });
        let allowance = self.apply(Multiply, &[share, size]);
        let allowance = self.finite_or(allowance, zero);
        self.allowances.insert(allowance);
        Some(allowance)
    }

    /// Whether a node is the margin by which a comparison or a floor allows for rounding.
    pub fn is_allowance(&self, id: Id) -> bool {
        self.allowances.contains(&id)
    }

    fn size(&mut self, reading: &Reading) -> Id {
        match reading.rounding {
            Rounding::Computed(size) => size,
            _ => self.apply(Abs, &[reading.at_middle]),
        }
    }

    fn rounding(&mut self, operation: Operation, operands: &[Reading], result: Id) -> Rounding {
        let terms = if operation == If { &operands[1..] } else { operands };
        let are_whole = terms.iter().all(|term| term.rounding == Rounding::Whole);
        let are_given = !terms.iter().any(|term| matches!(term.rounding, Rounding::Computed(_)));
        match operation {
            // No jump in a state asks for an allowance.
            _ if self.has_state(result) => return Rounding::Given,
            And | Or => return Rounding::Whole,
            Add | Subtract | Multiply | Negate | Abs | Min | Max | If if are_whole => return Rounding::Whole,
            Negate | Abs | Min | Max | If if are_given => return Rounding::Given,
            _ => {}
        }
        let [first, last] = [&terms[0], &terms[terms.len() - 1]].map(|term| self.size(term));
        Rounding::Computed(match operation {
            Negate | Abs => first,
            Add | Subtract => self.apply(Add, &[first, last]),
            Multiply | Divide => {
                let [a, b] = [0, 1].map(|k| self.apply(Abs, &[terms[k].at_middle]));
                let by_first = self.apply(operation, &[first, b]);
                let by_last = if operation == Multiply {
                    self.apply(Multiply, &[a, last])
                } else {
                    self.carried(result, b, last)
                };
                self.apply(Add, &[by_first, by_last])
            }
            Power | Sqrt => self.carried(result, terms[0].at_middle, first),
            If => self.apply(If, &[operands[0].at_middle, first, last]),
            Min | Max => {
                let is_first = self.apply(Equal, &[result, terms[0].at_middle]);
                self.apply(If, &[is_first, first, last])
            }
            // Their zeros, as of sin(pi), err in proportion to the argument.
            Sin | Cos | Tan => first,
            _ => self.apply(Abs, &[result]),
        })
    }

    /// The size of a result that has the same relative rounding as an operand with this size.
    fn carried(&mut self, result: Id, operand: Id, size: Id) -> Id {
        let ratio = self.apply(Divide, &[size, operand]);
        let product = self.apply(Chain, &[result, ratio]);
        self.apply(Abs, &[product])
    }

    /// The jumps in time that an expression has.
    pub fn jumps_in(&self, output: Id) -> Vec<Id> {
        let mut is_needed = vec![false; self.nodes.len()];
        is_needed[output] = true;
        for id in (0..=output).rev() {
            if let (true, Node::Apply(_, operands)) = (is_needed[id], self.nodes[id]) {
                operands.into_iter().for_each(|operand| is_needed[operand] = true);
            }
        }
        self.jumps_in_time.iter().copied().filter(|&jump| is_needed[jump]).collect()
    }

    /// The operand for some values of which an operation is undefined.
    fn delicate_operand<'a>(&self, operation: Operation, operands: &'a [Reading]) -> Option<&'a Reading> {
        let is_natural =
            |id: Id| self.as_constant(id).is_some_and(|power| power >= 0.0 && power.fract() == 0.0);
        match operation {
            Sqrt | Ln | Log10 | Asin | Acos => operands.first(),
            Power if !is_natural(operands[1].value) => operands.first(),
            Divide => operands.last(),
            _ => None,
        }
    }

    /// For a node that is one expression where that is finite, and otherwise another, those two.
    pub fn as_finite_or(&self, id: Id) -> Option<[Id; 2]> {
        let Node::Apply(If, [condition, first, otherwise]) = self.nodes[id] else { return None };
        let Node::Apply(Less, [size, limit, _]) = self.nodes[condition] else { return None };
        let is_finite = self.nodes[size] == Node::Apply(Abs, [first; 3])
            && self.as_constant(limit) == Some(f64::INFINITY);
        is_finite.then_some([first, otherwise])
    }

    fn finite_or(&mut self, first: Id, otherwise: Id) -> Id {
        let (size, infinity) = (self.apply(Abs, &[first]), self.constant(f64::INFINITY));
        let is_finite = self.apply(Less, &[size, infinity]);
        self.apply(If, &[is_finite, first, otherwise])
    }
}
