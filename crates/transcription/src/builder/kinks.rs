//! Kinks: `max`, `min` and `abs` are sums of hinges h = max(a − b, 0), for a function a and a breakpoint b.
//!
//! A hinge that the program would like to be small is convex, and needs only h ≥ a − b and h ≥ 0. Otherwise all hinges
//! of one function form the incremental model (Markowitz and Manne, 1957), which is their convex hull. The part of a
//! between two breakpoints is δₖ = hₖ − hₖ₊₁, its most is ℓₖ, and zₖ says whether a has passed breakpoint k:
//!
//! ```text
//! ℓₖ·zₖ₊₁ ≤ δₖ ≤ ℓₖ·zₖ
//! ```
//!
//! Where a is 0 while a unit is off, every constant is multiplied by that unit's binary column. This perspective form
//! is the convex hull of the unit's curve together with its being off.

use tvp_milp::Column;

use super::{AT_LEAST_0, Builder, Domain, Switch, ZERO, finish::Pressure};
use crate::{
    affine::{Affine, are_equal},
    error::Obstacle,
    labels::SIDE,
};

/// A function without a constant, and its hinges.
pub(super) struct Axis {
    pub function: Affine,
    /// Each breakpoint with the column of its hinge.
    pub hinges: Vec<(f64, usize)>,
}

/// A hinge that is not convex in its program.
#[derive(Debug, Clone)]
pub struct Kink {
    /// It is exact where `value` is max(`argument`, 0).
    pub argument: Affine,
    pub value: Affine,
    pub hinge: usize,
    /// The binary column that says whether the argument is positive.
    pub side: usize,
    /// Whether the program also has a reason to keep the hinge small, as with a battery's losses. It is then
    /// mostly exact even if `side` may be fractional.
    pub is_often_exact: bool,
}

impl Builder {
    /// max(`argument`, 0).
    pub fn hinge(&mut self, argument: Affine) -> Affine {
        let argument = argument.merged();
        match self.range(&argument) {
            [least, _] if least >= 0.0 => return argument,
            [_, most] if most <= 0.0 => return Affine::default(),
            _ => {}
        }
        if let Some(table) = self.table_of_one_variable(&argument) {
            return table.map(|value| value.max(0.0)).to_affine();
        }
        let known = self.axis_of.get(&argument.direction());
        let known = known.and_then(|&axis| Some((axis, argument.factor_of(&self.axes[axis].function)?)));
        let (axis, factor) = known.unwrap_or_else(|| {
            self.axis_of.insert(argument.direction(), self.axes.len());
            self.axes.push(Axis { function: argument.without_constant(), hinges: Vec::new() });
            (self.axes.len() - 1, 1.0)
        });
        let hinge = Affine::column(self.hinge_column(axis, -argument.constant / factor)) * factor.abs();
        // max(−a, 0) = max(a, 0) − a, so that buying and selling share a column, whose cost is their difference.
        if factor > 0.0 { hinge } else { hinge + argument }
    }

    fn hinge_column(&mut self, axis: usize, breakpoint: f64) -> usize {
        if let Some(&(_, column)) = self.axes[axis].hinges.iter().find(|hinge| are_equal(hinge.0, breakpoint))
        {
            return column;
        }
        let argument = self.axes[axis].function.clone() - breakpoint;
        let (range, is_whole) = (self.range(&argument).map(|end| end.max(0.0)), self.is_whole(&argument));
        let upper = if is_whole { range[1].ceil() } else { f64::INFINITY };
        let column = self.add_column_for(&argument, "kink", Column::continuous(0.0, upper));
        let switch = self.switch_of(&self.axes[axis].function).filter(|_| breakpoint >= 0.0);
        let switch = switch
            .map(|Switch { on, range }| Switch { on, range: range.map(|end| (end - breakpoint).max(0.0)) });
        self.facts[column] =
            super::Facts { domain: if is_whole { Domain::Whole } else { Domain::Real }, range, switch };
        self.axes[axis].hinges.push((breakpoint, column));
        self.hinges.extend(self.takes_curves.then_some((column, (axis, breakpoint))));
        column
    }

