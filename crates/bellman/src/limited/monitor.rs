//! Each limit as a small automaton over the cells, and their product.

use tvp::{AdmissibleSet, Before, LastRun, Limit, Problem};

const UNLIMITED: u32 = u32::MAX;

/// One cell's value, after what came before it.
pub(super) struct Step<'a> {
    pub old: &'a [Option<i32>],
    pub new: &'a [i32],
    /// Whether a control outside the automaton switches at the same border.
    pub is_shared: bool,
}

/// The automaton of one limit. Its state is one number.
pub(super) struct Monitor {
    control: Option<usize>,
    limit: Limit,
    /// The limit's count, or its duration in cells.
    pub size: u32,
    initial: u32,
}

impl Monitor {
    /// Whether the state counts events since the start.
    pub fn is_tally(&self) -> bool {
        use Limit::*;
        matches!(self.limit, MaxSwitches(_) | MaxStarts(_) | MinTotalUp(_) | MaxTotalUp(_))
    }

    pub fn is_least_total(&self) -> bool {
        matches!(self.limit, Limit::MinTotalUp(_))
    }

    fn is_least_run(&self) -> bool {
        matches!(self.limit, Limit::MinUp(_) | Limit::MinDown(_) | Limit::MinHold(_))
    }

    /// Whether a tally counts this step.
    pub fn counts(&self, step: &Step) -> bool {
        let changes = |k: usize| step.old[k].is_some_and(|old| old != step.new[k]);
        match (self.control, &self.limit) {
            (None, _) => !step.is_shared && (0..step.new.len()).any(changes),
            (Some(k), Limit::MaxSwitches(_)) => changes(k),
            (Some(k), Limit::MaxStarts(_)) => step.old[k].unwrap_or(0) == 0 && step.new[k] != 0,
            (Some(k), _) => step.new[k] != 0,
        }
    }

    /// The next state, unless the step breaks the limit. The state of a run is the number of cells
    /// that it still owes or still allows.
    fn next(&self, state: u32, step: &Step) -> Option<u32> {
        if self.is_tally() {
            let count = state + u32::from(self.counts(step));
            return (count <= self.size || self.is_least_total()).then_some(count.min(self.size));
        }
        let (old, new) = self.control.map(|k| (step.old[k], step.new[k]))?;
        let is_hold = matches!(self.limit, Limit::MinHold(_));
        let goes_on = old.is_some_and(|old| if is_hold { old == new } else { (old == 0) == (new == 0) });
        match self.limit {
            Limit::MaxUp(_) | Limit::MaxDown(_) if !self.limit.covers_run(new) => Some(0),
            Limit::MaxUp(_) | Limit::MaxDown(_) => match if goes_on { state } else { self.size } {
                UNLIMITED => Some(UNLIMITED),
                allowed => allowed.checked_sub(1),
            },
            _ if !self.is_least_run() => {
                old.is_none_or(|old| self.limit.allows_change(old, new)).then_some(0)
            }
            _ if goes_on => Some(state.saturating_sub(1)),
            _ if state > 0 => None,
            Limit::MinDown(_) if old.is_none() => Some(0),
            _ => Some(if self.limit.covers_run(new) { self.size.saturating_sub(1) } else { 0 }),
        }
    }
}

/// The product of the monitors. A state is their states, followed by the index of the last value.
pub(crate) struct Automaton {
    pub(super) set: AdmissibleSet,
    pub(super) monitors: Vec<Monitor>,
    before: Vec<Option<i32>>,
    last_run: LastRun,
    pub(super) cells: usize,
    /// Whether controls outside the automaton share the limit on all switches.
    pub(super) is_partial: bool,
}

impl Automaton {
    /// In place of a value's index, before the first cell.
    pub(super) const NO_VALUE: u32 = u32::MAX;

