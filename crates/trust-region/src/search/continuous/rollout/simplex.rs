//! A small linear program: the cheapest moves that repair some rows. It is solved by the dual simplex method.

/// Entries of the tableau below this are rounding, and so are violations. The rows are in units of their scales.
const ROUNDING: f64 = 1e-11;

#[derive(Clone, Copy)]
struct Variable {
    /// The move that it is, or `None` for the slack of a row.
    mover: Option<usize>,
    value: f64,
    /// Its upper bound; the lower is 0.
    most: f64,
}

/// Each move goes from 0 to 1, at a cost that is not negative.
#[derive(Default)]
pub(super) struct Simplex {
    basic: Vec<Variable>,
    others: Vec<Variable>,
    /// For each of the others: how each basic variable changes with it, and then the cost.
    tableau: Vec<f64>,
}

impl Simplex {
    /// Starts anew, with each row's excess and whether it is an equality.
    pub fn reset(&mut self, rows: impl Iterator<Item = (f64, bool)>) {
        self.others.clear();
        self.tableau.clear();
        self.basic.clear();
        self.basic.extend(rows.map(|(excess, is_equality)| Variable {
            mover: None,
            value: -excess,
            most: if is_equality { 0.0 } else { f64::INFINITY },
        }));
    }

    /// Adds a move that changes the excesses by this much.
    pub fn add_move(&mut self, changes: impl Iterator<Item = f64>, cost: f64) {
        self.others.push(Variable { mover: Some(self.others.len()), value: 0.0, most: 1.0 });
        self.tableau.extend(changes.map(|change| -change).chain([cost]));
    }

    /// Returns how far each move goes. Where no moves repair all rows, it stops at the first that cannot be.
    pub fn solve(&mut self) -> impl Iterator<Item = (usize, f64)> {
        for _ in 0..3 * (self.basic.len() + self.others.len()) {
            let beyond = |variable: &Variable| variable.value - variable.value.clamp(0.0, variable.most);
            let worst =
                self.basic.iter().map(beyond).enumerate().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
            let Some((leaving, beyond)) = worst.filter(|worst| worst.1.abs() > ROUNDING) else { break };
            let Some(entering) = self.cheapest(leaving, -beyond) else { break };
            self.pivot(leaving, entering, -beyond);
        }
        self.basic
            .iter()
            .chain(&self.others)
            .filter_map(|variable| Some((variable.mover?, variable.value.clamp(0.0, 1.0))))
    }

    /// The variable that brings about a change of a basic one at the least cost.
    fn cheapest(&self, leaving: usize, change: f64) -> Option<usize> {
        let columns = self.tableau.chunks_exact(self.basic.len() + 1).zip(&self.others).enumerate();
        let prices = columns.filter_map(|(k, (column, variable))| {
            let has_room = if change * column[leaving] > 0.0 {
                variable.value < variable.most
            } else {
                variable.value > 0.0
            };
            (has_room && column[leaving].abs() > ROUNDING)
                .then(|| (k, (column[self.basic.len()] / column[leaving]).abs()))
        });
        prices.min_by(|a, b| a.1.total_cmp(&b.1)).map(|cheapest| cheapest.0)
    }

    fn pivot(&mut self, leaving: usize, entering: usize, change: f64) {
        let length = self.basic.len() + 1;
        let own = entering * length;
        let (pivot, bound) =
            (self.tableau[own + leaving], self.basic[leaving].value.clamp(0.0, self.basic[leaving].most));
        self.basic
            .iter_mut()
            .zip(&self.tableau[own..])
            .for_each(|(variable, slope)| variable.value += slope * change / pivot);
        self.basic[leaving].value = bound;
        self.others[entering].value += change / pivot;
        std::mem::swap(&mut self.basic[leaving], &mut self.others[entering]);
        self.tableau[own + leaving] = 1.0;
        self.tableau[own..][..length].iter_mut().for_each(|entry| *entry /= pivot);
        for other in (0..self.others.len()).filter(|&other| other != entering) {
            let factor = std::mem::take(&mut self.tableau[other * length + leaving]);
            (0..length).for_each(|k| self.tableau[other * length + k] -= factor * self.tableau[own + k]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Simplex;

    /// Each move has its changes of the rows, and its cost.
    fn lengths(rows: &[(f64, bool)], moves: &[(&[f64], f64)]) -> Vec<f64> {
        let (mut simplex, mut lengths) = (Simplex::default(), vec![0.0; moves.len()]);
        simplex.reset(rows.iter().copied());
        moves.iter().for_each(|(changes, cost)| simplex.add_move(changes.iter().copied(), *cost));
        simplex.solve().for_each(|(number, length)| lengths[number] = length);
        lengths
    }

    #[test]
    fn moves_are_taken_in_the_order_of_their_merit() {
        assert_eq!(
            lengths(&[(3.0, false)], &[(&[-4.0], 8.0), (&[-2.0], 1.0), (&[1.0], 0.1)]),
            [0.25, 1.0, 0.0]
        );
    }

    #[test]
    fn repairing_one_row_breaks_no_other() {
        let moves = [(&[-2.0, 2.0][..], 1.0), (&[-2.0, 0.0], 4.0)];
        assert_eq!(lengths(&[(1.0, true), (-0.5, false)], &moves), [0.25, 0.25]);
    }
}
