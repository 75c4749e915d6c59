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
        Self::with("format-1")
    }

    fn with(folder: &str) -> Self {
        let bench = Self(tempfile::tempdir().unwrap());
        for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests").join(folder))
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
fn stored_files_with_the_later_keys_and_fields_open() {
    for (folder, name, code) in [
        ("format-1-additions", "plant", 0),
        ("format-1-additions", "cycle", 0),
        ("format-1-additions", "slab", 0),
        ("format-1-f377311", "island", 0),
        ("format-1-f377311", "least-time", 0),
        ("format-1-f377311", "missed", 1),
    ] {
        let bench = Bench::with(folder);
        let stored: Value = serde_json::from_str(&bench.read(&format!("{name}.json"))).unwrap();
        for control in [format!("{name}.json"), format!("{name}.csv")] {
            let found = bench.json(&format!("evaluate {name}.toml --control {control}"), code);
            for field in ["control", "continuous", "parameters", "fees"] {
                assert_eq!(found[field], stored[field], "{control}: {field}");
            }
            let number = |result: &Value, pointer| result.pointer(pointer).unwrap().as_f64().unwrap();
            for pointer in ["/objective", "/constraints/0/spare"] {
                assert!(
                    (number(&found, pointer) - number(&stored, pointer)).abs() < 1e-9,
                    "{control}: {pointer}"
                );
            }
        }
        let solved = bench.json(&format!("solve {name}.toml --start {name}.json --time-limit 0"), code);
        for pointer in ["", "/constraints/0"] {
            let fields = stored.pointer(pointer).unwrap().as_object().unwrap();
            assert!(fields.keys().all(|key| solved.pointer(pointer).unwrap().get(key).is_some()), "{name}");
        }
        assert_eq!(solved["control"], stored["control"]);
    }
}

#[test]
fn stored_files_of_release_0_1_1_open() {
    let bench = Bench::with("format-1-0.1.1");
    for (name, [of_evaluate, of_solve]) in [("district", [0, 0]), ("reactor", [0, 0]), ("clash", [1, 3])] {
        let stored: Value = serde_json::from_str(&bench.read(&format!("{name}.json"))).unwrap();
        for control in [format!("{name}.json"), format!("{name}.csv")] {
            let found = bench.json(&format!("evaluate {name}.toml --control {control}"), of_evaluate);
            assert_eq!(
                [&found["control"], &found["continuous"]],
                [&stored["control"], &stored["continuous"]]
            );
            for (term, amount) in stored["terms"].as_object().unwrap() {
                let difference = found["terms"][term].as_f64().unwrap() - amount.as_f64().unwrap();
                assert!(difference.abs() < 1e-9, "{control}: {term}");
            }
        }
        let solved = bench.json(&format!("solve {name}.toml --start {name}.json"), of_solve);
        assert_eq!(solved["status"], stored["status"]);
        for (field, value) in stored.as_object().unwrap() {
            assert!(
                solved.get(field).is_some_and(|own| value.is_null() || !own.is_null()),
                "{name}: {field}"
            );
        }
    }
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

    fs::write(bench.path("out/field-notes.vtu"), "the user's own").unwrap();
    bench.json("solve plate.toml --out out --steps 4", 0);
    assert!(bench.path("out/field-004.vtu").exists() && !bench.path("out/field-005.vtu").exists());
    bench.json("solve problem.toml --out out --strategy paper", 0);
    assert_eq!(fs::read_dir(bench.path("out")).unwrap().count(), 4);
    assert!(bench.path("out/field-notes.vtu").exists());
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

fn has_note(object: &Value, part: &str) -> bool {
    object["notes"].as_array().unwrap().iter().any(|note| note.as_str().unwrap().contains(part))
}

#[test]
fn the_object_carries_the_notes_on_every_path() {
    let bench = Bench::new();
    let rounded = "problem.toml --set controls.pump.min_total_up=1.1";
    assert!(has_note(
        &bench.json(&format!("solve {rounded} --set controls.pump.max_total_up=1.1"), 3),
        "rounded to 1,"
    ));
    assert!(has_note(&bench.json(&format!("solve {rounded} --set cost.running=x"), 2), "rounded to 1.25"));
    assert!(has_note(&bench.json(&format!("check {rounded} --control absent.csv"), 2), "rounded to 1.25"));
    fs::write(bench.path("short.csv"), "t,fan,pump\n# on\n0,0,1\n0.1,0,0\n").unwrap();
    for (line, code) in [
        ("evaluate problem.toml --control short.csv", 1),
        ("solve problem.toml --start short.csv --effort 0.1", 0),
    ] {
        let object = bench.json(line, code);
        assert!(
            has_note(&object, "taken for a comment") && has_note(&object, "nearest cell borders"),
            "{object}"
        );
    }
    assert_eq!(bench.json("solve problem.toml --no-such-flag", 2)["status"], "bad-input");
}

#[test]
fn small_problems_have_their_known_optima() {
    let bench = Bench::new();
    let tariff = "time = { end = 24, steps = 24 }\ncontrols.on = { values = [0, 1], min_total_up = 2, min_up = 2 }\n\
                  cost.running = 'on*if(2 <= t < 4, 0.1, if(10 <= t < 16, 0.12, 0.4))'";
    let fuse = "time = { end = 1, steps = 1 }\ncontrols = { a = [0, 1], b = [0, 1], c = [0, 1] }\n\
                admissible.require = ['0.8*a + 2.1*b + 0.7*c <= 3.6']\ncost.running = '-a - b - c'";
    let at_rest = "time = { end = 2, steps = 40 }\ncontrols.u = [-1, 1]\ncost.terminal = 'x^2 + v^2'\n\
                   states = { x = { initial = 1, rate = 'v' }, v = { initial = 0, rate = 'u' } }";
    for (text, optimum) in [(tariff, 0.2), (fuse, -3.0), (at_rest, 0.0)] {
        fs::write(bench.path("small.toml"), format!("{text}\nswitching.beta = 0")).unwrap();
        let solved = bench.json("solve small.toml", 0);
        assert!((solved["objective"].as_f64().unwrap() - optimum).abs() < 1e-12, "{solved}");
        assert!(solved["lower_bound"].as_f64().is_none_or(|bound| bound <= optimum + 1e-12), "{solved}");
        assert_eq!(solved["notes"], serde_json::json!([]));
    }
    // RK4 is unstable at this rate, yet stays finite.
    fs::write(
        bench.path("small.toml"),
        at_rest.replace("initial = 1, rate = 'v'", "initial = 1, rate = '-60*x'") + "\nswitching.beta = 0",
    )
    .unwrap();
    assert!(has_note(&bench.json("solve small.toml", 0), "with finer integration"));
}

#[test]
fn the_papers_settings_come_from_the_file_and_from_flags() {
    let bench = Bench::new();
    let iterations = |more: &str| {
        bench.json(&format!("solve problem.toml --strategy paper{more}"), 0)["iterations"].clone()
    };
    for (flag, key) in [(" --radius 20", " --set radius=20"), (" --sigma 0.95", " --set acceptance=0.95")] {
        assert!(iterations(flag) == iterations(key) && iterations(flag) != iterations(""), "{flag}");
    }
    assert!(has_note(
        &bench.json("solve problem.toml --strategy paper --radius 0.01", 0),
        "too small for a step"
    ));
    assert!(has_note(&bench.json("solve problem.toml --radius 1 --effort 0.1", 0), "no effect"));
    bench.json("solve problem.toml --strategy paper --acceptance 1", 2);
}

#[test]
fn an_origin_puts_clock_times_in_the_output() {
    let bench = Bench::new();
    let file = "problem.toml --set origin=2024-03-31T00:00 --set zone=Europe/Berlin --set unit=hours";
    let solved = bench.json(&format!("solve {file} --out out --strategy paper"), 0);
    let trajectory = bench.read("out/trajectory.csv");
    assert!(
        trajectory.starts_with("t,fan,pump,room,price,power,clock\n")
            && trajectory.ends_with(",2024-04-01T01:00:00+02:00\n")
    );
    let report = bench.read("out/report.html");
    assert!(report.contains("<td>2024-03-31 00:00:00+01:00</td>") && report.contains("03-31 07:00"));
    fs::write(
        bench.path("by-clock.csv"),
        trajectory.replacen("t,", "hours,", 1).replacen("clock", "time", 1),
    )
    .unwrap();
    for control in ["out/trajectory.csv", "by-clock.csv"] {
        assert_eq!(
            bench.json(&format!("evaluate {file} --control {control}"), 0)["control"],
            solved["control"]
        );
    }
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
        let leftovers = || {
            let names = fs::read_dir(&bench.0).unwrap().map(|entry| entry.unwrap().file_name());
            names.filter(|name| name.to_string_lossy().starts_with(".partial-")).count()
        };
        assert!(leftovers() > 0);
        let full = bench.limited("trap '' XFSZ; ulimit -f 20", line);
        assert!(
            parsed(&full, 1)["control"].is_object()
                && String::from_utf8_lossy(&full.stderr).contains("cannot write")
        );
        assert!(files() == before && !bench.path("report.html").exists());
        assert_eq!(leftovers(), 0);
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
        // Twice, as GNU `timeout` sends it. Two signals of one kind might merge.
        let kill = format!("kill -INT {0}; kill -TERM {0}", child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        let result = parsed(&child.wait_with_output().unwrap(), 0);
        assert_eq!((&result["status"], &result["stopped"]), (&"interrupted".into(), &"interrupted".into()));
        assert_eq!(
            bench.json("evaluate problem.toml --control out/trajectory.csv", 0)["objective"],
            result["objective"]
        );
    }

    #[test]
    fn a_hang_up_stops_the_run_unless_it_is_ignored() {
        let bench = Bench::new();
        let text = "time = { end = 24, steps = 2000 }\ncontrols.u = [0, 1, 2]\nswitching.beta = 0.05\n\
                    states.x = { initial = 1, rate = '0.6*u - (1 + sin(t))*sqrt(x)/2' }\ncost.running = '(x - 1.5)^2'";
        fs::write(bench.path("long.toml"), text).unwrap();
        for (disposition, limit, status) in
            [("--ignore-signal=HUP", "1", "time-limit"), ("--default-signal=HUP", "60", "interrupted")]
        {
            let child = Command::new("env")
                .args([
                    disposition,
                    env!("CARGO_BIN_EXE_tvp"),
                    "solve",
                    "long.toml",
                    "--json",
                    "--effort",
                    "1e5",
                ])
                .args(["--time-limit", limit, "--threads", "1"])
                .current_dir(&bench.0)
                .stdout(Stdio::piped())
                .spawn()
                .unwrap();
            // The solver's thread starts after the handlers are set.
            let has_threads = || fs::read_dir(format!("/proc/{}/task", child.id())).unwrap().count() > 1;
            assert!((0..3000).inspect(|_| sleep(Duration::from_millis(10))).any(|_| has_threads()));
            sleep(Duration::from_millis(300));
            assert!(
                Command::new("sh")
                    .args(["-c", &format!("kill -HUP {}", child.id())])
                    .status()
                    .unwrap()
                    .success()
            );
            assert_eq!(parsed(&child.wait_with_output().unwrap(), 0)["status"], status);
        }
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
            &(0..10_001).fold("fan = [0]".into(), |text: String, k| text + &format!("\nc{k} = [0, 1]")),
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

#[test]
fn a_constraint_that_only_coarse_integration_keeps_gets_a_note() {
    let bench = Bench::new();
    let text = "time = { end = 1, steps = 1 }\ncontrols.u = [0, 1]\nswitching.beta = 0\ncost.running = '-u'\n\
                integrator.method = 'euler'\nstates.x = { initial = 1, rate = 'u*x', max = 2.01 }";
    fs::write(bench.path("growth.toml"), text).unwrap();
    let solved = bench.json("solve growth.toml", 0);
    assert!(solved["notes"][0].as_str().unwrap().contains("`x.max` is missed by 0."), "{solved}");
}

#[test]
fn constraints_decide_the_status_and_the_exit_code() {
    let bench = Bench::new();
    let text = "time = { end = 4, steps = 16 }\ncontrols.u = [0, 1]\nswitching.beta = 0.01\n\
                parameters = { needed = 1.5, fuse = 1 }\ncost.running = 'u*(1 + t)'\n\
                states.charge = { initial = 0, rate = 'u', max = 9 }\n[constraints]\n\
                ready = { require = 'charge >= needed', at = 3 }\nfuse = { require = 'u <= fuse', from = 1 }";
    fs::write(bench.path("car.toml"), text).unwrap();
    let solved = bench.json("solve car.toml --out met", 0);
    let ready = &solved["constraints"][1];
    assert!(
        ready["name"] == "ready"
            && ready["violation"] == 0.0
            && ready["time"] == 3.0
            && ready["active"] == true
    );
    assert!(solved["optimal"] == true && solved["constraints"][0]["spare"] == 7.5, "{solved}");
    assert!(bench.read("met/report.html").contains("Dashed lines"));

    let short = bench.json("solve car.toml --set fuse=0 --out missed", 3);
    assert!(short["status"] == "infeasible" && short["constraints"][1]["violation"] == 0.5, "{short}");
    assert!(short["error"].as_str().unwrap().contains("`ready` is missed by 0.5 at t = 3"), "{short}");
    assert!(bench.read("missed/report.html").contains("not feasible"));
    let conflict = bench.json("solve car.toml --set fuse=-1", 3);
    assert!(conflict["error"].as_str().unwrap().contains("`fuse`"), "{conflict}");

    let evaluated = bench.json("evaluate car.toml --control missed/result.json", 1);
    assert!(evaluated["status"] == "breaks-constraints" && evaluated["feasible"] == false, "{evaluated}");
    assert_eq!(bench.json("solve car.toml --start missed/result.json", 0)["objective"], solved["objective"]);
    let checked = bench.json("check car.toml --control met/result.json --set needed=1.4", 0);
    assert!((checked["cost"].as_f64().unwrap() - (1.4 + 1.4 * 1.4 / 2.0)).abs() < 1e-8, "{checked}");
    assert!(
        bench.json("solve car.toml --strategy paper", 2)["error"].as_str().unwrap().contains("charge.max")
    );
}

#[test]
fn unknowns_go_through_every_command() {
    let bench = Bench::new();
    let text = "time = { end = 'T', steps = 12 }\nparameters.T = { min = 1, max = 9 }\nswitching.beta = 0.01\n\
                controls = { power = { min = 0, max = 2 }, on = [0, 1] }\nstates.x = { initial = 0, rate = 'power' }\n\
                constraints = { range = 'on <= power <= 2*on', full = { require = 'x >= 6', at = 'end' } }\n\
                cost.running = '2.25 + power^2'";
    fs::write(bench.path("fill.toml"), text).unwrap();
    let solved = bench.json("solve fill.toml --out out", 0);
    let near = |value: &Value, expected: f64| (value.as_f64().unwrap() - expected).abs() < 1e-5;
    assert!(
        near(&solved["parameters"]["T"], 4.0) && near(&solved["continuous"]["power"][11], 1.5),
        "{solved}"
    );
    assert_eq!(solved["control"]["names"], serde_json::json!(["on"]));
    assert!(bench.read("out/trajectory.csv").starts_with("t,on,power,x,T"));
    assert!(bench.read("out/report.html").contains("Continuous controls"));
    for control in ["out/trajectory.csv", "out/result.json"] {
        for command in [
            "evaluate fill.toml --control",
            "solve fill.toml --time-limit 0 --start",
            "check fill.toml --control",
        ] {
            let found = bench.json(&format!("{command} {control}"), 0);
            assert!(
                near(&found["objective"], 18.0) && found["continuous"] == solved["continuous"],
                "{found}"
            );
            assert_eq!(
                found["notes"].to_string().contains("holds `power`, `T` fixed"),
                command.starts_with("check")
            );
        }
    }
    assert!(near(&bench.json("solve fill.toml --set T=3", 0)["objective"], 18.75));
    assert_eq!(bench.json("solve fill.toml --strategy paper", 2)["status"], "bad-input");
}

#[test]
fn a_free_first_start_is_noted_and_a_check_says_what_is_broken() {
    let bench = Bench::new();
    let problem = "time = { end = 4, steps = 4 }\ncontrols.on = { values = [0, 1], start_cost = 1 }
        states.x = { initial = 0, rate = 'on' }\nconstraints.full = { require = 'x >= 2', at = 2 }\ncost.running = 'on'";
    fs::write(bench.path("own.toml"), problem).unwrap();
    let free = bench.json("solve own.toml", 0);
    assert!(free["fees"] == 0.0 && free["notes"][0].as_str().unwrap().contains("start_cost"));
    let paid = bench.json("solve own.toml --set controls.on.before.value=0", 0);
    assert!(paid["fees"] == 1.0 && paid["notes"].as_array().unwrap().is_empty());
    fs::write(bench.path("off.csv"), "on\n0\n").unwrap();
    assert_eq!(bench.json("check own.toml --control off.csv", 1)["verdict"], "breaks-constraints");
}

#[test]
fn a_linear_problem_is_exported_but_never_over_an_input() {
    let bench = Bench::with("format-1-f377311");
    assert_eq!(bench.json("export island.toml --out programs/a.mps", 0)["status"], "exported");
    let program = bench.read("programs/a.mps");
    assert!(program.contains(" on[47] range.2[47] -8.0\n") && program.ends_with("ENDATA\n"));
    let refusal = |line: &str| bench.json(line, 2)["error"].as_str().unwrap().to_string();
    assert!(refusal("export island.toml --out island.toml").contains("replace the input"));
    assert!(refusal("export least-time.toml --out b.mps").contains("the end time is free"));
    assert!(!bench.path("b.mps").exists());

    let missed = bench.json("solve missed.toml --gap 0.01 --out out", 3);
    assert!(
        missed["status"] == "infeasible" && missed["conflict"].as_array().unwrap().len() == 2,
        "{missed}"
    );
    assert!(bench.read("out/report.html").contains("the constraint `fuse`"));
}

#[test]
fn each_template_solves_and_replaces_nothing() {
    let bench = Bench::new();
    for template in ["room", "home", "plant"] {
        let init = || bench.command(&format!("init --template {template} {template}.toml")).output().unwrap();
        assert!(init().status.success());
        assert!(bench.command(&format!("solve {template}.toml")).output().unwrap().status.success());
        assert_eq!(init().status.code(), Some(2));
    }
    // Its table is still there, so the problem file must not appear alone.
    std::fs::remove_file(bench.path("plant.toml")).unwrap();
    assert_eq!(bench.command("init --template plant plant.toml").output().unwrap().status.code(), Some(2));
    assert!(!bench.path("plant.toml").exists() && bench.read("plant-units.csv").contains("wood"));
}