    pub fn new(problem: &Problem, is_partial: bool) -> Self {
        let (grid, cells) = (problem.grid(), problem.grid().cells());
        let limits = problem.limits().rounded(grid);
        let mut monitors = Vec::new();
        for rule in limits.rules() {
            let is_longest = matches!(rule.limit, Limit::MaxUp(_) | Limit::MaxDown(_) | Limit::MaxTotalUp(_));
            let in_cells = |time: f64| match (time / grid.step()).round() as usize {
                count if count >= cells && is_longest => UNLIMITED,
                count => count.min(cells + 1) as u32,
            };
            let size = match rule.limit {
                Limit::Window { .. } | Limit::Exclusion(_) => continue,
                Limit::MaxSwitches(count) | Limit::MaxStarts(count) => count,
                _ => rule.limit.duration().map_or(0, in_cells),
            };
            let before = rule.control.and_then(|control| limits.before(control));
            let running = before.filter(|before| rule.limit.covers_run(before.value()));
            let initial = running.map_or(0, |before| in_cells(before.remaining(&rule.limit)));
            let monitor = Monitor { control: rule.control, limit: rule.limit.clone(), size, initial };
            let cannot_bind = monitor.is_tally() && !monitor.is_least_total() && size as usize >= cells;
            if !cannot_bind {
                monitors.push(monitor);
            }
        }
        let before = (0..problem.set().dimension()).map(|k| limits.before(k).map(Before::value)).collect();
        Self { set: problem.set().clone(), monitors, before, last_run: limits.last_run(), cells, is_partial }
    }

    /// Whether every control is accepted. Windows are not the automaton's concern.
    pub fn is_trivial(&self) -> bool {
        self.monitors.is_empty()
    }

    pub(super) fn initial(&self) -> Vec<u32> {
        self.monitors.iter().map(|monitor| monitor.initial).chain([Self::NO_VALUE]).collect()
    }

    /// The components of a value, or of what came before the start.
    pub(super) fn components(&self, value: u32) -> Vec<Option<i32>> {
        self.set
            .get(value)
            .map_or_else(|| self.before.clone(), |value| value.iter().copied().map(Some).collect())
    }

    /// Writes the state after a step to the value with this index, and returns whether it is allowed.
    pub(super) fn next(&self, state: &[u32], step: &Step, value: u32, next: &mut Vec<u32>) -> bool {
        next.clear();
        next.extend(self.monitors.iter().zip(state).map_while(|(monitor, &state)| monitor.next(state, step)));
        next.push(value);
        next.len() == state.len()
    }

    pub(super) fn owes_a_run(&self, state: &[u32]) -> bool {
        self.monitors.iter().zip(state).any(|(monitor, &state)| monitor.is_least_run() && state > 0)
    }

    /// Whether the horizon may end in this state.
    pub(super) fn accepts(&self, state: &[u32]) -> bool {
        self.monitors
            .iter()
            .zip(state)
            .all(|(monitor, &state)| !monitor.is_least_total() || state == monitor.size)
            && (self.last_run == LastRun::MayBeShort || !self.owes_a_run(state))
    }

    /// For each limit on switches or starts: how many a state has used, and how many it allows.
    pub(super) fn counts(&self, state: &[u32]) -> Vec<(u32, u32)> {
        let is_count =
            |monitor: &Monitor| matches!(monitor.limit, Limit::MaxSwitches(_) | Limit::MaxStarts(_));
        self.monitors
            .iter()
            .zip(state)
            .filter(|pair| is_count(pair.0))
            .map(|(monitor, &used)| (used, monitor.size))
            .collect()
    }

    fn total_switches(&self) -> Option<usize> {
        self.monitors.iter().position(|monitor| monitor.control.is_none())
    }

    /// The switches that a state has used of the limit on all controls together.
    pub(super) fn switches(&self, state: &[u32]) -> u32 {
        self.total_switches().map_or(0, |monitor| state[monitor])
    }

    pub(super) fn most_switches(&self) -> u32 {
        self.total_switches().map_or(0, |monitor| self.monitors[monitor].size)
    }

    /// The tally that counts furthest.
    pub(super) fn widest_tally(&self) -> Option<usize> {
        (0..self.monitors.len())
            .filter(|&k| self.monitors[k].is_tally())
            .max_by_key(|&k| self.monitors[k].size)
    }
}
