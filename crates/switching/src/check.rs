use nalgebra::{DMatrix, DVector};
use tvp::{Cost, Limit, Norm, Problem, Rule, Schedule, ScheduleCost};

use crate::{
    Caveat, Condition, Descent, Eigenvalue, Error, Report, Switch, Verdict,
    constraints::{Constraint, Source},
    derivatives::{Point, horizon, resolution, spectrum},
    descent::{Attempt, attempt, least_curvature, noise},
    error::{if_finite, require_feasible},
    fence::Fence,
    lagrangian::{curvature, residuals},
    probes::{Stop, slopes, stops},
    quadratic::minimise,
    schedule_cost,
};

/// Tests a feasible control against (SONC) and (SOEC).
///
/// Each tolerance adds what rounding, difference quotients and the discretisation may contribute;
/// the last is twice the change under [`ScheduleCost::rediscretised`]. The verdict is about the
/// control as given, so [`refine`](crate::refine) one from a grid first.
pub fn check(problem: &Problem, cost: &dyn ScheduleCost, schedule: &Schedule) -> Result<Report, Error> {
    check_in(Fence { problem, constraints: None }, cost, schedule)
}

/// Like [`check`], under the cost's hard constraints.
///
/// Where one is active, it tests the Lagrangian along the moves that keep the active ones, and no splits. The
/// paper's theorems do not cover that, so the verdict is then at best that the necessary conditions hold.
pub fn check_within(problem: &Problem, cost: &dyn Cost, schedule: &Schedule) -> Result<Report, Error> {
    let problem = &Fence::restricted(problem, cost)?;
    check_in(Fence::new(problem, cost), &*schedule_cost(cost), schedule)
}

fn check_in(fence: Fence, cost: &dyn ScheduleCost, schedule: &Schedule) -> Result<Report, Error> {
    let problem = fence.problem;
    require_feasible(problem, schedule)?;
    let own = Measures::new(problem, cost, schedule.minimal())?;
    let other =
        cost.rediscretised().map(|cost| if_finite(Measures::new(problem, &*cost, schedule.minimal())));
    let other = other.transpose()?.flatten();
    let other = other.as_ref().unwrap_or(&own);
    let Point { schedule: minimal, gradient, .. } = &own.point;
    let (active, broken) = (fence.active(minimal)?, fence.broken(minimal)?);
    let curvature = curvature(fence, minimal, gradient, &active)?;
    let is_unclear = curvature.is_none();
    let curvature = curvature.unwrap_or_else(|| &own.hessian * 0.0);
    let residuals = residuals(gradient, &active);
    let (switches, eigenvalues) = (own.switches(other, &residuals), own.eigenvalues(other, &curvature));

    let mut judge = Judge { fence, cost, own: &own, descent: None, is_unclear, is_blocked: false };
    judge.stationarity(&switches, &active)?;
    if !active.iter().any(Constraint::is_a_test) {
        judge.splits(&switches, other)?;
    }
    judge.curvature(&(&own.hessian + curvature), &eigenvalues, &active)?;
    let mut caveats = caveats(fence, minimal, &active, judge.is_blocked);
    caveats.extend(broken.map(|position| Caveat::BrokenConstraint(fence.name(position))));
    let verdict = match () {
        () if broken.is_some() => Verdict::BreaksConstraints,
        () if judge.descent.is_some() => Verdict::NotAMinimum,
        () if judge.is_unclear => Verdict::TooCloseToCall,
        () if caveats.is_empty() => Verdict::StrictMinimum,
        () => Verdict::NecessaryConditionsHold,
    };
    let (evaluation, stationarity) = (problem.evaluation(schedule, own.point.value), residuals.norm());
    Ok(Report { verdict, caveats, evaluation, stationarity, switches, eigenvalues, descent: judge.descent })
}

