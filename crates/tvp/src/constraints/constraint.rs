use std::ops::Range;

use crate::{Error, Grid};

/// How the left side of a constraint must compare with the right.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Relation {
    /// left ≤ right.
    AtMost,
    /// left ≥ right.
    AtLeast,
    /// left = right.
    Equal,
}

/// When a constraint holds. Times are absolute, so they stay where they are when a horizon recedes.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Span {
    /// At both ends of every cell.
    Always,
    /// At both ends of the cells that overlap [`from`, `to`).
    Window {
        /// The time at which the window opens.
        from: f64,
        /// The time at which it closes.
        to: f64,
    },
    /// At the end of the cell before the border nearest to this time, and never if that is outside the horizon.
    At(f64),
    /// At the end of the last cell, wherever the horizon lies.
    End,
}

impl Span {
    /// The cells in which it is tested.
    #[doc(hidden)]
    pub fn cells(self, grid: &Grid) -> Range<usize> {
        let clipped = |cells: u64| (cells as usize).min(grid.cells());
        match self {
            Self::Always => 0..grid.cells(),
            Self::Window { from, to } => {
                clipped(grid.cells_within(from - grid.start()))
                    ..clipped(grid.cells_covering(to - grid.start()))
            }
            Self::At(time) if time > grid.end() + grid.step() / 2.0 => 0..0,
            Self::At(time) => grid.nearest_border(time).saturating_sub(1)..grid.nearest_border(time),
            Self::End => grid.cells() - 1..grid.cells(),
        }
    }

    /// Whether it has a single test.
    #[doc(hidden)]
    pub fn is_instant(self) -> bool {
        matches!(self, Self::At(_) | Self::End)
    }
}

/// All about one comparison but its two sides, which [`Conditions`](crate::Conditions) compute.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Constraint {
    /// Its name. Results take all comparisons with one name together.
    pub name: String,
    /// How its sides compare.
    pub relation: Relation,
    /// When it holds; always by default.
    pub span: Span,
    /// The violation up to which it counts as kept. `None` stands for a default. A problem file derives that from its
    /// expressions. For [`Conditions`](crate::Conditions) of your own it is 1e-6·max(1, |left|, |right|).
    pub tolerance: Option<f64>,
    /// That default, where it has been derived. Unlike a stated tolerance, solvers do not use it up.
    #[doc(hidden)]
    pub default_tolerance: Option<f64>,
    /// Makes it soft: F gains this times the violation, by Δt/2 for each of a cell's two tests, or once for an instant.
    pub penalty: Option<f64>,
    /// Whether its sides may depend on the outputs. If not, it becomes the set of allowed values of each cell.
    pub uses_outputs: bool,
    /// Whether they may depend on the controls. If not, the given initial state is exempt from a hard one.
    pub uses_controls: bool,
    /// Whether they may depend on [`Site::cell_middle`](crate::Site::cell_middle).
    pub uses_cell: bool,
    /// Whether left − right is known to be affine in the outputs. That only saves work.
    pub is_affine: bool,
    /// Whether its sides at the start depend on unknown parameters, so that the initial state is not exempt.
    #[doc(hidden)]
    pub starts_unknown: bool,
    /// For an instant, earlier cells at whose ends it is tested too, in order.
    #[doc(hidden)]
    pub earlier_cells: Vec<usize>,
}

impl Constraint {
    /// A hard constraint that always holds, and whose sides may depend on anything.
    pub fn new(name: &str, relation: Relation) -> Self {
        Self {
            name: name.into(),
            relation,
            span: Span::Always,
            tolerance: None,
            default_tolerance: None,
            penalty: None,
            uses_outputs: true,
            uses_controls: true,
            uses_cell: true,
            is_affine: false,
            starts_unknown: false,
            earlier_cells: Vec::new(),
        }
    }

