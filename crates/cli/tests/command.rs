//! The `tvp` command, as its users run it.

use std::{
    fs,
    path::{Path, PathBuf},
    process::{Command, Output},
};

use serde_json::Value;

/// A folder with the stored files of format 1. They must never change.
struct Bench(tempfile::TempDir);

impl Bench {
    fn new() -> Self {
        let bench = Self(tempfile::tempdir().unwrap());
        for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/format-1"))
            .unwrap()
            .map(Result::unwrap)
        {
            fs::copy(entry.path(), bench.0.path().join(entry.file_name())).unwrap();
        }
        bench
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tvp"));
        command.args(line.split(' ')).current_dir(&self.0);
        command
    }

    fn json(&self, line: &str, code: i32) -> Value {
        parsed(&self.command(line).arg("--json").output().unwrap(), code)
    }
}

fn parsed(output: &Output, code: i32) -> Value {
    assert_eq!(output.status.code(), Some(code), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
fn stored_files_of_format_1_open() {
    let bench = Bench::new();
    let stored: Value = serde_json::from_str(&bench.read("result.json")).unwrap();
    for control in ["trajectory.csv", "result.json"] {
        let found = bench.json(&format!("evaluate problem.toml --control {control}"), 0);
        assert_eq!(found["control"], stored["control"]);
        assert!((found["objective"].as_f64().unwrap() - stored["objective"].as_f64().unwrap()).abs() < 1e-11);
    }
    let solved = bench.json("solve problem.toml --start result.json --time-limit 0", 0);
    assert!(stored.as_object().unwrap().keys().all(|key| solved.get(key).is_some()));
    assert_eq!((&solved["status"], &solved["control"]), (&"time-limit".into(), &stored["control"]));
}

#[test]
fn init_solve_evaluate_and_check_fit_together() {
    let bench = Bench::new();
    assert_eq!(bench.command("init").output().unwrap().status.code(), Some(2));
    assert!(bench.command("init own.toml").output().unwrap().status.success());
    let solved = bench.json("solve own.toml --out out --steps 70 --set loss=0.08 --effort 0.2", 0);
    assert_eq!(solved, serde_json::from_str::<Value>(&bench.read("out/result.json")).unwrap());
    assert!(solved["status"] == "converged" && solved["notes"][0].as_str().unwrap().contains("rounded"));
    assert!(bench.read("out/report.html").contains("verdict: "));
    let given = "own.toml --control out/trajectory.csv --steps 70 --set loss=0.08";
    assert_eq!(bench.json(&format!("evaluate {given}"), 0)["objective"], solved["objective"]);
    let checked = bench.json(&format!("check {given}"), 0);
    assert!(
        checked["objective"].as_f64() < solved["objective"].as_f64()
            && checked["given"]["verdict"] == "not-a-minimum"
    );
    assert!(bench.command("completions bash").output().unwrap().stdout.len() > 1000);
}

#[test]
fn a_pde_gets_its_field_and_its_check() {
    let bench = Bench::new();
    let text = "time = { end = 4, steps = 40 }\ncontrols.'=a<b>' = [0]\ncontrols.u = [0, 1]\nswitching = { beta = 0.05, p = 2 }\n\
                [pde]\nmesh = { rectangle = [[0, 0], [1, 1]], cells = [3, 3] }\ndiffusion = 1\ninitial = 0\ntarget = 1\n\
                boundary = { left = { inflow = '2*u' }, all = { transfer = 0.3, outside = 0 } }";
    fs::write(bench.path("plate.toml"), text).unwrap();
    let solved = bench.json("solve plate.toml --out out", 0);
    assert!(
        bench.read("out/field.pvd").contains("field-040.vtu")
            && bench.read("out/field-040.vtu").ends_with("</VTKFile>\n")
    );
    assert!(
        bench.read("out/trajectory.csv").starts_with("t,'=a<b>,u,")
            && !bench.read("out/report.html").contains("<b>")
    );
    assert_eq!(
        bench.json("evaluate plate.toml --control out/trajectory.csv", 0)["objective"],
        solved["objective"]
    );
    assert_eq!(bench.json("check plate.toml --control out/trajectory.csv", 0)["verdict"], "strict-minimum");
}

#[test]
fn exit_codes_tell_the_outcomes_apart() {
    let bench = Bench::new();
    let broken =
        bench.json("evaluate problem.toml --control trajectory.csv --set controls.pump.max_starts=0", 1);
    assert_eq!(
        (&broken["breaches"][0]["limit"], &broken["breaches"][0]["control"]),
        (&"max_starts".into(), &"pump".into())
    );
    assert!(
        bench.json("solve problem.toml --set los=1", 2)["error"]
            .as_str()
            .unwrap()
            .contains("did you mean `loss`?")
    );
    assert_eq!(bench.json("solve missing.toml", 2)["status"], "bad-input");
    assert_eq!(
        bench.json("solve problem.toml --set controls.pump.max_up=0.5", 3)["conflict"]
            .as_array()
            .unwrap()
            .len(),
        2
    );
}

#[test]
fn an_output_never_replaces_an_input() {
    let bench = Bench::new();
    let before = bench.read("trajectory.csv");
    assert!(
        bench.json("solve problem.toml --start trajectory.csv --out .", 2)["error"]
            .as_str()
            .unwrap()
            .contains("replace")
    );
    assert_eq!(bench.read("trajectory.csv"), before);
}

#[cfg(target_os = "linux")]
mod faults {
    use std::{process::Stdio, thread::sleep, time::Duration};

    use super::*;

    impl Bench {
        /// Runs `tvp` under limits that a shell sets.
        fn limited(&self, limits: &str, line: &str) -> Output {
            let script = format!("{limits}; exec \"$0\" {line} --json");
            Command::new("sh")
                .args(["-c", &script, env!("CARGO_BIN_EXE_tvp")])
                .current_dir(&self.0)
                .output()
                .unwrap()
        }
    }

    #[test]
    fn a_kill_or_a_full_disk_while_writing_loses_nothing() {
        let bench = Bench::new();
        let files = || ["result.json", "trajectory.csv"].map(|name| bench.read(name));
        let (before, line) = (files(), "solve problem.toml --out . --strategy paper");
        // Passing the limit on a file's size kills the process, or else fails the write.
        assert_eq!(bench.limited("ulimit -c 0; ulimit -f 20", line).status.code(), None);
        let full = bench.limited("trap '' XFSZ; ulimit -f 20", line);
        assert!(
            parsed(&full, 1)["control"].is_object()
                && String::from_utf8_lossy(&full.stderr).contains("cannot write")
        );
        assert!(files() == before && !bench.path("report.html").exists());
    }

    #[test]
    fn a_folder_that_cannot_be_written_fails_before_the_solve() {
        // Not even root can create files here.
        assert!(
            Bench::new().json("solve problem.toml --out /proc/self --effort 1e5", 1)["error"]
                .as_str()
                .unwrap()
                .contains("cannot write")
        );
    }

    #[test]
    fn a_closed_pipe_still_leaves_the_files() {
        let (bench, (reader, writer)) = (Bench::new(), std::io::pipe().unwrap());
        drop(reader);
        let output =
            bench.command("solve problem.toml --out out --strategy paper").stdout(writer).output().unwrap();
        assert!(
            output.status.success() && output.stderr.is_empty() && bench.path("out/result.json").exists()
        );
    }

    #[test]
    fn ctrl_c_returns_the_best_control_so_far() {
        let bench = Bench::new();
        let mut child = bench
            .command("solve problem.toml --out out --effort 1e5 --json")
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        // The first line of progress shows that the run is under way.
        std::io::Read::read_exact(child.stderr.as_mut().unwrap(), &mut [0]).unwrap();
        sleep(Duration::from_millis(10));
        assert!(
            Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success()
        );
        let result = parsed(&child.wait_with_output().unwrap(), 0);
        assert_eq!(result["status"], "interrupted");
        assert_eq!(
            bench.json("evaluate problem.toml --control out/trajectory.csv", 0)["objective"],
            result["objective"]
        );
    }

    #[test]
    fn input_past_a_limit_is_refused_in_little_memory() {
        let bench = Bench::new();
        let with = |name: &str, from: &str, to: &str| {
            fs::write(bench.path(name), bench.read("problem.toml").replace(from, to)).unwrap()
        };
        with("deep.toml", "3*pump", &"(".repeat(1_000_000));
        with(
            "wide.toml",
            "fan = [0, 1, 2]",
            &(0..64).fold("fan = [0]".into(), |text: String, k| text + &format!("\nc{k} = [0, 1]")),
        );
        with("data.toml", "prices.csv", "huge.toml");
        fs::File::create(bench.path("huge.toml")).unwrap().set_len(1 << 33).unwrap();
        let mesh = "time = { end = 1, steps = 1 }\ncontrols.u = [0]\nswitching.beta = 0\npde.mesh = { rectangle = [[0, 0], [1, 1]], cells = [1, 1], refine = 30 }";
        fs::write(bench.path("mesh.toml"), mesh).unwrap();
        for line in [
            "deep.toml",
            "wide.toml",
            "huge.toml",
            "data.toml",
            "mesh.toml",
            "problem.toml --steps 99999999999",
            "problem.toml --set substeps=99999999",
        ] {
            let result = parsed(&bench.limited("ulimit -v 400000", &format!("solve {line}")), 2);
            assert!(result["error"].as_str().unwrap().contains("more than the limit"), "{result}");
        }
        let result = parsed(
            &bench.limited(
                "ulimit -v 400000",
                "solve problem.toml --threads 1 --steps 9000000 --memory-limit 64",
            ),
            1,
        );
        assert!(result["error"].as_str().unwrap().contains("memory limit"), "{result}");
    }
}