fn caveats(fence: Fence, schedule: &Schedule, active: &[Constraint], is_blocked: bool) -> Vec<Caveat> {
    let problem = fence.problem;
    // With one control all norms agree, and without a jump there is none to take another way.
    let has_other_ways = [Norm::ONE, Norm::INFINITY].contains(&problem.norm())
        && problem.set().dimension() > 1
        && schedule.indices().len() > 1;
    let general = [
        (has_other_ways, Caveat::NormNotStrictlyConvex),
        (problem.beta() == 0.0, Caveat::FreeSwitching),
        (
            problem.beta() > 0.0
                && (0..problem.set().dimension()).any(|control| problem.price(control).weight == 0.0),
            Caveat::FreeControl,
        ),
        (problem.has_fees(), Caveat::Fees),
        (problem.limits().is_cyclic(), Caveat::Cyclic),
        (problem.jump_at_start(&schedule.set()[schedule.indices()[0]]) > 0.0, Caveat::JumpAtStart),
        (problem.set().is_partial(), Caveat::PartialSet),
        (is_blocked, Caveat::BlockedDescent),
    ];
    let mut caveats: Vec<Caveat> =
        general.into_iter().filter_map(|(applies, caveat)| applies.then_some(caveat)).collect();
    for constraint in active {
        let caveat = match constraint.source {
            Source::Order => continue,
            Source::Test { position, .. } => Caveat::ActiveConstraint(fence.name(position)),
            Source::Rule(position) => match &problem.limits().rules()[position] {
                Rule { limit: Limit::Exclusion(exclusion), .. } => {
                    Caveat::HeldByConstraint(exclusion.name().into())
                }
                rule => Caveat::ActiveLimit(rule.clone()),
            },
        };
        if !caveats.contains(&caveat) {
            caveats.push(caveat);
        }
    }
    caveats
}

/// All that the conditions need, under one discretisation.
struct Measures {
    point: Point,
    hessian: DMatrix<f64>,
    hessian_error: f64,
    /// From two different steps.
    slopes: [Vec<f64>; 2],
    stops: Option<Vec<Stop>>,
}

impl Measures {
    fn new(problem: &Problem, cost: &dyn ScheduleCost, schedule: Schedule) -> Result<Self, Error> {
        let point = Point::new(cost, schedule)?;
        let (hessian, hessian_error) = point.hessian_with_error(cost)?;
        let slopes = [slopes(cost, &point.schedule, 1.0)?, slopes(cost, &point.schedule, 2.0)?];
        Ok(Self { stops: stops(problem, cost, &point.schedule)?, point, hessian, hessian_error, slopes })
    }

    /// The curvature that rounding can feign.
    fn curvature_noise(&self) -> f64 {
        1e-9 * self.hessian.norm() + 1e6 * noise(self.point.value) / horizon(&self.point.schedule).powi(2)
    }

    fn switches(&self, other: &Self, residuals: &DVector<f64>) -> Vec<Switch> {
        let Point { schedule, value, gradient } = &self.point;
        let (full, set) = (schedule.full(), schedule.set());
        let switch = |(j, (&time, pair)): (usize, (&f64, &[u32]))| {
            // No method places a switch better than the times resolve, or than F can tell.
            let curvature = self.hessian.row(j).abs().sum() + self.curvature_noise();
            let placement =
                1000.0 * resolution(schedule) * curvature + 4.0 * (noise(*value) * curvature).sqrt();
            let slope = self.slopes[0][j];
            Switch {
                time,
                from: set[pair[0]].to_vec(),
                to: set[pair[1]].to_vec(),
                residual: residuals[j],
                residual_tolerance: placement + 2.0 * (gradient[j] - other.point.gradient[j]).abs(),
                passes_values: full.switching_times().iter().filter(|&&other| other == time).count() > 1,
                slope,
                slope_tolerance: self.curvature_noise()
                    + 2.0 * ((slope - self.slopes[1][j]).abs() + (slope - other.slopes[0][j]).abs()),
            }
        };
        schedule.switching_times().iter().zip(schedule.indices().windows(2)).enumerate().map(switch).collect()
    }

    /// Of the Hessian with the constraints' `curvature` added.
    fn eigenvalues(&self, other: &Self, curvature: &DMatrix<f64>) -> Vec<Eigenvalue> {
        /// What second differences leave of that.
        const CURVATURE_ERROR: f64 = 1e-4;
        let common = self.hessian_error + self.curvature_noise() + CURVATURE_ERROR * curvature.norm();
        let pairs =
            spectrum(&(&self.hessian + curvature)).into_iter().zip(spectrum(&(&other.hessian + curvature)));
        pairs
            .map(|((value, _), (other, _))| Eigenvalue {
                value,
                tolerance: common + 2.0 * (value - other).abs(),
            })
            .collect()
    }
}

