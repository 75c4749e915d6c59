//! A primal-dual interior-point method for a path's shares, continuous controls and parameters.
//!
//! It follows Wächter and Biegler (2006), with a price on every violation in place of their restoration phase. The
//! states at the borders are unknowns too, so unstable models and periodic conditions do no harm. Each Newton step is a
//! Riccati recursion, in time linear in the cells.

mod advance;
mod columns;
mod crew;
mod differences;
mod evaluation;
mod filter;
mod guide;
mod iterate;
mod kink;
mod newton;
mod scales;
mod slack;
mod stage;
mod start;
mod step;
#[cfg(test)]
mod taylor;
mod tuning;

use filter::{Filter, Merit};
pub(super) use guide::Guide;
use iterate::{Iterate, margin};
use step::Forecast;
use tuning::*;

use super::{Frame, Path, Stop};
use crate::Error;

/// How far to solve. A barrier is given by its gap, as a share of what the cost of all cells moves by.
#[derive(Debug, Clone, Copy)]
pub struct Aim {
    /// The barrier at which it ends.
    pub last_barrier: f64,
    /// It gives up once the minimum seems to lie above this.
    pub cutoff: f64,
    /// The most Newton steps.
    pub most_iterations: usize,
    /// What it does when the constraints seem impossible to keep.
    pub persistence: Persistence,
    /// Whether the result must agree with a plain simulation to the last digits.
    pub closes_gaps: bool,
}

/// What a program does when the constraints seem impossible to keep.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Persistence {
    /// It ends as if it were cut off.
    GivesUp,
    /// It finds the nearest miss.
    Misses,
    /// It first tries far higher prices.
    Insists,
}

/// What a program has found.
pub struct Outcome {
    /// The last iterate.
    pub path: Path,
    /// The iterates that were near the minimum for a larger barrier, in their order. They keep away from all bounds.
    pub stations: Vec<Path>,
    /// F, and the prices of any violations.
    pub cost: f64,
    /// About what the barrier adds to that.
    pub gap: f64,
    /// What the cost of all cells moves by.
    pub whole_cost: f64,
    /// Why it ended.
    pub ending: Ending,
    /// Whether it breaks a hard constraint, even at its highest prices.
    pub is_broken: bool,
    /// Whether the problem has shown that it is not convex.
    pub has_met_concavity: bool,
}

/// Why a program ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    /// At a local minimum.
    Converged,
    /// It cannot get below its cutoff.
    CutOff,
    /// It ran out of steps or of restarts.
    Stalled,
}

/// What to do at an iterate.
enum Decision {
    Step,
    LowerBarrier,
    RaisePrices,
    End(Ending),
}

/// The continuous problem over the choices of a path.
pub struct Program<'a> {
    iterate: Iterate<'a>,
    merit: Merit,
    filter: Filter,
    has_raised_prices: bool,
}

impl<'a> Program<'a> {
    /// Starts from a path, at a barrier that is the smaller the nearer that is to a solution. A pinned parameter stays.
    pub fn new(
        frame: &'a Frame<'a>,
        path: &Path,
        barrier: f64,
        is_pinned: &[bool],
        stop: Stop<'a>,
    ) -> Result<Self, Error> {
        let iterate = Iterate::new(frame, path, [barrier, margin(barrier)], is_pinned, stop)?;
        let merit = iterate.merit();
        Ok(Self { filter: iterate.filter(&merit), merit, iterate, has_raised_prices: false })
    }

    /// About the operations that it has taken.
    pub fn work(&self) -> f64 {
        self.iterate.work()
    }

    /// The present iterate.
    pub fn path(&self) -> Path {
        self.iterate.path()
    }

