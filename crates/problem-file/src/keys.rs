//! The keys of a problem file that are not its author's own names.

pub(crate) const ROOT_KEYS: [&str; 18] = [
    "format",
    "name",
    "time",
    "families",
    "tables",
    "parameters",
    "series",
    "controls",
    "admissible",
    "definitions",
    "states",
    "algebraic",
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
            "engine",
            "threads",
            "memory_limit",
            "radius",
            "acceptance",
        ],
    ),
];

pub(crate) const INTEGER_CONTROL_KEYS: [&str; 19] = [
    "each",
    "values",
    "before",
    "max_switches",
    "max_starts",
    "min_up",
    "max_up",
    "min_down",
    "max_down",
    "min_hold",
    "min_total_up",
    "max_total_up",
    "max_jump",
    "forbid",
    "windows",
    "period",
    "weight",
    "start_cost",
    "stop_cost",
];

pub(crate) const CONTINUOUS_CONTROL_KEYS: [&str; 5] = ["each", "min", "max", "guess", "before"];