struct Judge<'a> {
    fence: Fence<'a>,
    cost: &'a dyn ScheduleCost,
    own: &'a Measures,
    descent: Option<Descent>,
    is_unclear: bool,
    is_blocked: bool,
}

impl Judge<'_> {
    /// Looks for the descent that a failed condition promises, along any of the directions.
    fn confirm(
        &mut self,
        from: &Schedule,
        directions: &[DVector<f64>],
        condition: Condition,
    ) -> Result<(), Error> {
        for direction in directions {
            if self.descent.is_none() {
                match attempt(self.fence, self.cost, (from, self.own.point.value), direction, condition)? {
                    Attempt::Found(descent) => self.descent = Some(*descent),
                    Attempt::Blocked => self.is_blocked = true,
                    Attempt::NoGain => self.is_unclear = true,
                }
            }
        }
        Ok(())
    }

    fn stationarity(&mut self, switches: &[Switch], active: &[Constraint]) -> Result<(), Error> {
        let (Point { schedule, gradient, .. }, size) = (&self.own.point, switches.len());
        let steepest = minimise(&DMatrix::identity(size, size), gradient, active);
        let shared = if active.is_empty() {
            0.0
        } else {
            switches.iter().map(|switch| switch.residual_tolerance).fold(0.0, f64::max)
        };
        // The directions of the tests come from differences.
        let shared =
            shared + if active.iter().any(Constraint::is_a_test) { 1e-6 * gradient.norm() } else { 0.0 };
        let excess = |j: usize| steepest[j].abs() - switches[j].residual_tolerance.max(shared);
        let Some(worst) =
            (0..size).filter(|&j| excess(j) > 0.0).max_by(|&a, &b| excess(a).total_cmp(&excess(b)))
        else {
            return Ok(());
        };
        // One switch to move is the most useful advice, unless a limit ties it to others.
        let alone =
            DVector::from_fn(size, |j, _| if j == worst || !active.is_empty() { steepest[j] } else { 0.0 });
        self.confirm(schedule, &[alone, steepest], Condition::Stationarity)
    }

    fn splits(&mut self, switches: &[Switch], other: &Measures) -> Result<(), Error> {
        let Some((stops, others)) = self.own.stops.as_ref().zip(other.stops.as_ref()) else {
            self.is_unclear = true;
            return Ok(());
        };
        for (stop, other) in stops.iter().zip(others) {
            let switch = stop.switch_among(switches);
            let tolerance =
                2.0 * (stop.rate - other.rate).abs() + switch.map_or(0.0, |switch| switch.residual_tolerance);
            // Where the control enters linearly the rate vanishes, and the slope decides.
            let is_tied = stop.rate.abs() <= tolerance;
            let slope = switch.filter(|_| is_tied).map(|switch| (switch.slope, switch.slope_tolerance));
            self.is_unclear |= slope.is_some_and(|(slope, tolerance)| slope.abs() <= tolerance);
            if stop.rate < -tolerance || slope.is_some_and(|(slope, tolerance)| slope < -tolerance) {
                let (from, direction) = stop.opening(&self.own.point.schedule)?;
                self.confirm(&from, &[direction], Condition::NoSplit)?;
            }
        }
        Ok(())
    }

    fn curvature(
        &mut self,
        hessian: &DMatrix<f64>,
        eigenvalues: &[Eigenvalue],
        active: &[Constraint],
    ) -> Result<(), Error> {
        let Some((least, direction)) = least_curvature(hessian, active) else { return Ok(()) };
        let tolerance = eigenvalues.first().map_or(0.0, |least| least.tolerance);
        self.is_unclear |= least.abs() <= tolerance;
        if least < -tolerance {
            self.confirm(&self.own.point.schedule, &[-&direction, direction], Condition::Curvature)?;
        }
        Ok(())
    }
}
