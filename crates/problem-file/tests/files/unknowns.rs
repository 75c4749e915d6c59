//! Continuous controls and unknown parameters.

use tvp::Continuous;
use tvp_problem_file::{IfMissing, Overrides, ProblemFile, TableSource};

use crate::{assert_refused, beside, parse};

const CART: &str = "time = { end = 'T', steps = 2 }\n\
                    parameters.T = { min = 1, max = 5 }\n\
                    controls.on = [0, 1]\n\
                    controls.p = { min = -1, max = 3 }\n\
                    states.x = { initial = 'T', rate = 'p*on' }\n\
                    cost = { running = 't', terminal = 'x' }\n\
                    switching.beta = 0";

#[test]
fn what_cannot_be_meant_is_refused_at_its_line() {
    for (from, to, line, expected) in [
        ("min = -1, max = 3", "min = 3, max = -1", 4, "range"),
        ("min = -1, max = 3", "min = inf", 4, "range"),
        ("max = 5", "max = inf", 2, "finite"),
        ("min = 1, max = 5", "min = 1", 2, "`max`"),
        ("max = 3", "max = 3, min_up = 1", 4, "`min_up` is for integer controls"),
        ("max = 3", "max = 3, values = [0]", 4, "does not go with"),
        ("max = 3", "max = 'T'", 4, "an unknown parameter"),
        ("max = 5", "max = 5, guess = 6", 2, "the guess"),
        ("min = 1,", "min = -1,", 1, "before the start"),
        ("steps = 2", "steps = 'T'", 1, "whole number"),
        ("end = 'T'", "end = 'p'", 1, "a continuous control"),
        ("[0, 1]", "{ values = [0, 1], min_up = 'T' }", 3, "an unknown parameter"),
        ("beta = 0", "beta = 'T'", 7, "an unknown parameter"),
        ("terminal = 'x'", "terminal = 'p'", 6, "a continuous control"),
        ("beta = 0", "beta = 0\nconstraints.c = { require = 'x <= 1', at = 2 }", 8, "with a free end time"),
        ("beta = 0", "beta = 0\npde.diffusion = 1", 2, "[pde]"),
    ] {
        let Err(error) = parse(&CART.replacen(from, to, 1)) else { panic!("{to} is accepted") };
        assert!(error.to_string().contains(expected), "{to}: {error}");
        assert_eq!(error.place().map(|place| place.line), Some(line), "{to}: {error}");
    }
    let with_series = format!("{CART}\nseries.s.file = 'data.csv'");
    assert_refused(beside(&[("data.csv", b"1\n2\n")], &with_series), "needs a `time` column");
}

#[test]
fn held_values_enter_the_start_the_rates_and_the_end() {
    let mut file = parse(CART).unwrap();
    assert_eq!(file.problem().grid().end(), 3.0);
    file.hold(&Continuous::new(vec![vec![0.5, 2.0]], vec![4.0])).unwrap();
    assert!((file.cost().value(&[1.0, 1.0]).unwrap() - (8.0 + 4.0 + 1.0 + 4.0)).abs() < 1e-12);
    for (controls, end) in
        [(vec![0.5], 4.0), (vec![0.5, 3.1], 4.0), (vec![0.5, f64::NAN], 4.0), (vec![0.5, 2.0], 6.0)]
    {
        assert!(file.hold(&Continuous::new(vec![controls], vec![end])).is_err());
    }
}

#[test]
fn setting_an_unknown_fixes_it() {
    let file = ProblemFile::parse(CART, "p.toml".as_ref(), &Overrides::default().with("T", "4")).unwrap();
    assert_eq!((file.unknown_names(), file.problem().grid().end()), (&[][..], 4.0));
}

#[test]
fn a_condition_keeps_its_values_as_a_kink() {
    // The second bends the other way from t = 1 on, and the third is undefined where it is not chosen.
    type Formula = fn(f64, f64) -> f64;
    let formulas: [(&str, Formula); 3] = [
        ("if(p > 0, 0.9*p, p/0.9)", |p, _| if p > 0.0 { 0.9 * p } else { p / 0.9 }),
        ("if(p <= 1, t*(p - 1), 0.5*(p - 1))", |p, t| if p <= 1.0 { t * (p - 1.0) } else { 0.5 * (p - 1.0) }),
        ("if(p > 0, p + 0*sqrt(p + 5), 2*p)", |p, _| if p > 0.0 { p } else { 2.0 * p }),
    ];
    for (text, formula) in formulas {
        let mut file = parse(&format!(
            "time = {{ end = 2, steps = 2 }}\nintegrator.method = 'euler'\ncontrols.p = {{ min = -9, max = 9 }}\ncost.running = '{text}'"
        )).unwrap();
        for p in [-8.0, -1.0, 0.0, 0.5, 1.0, 7.0] {
            file.hold(&Continuous::new(vec![vec![p; 2]], vec![])).unwrap();
            assert!(
                (file.cost().value(&[0.0; 2]).unwrap() - formula(p, 0.0) - formula(p, 1.0)).abs() < 1e-12,
                "{text} at {p}"
            );
        }
    }
}

#[test]
fn a_table_gives_the_unknowns() {
    let folder = tempfile::tempdir().unwrap();
    let read = |text: &str, if_missing| {
        std::fs::write(folder.path().join("c.csv"), text).unwrap();
        let mut file = parse(CART).unwrap();
        let loaded = file.load_control(&TableSource::File(folder.path().join("c.csv")), if_missing);
        loaded.map(|_| file.cost().continuous().unwrap().values().clone()).map_err(|error| error.to_string())
    };
    assert_eq!(
        read("t;on;p;T\n0;1;0,5;4\n2;1;-1;4\n", IfMissing::Fail),
        Ok(Continuous::new(vec![vec![0.5, -1.0]], vec![4.0]))
    );
    assert_eq!(read("t,on\n0,1\n", IfMissing::Keep), Ok(Continuous::new(vec![vec![1.0; 2]], vec![3.0])));
    for (text, expected) in [
        ("t,on,p\n0,1,0\n", "column `T`"),
        ("t,on,p,T\n0,1,3.5,4\n", "outside the range"),
        ("t,on,p,T\n0,1,0,4\n1,1,0,3\n", "one value"),
    ] {
        assert!(read(text, IfMissing::Fail).is_err_and(|error| error.contains(expected)), "{text}");
    }
}
