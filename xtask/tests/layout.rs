//! Each crate uses only what docs/architecture.md allows.

use std::process::Command;

#[test]
fn dependencies_flow_one_way() {
    let allowed = |package: &str| match package {
        "tvp" | "tvp-milp" => &[][..],
        "tvp-transcription" => &["tvp", "tvp-bellman", "tvp-milp", "tvp-symbolic"],
        "tvp-bellman" | "tvp-report" | "tvp-shooting" => &["tvp"],
        "tvp-switching" | "tvp-models-ode" => &["tvp", "nalgebra"],
        "tvp-relaxation" => &["tvp", "tvp-bellman", "tvp-shooting"],
        "tvp-beam" => &["tvp", "tvp-bellman", "rayon"],
        "tvp-trust-region" => {
            &["tvp", "tvp-beam", "tvp-bellman", "tvp-relaxation", "tvp-shooting", "tvp-switching", "rayon"]
        }
        "tvp-models-pde" => &["tvp", "nalgebra-sparse", "faer"],
        "tvp-symbolic" => &["tvp", "tvp-models-ode"],
        "tvp-problem-file" => &["tvp", "tvp-symbolic", "tvp-models-ode", "tvp-models-pde"],
        "tvp-solve" => &[
            "tvp",
            "tvp-problem-file",
            "tvp-symbolic",
            "tvp-milp",
            "tvp-transcription",
            "tvp-trust-region",
            "tvp-switching",
            "tvp-report",
            "rayon",
        ],
        "tvp-cli" => &["tvp-solve", "tvp-report"],
        "tvp-python" => &["tvp-solve", "tvp-cli", "tvp", "tvp-bellman", "tvp-milp"],
        other => panic!("{other} has no place in the layout"),
    };
    let output = Command::new(env!("CARGO"))
        .args(["metadata", "--no-deps", "--format-version", "1"])
        .output()
        .unwrap();
    let metadata: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    let libraries = metadata["packages"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|package| package["publish"].is_null() || package["name"] == "tvp-python");
    assert_eq!(libraries.clone().count(), 17);
    for package in libraries {
        for dependency in package["dependencies"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|dependency| dependency["kind"].is_null())
        {
            let name = dependency["name"].as_str().unwrap();
            let is_restricted =
                ["tvp", "nalgebra", "faer", "rayon"].iter().any(|prefix| name.starts_with(prefix));
            assert!(
                !is_restricted || allowed(package["name"].as_str().unwrap()).contains(&name),
                "{} uses {name}",
                package["name"]
            );
        }
    }
}
