use nalgebra::{DMatrix, DVector};
use tvp::{CostError, Schedule, ScheduleCost};

use crate::Error;

/// The most switches for which a Hessian is taken.
pub const MAX_SWITCHES: usize = 500;

/// F and its derivatives by the switching times of one representation.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Derivatives {
    /// F.
    pub value: f64,
    /// μⱼᵀ∇F(u)(tⱼ) for each switch.
    pub gradient: Vec<f64>,
    /// The matrix 𝔽, row after row.
    pub hessian: Vec<f64>,
    /// An estimate of its error in the Frobenius norm; 0 where the cost gives it exactly.
    pub hessian_error: f64,
}

/// μⱼᵀ∇F(u)(tⱼ) for each switch of a representation. Its Euclidean norm is the paper's measure of
/// stationarity.
pub fn gradient(cost: &dyn ScheduleCost, schedule: &Schedule) -> Result<Vec<f64>, Error> {
    Ok(Point::new(cost, schedule.clone())?.gradient.data.into())
}

/// The value, the gradient and the Hessian of (ST) at a representation, which may have empty arcs.
pub fn derivatives(cost: &dyn ScheduleCost, schedule: &Schedule) -> Result<Derivatives, Error> {
    let point = Point::new(cost, schedule.clone())?;
    let (hessian, hessian_error) = point.hessian_with_error(cost)?;
    Ok(Derivatives {
        value: point.value,
        gradient: point.gradient.data.into(),
        hessian: hessian.data.into(),
        hessian_error,
    })
}

/// A schedule with its cost and gradient, which are finite.
pub(crate) struct Point {
    pub schedule: Schedule,
    pub value: f64,
    pub gradient: DVector<f64>,
}

/// How a Hessian is taken from differences of the gradient: weights of the gradients 0, 1, … steps away.
pub(crate) type Stencil = &'static [f64];
pub(crate) const FIRST_ORDER: Stencil = &[-1.0, 1.0];
pub(crate) const SECOND_ORDER: Stencil = &[-1.5, 2.0, -0.5];

pub(crate) fn check_switches(switches: usize) -> Result<(), tvp::Error> {
    match switches {
        ..=MAX_SWITCHES => Ok(()),
        _ => Err(tvp::Error::TooLarge { what: "switches", found: switches as u128, limit: MAX_SWITCHES }),
    }
}

pub(crate) fn horizon(schedule: &Schedule) -> f64 {
    schedule.end() - schedule.start()
}

/// The smallest difference of times that means anything.
pub(crate) fn resolution(schedule: &Schedule) -> f64 {
    (1e-12 * horizon(schedule)).max(4.0 * f64::EPSILON * schedule.start().abs().max(schedule.end().abs()))
}

/// A step for difference quotients, which adds to the times without rounding where they are large.
pub(crate) fn difference_step(schedule: &Schedule) -> f64 {
    (1e-6 * horizon(schedule))
        .max(64.0 * resolution(schedule))
        .min(horizon(schedule) / 1e4)
        .log2()
        .floor()
        .exp2()
}

impl Point {
    pub fn new(cost: &dyn ScheduleCost, schedule: Schedule) -> Result<Self, Error> {
        let mut gradient = DVector::zeros(schedule.switching_times().len());
        let value = CostError::check_finite(cost.gradient(&schedule, gradient.as_mut_slice())?)?;
        if let Some(switch) = gradient.iter().position(|slope| !slope.is_finite()) {
            let (what, time) =
                ("the derivative by a switching time".into(), Some(schedule.switching_times()[switch]));
            return Err(CostError::NotFinite { what, time }.into());
        }
        Ok(Self { schedule, value, gradient })
    }

    pub fn hessian(&self, cost: &dyn ScheduleCost, stencil: Stencil) -> Result<DMatrix<f64>, Error> {
        self.exact_hessian(cost)?.map_or_else(|| self.differences(cost, stencil, 1.0), Ok)
    }

