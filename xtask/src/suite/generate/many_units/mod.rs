//! Plants with many units, like those of `benches/suite/plants` and `benches/suite/curved`. Unlike the other kinds, one
//! may be infeasible.
//!
//! Each number is written with its unit, as in `8*kW`, and the units are parameters. So the same plant can be stated in
//! kilowatts and hours, or in watts and seconds.

mod heat;
mod power;
mod vehicles;
mod water;

use super::draw::{Draw, short};

pub type Kind = fn(&mut Draw, &mut Plant);

/// A kind's position picks its random numbers, so new kinds go at the end.
pub const KINDS: [(&str, Kind); 10] = [
    ("microgrid", power::microgrid),
    ("island", power::island),
    ("home", power::home),
    ("peak", power::peak),
    ("fleet", vehicles::fleet),
    ("depot", vehicles::depot),
    ("building", heat::building),
    ("district", heat::district),
    ("cascade", water::cascade),
    ("pumps", water::pumps),
];

/// The kinds that have a curved form. The first [`CONVEX_KINDS`] of them are convex in it.
pub const CURVED_KINDS: [&str; 7] =
    ["microgrid", "island", "district", "fleet", "peak", "building", "cascade"];
pub const CONVEX_KINDS: usize = 5;

/// Its position picks the random numbers too.
#[derive(Clone, Copy, PartialEq)]
pub enum Size {
    /// 48 or 96 cells, and 4 to 10 units.
    Full,
    /// 6 to 24 cells, and up to 3 units.
    Small,
    /// 48 cells, and 50 units.
    Wide,
}

/// A problem file in the making.
pub struct Plant {
    /// How many of its main units it has.
    pub units: usize,
    pub cells: usize,
    /// The length of a cell in hours.
    pub step: f64,
    size: Size,
    is_curved: bool,
    lines: Vec<String>,
    costs: Vec<String>,
}

impl Plant {
    pub fn draw(kind: Kind, draw: &mut Draw, size: Size, is_curved: bool) -> Self {
        let (units, cells, step) = match size {
            Size::Small => (draw.whole(1..=3), draw.whole(6..=24), draw.pick(&[0.5, 1.0])),
            Size::Full => (draw.whole(4..=10), draw.pick(&[48, 96]), draw.pick(&[0.25, 0.5])),
            Size::Wide => (50, 48, 0.5),
        };
        let method =
            draw.pick(&["euler", "euler", "rk4", if size == Size::Small { "radau" } else { "euler" }]);
        let lines = vec![
            format!("time = {{ end = '{}*h', steps = {cells} }}", cells as f64 * step),
            format!("integrator.method = '{method}'"),
            // The data hold for a cell, as a file's series do.
            format!("definitions.hour = '{step}*floor(t/({step}*h))'"),
            "switching.beta = 0".into(),
        ];
        let mut plant = Self { units, cells, step, size, is_curved, lines, costs: Vec::new() };
        kind(draw, &mut plant);
        plant
    }

    pub fn to_toml(&self, is_in_si_units: bool) -> String {
        let (power, time) = if is_in_si_units { (1000, 3600) } else { (1, 1) };
        let units = format!("parameters.kW = {power}\nparameters.h = {time}\nparameters.kWh = 'kW*h'");
        format!("{units}\n{}\ncost.running = '{}'\n", self.lines.join("\n"), self.costs.join(" + "))
    }

    /// Some kinds are hard enough with fewer units, unless the plant is to be wide.
    fn units_up_to(&self, most: usize) -> usize {
        if self.size == Size::Wide { self.units } else { self.units.min(most) }
    }

    /// Text that only a curved plant has. It takes a factor that is drawn from 0.5 to 1.5.
    fn curve(&self, draw: &mut Draw, text: impl Fn(f64) -> String) -> String {
        if self.is_curved { text(draw.real(0.5, 1.5)) } else { String::new() }
    }

    fn hours(&self) -> f64 {
        self.cells as f64 * self.step
    }

    /// A duration of so many cells.
    fn duration(&self, cells: usize) -> String {
        format!("'{}*h'", cells as f64 * self.step)
    }

    fn line(&mut self, line: String) {
        self.lines.push(line);
    }

    fn cost(&mut self, per_time: String) {
        self.costs.push(per_time);
    }

    /// Defines data that swing about a mean once or twice in the horizon, in a unit.
    fn data(&mut self, draw: &mut Draw, name: &str, mean: f64, swing: f64, unit: &str) {
        let period = self.hours() / draw.real(1.0, 2.0);
        let waves = draw.waves(mean, swing, period).replace("*t ", "*hour ");
        self.line(format!("definitions.{name} = '({waves})*{unit}'"));
    }

    /// An on/off control, with a fee and with shortest runs that are drawn.
    fn switch(&mut self, draw: &mut Draw, name: &str, start_cost: f64) {
        let [up, down] = [draw.whole(1..=4), draw.whole(1..=3)].map(|cells| self.duration(cells));
        let (fee, before) = (short(start_cost), u8::from(draw.chance(0.2)));
        self.line(format!(
            "controls.{name} = {{ values = [0, 1], min_up = {up}, min_down = {down}, start_cost = {fee}, before = {{ value = {before} }} }}"
        ));
    }

    /// A power that is 0 while `on` is, and otherwise within a range in kW.
    fn output(&mut self, name: &str, on: &str, least: f64, most: f64) {
        let (least, most) = (short(least), short(most));
        self.line(format!("controls.{name} = {{ min = 0, max = '{most}*kW' }}"));
        self.line(format!("constraints.range_{name} = '{least}*kW*{on} <= {name} <= {most}*kW*{on}'"));
    }

    /// A store of a size in kWh, which starts half full and must end so.
    fn store(&mut self, name: &str, size: f64, rate: &str) {
        let size = short(size);
        self.line(format!(
            "states.{name} = {{ initial = '{size}/2*kWh', rate = '{rate}', min = 0, max = '{size}*kWh' }}"
        ));
        self.line(format!("constraints.left_{name} = {{ require = '{name} >= {size}/2*kWh', at = 'end' }}"));
    }
}

/// `name0 + name1 + …`.
fn sum(name: &str, count: usize) -> String {
    Vec::from_iter((0..count).map(|k| format!("{name}{k}"))).join(" + ")
}
