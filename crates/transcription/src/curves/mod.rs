//! Curves: the columns w = φ(a) and w = a·b, for a smooth φ and affine a and b.
//!
//! Every smooth expression is a chain of these, so all other rows stay linear. Replacing each curve by its tangent then
//! gives the exact, sparse derivatives of each step of the integrator, through all of its stages.
//!
//! Where a is a constant c while a unit is off, a tangent at a₀ takes the perspective form (Frangioni and Gentile, 2006),
//! which is also exact for the unit's binary column z = 0:
//!
//! ```text
//! w ≈ φ(c)·(1 − z) + φ(a₀)·z + φ′(a₀)·(a − c·(1 − z) − a₀·z)
//! ```

mod function;

pub use function::Function;
use tvp_milp::{Program, shared::INTEGRALITY};

use crate::{
    affine::{Affine, ROUNDING},
    builder::{AT_LEAST_0, AT_MOST_0, Pressure},
};

/// A range that is wider than this only stands for no bound.
const WIDEST_RANGE: f64 = 1e8;
/// A value or a slope beyond this counts as infinite. The engine's verdict on such a row cannot be trusted.
pub const LARGEST_VALUE: f64 = 1e30;
/// A tangent keeps this fraction of its range from a point where the slope is infinite.
const DISTANCE_FROM_A_POLE: f64 = 1e-6;

/// The values of a curve's arguments. That of a unit is the one while it is on. A function leaves the second at 0.
pub type Point = [f64; 2];

#[derive(Debug, Clone)]
pub struct Curve {
    pub column: usize,
    /// `None` for a product.
    pub function: Option<Function>,
    /// One for a function, and two for a product.
    pub arguments: Vec<Argument>,
    /// The binary column at whose 0 the argument of a function is its constant.
    pub on: Option<usize>,
    pub pressure: Pressure,
}

#[derive(Debug, Clone)]
pub struct Argument {
    pub function: Affine,
    /// Of a unit, while that is on.
    pub range: [f64; 2],
}

impl Argument {
    pub fn is_bounded(&self) -> bool {
        self.range[1] - self.range[0] <= WIDEST_RANGE
    }

    /// What a step from this value is measured against.
    pub fn scale(&self, value: f64) -> f64 {
        if self.is_bounded() { self.range[1] - self.range[0] } else { value.abs().max(1.0) }
    }
}

impl Curve {
    /// Its unit's binary column, or else 1.
    pub fn weight(&self) -> Affine {
        self.on.map_or(1.0.into(), Affine::column)
    }

    /// 1 if it is convex on its range, −1 if it is concave, and else 0.
    pub fn curvature(&self) -> f64 {
        self.function.map_or(0.0, |function| function.curvature(self.arguments[0].range))
    }

    /// Whether the program has a reason to push it against its tangents.
    pub fn is_pushed_to_its_tangents(&self) -> bool {
        if self.curvature() > 0.0 { self.pressure.down } else { self.pressure.up }
    }

    pub fn is_pushed_from_its_tangents(&self) -> bool {
        if self.curvature() > 0.0 { self.pressure.up } else { self.pressure.down }
    }

    /// The middle of its ranges, or else the point nearest to 0.
    pub fn middle(&self) -> Point {
        self.map(|argument, _| {
            let [least, most] = argument.range;
            if argument.is_bounded() { (least + most) / 2.0 } else { 0.0_f64.max(least).min(most) }
        })
    }

    fn map(&self, value: impl Fn(&Argument, usize) -> f64) -> Point {
        [0, 1].map(|k| self.arguments.get(k).map_or(0.0, |argument| value(argument, k)))
    }

    /// `None` while its unit is off.
    pub fn point(&self, values: &[f64]) -> Option<Point> {
        let weight = self.on.map_or(1.0, |on| values[on]);
        (weight > INTEGRALITY).then(|| {
            self.map(|Argument { function, range }, _| {
                let value = function.value(values);
                match self.on {
                    Some(_) => {
                        (function.constant + (value - function.constant) / weight).max(range[0]).min(range[1])
                    }
                    None => value,
                }
            })
        })
    }

    /// By how much the true value lies above the column's.
    pub fn defect(&self, values: &[f64]) -> f64 {
        let point = self.point(values).unwrap_or_else(|| self.middle());
        self.tangent(point).value(values) - values[self.column]
    }

