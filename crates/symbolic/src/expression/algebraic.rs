//! Algebraic variables: the solution of their equations, as an expression in everything else.
//!
//! The graph has no loops, so Newton's method is written out. Its iterations have no derivatives. Two more steps from their result
//! do, and those equal the first and second derivatives of the implicit function.

use super::{Graph, Id, Input, Node, Operation::*, Uses};

/// From a fair guess Newton's method takes about six iterations. The rest are for shortened steps and for poor guesses.
const ITERATIONS: usize = 24;
/// A step that does not lower the residuals is shortened by this factor.
const SHORTENING: f64 = 0.25;
/// The last step of a regular solution is below this fraction of its size and its guess's. At a singular one, the method
/// converges too slowly for that.
const LAST_STEP: f64 = 1e-9;

/// The equation `residual` = 0 of [`Input::Algebraic`] with its position.
pub struct Equation {
    pub name: String,
    pub residual: Id,
    pub guess: Id,
}

/// Equations that have to be solved together. The variables that came before them have been substituted.
struct Block {
    variables: Vec<usize>,
    /// Row after row, the Jacobian with the residuals as a further column.
    system: Vec<Id>,
}

impl Graph {
    /// The positions of the equations that have to be solved together, in an order in which each block needs only earlier ones.
    pub fn blocks_of(&self, equations: &[Equation]) -> Vec<Vec<usize>> {
        let needs = |equation: &Equation| self.inputs_of(&[equation.residual], Uses::ALGEBRAIC);
        let needs: Vec<Vec<Input>> = equations.iter().map(needs).collect();
        let all_needed_by = |first: usize| {
            let (mut is_needed, mut open) = (vec![false; equations.len()], vec![Input::Algebraic(first)]);
            while let Some(Input::Algebraic(k)) = open.pop() {
                if !std::mem::replace(&mut is_needed[k], true) {
                    open.extend(&needs[k]);
                }
            }
            is_needed
        };
        // The members of a block need the same variables, and more than any block that they need.
        let mut order: Vec<(Vec<bool>, usize)> =
            (0..equations.len()).map(|k| (all_needed_by(k), k)).collect();
        order.sort_by_cached_key(|(is_needed, k)| {
            (is_needed.iter().filter(|&&is| is).count(), is_needed.clone(), *k)
        });
        order.chunk_by(|a, b| a.0 == b.0).map(|block| block.iter().map(|pair| pair.1).collect()).collect()
    }

    /// Fills in the solutions of a block's variables, given those of the earlier blocks.
    pub fn solve_block(&mut self, equations: &[Equation], variables: &[usize], solutions: &mut [Option<Id>]) {
        let label = |k: usize| {
            let name = &equations[k].name;
            format!(
                "the algebraic variable `{name}`, whose equation is singular or has no solution near its `guess`,"
            )
        };
        self.begin(label(variables[0]));
        let block = self.block(equations, variables, solutions);
        let guesses: Vec<Id> = variables.iter().map(|&k| equations[k].guess).collect();
        let (values, last_steps) = if self.is_linear(&block) {
            let zeros = vec![self.constant(0.0); variables.len()];
            (self.newton_step(&block, &zeros).0, None)
        } else {
            let near = self.damped_newton(&block, &guesses);
            let nearer = self.newton_step(&block, &near).0;
            let nearer = self.pairwise(Add, &near, &nearer);
            let steps = self.newton_step(&block, &nearer).0;
            (self.pairwise(Add, &nearer, &steps), Some(steps))
        };
        // With given coefficients the solution is as linear as the right-hand sides, which the other solvers should see.
        let is_plain = last_steps.is_none()
            && !block.jacobian().any(|id| self.uses(id).any_of(Uses::STATES | Uses::CONTROLS));
        // Under an infinite slope, as that of a root at 0, a step is 0 however large the residual is.
        let slopes = self.at(&block, &Vec::from_iter(block.jacobian()), &values);
        let [slopes, infinity] = [self.sum(slopes), self.constant(f64::INFINITY)];
        let size = self.apply(Abs, &[slopes]);
        let is_regular = self.apply(Less, &[size, infinity]);
        for (position, (&k, &value)) in variables.iter().zip(&values).enumerate() {
            self.begin(label(k));
            let checked = last_steps.as_ref().map_or(value, |steps| {
                self.if_converged(value, steps[position], guesses[position], is_regular)
            });
            solutions[k] = Some(if is_plain { value } else { self.apply(Solution, &[checked]) });
        }
    }

    fn block(&mut self, equations: &[Equation], variables: &[usize], solutions: &[Option<Id>]) -> Block {
        let residuals: Vec<Id> = variables.iter().map(|&k| equations[k].residual).collect();
        let known =
            &mut |_: &mut Self, input| if let Input::Algebraic(k) = input { solutions[k] } else { None };
        let (inputs, one) =
            (Vec::from_iter(variables.iter().map(|&k| Input::Algebraic(k))), self.constant(1.0));
        let (mut system, owner) = (Vec::new(), self.owner);
        for residual in self.substituted(&residuals, Uses::ALGEBRAIC, known) {
            system.extend(self.derivatives(&[(residual, one)], &inputs));
            system.push(residual);
        }
        self.owner = owner;
        Block { variables: variables.to_vec(), system }
    }

