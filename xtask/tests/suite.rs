//! The suite's task, on cases that take a moment.

use std::process::{Command, Output};

use serde_json::Value;
use tvp_trust_region::Ingredient;

fn xtask(words: &str, more: &[&str]) -> Output {
    Command::new(env!("CARGO_BIN_EXE_xtask")).args(words.split(' ')).args(more).output().unwrap()
}

fn stdout(words: &str, more: &[&str]) -> String {
    let output = xtask(words, more);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn json(words: &str, more: &[&str]) -> Value {
    serde_json::from_str(&stdout(words, more)).unwrap()
}

#[test]
fn a_stored_case_is_measured_against_its_row() {
    let report = json("suite --only unstable --seeds 2 --json", &[]);
    let [case] = report["cases"].as_array().unwrap().as_slice() else { panic!("{report}") };
    assert_eq!(case["name"], "examples/problems/unstable.toml");
    assert_eq!(case["runs"].as_array().unwrap().len(), 2);
    assert!(case["proven"] == true && case["seeds_met"] == 2 && report["met"] == 1, "{report}");
    assert!(case["excess"].as_f64().unwrap().abs() < 1e-8 && report["seconds"].as_f64().unwrap() > 0.0);
}

#[test]
fn constraints_are_timed_against_penalties() {
    let report = json("suite --only search/boiler.,boiler-plain --json", &[]);
    let seconds = |part: &str| {
        let mut cases = report["cases"].as_array().unwrap().iter();
        cases.find(|case| case["name"].as_str().unwrap().contains(part)).unwrap()["seconds"].as_f64().unwrap()
    };
    let speed = &report["speed"];
    assert_eq!(report["met"], 2);
    assert!((speed[0]["ratio"].as_f64().unwrap() * seconds("search") / seconds("plain") - 1.0).abs() < 1e-9);
}

#[test]
fn no_form_of_the_strategy_beats_enumeration() {
    let report = json("suite --generated 1 --only small/pumps --effort 0.1 --ingredients --json", &[]);
    let rows = report["ingredients"].as_array().unwrap();
    assert_eq!(rows.len(), Ingredient::ALL.len() + 1);
    assert_eq!(report["cases"][0]["proven"], true);
    assert!(
        rows.iter().all(|row| row["mean_excess"].as_f64().is_none_or(|excess| excess > -1e-9)),
        "{report}"
    );
}

#[cfg(unix)]
#[test]
fn the_binary_beside_can_set_the_best_and_skips_built_in_cases() {
    use std::{fs, os::unix::fs::PermissionsExt};

    let folder = tempfile::tempdir().unwrap();
    let binary = folder.path().join("tvp");
    fs::write(&binary, "#!/bin/sh\ntest -f \"$2\" && echo '{\"objective\": -1000, \"seconds\": 50}'\n")
        .unwrap();
    fs::set_permissions(&binary, fs::Permissions::from_mode(0o755)).unwrap();
    let beside = ["--beside", binary.to_str().unwrap(), "--effort", "0.1", "--json"];

    let report = json("suite --generated 1 --only full/pumps --reference-effort 0", &beside);
    let case = &report["cases"][0];
    assert!(case["best"] == -1000.0 && case["target"] == -999.0 && report["met"] == 0, "{report}");
    assert!((report["ratio"].as_f64().unwrap() * case["seconds"].as_f64().unwrap() - 50.0).abs() < 1e-9);

    let report = json("suite --only 512", &beside);
    assert!(report["cases"][0]["objective"].is_f64() && report["cases"][0]["beside"].is_null(), "{report}");
}

#[test]
fn writing_solves_nothing() {
    let folder = tempfile::tempdir().unwrap();
    assert_eq!(stdout("suite --generated 2 --write", &[folder.path().to_str().unwrap()]), "");
    for size in ["small", "full"] {
        assert_eq!(folder.path().join(size).read_dir().unwrap().count(), 10);
    }
}

#[test]
fn a_filter_that_matches_nothing_is_an_error() {
    let output = xtask("suite --only no-such-case", &[]);
    assert!(!output.status.success() && String::from_utf8_lossy(&output.stderr).contains("no-such-case"));
}

#[test]
fn strategies_keeps_its_names_and_targets() {
    let table = stdout("strategies --only unstable --seeds 1 --no-textbook", &[]);
    let row: Vec<&str> = table.lines().nth(2).unwrap().split('|').map(str::trim).collect();
    assert_eq!(row[1..4], ["unstable.toml", "0.0207237356", "1/1"]);
}
