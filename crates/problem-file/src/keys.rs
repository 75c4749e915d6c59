//! The keys of a problem file that are not its author's own names.

pub(crate) const ROOT_KEYS: [&str; 15] = [
    "format",
    "name",
    "time",
    "parameters",
    "series",
    "controls",
    "admissible",
    "definitions",
    "states",
    "pde",
    "constraints",
    "cost",
    "switching",
    "integrator",
    "solver",
];

/// The tables of settings, and their keys.
pub(crate) const SETTING_KEYS: [(&str, &[&str]); 4] = [
    ("time", &["start", "end", "steps", "unit", "origin", "zone"]),
    ("switching", &["beta", "p", "max_switches", "last_run", "cyclic"]),
    ("integrator", &["method", "substeps", "quadrature"]),
    (
        "solver",
        &[
            "seed",
            "time_limit",
            "effort",
            "gap",
            "strategy",
            "threads",
            "memory_limit",
            "radius",
            "acceptance",
        ],
    ),
];
