//! The reduced evaluation.
//!
//! The solution is that for the control zero, which is simulated once, plus the response to the
//! control. The equation is time-invariant and has few inputs, so a small subspace holds that response
//! to rounding accuracy. A Krylov method finds such a subspace, a singular value decomposition
//! shrinks it, and the result is used only if it matches plain time stepping.

mod basis;
mod model;
mod modes;
mod response;

use faer::{Col, ColRef, Mat, MatRef};

pub(crate) use model::{Model, Wanted};
use response::{Response, sampled_steps};

use crate::{
    Error,
    assembly::{dot, multiply},
    stepping::System,
};

/// Returns `None` where no small subspace is accurate enough.
pub(crate) fn reduce(system: &System) -> Result<Option<Model>, Error> {
    const MOST_STORED: usize = 200_000_000;
    let Some((basis, response)) = basis::find(system) else { return Ok(None) };
    if basis.ncols() * system.grid.cells() > MOST_STORED || !matches_time_stepping(system, &basis, &response)
    {
        return Ok(None);
    }
    // Projecting many borders at once reads the basis less often.
    const BATCH: usize = 32;
    let borders = system.grid.cells() + 1;
    let (mut linear, mut constants) = (Mat::zeros(basis.ncols(), borders), Vec::new());
    let (mut batch, mut uncontrolled): (Vec<f64>, Vec<f64>) = Default::default();
    system.simulate(&[], |snapshot| {
        constants.push(snapshot.deviation.powi(2) / 2.0);
        uncontrolled.extend(system.outputs_of(snapshot.values));
        batch.extend_from_slice(snapshot.weighted);
        if constants.len() % BATCH == 0 || constants.len() == borders {
            let count = batch.len() / system.unknowns();
            let projected =
                basis.transpose() * MatRef::from_column_major_slice(&batch, system.unknowns(), count);
            linear.subcols_mut(constants.len() - count, count).copy_from(projected);
            batch.clear();
        }
    })?;
    let tracking = basis.transpose() * basis::times(&system.matrices.tracking, &basis);
    let in_subspace =
        |weights: &Vec<f64>| (0..basis.ncols()).map(|k| dot(weights, basis.col_as_slice(k))).collect();
    let model = Model::new(&system.grid, response, &tracking, &linear, constants);
    Ok(Some(model.with_outputs(system.outputs.iter().map(in_subspace).collect(), uncontrolled)))
}

/// Compares the response to a pulse on all controls, each scaled to about the same effect.
fn matches_time_stepping(system: &System, basis: &Mat<f64>, response: &Response) -> bool {
    const TOLERANCE: f64 = 1e-10;
    let strength = |k: usize| (2.0 + (k as f64).sin()) / response.inputs.col(k).norm_l2();
    let pulse: Vec<f64> = (0..response.inputs.ncols())
        .map(strength)
        .map(|level| if level.is_finite() { level } else { 0.0 })
        .collect();
    let (mut state, mut next) = (vec![0.0; system.unknowns()], vec![0.0; system.unknowns()]);
    system.loads.add_controlled(&pulse, &mut next);
    let mut reduced: Col<f64> = &response.inputs * ColRef::from_slice(&pulse);
    let (mut error, mut size, mut step) = (0.0, 0.0, 0);
    for (sampled, weight) in sampled_steps(system.grid.cells()) {
        while step <= sampled {
            system.factors.solve(&mut next);
            std::mem::swap(&mut state, &mut next);
            system.carry(&state, &mut next);
            if step > 0 {
                reduced = &response.step * &reduced;
            }
            step += 1;
        }
        let difference: Vec<f64> =
            (basis * &reduced).iter().zip(&state).map(|(reduced, plain)| reduced - plain).collect();
        let mut weighted = vec![0.0; state.len()];
        multiply(&system.matrices.mass, &difference, &mut weighted);
        error += weight * dot(&difference, &weighted).abs().sqrt();
        size += weight * reduced.norm_l2();
        // What has decayed to nothing would only turn into slow subnormal numbers.
        if dot(&state, &next) < 1e-200 && reduced.norm_l2() < 1e-100 {
            break;
        }
    }
    error <= TOLERANCE * size
}