    /// An argument less its value at a point, which is 0 while its unit is off.
    pub fn step(&self, point: Point, argument: usize) -> Affine {
        let function = &self.arguments[argument].function;
        function.without_constant() + self.weight() * (function.constant - point[argument])
    }

    pub fn tangent(&self, point: Point) -> Affine {
        let Some(function) = self.function else {
            return self.step(point, 0) * point[1] + self.step(point, 1) * point[0] + point[0] * point[1];
        };
        let ([low, high], margin) =
            (function.domain(), DISTANCE_FROM_A_POLE * self.arguments[0].scale(point[0]));
        let is_regular = |x: &f64| (function.value(*x) + function.slope(*x)).is_finite();
        let near = [0.0, margin, -margin].map(|offset| point[0].clamp(low, high) + offset);
        let x = near.into_iter().find(is_regular).unwrap_or(point[0]);
        self.line(x, function.value(x), function.slope(x))
    }

    /// The line with this value and slope at `x`, in perspective form.
    fn line(&self, x: f64, value: f64, slope: f64) -> Affine {
        let off = self
            .function
            .filter(|_| self.on.is_some())
            .map_or(0.0, |function| function.value(self.arguments[0].function.constant));
        self.weight() * (value - off) + off + self.step([x, 0.0], 0) * slope
    }

    /// Adds the row of its column less a function. Returns `None` if that is not finite, or too steep.
    pub fn add_row(
        &self,
        program: &mut Program,
        function: Affine,
        [lower, upper]: [f64; 2],
    ) -> Option<usize> {
        let mut row = Some(function.merged()).filter(Affine::is_finite)?;
        let largest = row.terms.iter().fold(0.0, |largest: f64, term| largest.max(term.1.abs()));
        if largest.max(row.constant.abs()) > LARGEST_VALUE {
            return None;
        }
        // What rounding has left of a coefficient would spoil the scaling.
        row.terms.retain(|term| term.1.abs() > ROUNDING * largest);
        let row = Affine::column(self.column) - row;
        Some(program.add_row(row.terms, lower - row.constant, upper - row.constant))
    }

    /// Adds a tangent of a convex or a concave curve as a cut.
    pub fn add_cut(&self, program: &mut Program, x: f64) -> Option<usize> {
        self.add_row(
            program,
            self.tangent([x, 0.0]),
            if self.curvature() > 0.0 { AT_LEAST_0 } else { AT_MOST_0 },
        )
    }

    /// Adds the rows that hold in every true plan, but for tangents: the secant, McCormick's (1976) for a product, or
    /// else the range of its values. Only those are added that the program pushes against.
    pub fn add_envelope(&self, program: &mut Program) -> Vec<usize> {
        let ([first, second], Pressure { up, down }) =
            ([0, self.arguments.len() - 1].map(|k| &self.arguments[k]), self.pressure);
        // An open end is not a number, so `add_row` leaves out each row that needs it.
        let ends = |argument: &Argument| {
            argument.range.map(|end| if end.abs() <= WIDEST_RANGE { end } else { f64::NAN })
        };
        let [least, most] = ends(first);
        let (under, over): (Vec<Affine>, Vec<Affine>) = match self.function {
            None => {
                let [low, high] = ends(second);
                let corners = |points: [Point; 2]| points.map(|point| self.tangent(point)).into();
                (corners([[least, low], [most, high]]), corners([[least, high], [most, low]]))
            }
            Some(function) if self.curvature() == 0.0 => {
                let [low, high] = function.image(first.range).map(|value| vec![self.line(0.0, value, 0.0)]);
                (low, high)
            }
            Some(function) => {
                let rise = function.value(most) - function.value(least);
                let slope = if least == most { 0.0 } else { rise / (most - least) };
                let secant = vec![self.line(least, function.value(least), slope)];
                if self.curvature() > 0.0 { (Vec::new(), secant) } else { (secant, Vec::new()) }
            }
        };
        let under = under.into_iter().filter(|_| down).map(|function| (function, AT_LEAST_0));
        let over = over.into_iter().filter(|_| up).map(|function| (function, AT_MOST_0));
        under.chain(over).filter_map(|(function, bounds)| self.add_row(program, function, bounds)).collect()
    }
}