    /// The binary column that switches all terms of a function off, and their range while it is on.
    pub(super) fn switch_of(&self, function: &Affine) -> Option<Switch> {
        let on = function.terms.iter().find_map(|term| self.facts[term.0].switch)?.on;
        let while_on = |column: usize| match self.facts[column].switch {
            _ if column == on => Some([1.0; 2]),
            switch => switch.filter(|switch| switch.on == on).map(|switch| switch.range),
        };
        function.terms.iter().try_for_each(|term| while_on(term.0).map(drop))?;
        Some(Switch {
            on,
            range: tvp_milp::shared::activity(&function.terms, |column| while_on(column).unwrap_or(ZERO)),
        })
    }

    /// Writes the rows of an axis, given the pressure on each column.
    pub(super) fn write_axis(&mut self, axis: &Axis, pressures: &[Pressure]) -> Result<Vec<Kink>, Obstacle> {
        let (function, switch) = (&axis.function, self.switch_of(&axis.function));
        let on = switch.map_or(1.0.into(), |switch| Affine::column(switch.on));
        let [least, most] = switch.map_or_else(|| self.range(function), |switch| switch.range);
        let past = |breakpoint: f64| function.clone() - on.clone() * breakpoint;
        // Each breakpoint inside the range, its column, and its hinge less what that is while the unit is off.
        let mut inner: Vec<(f64, usize, Affine)> = Vec::new();
        for &(breakpoint, column) in &axis.hinges {
            let hinge = Affine::column(column) - (-on.clone() + 1.0) * (-breakpoint).max(0.0);
            match breakpoint {
                _ if breakpoint <= least => self.define(column, hinge - past(breakpoint), ZERO),
                _ if breakpoint >= most => self.define(column, hinge, ZERO),
                _ => inner.push((breakpoint, column, hinge.merged())),
            }
        }
        inner.sort_by(|a, b| a.0.total_cmp(&b.0));
        let is_convex = inner.iter().all(|hinge| !pressures[hinge.1].up);
        let (count, mut kinks) = (inner.len(), Vec::new());
        for (k, (breakpoint, column, hinge)) in inner.iter().enumerate() {
            if is_convex || k == 0 {
                self.define(*column, hinge.clone() - past(*breakpoint), AT_LEAST_0);
            }
            if (is_convex || k + 1 == count) && hinge.terms.len() > 1 {
                self.define(*column, hinge.clone(), AT_LEAST_0);
            }
            if is_convex {
                continue;
            }
            if !(most - least).is_finite() {
                return Err(Obstacle::NoRange);
            }
            let Pressure { up, down } = pressures[*column];
            let side = if up { Column::integer(0.0, 1.0) } else { Column::continuous(0.0, 1.0) };
            let side = self.add_column_for(function, SIDE, side);
            let (start, earlier) =
                k.checked_sub(1).map_or((least, past(least)), |k| (inner[k].0, inner[k].2.clone()));
            let (end, later) =
                inner.get(k + 1).map_or((most, Affine::default()), |next| (next.0, next.2.clone()));
            self.define(side, earlier - hinge - Affine::column(side) * (breakpoint - start), AT_LEAST_0);
            self.define(
                side,
                Affine::column(side) * (end - breakpoint) - (hinge.clone() - later),
                AT_LEAST_0,
            );
            if let Some(switch) = switch.filter(|_| k == 0) {
                self.define(side, Affine::column(switch.on) - Affine::column(side), AT_LEAST_0);
            }
            kinks.extend(up.then(|| Kink {
                argument: past(*breakpoint),
                value: hinge.clone(),
                hinge: *column,
                side,
                is_often_exact: down,
            }));
        }
        Ok(kinks)
    }
}
