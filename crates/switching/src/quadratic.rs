//! A convex quadratic program, by a primal active-set method that starts from the feasible move 0.

use nalgebra::{DMatrix, DVector};

use crate::constraints::Constraint;

/// Minimises gᵀδ + ½δᵀHδ, given the inverse of a positive definite H. The result is feasible, and
/// no worse than 0 even where rounding ends the search early.
pub(crate) fn minimise(
    inverse: &DMatrix<f64>,
    gradient: &DVector<f64>,
    constraints: &[Constraint],
) -> DVector<f64> {
    let (size, unconstrained) = (gradient.len(), -(inverse * gradient));
    let mut point = DVector::zeros(size);
    // Each active constraint, with the inverse times its row.
    let mut active: Vec<(usize, DVector<f64>)> = Vec::new();
    for _ in 0..4 * size + 20 {
        let gram = DMatrix::from_fn(active.len(), active.len(), |row, column| {
            constraints[active[row].0].along(&active[column].1)
        });
        let Some(factors) = gram.cholesky() else { break };
        let mut direction = &unconstrained - &point;
        let mut multipliers = DVector::zeros(active.len());
        // The second round removes what rounding left of the first.
        for _ in 0..2 {
            let correction = factors.solve(&DVector::from_fn(active.len(), |row, _| {
                -constraints[active[row].0].along(&direction)
            }));
            active
                .iter()
                .zip(&correction)
                .for_each(|((_, column), multiplier)| direction.axpy(*multiplier, column, 1.0));
            multipliers += correction;
        }
        let noise = 1e-11 * direction.amax() + 1e-15 * unconstrained.amax();
        let blocking = constraints.iter().enumerate().filter_map(|(position, constraint)| {
            let rate = -constraint.along(&direction);
            let is_new = rate > noise && active.iter().all(|known| known.0 != position);
            is_new.then(|| ((constraint.slack + constraint.along(&point)).max(0.0) / rate, position))
        });
        if let Some((share, position)) =
            blocking.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|first| first.0 < 1.0)
        {
            point.axpy(share, &direction, 1.0);
            active.push((position, inverse * constraints[position].row(size)));
            continue;
        }
        point += direction;
        match multipliers.iter().enumerate().min_by(|a, b| a.1.total_cmp(b.1)) {
            Some((position, &multiplier)) if multiplier < -1e-12 * gradient.amax() => {
                drop(active.remove(position))
            }
            _ => break,
        }
    }
    point
}
