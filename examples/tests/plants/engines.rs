//! The choice of the engine.

use std::sync::Arc;

use tvp_milp::{Embedded, Engine, Error, Outcome, Program, Request};
use tvp_solve::{ErrorKind, Job, Overrides, ProblemFile, shared::with_highs};

use crate::{ENGINE, is_near};

/// In each cell one of 20 units must run, unless dear power is bought. The cheapest costs 1.
fn job(cells: usize, engine: &str) -> Job {
    let (members, prices) = (Vec::from_iter((1..=20).map(|k| format!("u{k}"))), Vec::from_iter(1..=20));
    let text = format!(
        "time = {{ end = {cells}, steps = {cells} }}
        families.unit = {{ members = {members:?}, parameters.price = {prices:?} }}
        controls.on = {{ each = 'unit', values = [0, 1] }}
        controls.bought = {{ min = 0, max = 1 }}
        constraints.one = 'sum(on) + bought >= 1'
        cost.running = 'sum(price*on) + 5*bought'
        solver.engine = '{engine}'"
    );
    Job::new(ProblemFile::parse(&text, "test".as_ref(), &Overrides::default()).unwrap())
}

#[test]
fn the_result_names_the_engine_that_has_run() {
    let stand_in = |job| with_highs(job, Arc::new(Embedded::new()));
    for (job, cells, expected) in [
        (job(4, "auto"), 4, "embedded"),
        (job(100, "auto"), 100, ENGINE),
        (stand_in(job(4, "auto")), 4, "embedded"),
        (stand_in(job(4, "highs")), 4, "highs"),
        (stand_in(job(100, "auto")), 100, "highs"),
        (stand_in(job(100, "embedded")), 100, "embedded"),
    ] {
        let solved = job.solve().unwrap();
        assert_eq!(solved.engine(), Some(expected));
        assert!(is_near(solved.solution().evaluation.objective, cells.into()));
    }
}

#[test]
#[cfg(not(feature = "highs"))]
fn a_build_without_highs_says_how_to_get_it() {
    let error = job(4, "highs").solve().map(drop).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::BadInput);
    assert!(
        ["pip install", "feature `highs`"].iter().all(|part| error.to_string().contains(part)),
        "{error}"
    );
}

#[test]
fn a_highs_that_fails_is_replaced_unless_it_was_asked_for() {
    struct Broken;
    impl Engine for Broken {
        fn solve(&self, _: &Program, _: &Request) -> Result<Outcome, Error> {
            Err(Error::Failed("no such module".into()))
        }
    }
    let solved = with_highs(job(100, "auto"), Arc::new(Broken)).solve().unwrap();
    assert_eq!(solved.engine(), Some("embedded"));
    assert!(solved.notes().iter().any(|note| note.contains("no such module")));
    let error = with_highs(job(4, "highs"), Arc::new(Broken)).solve().map(drop).unwrap_err();
    assert!(error.kind() == ErrorKind::BadInput && error.to_string().contains("no such module"), "{error}");
}