    fn is_linear(&self, block: &Block) -> bool {
        let jumps = |id: Id| matches!(self.nodes[id], Node::Apply(operation, _) if operation.jumps() || operation == Mod);
        !block.jacobian().any(|id| self.uses(id).any_of(Uses::ALGEBRAIC))
            && !self.nodes_with(&block.system, Uses::ALGEBRAIC).into_iter().any(jumps)
    }

    /// The best point of the iterations, without derivatives.
    fn damped_newton(&mut self, block: &Block, guesses: &[Id]) -> Vec<Id> {
        let ((mut steps, mut least), mut best) = (self.newton_step(block, guesses), guesses.to_vec());
        let shortening = vec![self.constant(SHORTENING); guesses.len()];
        for _ in 0..ITERATIONS {
            let (trial, shorter) =
                (self.pairwise(Add, &best, &steps), self.pairwise(Multiply, &steps, &shortening));
            let (next_steps, squares) = self.newton_step(block, &trial);
            let is_better = self.apply(Less, &[squares, least]);
            (best, steps) =
                (self.either(is_better, &trial, &best), self.either(is_better, &next_steps, &shorter));
            least = self.apply(If, &[is_better, squares, least]);
        }
        best.into_iter().map(|value| self.apply(Freeze, &[value])).collect()
    }

    /// Some expressions with the block's variables at a point.
    fn at(&mut self, block: &Block, expressions: &[Id], point: &[Id]) -> Vec<Id> {
        let position = |input: Input| block.variables.iter().position(|&k| input == Input::Algebraic(k));
        self.substituted(expressions, Uses::ALGEBRAIC, &mut |_, input| Some(point[position(input)?]))
    }

    /// Newton's step from a point, and the sum of the squared residuals there.
    fn newton_step(&mut self, block: &Block, point: &[Id]) -> (Vec<Id>, Id) {
        let system = self.at(block, &block.system, point);
        let rows: Vec<Vec<Id>> = system.chunks_exact(point.len() + 1).map(<[Id]>::to_vec).collect();
        let residuals: Vec<Id> = rows.iter().map(|row| row[point.len()]).collect();
        let squares = self.pairwise(Multiply, &residuals, &residuals);
        (self.eliminate(rows), self.sum(squares))
    }

    /// Solves J·x + r = 0, given as the rows of (J, r), by Gaussian elimination with partial pivoting.
    fn eliminate(&mut self, mut rows: Vec<Vec<Id>>) -> Vec<Id> {
        let (count, zero) = (rows.len(), self.constant(0.0));
        for (k, later) in (0..count).flat_map(|k| (k + 1..count).map(move |later| (k, later))) {
            if rows[later][k] == zero {
                continue;
            }
            let sizes = [later, k].map(|row| self.apply(Abs, &[rows[row][k]]));
            let is_larger = self.apply(Greater, &sizes);
            let [pivot_row, other] =
                [[later, k], [k, later]].map(|[a, b]| self.either(is_larger, &rows[a], &rows[b]));
            // Both entries may be 0 where a still later row has the pivot.
            let quotient = self.apply(Divide, &[other[k], pivot_row[k]]);
            let factors = vec![self.apply(If, &[pivot_row[k], quotient, zero]); count + 1];
            let multiple = self.pairwise(Multiply, &factors, &pivot_row);
            (rows[k], rows[later]) = (pivot_row, self.pairwise(Subtract, &other, &multiple));
        }
        let mut solution = vec![zero; count];
        for (k, row) in rows.iter().enumerate().rev() {
            let known = self.pairwise(Multiply, &row[k + 1..count], &solution[k + 1..]);
            let sum = self.sum(known.into_iter().chain([row[count]]));
            let quotient = self.apply(Divide, &[sum, row[k]]);
            solution[k] = self.apply(Negate, &[quotient]);
        }
        solution
    }

    /// The value, or NaN if the last step was long. A guess of 0 says nothing about the size, and counts as 1.
    fn if_converged(&mut self, value: Id, last_step: Id, guess: Id, is_regular: Id) -> Id {
        let [one, fraction, undefined] = [1.0, LAST_STEP, f64::NAN].map(|number| self.constant(number));
        let guess = self.apply(If, &[guess, guess, one]);
        let [length, sizes @ ..] = [last_step, value, guess].map(|id| self.apply(Abs, &[id]));
        let size = self.apply(Add, &sizes);
        let most = self.apply(Multiply, &[fraction, size]);
        let is_short = self.apply(AtMost, &[length, most]);
        let has_converged = self.apply(And, &[is_short, is_regular]);
        self.apply(If, &[has_converged, value, undefined])
    }

    fn pairwise(&mut self, operation: super::Operation, first: &[Id], second: &[Id]) -> Vec<Id> {
        first.iter().zip(second).map(|(&a, &b)| self.apply(operation, &[a, b])).collect()
    }

    fn either(&mut self, condition: Id, first: &[Id], second: &[Id]) -> Vec<Id> {
        first.iter().zip(second).map(|(&a, &b)| self.apply(If, &[condition, a, b])).collect()
    }
}

impl Block {
    fn jacobian(&self) -> impl Iterator<Item = Id> {
        let count = self.variables.len();
        self.system.chunks_exact(count + 1).flat_map(move |row| &row[..count]).copied()
    }
}
