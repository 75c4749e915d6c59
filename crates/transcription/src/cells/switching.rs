//! Starts, stops and changes of the integer controls, and their price.
//!
//! For a condition y, such as "is up", an entry vₜ ≥ max(yₜ − yₜ₋₁, 0) is a column, and an exit is vₜ − yₜ + yₜ₋₁. No
//! limit and no price gains from a greater v, so it needs no upper bound and need not be integer. An expression may gain
//! from it, and then vₜ ≤ yₜ and vₜ ≤ 1 − yₜ₋₁ make it exact.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};
use tvp::{Limit, Problem};

use super::add_maximum;
use crate::{
    affine::Affine,
    builder::{AT_LEAST_0, Builder},
    error::{Error, Obstacle},
    labels::{Source, Variable},
    options::Options,
};

/// What may be true of a control's value.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Condition {
    Is(i32),
    IsNot(i32),
}

impl Condition {
    pub const UP: Self = Self::IsNot(0);
    pub const DOWN: Self = Self::Is(0);

    pub fn holds_for(self, value: i32) -> bool {
        match self {
            Self::Is(level) => value == level,
            Self::IsNot(level) => value != level,
        }
    }
}

/// One cell of a condition that has a column for its entries.
#[derive(Debug, Clone)]
pub struct Run {
    /// 1 if the condition holds.
    pub on: Affine,
    /// At least 1 if it begins to hold.
    pub start: Affine,
}

pub struct Switching<'a> {
    pub problem: &'a Problem,
    pub levels: &'a [Vec<i32>],
    /// By cell, and then by control.
    values: &'a [Vec<Affine>],
    /// By control, level and cell: the entry into being other than that level.
    departures: FxHashMap<(usize, i32, usize), Affine>,
    /// The controls and cells whose starts are exact.
    exact: FxHashSet<(usize, usize)>,
    /// The controls and conditions that have a shortest run. Its rows keep an entry at most the condition.
    with_shortest_runs: FxHashSet<(usize, Condition)>,
}

impl<'a> Switching<'a> {
    pub fn new(
        problem: &'a Problem,
        levels: &'a [Vec<i32>],
        values: &'a [Vec<Affine>],
        options: &Options,
    ) -> Self {
        let rules = problem.limits().rules().iter().enumerate();
        let rules =
            rules.filter(|&(k, _)| (options.demands)(Source::Rule(k), 0)).filter_map(|(_, rule)| match rule
                .limit
            {
                Limit::MinUp(time) if problem.grid().cells_within(time) > 1 => {
                    Some((rule.control?, Condition::UP))
                }
                Limit::MinDown(time) if problem.grid().cells_within(time) > 1 => {
                    Some((rule.control?, Condition::DOWN))
                }
                _ => None,
            });
        Self {
            problem,
            levels,
            values,
            departures: FxHashMap::default(),
            exact: FxHashSet::default(),
            with_shortest_runs: rules.collect(),
        }
    }

    pub fn cells(&self) -> usize {
        self.values.len()
    }

    /// A control's value in a cell, and in the one before if there is one.
    pub fn values(&self, control: usize, cell: usize) -> Option<[Affine; 2]> {
        let limits = self.problem.limits();
        let earlier = match cell.checked_sub(1).or(limits.is_cyclic().then(|| self.cells() - 1)) {
            Some(earlier) => self.values[earlier][control].clone(),
            None => f64::from(limits.before(control)?.value()).into(),
        };
        Some([earlier, self.values[cell][control].clone()])
    }

    /// 1 if a control meets a condition in a cell, and else 0.
    pub fn holds(&self, builder: &mut Builder, control: usize, condition: Condition, cell: usize) -> Affine {
        builder.cell = cell;
        self.indicator(builder, control, condition, self.values[cell][control].clone())
    }

    pub fn indicator(
        &self,
        builder: &mut Builder,
        control: usize,
        condition: Condition,
        value: Affine,
    ) -> Affine {
        let (Condition::Is(level) | Condition::IsNot(level)) = condition;
        let differs = match self.levels[control].contains(&level) {
            true => builder.is_nonzero(value - f64::from(level)),
            false => 1.0.into(),
        };
        if condition == Condition::IsNot(level) { differs } else { -differs + 1.0 }
    }

    /// At least 1 if a condition begins to hold in a cell. `None` in a first cell with nothing before it.
    pub fn entry(
        &mut self,
        builder: &mut Builder,
        control: usize,
        condition: Condition,
        cell: usize,
    ) -> Option<Affine> {
        let (level, is_departure) = match (condition, &self.levels[control][..]) {
            // With two levels, leaving the one is reaching the other, and one column serves both.
            (_, &[first, second]) if condition.holds_for(first) != condition.holds_for(second) => {
                (first, condition.holds_for(second))
            }
            (Condition::Is(level), _) => (level, false),
            (Condition::IsNot(level), _) => (level, true),
        };
        builder.cell = cell;
        if let Some(known) = self.departures.get(&(control, level, cell)).filter(|_| is_departure) {
            return Some(known.clone());
        }
        let values = self.values(control, cell)?;
        let [earlier, now] =
            values.map(|value| self.indicator(builder, control, Condition::IsNot(level), value));
        let rise = (now - earlier).merged();
        let departure =
            self.departures.entry((control, level, cell)).or_insert_with(|| match builder.range(&rise) {
                [least, _] if least >= 0.0 => rise.clone(),
                [_, most] if most <= 0.0 => Affine::default(),
                _ => add_maximum(builder, Some(Variable::Integer(control)), "start", vec![rise.clone()], 1.0),
            });
        Some(if is_departure { departure.clone() } else { departure.clone() - rise })
    }

