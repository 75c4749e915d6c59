//! A held series with several rows in one step gives their mean.

use proptest::{collection::vec, prelude::*, test_runner::RngSeed};

use crate::{assert_notes, beside, series_over, values};

const QUARTERS: &str = "t,v\n0,100\n0.25,100\n0.5,20\n0.75,100\n1,50\n1.25,50\n1.5,50\n1.75,50";
const TIMED: &str = "column = 'v'\ntime = 't'";

#[test]
fn a_cheap_quarter_does_not_make_a_cheap_hour() {
    let file = series_over(2, "", QUARTERS, TIMED).unwrap();
    assert_eq!(values(&file), [80.0, 50.0]);
    assert_notes(&file, &[]);
    let sampled = series_over(2, "", QUARTERS, &format!("{TIMED}\ninterpolation = 'sample'")).unwrap();
    assert_eq!(values(&sampled), [20.0, 50.0]);
}

#[test]
fn equal_rows_and_rounded_times_give_their_values_exactly() {
    assert_eq!(
        values(&series_over(2, "", format!("v{}", "\n0.1".repeat(14)), "column = 'v'").unwrap()),
        [0.1; 2]
    );
    assert_eq!(values(&series_over(3, "", "t,v\n0,1\n0.999,2\n2.001,3", TIMED).unwrap()), [1.0, 2.0, 3.0]);
}

#[test]
fn each_integration_step_has_its_own_mean() {
    for (substeps, squares) in
        [(1, 80.0 * 80.0), (2, (100.0 * 100.0 + 60.0 * 60.0) / 2.0), (4, 30_400.0 / 4.0)]
    {
        let text = format!(
            "controls.u = [0]\nstates.x = {{ initial = 0, rate = 'p^2' }}\ncost = {{ running = 'p^2', terminal = 'x' }}\n\
             time = {{ end = 1, steps = 1 }}\nintegrator.substeps = {substeps}\n[series.p]\nfile = 'p.csv'\n{TIMED}"
        );
        let file = beside(&[("p.csv", QUARTERS.as_bytes())], &text).unwrap();
        assert!((file.cost().value(&[0.0]).unwrap() - 2.0 * squares).abs() < 1e-9, "{substeps}");
        assert_eq!(values(&file), [80.0]);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    /// The rows last whole eighths of a cell, so that the means can be counted out.
    #[test]
    fn the_means_are_those_of_the_rows(rows in vec((1..20_usize, -9..9), 2..12), before in 0..8_usize) {
        let eighths: Vec<f64> = rows.iter().flat_map(|&(length, value)| vec![f64::from(value); length]).collect();
        let (mut data, mut start) = ("t,v".to_string(), -(before as f64));
        for (length, value) in rows.iter().chain([&(0, 0)]) {
            data += &format!("\n{},{value}", start / 8.0);
            start += *length as f64;
        }
        let cells = eighths.get(before..).unwrap_or_default().chunks_exact(8);
        let expected: Vec<f64> = cells.map(|cell| cell.iter().sum::<f64>() / 8.0).collect();
        prop_assume!(!expected.is_empty());
        prop_assert_eq!(values(&series_over(expected.len(), "", data, TIMED).unwrap()), expected);
    }
}

#[test]
fn a_flag_stays_whole_under_rounded_times_or_else_gets_a_note() {
    let rows: String = (0..12).map(|row| format!("\n{:.2},{}", f64::from(row) / 12.0, row % 2)).collect();
    let read = |steps: usize| {
        let text = format!(
            "controls.u = [0]\ncost.running = 'p'\ntime = {{ end = 1, steps = {steps} }}\n[series.p]\nfile = 'p.csv'\n{TIMED}"
        );
        beside(&[("p.csv", format!("t,v{rows}").as_bytes())], &text).unwrap()
    };
    assert_eq!(values(&read(12)), [0.0, 1.0].repeat(6));
    assert_notes(&read(12), &[]);
    assert_notes(&read(6), &["has only 0 and 1"]);
}
