//! Tightens the rows of each unit by what its starts and stops imply.
//!
//! An event z is 1 if a unit starts in a cell, stops there, or is off there, and else 0. If a row a·x ≤ b has a slack of at
//! least s whenever z = 1, then every plan also keeps
//!
//! ```text
//! a·x + s·z ≤ b
//! ```
//!
//! Bound propagation finds s (coefficient strengthening by probing: Savelsbergh, 1994). A row takes several events, one
//! after another, and those that exclude each other keep their whole slack. From ramps as a user writes them, this derives
//! the tight rows of unit commitment (Knueven, Ostrowski and Watson, 2020), also for the pieces of a fuel curve. It adds
//! no row.

use std::collections::BTreeMap;

use tvp_milp::{
    Monitor, Program, Row,
    shared::{Probe, Scaling, activity},
};

use super::tuning::MOST_TERMS_FOR_LIFTING;
use crate::{
    affine::Affine,
    cells::{Run, translated_runs},
    transcription::Transcription,
};

/// A smaller slack, in a scaled program, is not worth its coefficients.
const LEAST_SLACK: f64 = 1e-3;

/// Something that a unit does in one cell.
struct Event {
    /// 1 if it happens, and else 0.
    indicator: Affine,
    /// The integer columns that it fixes, with their values.
    fixes: Vec<(usize, f64)>,
}

impl Event {
    fn excludes(&self, other: &Self) -> bool {
        self.fixes.iter().any(|own| other.fixes.iter().any(|theirs| own.0 == theirs.0 && own.1 != theirs.1))
    }
}

/// The scaled program, with each row lifted that belongs to one unit alone and has a continuous control. `units` has the
/// unit of each column. After a stop, fewer rows are lifted.
pub fn lifted(
    transcription: &Transcription,
    scaling: &Scaling,
    units: &[usize],
    monitor: &dyn Monitor,
) -> Program {
    let program = scaling.apply(&transcription.program);
    let runs = translated_runs(&transcription.variables.runs, |function| {
        let terms = function.terms.iter().map(|&(column, a)| (column, a * scaling.columns()[column]));
        Affine { terms: terms.collect(), constant: function.constant }.merged()
    });
    let is_own = |row: Row| {
        row.terms.len() <= MOST_TERMS_FOR_LIFTING
            && row.terms.windows(2).all(|pair| units[pair[0].0] == units[pair[1].0])
    };
    let mut own = without_rows(&program);
    let mut numbers = Vec::new();
    for (number, row) in program.rows().enumerate().filter(|pair| !runs.is_empty() && is_own(pair.1)) {
        own.add_row(row.terms.iter().copied(), row.lower, row.upper);
        numbers.push(number);
    }
    let has_a_continuous_control = |row: Row| {
        row.terms.len() > 1
            && row.terms.iter().any(|term| transcription.columns[term.0].is_a_continuous_control())
    };
    if !own.rows().any(has_a_continuous_control) {
        return program;
    }
    let mut probe = Probe::new(&own);
    // The presolve removes a row that never binds, which is better than lifting it.
    let is_liftable = Vec::from_iter(own.rows().map(|row| {
        row.lower.is_finite() != row.upper.is_finite()
            && has_a_continuous_control(row)
            && slack(row, &probe) < 0.0
    }));
    let mut events = Vec::new();
    let mut slacks: BTreeMap<usize, Vec<(usize, f64)>> = BTreeMap::new();
    for (indicator, fixings) in
        runs.iter().take_while(|_| !monitor.should_stop()).flat_map(|cells| events_of(cells))
    {
        if fixings.iter().all(|&(column, value)| probe.fix(column, value, &mut 0.0).is_some()) {
            let rows = probe.rows_with_changes().into_iter().filter(|&row| is_liftable[row]);
            let found = rows.map(|row| (row, slack(own.row(row), &probe)));
            for (row, slack) in found.filter(|&(_, slack)| slack > LEAST_SLACK && slack.is_finite()) {
                slacks.entry(numbers[row]).or_default().push((events.len(), slack));
            }
            events.push(Event { indicator, fixes: probe.fixed_integers() });
        }
        probe.reset();
    }
    let mut lifted = without_rows(&program);
    for (number, row) in program.rows().enumerate() {
        let sign = if row.upper.is_finite() { 1.0 } else { -1.0 };
        let added = slacks.remove(&number).map_or_else(Affine::default, |own| addition(own, &events) * sign);
        let terms = row.terms.iter().chain(&added.terms).copied();
        lifted.add_row(terms, row.lower - added.constant, row.upper - added.constant);
    }
    lifted
}

fn without_rows(program: &Program) -> Program {
    let mut copy = Program::new();
    copy.add_offset(program.offset());
    program.columns().iter().for_each(|&column| _ = copy.add_column(column));
    copy
}

/// Lowers each start to what its run needs. A program lets a start that costs nothing be greater, and lifted rows do not.
pub fn lower_starts(runs: &[Vec<Run>], values: &mut [f64]) {
    for pair in runs.iter().flat_map(|cells| cells.windows(2)) {
        let rise = pair[1].on.value(values) - pair[0].on.value(values);
        let excess = pair[1].start.value(values) - rise.max(0.0);
        if let &[(column, coefficient)] = &pair[1].start.terms[..] {
            values[column] -= excess.max(0.0) / coefficient;
        }
    }
}

/// The indicator of each event, and the values of columns that make it happen.
fn events_of(cells: &[Run]) -> impl Iterator<Item = (Affine, Vec<(usize, f64)>)> {
    let fixing = |cell: usize, is_on: bool| match &cells[cell].on {
        Affine { terms, constant } if terms.len() == 1 => {
            Some((terms[0].0, (f64::from(is_on) - constant) / terms[0].1))
        }
        _ => None,
    };
    (1..cells.len()).flat_map(move |cell| {
        let (earlier, Run { on, start }) = (&cells[cell - 1].on, &cells[cell]);
        let events = [
            (start.clone(), vec![fixing(cell - 1, false), fixing(cell, true)]),
            (start.clone() - on + earlier, vec![fixing(cell - 1, true), fixing(cell, false)]),
            (-on.clone() + 1.0, vec![fixing(cell, false)]),
        ];
        events
            .into_iter()
            .filter_map(|(indicator, fixings)| Some((indicator, fixings.into_iter().collect::<Option<_>>()?)))
    })
}

/// The least slack of a row with one side, within the probe's ranges.
fn slack(row: Row, probe: &Probe) -> f64 {
    let [least, most] = activity(row.terms, |column| probe.range(column));
    if row.upper.is_finite() { row.upper - most } else { least - row.lower }
}

/// The sum of the terms s·z for a row, given the number and the slack of each event. The largest slack comes first.
fn addition(mut slacks: Vec<(usize, f64)>, events: &[Event]) -> Affine {
    slacks.sort_by(|a, b| b.1.total_cmp(&a.1));
    let mut taken: Vec<(&Event, f64)> = Vec::new();
    for (number, slack) in slacks {
        let event = &events[number];
        let used: f64 =
            taken.iter().filter(|earlier| !event.excludes(earlier.0)).map(|earlier| earlier.1).sum();
        if slack - used > LEAST_SLACK {
            taken.push((event, slack - used));
        }
    }
    taken.into_iter().map(|(event, coefficient)| event.indicator.clone() * coefficient).sum()
}
