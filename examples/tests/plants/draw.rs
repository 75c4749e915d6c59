//! Random problem files with every kind of limit, kink, jump and product.

use rand::{RngExt, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

pub struct Draw(ChaCha8Rng);

impl Draw {
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices.choose(&mut self.0).unwrap().clone()
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.0.random_bool(probability)
    }

    pub fn whole(&mut self, least: usize, most: usize) -> usize {
        self.0.random_range(least..=most)
    }

    /// A number from −2 to 2, or data that change sign over time.
    pub fn coefficient(&mut self) -> String {
        let number = f64::from(self.0.random_range(-20..=20)) / 10.0;
        match self.whole(0, 5) {
            0 => format!("sin({}*t + {number})", self.whole(1, 4)),
            1 => format!("if(t < {}, {number}, 0.7)", self.whole(1, 3)),
            _ => format!("({number})"),
        }
    }

    /// A few of these, each times a coefficient.
    pub fn sum(&mut self, terms: &[&str]) -> String {
        Vec::from_iter(
            (0..self.whole(1, 3)).map(|_| format!("{}*({})", self.coefficient(), self.pick(terms))),
        )
        .join(" + ")
    }

    /// An integer control on cells of length 1.
    pub fn control(
        &mut self,
        levels: &[i32],
        cells: usize,
        is_cyclic: bool,
        chance_of_a_limit: f64,
    ) -> String {
        let mut keys = vec![format!("values = {levels:?}")];
        for key in ["min_up", "min_down", "min_hold", "max_up", "max_down", "min_total_up", "max_total_up"] {
            let time = self.whole(1, if key.starts_with("max") { cells + 1 } else { cells / 2 + 1 }) as f64
                - self.pick(&[0.0, 0.0, 0.5]);
            keys.extend(self.chance(chance_of_a_limit).then(|| format!("{key} = {time}")));
        }
        for key in ["max_switches", "max_starts", "max_jump", "start_cost", "stop_cost", "weight"] {
            let number = self.whole(0, 3);
            keys.extend(self.chance(1.5 * chance_of_a_limit).then(|| format!("{key} = {number}")));
        }
        let (first, second, from) = (self.pick(levels), self.pick(levels), self.whole(0, cells - 1));
        keys.extend(
            (first != second && self.chance(2.0 * chance_of_a_limit))
                .then(|| format!("forbid = [[{first}, {second}]]")),
        );
        let window = format!("windows = [{{ from = {from}, to = {from}.9, values = [{first}, {second}] }}]");
        keys.extend(self.chance(chance_of_a_limit).then_some(window));
        let past = if is_cyclic {
            ""
        } else {
            self.pick(&["", ", elapsed = 1, time_up = 1, starts = 1, switches = 1"])
        };
        let period = format!("period = {{ length = {}{past} }}", self.whole(2, cells.max(2)));
        keys.extend(self.chance(0.3).then_some(period));
        let before = format!(
            "before = {{ value = {}{} }}",
            self.pick(levels),
            self.pick(&["", ", for = 0", ", for = 1", ", for = 1.5"])
        );
        keys.extend((!is_cyclic && self.chance(0.5)).then_some(before));
        format!("{{ {} }}", keys.join(", "))
    }

    pub fn switching(&mut self, is_cyclic: bool) -> String {
        let end = if is_cyclic {
            "cyclic = true"
        } else {
            self.pick(&["last_run = 'full'", "last_run = 'may-be-short'", "cyclic = false"])
        };
        let most =
            if self.chance(0.15) { format!(", max_switches = {}", self.whole(0, 4)) } else { String::new() };
        format!(
            "switching = {{ beta = {}, p = '{}', {end}{most} }}",
            self.pick(&[0.0, 0.1, 0.6]),
            self.pick(&["1", "inf"])
        )
    }

    pub fn integrator(&mut self) -> String {
        let (method, quadrature) =
            (self.pick(&["euler", "rk4", "radau"]), self.pick(&["integrator", "integrator", "trapezoid"]));
        format!(
            "integrator = {{ method = '{method}', quadrature = '{quadrature}', substeps = {} }}",
            self.pick(&[1, 1, 2])
        )
    }

    pub fn constraint(&mut self, terms: &[&str], cells: usize) -> String {
        let (left, bound) = (self.sum(terms), self.whole(0, 30) as f64 / 10.0 + 0.013);
        let (relation, rest) = match self.whole(0, 7) {
            0 => (format!("== {bound}"), ", penalty = 0.8"),
            1 => (format!("== {bound}"), ", tolerance = 1.5"),
            2 => (format!("<= {bound} - 1"), ", penalty = 1.5"),
            3 | 4 => (format!(">= -{bound}"), ""),
            _ => (format!("<= {bound}"), ""),
        };
        let when = [
            String::new(),
            ", at = 'end'".into(),
            format!(", at = {}", self.whole(1, cells)),
            format!(", from = {}", self.whole(0, cells - 1)),
        ];
        format!("{{ require = '{left} {relation}'{rest}{} }}", self.pick(&when))
    }
}
