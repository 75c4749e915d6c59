//! A problem file in the making, and the parts that several kinds share.

use super::draw::{Draw, short};
use crate::suite::enumerate::most_cells;

/// The hours after which prices and demands roughly repeat.
const DAY: f64 = 24.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Size {
    /// Few enough controls to try them all.
    Small,
    /// Like the problems of the stored suite.
    Full,
}

#[derive(Clone, Copy)]
pub struct Horizon {
    pub cells: usize,
    pub step: f64,
}

/// The sections hold their lines of TOML, and the costs their terms.
pub struct Draft {
    name: &'static str,
    horizon: Horizon,
    parameters: Vec<String>,
    controls: Vec<String>,
    admissible: Vec<String>,
    definitions: Vec<String>,
    states: Vec<String>,
    running: Vec<String>,
    terminal: Vec<String>,
    switching: Vec<String>,
    integrator: Vec<String>,
}

impl Size {
    pub fn choose<T>(self, small: T, full: T) -> T {
        match self {
            Self::Small => small,
            Self::Full => full,
        }
    }

    /// The cells of a problem whose controls have this many combinations.
    pub fn cells(self, values: usize, full: usize) -> usize {
        self.choose(most_cells(values), full)
    }
}

impl Horizon {
    /// A horizon in hours. At full size it is one of these days and cells per hour; a small one has hourly cells.
    pub fn of_days(draw: &mut Draw, size: Size, values: usize, choices: &[(usize, usize)]) -> Self {
        let (days, per_hour) = draw.pick(choices);
        Self {
            cells: size.cells(values, days * DAY as usize * per_hour),
            step: size.choose(1.0, 1.0 / per_hour as f64),
        }
    }

    /// The length of this many cells. Twelve digits drop the noise of the product, and stay within the
    /// tolerance with which durations are rounded to cells.
    pub fn time(self, cells: usize) -> String {
        tvp_report::rounded(cells as f64 * self.step, 12)
    }

    pub fn end(self) -> f64 {
        self.cells as f64 * self.step
    }

    /// A day, or all of a shorter horizon, so that it too sees high and low prices.
    pub fn day(self) -> f64 {
        self.end().min(DAY)
    }
}

impl Draft {
    pub fn new(name: &'static str, horizon: Horizon) -> Self {
        Self {
            name,
            horizon,
            parameters: Vec::new(),
            controls: Vec::new(),
            admissible: Vec::new(),
            definitions: Vec::new(),
            states: Vec::new(),
            running: Vec::new(),
            terminal: Vec::new(),
            switching: Vec::new(),
            integrator: Vec::new(),
        }
    }

    pub fn control(&mut self, name: &str, values: &[i32], limits: &[String]) {
        let limits: String = limits.iter().map(|limit| format!(", {limit}")).collect();
        self.controls.push(format!("{name} = {{ values = {values:?}{limits} }}"));
    }

    pub fn require(&mut self, condition: &str) {
        self.admissible = vec![format!("require = [\"{condition}\"]")];
    }

    pub fn define(&mut self, name: &str, expression: &str) {
        self.definitions.push(format!("{name} = \"{expression}\""));
    }

    pub fn state(&mut self, name: &str, initial: f64, rate: &str) {
        self.states.push(format!("{name} = {{ initial = {}, rate = \"{rate}\" }}", short(initial)));
    }

    /// A state that should stay between two bounds and end no lower than it starts, at the price `W`.
    pub fn store(&mut self, draw: &mut Draw, name: &str, low: f64, high: f64, rate: &str) {
        if self.parameters.is_empty() {
            self.parameters.push(format!("W = {}", draw.scale(10.0, 1e5)));
        }
        let (low, high, initial) = (short(low), short(high), short(low + draw.real(0.3, 0.6) * (high - low)));
        let power = if draw.chance(0.2) { "^2" } else { "" };
        self.state(name, initial, rate);
        self.running(format!("W*(max(0, {low} - {name}){power} + max(0, {name} - {high}){power})"));
        self.terminal(format!("W*max(0, {initial} - {name}){power}"));
    }

    pub fn running(&mut self, term: String) {
        self.running.push(term);
    }

    pub fn terminal(&mut self, term: String) {
        self.terminal.push(term);
    }

    /// Sets β, and the norm where there are several controls for it to matter. The controls come first.
    pub fn price_switching(&mut self, draw: &mut Draw, beta: f64) {
        self.switching.push(format!("beta = {}", short(beta)));
        if self.controls.len() > 1 {
            self.switching.push(format!("p = {}", draw.pick(&["1", "1", "2", "\"inf\""])));
        }
    }

    pub fn max_switches(&mut self, most: usize) {
        self.switching.push(format!("max_switches = {most}"));
    }

    pub fn euler_or_rk4(&mut self, draw: &mut Draw) {
        self.integrator.push(format!("method = \"{}\"", draw.pick(&["euler", "rk4"])));
    }

    /// Takes enough substeps that none is longer than this.
    pub fn longest_substep(&mut self, length: f64) {
        self.integrator.push(format!("substeps = {}", (self.horizon.step / length).ceil()));
    }

    pub fn to_toml(&self) -> String {
        let time = [
            format!("end = {}", self.horizon.time(self.horizon.cells)),
            format!("steps = {}", self.horizon.cells),
        ];
        let cost: Vec<String> = [("running", &self.running), ("terminal", &self.terminal)]
            .into_iter()
            .filter(|(_, terms)| !terms.is_empty())
            .map(|(key, terms)| format!("{key} = \"{}\"", terms.join(" + ")))
            .collect();
        let sections: [(&str, &[String]); 9] = [
            ("time", &time),
            ("parameters", &self.parameters),
            ("controls", &self.controls),
            ("admissible", &self.admissible),
            ("definitions", &self.definitions),
            ("states", &self.states),
            ("cost", &cost),
            ("switching", &self.switching),
            ("integrator", &self.integrator),
        ];
        let mut text = format!("# A generated problem. Its data are made up.\nname = \"{}\"\n", self.name);
        for (title, lines) in sections.into_iter().filter(|(_, lines)| !lines.is_empty()) {
            text += &format!("\n[{title}]\n{}\n", lines.join("\n"));
        }
        text
    }
}

/// Sometimes, the value that a control has before the start.
pub fn before(draw: &mut Draw, values: &[i32]) -> Option<String> {
    draw.chance(0.4).then(|| format!("before = {{ value = {} }}", draw.pick(values)))
}
