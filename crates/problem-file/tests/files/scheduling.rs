//! Prices per control, periods and cycles.

use tvp::{Period, SwitchingPrice};

use crate::{assert_notes, parse};

fn text(control: &str, switching: &str) -> String {
    format!(
        "time = {{ end = 6, steps = 6 }}\ncost.running = 'u'\ncontrols.u = {{ values = [0, 1], {control} }}\nswitching = {{ beta = 1{switching} }}"
    )
}

#[test]
fn the_keys_reach_the_problem() {
    let file = parse(&text("start_cost = 3, weight = '1/2', max_starts = 1, period = 2", ", cyclic = true"))
        .unwrap();
    assert_eq!(file.problem().price(0), SwitchingPrice::new().with_start_cost(3.0).with_weight(0.5));
    assert!(
        file.problem().limits().is_cyclic() && file.problem().limits().period(0) == Some(&Period::new(2.0))
    );
    assert_notes(&file, &[]);
    let file =
        parse(&text("max_starts = 1, period = { length = 2.6, elapsed = 2, time_up = 1, starts = 1 }", ""))
            .unwrap();
    assert!(matches!(
        file.problem().limits().period(0),
        Some(Period { elapsed: 2.0, time_up: 1.0, starts: 1, switches: 0, .. })
    ));
    assert_notes(&file, &["period = 2.6 of `u` is rounded to 3, which is 3 cell(s)"]);
    assert_notes(&parse(&text("min_up = 1, period = 2", "")).unwrap(), &["does nothing"]);
}

#[test]
fn what_cannot_be_meant_is_refused_at_its_line() {
    for (control, switching, line, expected) in [
        ("start_cost = -1", "", 3, "at least 0"),
        ("stop_cost = -1", "", 3, "at least 0"),
        ("weight = -1", "", 3, "at least 0"),
        ("period = 0", "", 3, "above 0"),
        ("period = { length = 2, elapsed = 2 }", "", 3, "less than `length`"),
        ("period = { length = 2, elapsed = 1 }", ", cyclic = true", 3, "`cyclic`"),
        ("before = { value = 0 }", ", cyclic = true", 3, "`cyclic`"),
        ("weight = 1", ", cyclic = true, last_run = 'full'", 4, "`cyclic`"),
        ("weight = 1", ", cyclic = 1", 4, "true or false"),
    ] {
        let Err(error) = parse(&text(control, switching)) else { panic!("{control} is accepted") };
        assert!(
            error.to_string().contains(expected) && error.place().unwrap().line == line,
            "{control}: {error}"
        );
    }
}

#[test]
fn beta_may_be_left_out() {
    let without_beta = |control| parse(text(control, "").split("switching").next().unwrap());
    assert_eq!(without_beta("start_cost = 3").unwrap().problem().beta(), 0.0);
    assert_eq!(without_beta("min_up = 1").unwrap().problem().beta(), 0.0);
}
