//! How a control stands with the constraints, in words.

use tvp::Compliance;
use tvp_problem_file::ProblemFile;

use crate::terminal::number;

pub fn is_missed(compliance: &Compliance) -> bool {
    !compliance.kept && !compliance.soft
}

/// What became of a constraint, without its name.
pub fn outcome(file: &ProblemFile, compliance: &Compliance) -> String {
    let Some(time) = compliance.time else { return "is not tested in this horizon".into() };
    let on_the_clock = file.clock().and_then(|clock| clock.at(time)).map(|text| format!(" ({text})"));
    let when = format!("at t = {}{}", number(time), on_the_clock.unwrap_or_default());
    let amount = tvp_report::rounded(compliance.violation, 6);
    match (compliance.kept, compliance.active, compliance.soft) {
        (true, true, _) => format!("holds, and is active {when}"),
        (true, false, _) => {
            format!("holds, with {} to spare {when}", tvp_report::rounded(compliance.spare, 3))
        }
        (false, _, true) => format!("is missed by {amount} {when}, at its price"),
        (false, _, false) => format!("is missed by {amount} {when}"),
    }
}

pub fn describe(file: &ProblemFile, compliance: &Compliance) -> String {
    format!("`{}` {}", compliance.name, outcome(file, compliance))
}

/// The hard constraints that are missed, a line each.
pub fn misses(file: &ProblemFile, all: &[Compliance]) -> Vec<String> {
    all.iter()
        .filter(|compliance| is_missed(compliance))
        .map(|compliance| format!("the constraint {}", describe(file, compliance)))
        .collect()
}
