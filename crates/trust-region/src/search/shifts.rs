//! Moves of a control's switches by a cell. A linear model misjudges such moves where their effects nearly cancel.

use tvp::{GridControl, Problem};

/// How a switch and the next one move, where 0 is later and 1 is earlier.
const DIRECTIONS: [(usize, Option<usize>); 6] =
    [(0, None), (1, None), (0, Some(0)), (1, Some(1)), (0, Some(1)), (1, Some(0))];

/// New values for one cell or two.
#[derive(Clone, Copy)]
pub(super) struct Shift([Option<(usize, u32)>; 2]);

impl Shift {
    /// Each cell that changes, with its new value.
    pub fn cells(&self) -> impl Iterator<Item = (usize, u32)> {
        self.0.into_iter().flatten()
    }

    /// The shifted control, if it keeps the problem's limits and no switches cross.
    pub fn applied(
        &self,
        problem: &Problem,
        control: &GridControl,
    ) -> Result<Option<GridControl>, tvp::Error> {
        if matches!(self.0, [Some(first), Some(second)] if first.0 == second.0) {
            return Ok(None);
        }
        let mut values = control.indices().to_vec();
        self.cells().for_each(|(cell, value)| values[cell] = value);
        let shifted = GridControl::from_indices(problem.grid(), problem.set(), values)?;
        Ok(problem.breaches(&shifted)?.is_empty().then_some(shifted))
    }
}

/// Each switch a cell earlier or later, alone and together with the next one. With `by_component`, the same follows for each
/// component of the control, which is worth it only where the shifts can be ranked.
pub(super) fn shifts(control: &GridControl, by_component: bool) -> Vec<Shift> {
    let (set, own, mut all) = (control.set(), control.indices(), Vec::new());
    let components = (0..set.dimension()).filter(|_| by_component).map(|k| k..k + 1);
    for moving in std::iter::once(0..set.dimension()).chain(components) {
        // A cell with what moves as it is in a neighbour.
        let copy = |cell: usize, neighbour: usize| {
            let mut value = set[own[cell]].to_vec();
            value[moving.clone()].copy_from_slice(&set[own[neighbour]][moving.clone()]);
            (cell, set.index_of(&value).unwrap_or(own[neighbour]))
        };
        let borders = control.arcs().skip(1).map(|(cells, _)| cells.start);
        let borders = borders
            .filter(|&border| set[own[border - 1]][moving.clone()] != set[own[border]][moving.clone()]);
        let switches: Vec<[(usize, u32); 2]> =
            borders.map(|border| [copy(border, border - 1), copy(border - 1, border)]).collect();
        for (k, switch) in switches.iter().enumerate() {
            all.extend(DIRECTIONS.map(|(own, next)| {
                Shift([Some(switch[own]), next.zip(switches.get(k + 1)).map(|(next, switch)| switch[next])])
            }));
        }
    }
    all
}

#[cfg(test)]
mod tests {
    use tvp::{AdmissibleSet, Grid, Norm};

    use super::*;

    #[test]
    fn switches_move_alone_and_in_pairs() {
        let (grid, set) = (Grid::new(0.0, 1.0, 6).unwrap(), AdmissibleSet::from_box(&[0..=1]).unwrap());
        let problem = Problem::new(&set, &grid, 0.0, Norm::ONE).unwrap();
        let control = GridControl::from_indices(&grid, &set, vec![0, 0, 1, 1, 0, 0]).unwrap();
        let as_text = |shift: &Shift| -> String {
            shift.applied(&problem, &control).unwrap().unwrap().indices().iter().map(u32::to_string).collect()
        };
        let mut found: Vec<String> = shifts(&control, true).iter().map(as_text).collect();
        found.sort();
        found.dedup();
        assert_eq!(found, ["000000", "000100", "000110", "001000", "001110", "011000", "011100", "011110"]);
    }
}
