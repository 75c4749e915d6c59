//! Periods of the calendar, and clock times in place of t.

use tvp::{GridControl, Span};
use tvp_problem_file::{Error, Overrides, ProblemFile};

use crate::{assert_notes, assert_refused, parse};

/// The second day has 25 hours.
const AUTUMN: &str = "origin = '2025-10-25T00:00'\nend = 73\nsteps = 73";

fn in_berlin(time: &str, text: &str) -> Result<ProblemFile, Error> {
    parse(&format!("{text}\n[time]\nunit = 'hours'\nzone = 'Europe/Berlin'\n{time}"))
}

fn on_in(file: &ProblemFile, cells: &[usize]) -> GridControl {
    let problem = file.problem();
    let values = (0..problem.grid().cells()).map(|cell| [i32::from(cells.contains(&cell))]);
    GridControl::from_values(problem.grid(), problem.set(), values).unwrap()
}

fn keeps_limits(file: &ProblemFile, cells: &[usize]) -> bool {
    file.problem().breaches(&on_in(file, cells)).unwrap().is_empty()
}

fn cost(file: &ProblemFile, cells: &[usize]) -> f64 {
    file.cost().value(&Vec::from_iter(on_in(file, cells).values().map(|value| f64::from(value[0])))).unwrap()
}

const ONCE_A_DAY: &str =
    "cost.running = 'u'\ncontrols.u = { values = [0, 1], max_total_up = 1, period = 'day' }";

#[test]
fn a_day_ends_at_midnight_when_the_clocks_change() {
    let file = in_berlin(AUTUMN, ONCE_A_DAY).unwrap();
    assert_notes(&file, &[]);
    assert!(keeps_limits(&file, &[23, 24, 49]) && keeps_limits(&file, &[0, 48, 49]));
    assert!(!keeps_limits(&file, &[24, 48]) && !keeps_limits(&file, &[49, 72]));
}

#[test]
fn a_receding_horizon_keeps_to_the_calendar() {
    let mut file = in_berlin("origin = '2025-10-25T00:00'\nend = 30\nsteps = 30", ONCE_A_DAY).unwrap();
    for (on, cells) in [(&[25][..], 26), (&[], 14)] {
        file = file.shifted(&on_in(&file, on), cells, &Overrides::default()).unwrap().0;
        assert_notes(&file, &[]);
    }
    // It is t = 40, and the day that ends at t = 49 has had its hour.
    assert!(!keeps_limits(&file, &[8]) && keeps_limits(&file, &[9]));
    file = file.shifted(&on_in(&file, &[]), 9, &Overrides::default()).unwrap().0;
    assert!(keeps_limits(&file, &[23, 24]) && !keeps_limits(&file, &[0, 23]));
}

#[test]
fn a_peak_is_paid_in_each_week_or_month() {
    // A cell is a day, from Monday 27 January.
    let read = |period: &str| {
        let text = format!(
            "controls.u = [0, 1]\ncost.peaks.p = {{ of = 'u', price = 1, period = '{period}', before = 0 }}"
        );
        in_berlin("origin = '2025-01-27T00:00'\nend = 960\nsteps = 40", &text).unwrap()
    };
    let (weeks, months) = (read("week"), read("month"));
    assert_eq!([[0, 6], [6, 7]].map(|days| cost(&weeks, &days)), [1.0, 2.0]);
    assert_eq!([[0, 4], [4, 5], [5, 32], [32, 33]].map(|days| cost(&months, &days)), [1.0, 2.0, 1.0, 2.0]);
}

#[test]
fn a_total_is_tested_at_the_end_of_each_day() {
    let text = "controls.u = [0, 1]\ncost.running = 0\nconstraints.daily = { require = 'total(u) <= 1', period = 'day' }";
    let file = in_berlin(AUTUMN, text).unwrap();
    let holds = |cells: &[usize]| {
        file.cost().constraints().unwrap().compliance(&on_in(&file, cells)).unwrap()[0].kept
    };
    assert!(holds(&[23, 48, 49]) && !holds(&[24, 48]));
}

#[test]
fn a_period_that_does_not_fit_the_grid_is_noted() {
    let late = "origin = '2025-01-06T06:00'\nend = 48\nsteps = 48";
    assert_notes(&in_berlin(late, ONCE_A_DAY).unwrap(), &["the first day of `u` has begun already"]);
    let used = in_berlin(late, &ONCE_A_DAY.replace("'day'", "{ length = 'day', time_up = 1 }")).unwrap();
    assert_notes(&used, &[]);
    assert!(!keeps_limits(&used, &[17]) && keeps_limits(&used, &[18]));
    let coarse =
        in_berlin("origin = '2025-01-06T00:00'\nend = 50\nsteps = 10", &ONCE_A_DAY.replace("= 1,", "= 5,"));
    assert_notes(&coarse.unwrap(), &["each day of `u` begins at the nearest cell border"]);
    assert_refused(
        in_berlin(late, &format!("switching.cyclic = true\n{ONCE_A_DAY}")),
        "must start when a day does",
    );
    assert_refused(in_berlin("end = 48\nsteps = 48", ONCE_A_DAY), "needs an `origin`");
}

#[test]
fn a_parameter_may_still_be_called_day() {
    let file = in_berlin(AUTUMN, &format!("parameters.day = 24\n{ONCE_A_DAY}")).unwrap();
    assert!(keeps_limits(&file, &[24, 48]));
}

#[test]
fn clock_times_stand_for_their_t() {
    let span = |keys: &str| {
        let text = format!(
            "controls.u = [0, 1]\ncost.running = 0\nparameters.deadline = '2025-10-27'\nstates.x = {{ initial = 0, rate = 'u' }}\nconstraints.c = {{ require = 'x >= 1', {keys} }}"
        );
        in_berlin("origin = '2025-10-25T00:00'\nend = '2025-10-28'\nsteps = 73", &text)
            .inspect(|file| assert_eq!(file.problem().grid().end(), 73.0))
    };
    for (keys, expected) in [
        ("at = '2025-10-26T07:00'", Span::At(32.0)),
        ("at = 2025-10-26T06:00:00Z", Span::At(32.0)),
        ("at = '26.10.2025 07:00'", Span::At(32.0)),
        ("at = 'deadline'", Span::At(48.0 + 1.0)),
        ("at = '2000/10/25'", Span::At(8.0)),
        ("at = '10/5/1'", Span::At(2.0)),
        ("from = '07:00', to = 2025-10-27", Span::Window { from: 7.0, to: 49.0 }),
    ] {
        assert_eq!(span(keys).unwrap().cost().constraints().unwrap().list()[0].span, expected, "{keys}");
    }
    assert_refused(span("at = '2025-10-26T02:30'"), "the clocks show this time twice");
    assert_refused(span("at = '2025-02-30T07:00'"), "expected a date and a time");
    let evening = in_berlin(
        "origin = '2025-01-06T18:00'\nend = '07:00'\nsteps = 13",
        "controls.u = [0]\ncost.running = 0",
    );
    assert_eq!(evening.unwrap().problem().grid().end(), 13.0);
    assert_refused(span("at = '2025-10-29T00:00'"), "outside the horizon");
    assert_refused(in_berlin("end = '2025-10-28'\nsteps = 3", ONCE_A_DAY), "a clock time needs an `origin`");

    let window = "cost.running = 0\ncontrols.u = { values = [0, 1], windows = [{ from = '2025-10-26T07:00', to = 40, values = [0] }] }";
    let file = in_berlin(AUTUMN, window).unwrap();
    assert!(keeps_limits(&file, &[31]) && !keeps_limits(&file, &[32]));
}