    /// Minimises, until it has converged or has to give up.
    pub fn solve(&mut self, aim: Aim) -> Result<Outcome, Error> {
        let (mut stations, mut iterations, mut short_steps, mut restarts) = (Vec::new(), 0, 0, 0);
        let ending = loop {
            if iterations == aim.most_iterations {
                break Ending::Stalled;
            }
            iterations += 1;
            self.iterate.differentiate()?;
            let mut forecast = self.iterate.newton_step();
            match forecast.as_ref().map_or(Decision::Step, |forecast| self.decide(forecast, aim)) {
                Decision::Step => {}
                Decision::End(ending) => break ending,
                Decision::LowerBarrier => {
                    stations.push(self.iterate.path());
                    self.iterate.lower_barrier(aim.last_barrier);
                    self.reset_filter();
                    forecast = self.iterate.newton_step();
                }
                Decision::RaisePrices => {
                    self.has_raised_prices = true;
                    self.restart(PRICE_GROWTH)?;
                    continue;
                }
            }
            let length = forecast.map(|forecast| self.step(forecast)).transpose()?.flatten();
            short_steps = if length >= Some(SHORT_STEP) { 0 } else { short_steps + 1 };
            if length.is_none() || short_steps == MOST_SHORT_STEPS {
                match aim.persistence {
                    // A step that fails near the minimum fails of rounding.
                    _ if restarts == MOST_RESTARTS
                        || (length.is_none() && self.iterate.share() <= NEARLY_DONE) =>
                    {
                        break Ending::Stalled;
                    }
                    Persistence::GivesUp if stations.is_empty() && self.work() > NEGLIGIBLE_WORK => {
                        break Ending::CutOff;
                    }
                    _ => self.restart(1.0)?,
                }
                (restarts, short_steps) = (restarts + 1, 0);
            }
        };
        let is_broken = self.iterate.is_saturated();
        if aim.closes_gaps && ending != Ending::CutOff && !is_broken {
            self.close_gaps()?;
        }
        let Self { iterate, merit, .. } = self;
        let (gap, whole_cost, has_met_concavity) =
            (iterate.whole_gap(), iterate.whole_cost(), iterate.has_met_concavity);
        Ok(Outcome {
            path: iterate.path(),
            stations,
            cost: merit.cost,
            gap,
            whole_cost,
            ending,
            is_broken,
            has_met_concavity,
        })
    }

    fn decide(&self, forecast: &Forecast, aim: Aim) -> Decision {
        let (Self { iterate, merit, .. }, share) = (self, self.iterate.share());
        if !(forecast.decrement <= NEAR * iterate.gap()
            && merit.largest_residual <= NEAR_RESIDUAL * share.min(1.0).sqrt())
        {
            return Decision::Step;
        }
        let (is_saturated, is_last) = (iterate.is_saturated(), share <= NEARLY_LAST * aim.last_barrier);
        let miss_accuracy =
            if aim.persistence == Persistence::Insists { MISS_ACCURACY } else { ROUGH_MISS_ACCURACY };
        if merit.cost - GAPS_TO_THE_MINIMUM * iterate.whole_gap() > aim.cutoff {
            Decision::End(Ending::CutOff)
        } else if is_saturated && aim.persistence == Persistence::Insists && !self.has_raised_prices {
            if share <= RAISE_BELOW || is_last { Decision::RaisePrices } else { Decision::LowerBarrier }
        } else if is_last || (is_saturated && iterate.gap() <= miss_accuracy * merit.penalties) {
            Decision::End(Ending::Converged)
        } else {
            Decision::LowerBarrier
        }
    }

    /// Returns the length of the step, if the filter admits one.
    fn step(&mut self, forecast: Forecast) -> Result<Option<f64>, Error> {
        let (old, Self { iterate, merit, filter, .. }) = (self.merit, self);
        let forecast = iterate.correct(forecast);
        let step =
            iterate.line_search(&forecast, MOST_HALVINGS, |new, effect| filter.admits(&old, new, effect))?;
        step.inspect(|step| *merit = step.1);
        Ok(step.map(|step| step.0))
    }

    fn restart(&mut self, price_growth: f64) -> Result<(), Error> {
        self.iterate.restart(price_growth).map(|()| self.reset_filter())
    }

    fn reset_filter(&mut self) {
        self.merit = self.iterate.merit();
        self.filter = self.iterate.filter(&self.merit);
    }

    /// Steps for as long as that shrinks the residuals.
    fn close_gaps(&mut self) -> Result<(), Error> {
        for _ in 0..MOST_CLOSING_STEPS {
            let old = self.merit;
            if old.largest_residual <= CLOSED {
                break;
            }
            self.iterate.differentiate()?;
            let Some(forecast) = self.iterate.newton_step() else { break };
            match self.iterate.line_search(&forecast, MOST_CLOSING_HALVINGS, |new, _| {
                new.is_finite() && new.residual < old.residual
            })? {
                Some((_, merit)) => self.merit = merit,
                None => break,
            }
        }
        Ok(())
    }
}
