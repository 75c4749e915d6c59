//! Moves continuous controls until they just meet the rows that they break.

use tvp_shooting::shared::{Discretisation, Row, Simulator};

use super::{estimate::Estimate, simplex::Simplex};

/// A move costs at least this fraction of a cell's cost, so that nothing moves without need.
const LEAST_COST: f64 = 1e-6;

/// A control that goes to one of its bounds.
struct Move {
    entry: usize,
    bound: f64,
}

pub(super) struct Repairer<'a> {
    /// It has a lane for each move.
    moved: Simulator<'a>,
    moves: Vec<Move>,
    repaired: Simulator<'a>,
    simplex: Simplex,
    /// The lanes that break a row, each with the end of its moves.
    broken: Vec<(usize, usize)>,
}

impl<'a> Repairer<'a> {
    pub fn new(discretisation: &'a Discretisation<'a>) -> Result<Self, tvp::Error> {
        let (moved, repaired) = (Simulator::new(discretisation)?, Simulator::new(discretisation)?);
        Ok(Self { moved, moves: Vec::new(), repaired, simplex: Simplex::default(), broken: Vec::new() })
    }

    /// About the operations that it has taken.
    pub fn work(&self) -> f64 {
        self.moved.work() + self.repaired.work()
    }

    /// Repairs the hard rows that `counts` accepts, in the lanes of a simulator that has run this cell.
    pub fn repair(
        &mut self,
        estimate: &Estimate,
        cell: usize,
        lanes: &mut Simulator,
        counts: fn(&Row) -> bool,
    ) {
        let discretisation = estimate.discretisation;
        if discretisation.controls() == 0 || discretisation.rows(cell).is_empty() {
            return;
        }
        let violation = |outputs: &[f64]| -> f64 {
            let rows = estimate.rows(cell, outputs).filter(|row| counts(row.0));
            rows.map(|(row, excess, _)| estimate.violation(row, excess)).sum()
        };
        self.moved.clear();
        self.moves.clear();
        self.broken.clear();
        for lane in (0..lanes.lanes()).filter(|&lane| violation(lanes.output(lane)) > 0.0) {
            let (value, point, before) = (lanes.value(lane), lanes.point(lane), self.moves.len());
            for (range, entry) in discretisation.ranges(cell, value).iter().zip(discretisation.states()..) {
                for &bound in range.iter().filter(|&&bound| bound != point[entry]) {
                    self.moved.push(value, point, &[])[entry] = bound;
                    self.moves.push(Move { entry, bound });
                }
            }
            self.broken.extend((self.moves.len() > before).then_some((lane, self.moves.len())));
        }
        self.moved.run(cell);
        self.combine_moves(estimate, cell, lanes, counts);
        self.repaired.run(cell);
        for (number, &(lane, _)) in self.broken.iter().enumerate() {
            let new = self.repaired.output(number);
            if violation(new) < violation(lanes.output(lane)) && new.iter().sum::<f64>().is_finite() {
                lanes.replace(lane, &self.repaired, number);
            }
        }
    }

    /// Finds each broken lane's cheapest combination of moves, as if they added up. That is exact for affine rows.
    fn combine_moves(
        &mut self,
        estimate: &Estimate,
        cell: usize,
        lanes: &Simulator,
        counts: fn(&Row) -> bool,
    ) {
        let rows =
            |outputs| estimate.rows(cell, outputs).filter(|row| counts(row.0) && row.0.penalty.is_none());
        let (least, mut first) = (LEAST_COST * estimate.cost_to_go.cost_scale, 0);
        self.repaired.clear();
        for &(lane, end) in &self.broken {
            let (old, point) = (lanes.output(lane), lanes.point(lane));
            self.simplex
                .reset(rows(old).map(|(row, excess, _)| (excess / estimate.scale(row), row.is_equality)));
            let own = estimate.hamiltonian(cell, old);
            for new in (first..end).map(|lane| self.moved.output(lane)) {
                let rise = Some(estimate.hamiltonian(cell, new) - own).filter(|rise| rise.is_finite());
                let changes = rows(new)
                    .zip(rows(old))
                    .map(|(new, old)| rise.map_or(0.0, |_| (new.1 - old.1) / estimate.scale(old.0)));
                self.simplex.add_move(changes, rise.unwrap_or(0.0).max(0.0) + least);
            }
            let (ranges, states) =
                (lanes.discretisation.ranges(cell, lanes.value(lane)), lanes.discretisation.states());
            let repaired = self.repaired.push(lanes.value(lane), point, &[]);
            for (number, length) in self.simplex.solve() {
                let Move { entry, bound } = self.moves[first + number];
                let [low, high] = ranges[entry - states];
                repaired[entry] = (repaired[entry] + length * (bound - point[entry])).clamp(low, high);
            }
            first = end;
        }
    }
}