    /// One whose sides depend on the outputs and the time alone, as a bound on a state does. It is tested half as often.
    pub fn on_outputs(name: &str, relation: Relation) -> Self {
        Self { uses_controls: false, uses_cell: false, ..Self::new(name, relation) }
    }

    /// One whose sides do not depend on the outputs. Every solver keeps it as it keeps the limits.
    pub fn on_controls(name: &str, relation: Relation) -> Self {
        Self { uses_outputs: false, ..Self::new(name, relation) }
    }

    /// Sets when it holds.
    pub fn with_span(self, span: Span) -> Self {
        Self { span, ..self }
    }

    /// Sets its tolerance.
    pub fn with_tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// Makes it soft.
    pub fn with_penalty(self, penalty: f64) -> Self {
        Self { penalty: Some(penalty), ..self }
    }

    /// Whether it has no penalty.
    pub fn is_hard(&self) -> bool {
        self.penalty.is_none()
    }

    /// The cells from its first test to its last.
    #[doc(hidden)]
    pub fn cells(&self, grid: &Grid) -> Range<usize> {
        let cells = self.span.cells(grid);
        self.earlier_cells.first().map_or(cells.start, |&first| first)..cells.end
    }

    /// Whether it is hard, and needs the model to be kept.
    #[doc(hidden)]
    pub fn is_hard_on_outputs(&self) -> bool {
        self.is_hard() && self.uses_outputs
    }

    /// Whether it is kept with this left and right side.
    #[inline]
    #[doc(hidden)]
    pub fn holds(&self, [left, right]: [f64; 2]) -> bool {
        self.beyond(self.excess(left, right)) <= self.tolerance_at(left, right)
    }

    /// Whether the initial state alone decides its first test, which is then left out.
    pub(super) fn exempts_the_start(&self) -> bool {
        self.is_hard_on_outputs() && !self.uses_controls && !self.starts_unknown
    }

    pub(super) fn validate(&self) -> Result<(), Error> {
        Error::check_not_negative("a constraint's tolerance", self.tolerance.unwrap_or(0.0))?;
        Error::check_not_negative("a constraint's penalty", self.penalty.unwrap_or(0.0))?;
        match self.span {
            Span::Window { from, to } if from >= to || (to - from).is_nan() => Err(Error::OutOfRange {
                what: "the length of a constraint's window",
                expected: "above 0",
                found: to - from,
            }),
            Span::At(found) if !found.is_finite() => {
                Err(Error::OutOfRange { what: "a constraint's time", expected: "finite", found })
            }
            _ => Ok(()),
        }
    }

    /// By how much the left side lies on the wrong side of the right. For an equality, it is left − right.
    #[inline]
    #[doc(hidden)]
    pub fn excess(&self, left: f64, right: f64) -> f64 {
        self.sign() * (left - right)
    }

    #[inline]
    pub(super) fn sign(&self) -> f64 {
        if self.relation == Relation::AtLeast { -1.0 } else { 1.0 }
    }

    /// How far an excess lies beyond the bound; negative where there is room.
    #[inline]
    pub(super) fn beyond(&self, excess: f64) -> f64 {
        if self.relation == Relation::Equal { excess.abs() } else { excess }
    }

    /// The violation up to which it counts as kept, with this left and right side.
    #[inline]
    #[doc(hidden)]
    pub fn tolerance_at(&self, left: f64, right: f64) -> f64 {
        /// A state that grows gathers rounding errors of up to this share of its size.
        const ROUNDING: f64 = 1e-12;
        let size = left.abs().max(right.abs());
        let derived = self.default_tolerance.map(|default| default.max(ROUNDING * size.min(f64::MAX)));
        self.tolerance.or(derived).unwrap_or_else(|| tolerance_by_size(size))
    }
}

/// The default tolerance where nothing is known but the size of a constraint's sides.
#[inline]
pub fn tolerance_by_size(size: f64) -> f64 {
    const RELATIVE: f64 = 1e-6;
    RELATIVE * size.clamp(1.0, f64::MAX)
}
