//! From an interior point near the optimum to a vertex, whose values lie exactly on their bounds.
//!
//! By complementary slackness, a bound whose multiplier is much larger than its slack is active at every optimum.
//! With those bounds fixed, what is left of a long program falls into small pieces for the simplex method.

use crate::{Column, Program, program::reduced_costs};

/// The program on the face on which each bound is active whose multiplier is over `ratio` times its slack.
pub fn optimal_face(program: &Program, values: &[f64], duals: &[f64], ratio: f64) -> Program {
    let narrowed = |value: f64, multiplier: f64, lower: f64, upper: f64| match () {
        () if multiplier > ratio * (value - lower).abs() => (lower, lower),
        () if -multiplier > ratio * (upper - value).abs() => (upper, upper),
        () => (lower, upper),
    };
    let mut face = Program::new();
    face.add_offset(program.offset());
    for ((column, &value), multiplier) in
        program.columns().iter().zip(values).zip(reduced_costs(program, duals))
    {
        let (lower, upper) = narrowed(value, multiplier, column.lower, column.upper);
        face.add_column(Column { lower, upper, ..*column });
    }
    for (row, &dual) in program.rows().zip(duals) {
        let (lower, upper) = narrowed(row.value(values), dual, row.lower, row.upper);
        face.add_row(row.terms.iter().copied(), lower, upper);
    }
    face
}

/// The program with each cost moved a little, and each by another amount. Where many values tie for the optimum, as with
/// identical units, one vertex then wins.
pub fn with_ties_broken(program: &Program) -> Program {
    /// Of a typical cost in a scaled program.
    const PERTURBATION: f64 = 1e-3;
    /// Its multiples have fractional parts that spread evenly. Taking squares keeps their differences from repeating.
    const GOLDEN_RATIO: u64 = 0x9E37_79B9_7F4A_7C15;
    let mut perturbed = program.clone();
    for (number, column) in (0_u64..).zip(perturbed.columns_mut()) {
        let fraction = number.wrapping_mul(number).wrapping_mul(GOLDEN_RATIO) as f64 / u64::MAX as f64;
        // A column without a range could otherwise gain without end.
        if (column.upper - column.lower).is_finite() {
            column.cost += PERTURBATION * (fraction - 0.5);
        }
    }
    perturbed
}
