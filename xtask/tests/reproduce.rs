//! An experiment can be stopped, split and merged without changing its rows.

use std::{fs, path::Path, process::Command};

fn reproduce(out: &Path, flags: &str) -> bool {
    let mut command = Command::new(env!("CARGO_BIN_EXE_xtask"));
    command
        .args("reproduce --problem lvm --sizes 60,90 --samples 6 --out".split(' '))
        .arg(out)
        .args(flags.split_whitespace());
    command.output().unwrap().status.success()
}

/// The rows without their times.
fn rows(out: &Path) -> Vec<String> {
    let untimed = |row: &str| {
        row.split(',')
            .enumerate()
            .filter(|cell| !(4..6).contains(&cell.0))
            .map(|cell| format!("{},", cell.1))
            .collect()
    };
    fs::read_to_string(out.join("samples.csv")).unwrap().lines().map(untimed).collect()
}

#[test]
fn shards_and_resumed_runs_give_the_rows_of_one_run() {
    let folder = tempfile::tempdir().unwrap();
    let [whole, first, second] = ["whole", "first", "second"].map(|name| folder.path().join(name));
    assert!(
        reproduce(&whole, "--threads 1") && rows(&whole).len() == 13 && whole.join("report.html").exists()
    );

    assert!(
        reproduce(&first, "--shard 1/3")
            && reproduce(&first, "--shard 2/3")
            && reproduce(&second, "--shard 3/3")
    );
    assert!(rows(&first).len() == 9 && !first.join("report.html").exists());
    let merged = fs::read_to_string(second.join("samples.csv")).unwrap();
    assert!(reproduce(&first, &format!("--merge {}", second.display())));
    assert_eq!(rows(&first), rows(&whole));
    let text = fs::read_to_string(first.join("samples.csv")).unwrap();
    assert!(merged.lines().all(|row| text.contains(row)));

    let cut = &text[..text.len() / 2];
    fs::write(first.join("samples.csv"), cut).unwrap();
    assert!(!reproduce(&first, "--seed 1"));
    assert_eq!(fs::read_to_string(first.join("samples.csv")).unwrap(), cut);
    assert!(reproduce(&first, ""));
    assert_eq!(rows(&first), rows(&whole));
    assert!(
        fs::read_to_string(first.join("samples.csv")).unwrap().starts_with(&cut[..cut.rfind('\n').unwrap()])
    );
}

#[test]
fn the_stored_experiments_of_format_1_go_on() {
    for name in ["format-1", "format-1-f377311"] {
        let (folder, stored) = (tempfile::tempdir().unwrap(), Path::new("tests").join(name));
        for file in ["settings.json", "samples.csv"] {
            fs::copy(stored.join(file), folder.path().join(file)).unwrap();
        }
        assert!(reproduce(folder.path(), "") && rows(folder.path()).len() == 13);
        let [before, after] =
            [&stored, folder.path()].map(|folder| fs::read_to_string(folder.join("samples.csv")).unwrap());
        assert!(before.lines().all(|row| after.contains(row)));
    }
}
