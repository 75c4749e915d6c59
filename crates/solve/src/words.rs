//! Numbers, limits and constraints in words.

use tvp::{Breach, Compliance, Limit, Rule};
use tvp_problem_file::{ProblemFile, shared::FileInternals};
use tvp_transcription::shared::{Conflicting, Source, link_names};

/// A number to ten significant digits.
pub fn number(value: f64) -> String {
    tvp_report::rounded(value, 10)
}

/// A gap to three significant digits. It is rounded up, since a smaller one is not proven.
pub fn rounded_up(gap: f64) -> String {
    /// What lies this little above three digits is an error of the arithmetic.
    const ROUNDING: f64 = 1e-9;
    let last_digit = 10f64.powf(gap.log10().floor() - 2.0);
    let raised = (gap / last_digit - ROUNDING).ceil() * last_digit;
    tvp_report::rounded(if raised.is_finite() { raised } else { gap }, 3)
}

pub fn aligned(lines: &[(&str, String)]) -> String {
    lines.iter().map(|(label, text)| format!("{label:12} {text}")).collect::<Vec<_>>().join("\n")
}

/// A name without its member: `level.max` for `level[tank 1].max`.
pub fn family_of(name: &str) -> String {
    match name.find('[').zip(name.rfind(']')).filter(|(open, close)| open < close) {
        Some((open, close)) => [&name[..open], &name[close + 1..]].concat(),
        None => name.into(),
    }
}

/// Gathers the members of each family, in the order of their first ones.
pub fn by_family<'a, T>(
    all: impl IntoIterator<Item = &'a T>,
    name: fn(&T) -> &str,
) -> Vec<(String, Vec<&'a T>)> {
    let (mut families, mut positions) = (Vec::new(), std::collections::HashMap::new());
    for own in all {
        let position = *positions.entry(family_of(name(own))).or_insert_with_key(|family| {
            families.push((family.clone(), Vec::new()));
            families.len() - 1
        });
        families[position].1.push(own);
    }
    families
}

pub fn describe_rule(file: &ProblemFile, rule: &Rule) -> String {
    let Some(control) = rule.control else { return rule.to_string() };
    let is_periodic = matches!(
        rule.limit,
        Limit::MaxSwitches(_) | Limit::MaxStarts(_) | Limit::MinTotalUp(_) | Limit::MaxTotalUp(_)
    );
    let limits = file.problem().limits();
    let period = limits.period(control).filter(|_| is_periodic).map(|period| {
        match limits.has_listed_periods(control) {
            true => " in each period".into(),
            false => format!(" in each period of {}", period.length),
        }
    });
    format!("{} of `{}`{}", rule.limit, file.control_names()[control], period.unwrap_or_default())
}

pub fn describe_breach(file: &ProblemFile, breach: &Breach) -> String {
    format!("{} is broken at t = {}", describe_rule(file, &breach.rule), number(breach.time))
}

pub fn cause_of(stop: tvp_trust_region::Stop) -> &'static str {
    if stop == tvp_trust_region::Stop::TimeLimit { "the time limit" } else { "an interruption" }
}

/// A time, with its clock time if it has one.
fn moment(file: &ProblemFile, time: f64) -> String {
    let on_the_clock = file.clock().and_then(|clock| clock.at(time)).map(|text| format!(" ({text})"));
    number(time) + &on_the_clock.unwrap_or_default()
}

/// The parts of a conflict, a line each.
pub fn describe_conflict(file: &ProblemFile, conflict: &[Conflicting]) -> Vec<String> {
    let Some((model, _)) = file.model() else { return Vec::new() };
    let (grid, links) = (model.problem.grid(), link_names(model));
    let describe = |Conflicting { source, cells }: &Conflicting| match *source {
        Source::Rule(position) => describe_rule(file, &model.problem.limits().rules()[position]),
        Source::Requirement(position) => format!("requirement {} of [admissible]", position + 1),
        Source::Comparison(position) => {
            let constraint = &model.comparisons[position].constraint;
            let [from, to] = [cells.start, cells.end].map(|border| moment(file, grid.border(border)));
            let is_at_the_end = constraint.span.is_instant()
                || (cells.len() == 1
                    && constraint.uses_outputs
                    && !constraint.uses_controls
                    && !constraint.uses_cell);
            let when =
                if is_at_the_end { format!("at t = {to}") } else { format!("from t = {from} to {to}") };
            format!("the constraint `{}` {when}", links[position])
        }
    };
    conflict.iter().map(describe).collect()
}

fn is_missed(compliance: &Compliance) -> bool {
    !compliance.kept && !compliance.soft
}

/// What became of a constraint, without its name.
fn outcome(file: &ProblemFile, compliance: &Compliance) -> String {
    let Some(time) = compliance.time else { return "is not tested in this horizon".into() };
    let when = format!("at t = {}", moment(file, time));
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

fn describe(file: &ProblemFile, compliance: &Compliance) -> String {
    format!("`{}` {}", compliance.name, outcome(file, compliance))
}

/// What became of a constraint, or of those of a family's members together.
pub fn describe_family(file: &ProblemFile, name: &str, members: &[&Compliance]) -> String {
    let count =
        |is_counted: fn(&Compliance) -> bool| members.iter().filter(|member| is_counted(member)).count();
    let (all, missed, active) = (members.len(), count(|member| !member.kept), count(|member| member.active));
    let tested = members.iter().filter(|member| member.time.is_some());
    let rank = |member: &Compliance| (!member.kept, member.violation - member.spare);
    match tested.max_by(|a, b| rank(a).partial_cmp(&rank(b)).unwrap_or(std::cmp::Ordering::Equal)) {
        _ if all == 1 => describe(file, members[0]),
        None => format!("`{name}` is not tested in this horizon"),
        Some(worst) if missed > 0 => {
            format!("`{name}` is missed for {missed} of {all} members; at worst {}", describe(file, worst))
        }
        Some(_) if active > 0 => format!("`{name}` holds for all {all} members, and is active for {active}"),
        Some(nearest) => format!(
            "`{name}` holds for all {all} members, with at least {} to spare",
            tvp_report::rounded(nearest.spare, 3)
        ),
    }
}

/// The hard constraints that are missed, a line for each or for its family.
pub fn misses(file: &ProblemFile, all: &[Compliance]) -> Vec<String> {
    let mut families = by_family(all, |compliance| &compliance.name);
    families.retain(|family| family.1.iter().any(|member| is_missed(member)));
    families
        .iter()
        .map(|(name, members)| format!("the constraint {}", describe_family(file, name, members)))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gap_is_never_shown_smaller_than_it_is() {
        let gaps = [1.7123, 1173.4, 0.1 + 0.2, 99.91, 0.0001, 1.0, 0.0];
        assert_eq!(gaps.map(rounded_up), ["1.72", "1180", "0.3", "100", "0.0001", "1", "0"]);
    }
}