    pub fn hessian_with_error(&self, cost: &dyn ScheduleCost) -> Result<(DMatrix<f64>, f64), Error> {
        if let Some(exact) = self.exact_hessian(cost)? {
            return Ok((exact, 0.0));
        }
        let (hessian, other) =
            (self.differences(cost, SECOND_ORDER, 1.0)?, self.differences(cost, SECOND_ORDER, 2.0)?);
        let error = 2.0 * (&hessian - other).norm();
        Ok((hessian, error))
    }

    fn exact_hessian(&self, cost: &dyn ScheduleCost) -> Result<Option<DMatrix<f64>>, Error> {
        let switches = self.gradient.len();
        check_switches(switches)?;
        let mut hessian = DMatrix::zeros(switches, switches);
        let is_given = cost.hessian(&self.schedule, hessian.as_mut_slice())?;
        is_given.then(|| symmetric(hessian)).transpose()
    }

    /// Switches that lie too close to move alone move together with those on the side that has room.
    fn differences(
        &self,
        cost: &dyn ScheduleCost,
        stencil: Stencil,
        steps: f64,
    ) -> Result<DMatrix<f64>, Error> {
        let (times, switches) = (self.schedule.times(), self.gradient.len());
        let step = steps * difference_step(&self.schedule);
        let has_room = |arc: usize| times[arc + 1] - times[arc] > stencil.len() as f64 * step;
        let last_roomy = (0..=switches).rev().find(|&arc| has_room(arc)).unwrap_or(0);
        let mut hessian = DMatrix::zeros(switches, switches);
        let (mut moved, mut previous) = (0..0, DVector::zeros(switches));
        for switch in (0..last_roomy).rev().chain(last_roomy..switches) {
            let is_forward = switch < last_roomy;
            if has_room(if is_forward { switch + 1 } else { switch }) {
                moved = switch..switch + 1;
                previous.fill(0.0);
            }
            moved = moved.start.min(switch)..moved.end.max(switch + 1);
            let step = if is_forward { step } else { -step };
            let mut column = &self.gradient * (stencil[0] / step);
            for (count, weight) in stencil.iter().enumerate().skip(1) {
                let mut times = self.schedule.switching_times().to_vec();
                times[moved.clone()].iter_mut().for_each(|time| *time += count as f64 * step);
                column +=
                    Self::new(cost, self.schedule.with_switching_times(&times)?)?.gradient * (weight / step);
            }
            hessian.set_column(switch, &(&column - previous));
            previous = column;
        }
        symmetric(hessian)
    }
}

fn symmetric(hessian: DMatrix<f64>) -> Result<DMatrix<f64>, Error> {
    if !hessian.norm().is_finite() {
        return Err(CostError::NotFinite {
            what: "the second derivative by the switching times".into(),
            time: None,
        }
        .into());
    }
    Ok((hessian.transpose() + hessian) / 2.0)
}

/// The eigenvalues of a symmetric matrix in ascending order, each with its eigenvector.
pub(crate) fn spectrum(matrix: &DMatrix<f64>) -> Vec<(f64, DVector<f64>)> {
    let Some(found) =
        (!matrix.is_empty()).then(|| matrix.clone().try_symmetric_eigen(f64::EPSILON, 100_000)).flatten()
    else {
        return Vec::new();
    };
    let mut pairs: Vec<_> = found
        .eigenvalues
        .iter()
        .copied()
        .zip(found.eigenvectors.column_iter().map(|column| column.into_owned()))
        .collect();
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    pairs
}

/// Moves the switching times. Arcs that get as short as rounding, or shorter, become empty.
pub(crate) fn moved(schedule: &Schedule, direction: &DVector<f64>) -> Result<Schedule, Error> {
    let (mut previous, tiny) = (schedule.start(), resolution(schedule));
    let place = |(time, change): (&f64, &f64)| {
        if time + change > schedule.end() - tiny {
            previous = schedule.end();
        } else if time + change > previous + tiny {
            previous = time + change;
        }
        previous
    };
    let times: Vec<f64> = schedule.switching_times().iter().zip(direction).map(place).collect();
    Ok(schedule.with_switching_times(&times)?)
}
