//! Comparisons as numbers: z = 1 if a > 0, and else 0, for a function a from L to U.
//!
//! ```text
//! L·(1 − z) + ε·z ≤ a ≤ U·z
//! ```
//!
//! For whole numbers, ε is the step to their next value, and this is exact. Otherwise no row can say "greater", and ε
//! is 0. At a = 0 the program may then take either side, which keeps its bound true.

use tvp_milp::Column;

use super::{AT_LEAST_0, AT_MOST_0, Builder};
use crate::{
    affine::{Affine, are_equal},
    error::Obstacle,
    labels::SIDE,
};

/// Where the sides are kept apart, ε is this fraction of the range: well above what an engine lets z differ from 1.
const SEPARATION: f64 = 1e-5;

#[derive(Debug, Clone)]
pub struct Jump {
    pub column: usize,
    pub argument: Affine,
    /// The argument's least positive value, or 0 if it varies continuously.
    pub step: f64,
    /// How far the argument can move.
    pub width: f64,
    pub may_be_negative: bool,
}

impl Builder {
    /// 1 if a function is above 0, and else 0.
    pub fn is_positive(&mut self, argument: Affine) -> Affine {
        let mut argument = argument.merged();
        // The simulation allows for rounding in a comparison of whole numbers, and takes any other as written.
        let rounding = if self.is_discrete(&argument) { self.rounding(&argument) } else { 0.0 };
        match self.range(&argument) {
            [least, _] if least > rounding => return 1.0.into(),
            [_, most] if most <= rounding => return 0.0.into(),
            _ => {}
        }
        let step = self.lattice(&argument).filter(|_| self.is_discrete(&argument));
        let table =
            if step.is_some() { self.table_of_one_variable(&argument) } else { self.table(&argument).ok() };
        if let Some(table) = table {
            return table.map(|value| f64::from(value > rounding)).to_affine();
        }
        if let Some(step) = step {
            argument.constant = -step * ((rounding - argument.constant) / step).floor();
        }
        let is_same = |jump: &&Jump| {
            let factor = argument.factor_of(&jump.argument).filter(|&factor| factor > 0.0);
            factor.is_some_and(|factor| are_equal(argument.constant, factor * jump.argument.constant))
        };
        let known = self.jumps_of.get(&argument.direction()).into_iter().flatten();
        if let Some(jump) = known.map(|&position| &self.jumps[position]).find(is_same) {
            return Affine::column(jump.column);
        }
        let column = self.add_column_for(&argument, SIDE, Column::integer(0.0, 1.0));
        self.jumps_of.entry(argument.direction()).or_default().push(self.jumps.len());
        self.jumps.push(Jump {
            column,
            argument,
            step: step.unwrap_or(0.0),
            width: 0.0,
            may_be_negative: true,
        });
        Affine::column(column)
    }

    /// 1 if a function is not 0, and else 0.
    pub fn is_nonzero(&mut self, argument: Affine) -> Affine {
        if let [(column, coefficient)] = argument.terms[..]
            && self.is_binary(column)
            && self.facts[column].range == [0.0, 1.0]
            && argument.constant == 0.0
            && coefficient == 1.0
        {
            // Nearly all limits and prices ask this of an on/off control.
            return argument;
        }
        (self.is_positive(-argument.clone()) + self.is_positive(argument)).merged()
    }

    pub(super) fn write_jump(&mut self, jump: &mut Jump, separates: bool) -> Result<(), Obstacle> {
        let ([least, most], above) = (self.range(&jump.argument), Affine::column(jump.column));
        jump.width = Some(most - least).filter(|width| width.is_finite()).ok_or(Obstacle::NoRange)?;
        jump.may_be_negative = least < 0.0;
        let step = if separates && jump.step == 0.0 { SEPARATION * jump.width } else { jump.step };
        self.define(jump.column, jump.argument.clone() - above.clone() * most, AT_MOST_0);
        self.define(jump.column, jump.argument.clone() - least - above.clone() * (step - least), AT_LEAST_0);
        if most <= 0.0 {
            self.define(jump.column, above, AT_MOST_0);
        }
        Ok(())
    }
}
