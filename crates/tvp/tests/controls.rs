//! Sets, grids, controls and their representations, against the paper's examples.

use tvp::{AdmissibleSet, Error, Grid, GridControl, Limit, Limits, Mixture, Norm, Problem, Schedule};

fn square() -> AdmissibleSet {
    AdmissibleSet::from_box(&[0..=2, 0..=2]).unwrap()
}

fn values(schedule: &Schedule) -> Vec<Vec<i32>> {
    schedule.values().map(<[i32]>::to_vec).collect()
}

#[test]
fn variation_matches_the_papers_example() {
    let example = |gap: f64| {
        Schedule::from_values(&square(), vec![0.0, 2.0, 2.0 + gap, 4.0], [[0, 2], [2, 2], [2, 0]]).unwrap()
    };
    for (p, shared) in [(1.0, 4.0), (2.0, 8f64.sqrt()), (4.0, 2.0 * 2f64.powf(0.25)), (f64::INFINITY, 2.0)] {
        let norm = Norm::new(p).unwrap();
        assert!((example(0.0).variation(norm) - shared).abs() < 1e-15);
        assert_eq!(example(0.3).variation(norm), 4.0);
    }
    assert!((example(0.0).distance(&example(0.3)).unwrap() - 0.6).abs() < 1e-15);
}

#[test]
fn large_exponents_do_not_overflow() {
    let jump = Norm::new(1e6).unwrap().jump(&[i32::MIN, 0], &[i32::MAX, 7]);
    assert_eq!(jump, f64::from(u32::MAX));
}

#[test]
fn full_representation_holds_exactly_the_collinear_values() {
    let schedule =
        Schedule::from_values(&square(), vec![0.0, 1.0, 2.0, 3.0], [[2, 2], [0, 0], [2, 1]]).unwrap();
    let full = schedule.full();
    assert_eq!(values(&full), [[2, 2], [1, 1], [0, 0], [2, 1]]);
    assert_eq!(full.times(), [0.0, 1.0, 1.0, 2.0, 3.0]);
    assert_eq!(full.minimal(), schedule);

    // The third value misses the line by less than a double resolves.
    let far = 2_000_000_000;
    let set = AdmissibleSet::from_list([[0, 0], [far, far - 2], [far - 1, far - 3], [far / 2, far / 2 - 1]])
        .unwrap();
    assert_eq!(
        Schedule::from_indices(&set, vec![0.0, 1.0, 2.0], vec![0, 1]).unwrap().full().indices(),
        [0, 3, 1]
    );
}

#[test]
fn grid_controls_survive_the_way_through_schedules() {
    let grid = Grid::new(-3.7, 8.1, 333).unwrap();
    let set = AdmissibleSet::from_filtered_box(&[-2..=2, 0..=1], |value| value[0] != 1).unwrap();
    assert_eq!(set.count(), 8);
    for sample in 0..20 {
        let control = GridControl::random(&grid, &set, 1, sample);
        assert!((15..=34).contains(&control.arcs().count()));
        assert_eq!(control.to_schedule().to_grid(&grid).unwrap(), control);
        assert_eq!(Mixture::from(&control).mean(), control.to_reals());
        assert_eq!(control, GridControl::random(&grid, &set, 1, sample));
        assert_ne!(control, GridControl::random(&grid, &set, 2, sample));
    }
}

#[test]
fn whole_quotients_stay_whole() {
    let grid = Grid::new(0.0, 1.0, 10).unwrap();
    assert_eq!((grid.cells_within(0.3), grid.cells_covering(0.1 + 0.2)), (3, 3));
    assert_eq!((grid.cells_within(0.31), grid.cells_covering(0.31)), (3, 4));
}

#[test]
fn bad_input_gets_typed_errors() {
    let grid = Grid::new(0.0, 1.0, 2).unwrap();
    assert!(matches!(AdmissibleSet::from_list([[0; 1]; 0]), Err(Error::EmptySet)));
    assert!(matches!(AdmissibleSet::from_list([[1], [1]]), Err(Error::RepeatedValue { .. })));
    assert!(matches!(AdmissibleSet::from_list([vec![1], vec![1, 2]]), Err(Error::SizeMismatch { .. })));
    assert!(matches!(AdmissibleSet::from_box(&vec![i32::MIN..=i32::MAX; 9]), Err(Error::TooLarge { .. })));
    assert!(matches!(Norm::new(0.5), Err(Error::OutOfRange { found: 0.5, .. })));
    assert!(Norm::new(f64::NAN).is_err());
    for (start, end, cells) in [(0.0, 1.0, 0), (1.0, 0.0, 2), (0.0, f64::NAN, 2), (1e18, 1e18 + 256.0, 1000)]
    {
        assert!(matches!(Grid::new(start, end, cells), Err(Error::InvalidGrid { .. })));
    }
    let outside = GridControl::from_values(&grid, &square(), [[0, 0], [3, 0]]);
    assert!(matches!(outside, Err(Error::NotAdmissible { position: 1, .. })));
    assert!(Schedule::from_indices(&square(), vec![0.0, 2.0, 1.0], vec![0, 1]).is_err());
    assert!(Schedule::from_indices(&square(), vec![0.0], vec![]).is_err());
    assert!(Problem::new(&square(), &grid, -1.0, Norm::ONE).is_err());
}

#[test]
fn deserialising_validates() {
    let grid = Grid::new(0.0, 1.0, 2).unwrap();
    let limits = Limits::new().with(1, Limit::MinUp(0.5)).with_before(0, tvp::Before::new(1));
    let problem = Problem::new(&square(), &grid, 0.25, Norm::INFINITY).unwrap().with_limits(limits).unwrap();
    let text = serde_json::to_string(&problem).unwrap();
    assert_eq!(serde_json::from_str::<Problem>(&text).unwrap(), problem);
    let faults = [
        ("\"inf\"", "0.5"),
        ("0.25", "-1"),
        ("[0,1]", "[0,0]"),
        ("\"cells\":2", "\"cells\":0"),
        ("0.5", "-0.5"),
        ("\"control\":1", "\"control\":2"),
    ];
    for (good, bad) in faults {
        assert!(serde_json::from_str::<Problem>(&text.replace(good, bad)).is_err(), "{bad}");
    }
    let control = GridControl::from_indices(&grid, &square(), vec![0, 8]).unwrap();
    let text = serde_json::to_string(&control).unwrap();
    assert_eq!(serde_json::from_str::<GridControl>(&text).unwrap(), control);
    assert!(serde_json::from_str::<GridControl>(&text.replace("[0,8]", "[0,9]")).is_err());
    let text = serde_json::to_string(&control.to_schedule()).unwrap();
    assert!(serde_json::from_str::<Schedule>(&text.replace("0.5", "1.5")).is_err());
}