    /// 1 if a control begins to be up, or down, in a cell, and else 0.
    pub fn exact_entry(
        &mut self,
        builder: &mut Builder,
        control: usize,
        condition: Condition,
        cell: usize,
    ) -> Affine {
        let Some(entry) = self.entry(builder, control, condition, cell) else { return Affine::default() };
        if self.exact.insert((control, cell)) {
            for side in [Condition::UP, Condition::DOWN] {
                let own = self.entry(builder, control, side, cell).unwrap_or_default().merged();
                let slack = (self.holds(builder, control, side, cell) - &own).merged();
                let Some(&(column, _)) = own.terms.last() else { continue };
                builder.declare_whole(column);
                if !self.with_shortest_runs.contains(&(control, side)) && builder.range(&slack)[0] < 0.0 {
                    builder.define(column, slack, AT_LEAST_0);
                }
            }
        }
        entry
    }

    /// At least 1 if a control changes at the start of a cell.
    pub fn change(&mut self, builder: &mut Builder, control: usize, cell: usize) -> Affine {
        let levels = self.levels[control].iter();
        levels.filter_map(|&level| self.entry(builder, control, Condition::Is(level), cell)).sum()
    }

    /// At least the size of a control's jump at the start of a cell.
    fn jump(&mut self, builder: &mut Builder, control: usize, cell: usize) -> Affine {
        if let [first, second] = self.levels[control][..] {
            return self.change(builder, control, cell) * f64::from(first.abs_diff(second));
        }
        let Some([earlier, now]) = self.values(control, cell) else { return Affine::default() };
        let difference = (now - earlier).merged();
        builder.cell = cell;
        add_maximum(
            builder,
            Some(Variable::Integer(control)),
            "rise",
            vec![difference.clone()],
            f64::INFINITY,
        ) * 2.0
            - difference
    }

    /// Each condition whose entries have been asked for, cell by cell.
    pub fn runs(&self, builder: &mut Builder) -> Vec<Vec<Run>> {
        let conditions =
            BTreeSet::from_iter(self.departures.keys().map(|&(control, level, _)| (control, level)));
        let run = |(control, level): (usize, i32)| {
            let cell = |cell: usize| {
                let start = if cell == 0 {
                    Affine::default()
                } else {
                    self.departures.get(&(control, level, cell))?.clone()
                };
                Some(Run { on: self.holds(builder, control, Condition::IsNot(level), cell), start })
            };
            (0..self.cells()).map(cell).collect()
        };
        conditions.into_iter().filter_map(run).collect()
    }

    /// Adds the fees and β·TVₚ to the cost.
    pub fn write_price(&mut self, builder: &mut Builder) -> Result<(), Error> {
        let (problem, controls) = (self.problem, 0..self.levels.len());
        let weight = |control: usize| problem.beta() * problem.price(control).weight;
        let priced: Vec<usize> =
            controls.clone().filter(|&k| weight(k) > 0.0 && self.levels[k].len() > 1).collect();
        // With one control, all norms agree.
        let is_sum = priced.len() <= 1 || problem.norm().p() == 1.0;
        if !is_sum && problem.norm().p().is_finite() {
            return Err(Error::Unsupported {
                place: "the price of switching".into(),
                obstacle: Obstacle::Norm,
            });
        }
        for cell in 0..self.cells() {
            for control in controls.clone() {
                let price = problem.price(control);
                for (condition, fee) in
                    [(Condition::UP, price.start_cost), (Condition::DOWN, price.stop_cost)]
                {
                    if let Some(entry) =
                        (fee > 0.0).then(|| self.entry(builder, control, condition, cell)).flatten()
                    {
                        builder.add_cost(entry * fee);
                    }
                }
            }
            let jumps: Vec<Affine> =
                priced.iter().map(|&control| self.jump(builder, control, cell) * weight(control)).collect();
            let price = if is_sum {
                jumps.into_iter().sum()
            } else {
                add_maximum(builder, None, "variation", jumps, f64::INFINITY)
            };
            builder.add_cost(price);
        }
        Ok(())
    }
}

/// The runs with each of their functions translated.
pub fn translated_runs(runs: &[Vec<Run>], translate: impl Fn(&Affine) -> Affine) -> Vec<Vec<Run>> {
    let cell = |Run { on, start }: &Run| Run { on: translate(on), start: translate(start) };
    runs.iter().map(|cells| cells.iter().map(cell).collect()).collect()
}
