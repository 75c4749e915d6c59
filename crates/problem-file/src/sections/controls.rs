//! `[controls]`, `[admissible]` and `[switching]`.

use tvp::{AdmissibleSet, Before, Grid, LastRun, Limit, Limits, Norm, Period, Problem, SwitchingPrice};
use tvp_symbolic::shared::{IntegerDomain, StartCosts, Uses};

use super::{Horizon, not_negative, periods::with_period, settings, start_costs::start_cost};
use crate::{
    Error,
    declared::Declared,
    document::{Entry, Item, Section},
    error::{At, tidy},
    keys::INTEGER_CONTROL_KEYS,
    scope::Scope,
};

pub(super) const NOT_CYCLIC: &str = "does not go with `cyclic`, where the end leads to the start";

/// All that a file says of its integer controls.
pub(crate) struct Integers {
    /// Where the values are too many to list, it has a partial set.
    pub problem: Problem,
    pub domain: IntegerDomain,
    pub start_costs: Vec<StartCosts>,
}

pub(crate) fn is_cyclic(root: &Section) -> Result<bool, Error> {
    Ok(settings(root, "switching")?.read("cyclic", Item::boolean)?.unwrap_or(false))
}

pub(crate) fn integers(
    root: &Section,
    declared: &Declared,
    scope: &mut Scope,
    horizon: &Horizon,
) -> Result<Integers, Error> {
    let (switching, grid, is_cyclic) = (settings(root, "switching")?, &horizon.grid, scope.is_cyclic);
    let beta = switching.read("beta", |item| not_negative(scope, item))?.unwrap_or(0.0);
    if declared.integer_controls.is_empty() && declared.unknowns().next().is_some() {
        switching.forbid(&["max_switches"], "is for integer controls, but there is none")?;
        root.forbid(&["admissible"], "is for integer controls, but there is none")?;
        return Ok(Integers {
            problem: Problem::without_integers(grid)?,
            domain: IntegerDomain::default(),
            start_costs: Vec::new(),
        });
    }
    let table = root.require("controls")?;
    let last_run = switching.read("last_run", |item| {
        item.choice(&[("may-be-short", LastRun::MayBeShort), ("full", LastRun::Full)])
    })?;
    if is_cyclic {
        switching.forbid(&["last_run"], NOT_CYCLIC)?;
    }
    let mut limits = Limits::new().with_last_run(last_run.unwrap_or_default()).with_cyclic(is_cyclic);
    if let Some(most) = switching.read("max_switches", |item| scope.integer(item))? {
        limits = limits.with_max_switches(most);
    }
    let (mut prices, mut start_costs) = (Vec::new(), Vec::new());
    let all_levels = scope.for_each(&declared.integer_controls, |scope, variable| {
        let (control, item) = (prices.len(), variable.item);
        let no_keys = || Ok(Section { entries: &[], span: item.span.clone() });
        let section = if item.list().is_ok() { no_keys() } else { item.section(&INTEGER_CONTROL_KEYS) }?;
        let values = if item.list().is_ok() { item } else { section.require("values")? };
        let levels: Vec<i32> =
            values.list()?.iter().map(|level| scope.integer(level)).collect::<Result<_, _>>()?;
        AdmissibleSet::from_list(levels.iter().map(|&level| [level]))
            .map_err(|_| values.expected("one or more values, each once"))?;
        section.forbid(if is_cyclic { &["before"] } else { &[] }, NOT_CYCLIC)?;
        let mut price = price(&section, scope)?;
        if let Some((fee, steps)) =
            section.read("start_cost", |item| start_cost(item, scope, horizon.fixed()))?
        {
            price.start_cost = fee;
            start_costs.extend((!steps.is_empty()).then_some(StartCosts { control, steps }));
        }
        prices.push((control, price));
        if let Some(item) = section.get("period") {
            limits = with_period(std::mem::take(&mut limits), (control, variable.key), item, scope, horizon)?;
        }
        for entry in section.entries {
            limits = with_entry(std::mem::take(&mut limits), control, entry, &levels, scope)?;
        }
        Ok(levels)
    })?;
    let (set, domain) = admissible(root, scope, grid, all_levels).at(&table.span)?;
    let norm = switching.read("p", |item| {
        let is_infinite = item.number() == Some(f64::INFINITY)
            || item.text().is_ok_and(|text| text.eq_ignore_ascii_case("inf"));
        if is_infinite { Ok(Norm::INFINITY) } else { Norm::new(scope.number(item)?).at(&item.span) }
    })?;
    let problem = Problem::new(&set, grid, beta, norm.unwrap_or(Norm::ONE))?.with_limits(limits)?;
    Ok(Integers { problem: problem.with_prices(prices)?, domain, start_costs })
}

fn price(section: &Section, scope: &mut Scope) -> Result<SwitchingPrice, Error> {
    let mut price = SwitchingPrice::new();
    for (key, number) in [("weight", &mut price.weight), ("stop_cost", &mut price.stop_cost)] {
        *number = section.read(key, |item| not_negative(scope, item))?.unwrap_or(*number);
    }
    Ok(price)
}

fn admissible(
    root: &Section,
    scope: &mut Scope,
    grid: &Grid,
    levels: Vec<Vec<i32>>,
) -> Result<(AdmissibleSet, IntegerDomain), Error> {
    let section = root.section("admissible", &["require"])?;
    let items = section.read("require", Item::list)?.unwrap_or_default();
    let requirements = items.iter().map(|item| scope.for_all_members(item, "a requirement", Uses::CONTROLS));
    let domain = IntegerDomain { levels, requirements: requirements.collect::<Result<_, _>>()? };
    let set = match (domain.list(&scope.expressions, grid), section.get("require")) {
        (Err(tvp::Error::EmptySet), Some(item)) => {
            return Err(
                Error::invalid("no combination of the controls meets all requirements").at(&item.span)
            );
        }
        // This value only stands in until there is a plan.
        (Err(tvp::Error::TooLarge { .. }), _) => {
            tvp::shared::partial_set(&[Vec::from_iter(domain.levels.iter().map(|levels| levels[0]))])?
        }
        (set, _) => set?,
    };
    Ok((set, domain))
}

fn with_entry(
    mut limits: Limits,
    control: usize,
    Entry { key, item, .. }: &Entry,
    levels: &[i32],
    scope: &mut Scope,
) -> Result<Limits, Error> {
    let level = |scope: &mut Scope, item: &Item| {
        Some(scope.integer(item)?)
            .filter(|level| levels.contains(level))
            .ok_or_else(|| item.expected(&format!("one of this control's values for `{key}`")))
    };
    let limit = match key.as_str() {
        "max_switches" => Limit::MaxSwitches(scope.integer(item)?),
        "max_starts" => Limit::MaxStarts(scope.integer(item)?),
        "max_jump" => Limit::MaxJump(scope.integer(item)?),
        "min_up" => Limit::MinUp(not_negative(scope, item)?),
        "max_up" => Limit::MaxUp(not_negative(scope, item)?),
        "min_down" => Limit::MinDown(not_negative(scope, item)?),
        "max_down" => Limit::MaxDown(not_negative(scope, item)?),
        "min_hold" => Limit::MinHold(not_negative(scope, item)?),
        "min_total_up" => Limit::MinTotalUp(not_negative(scope, item)?),
        "max_total_up" => Limit::MaxTotalUp(not_negative(scope, item)?),
        "before" => {
            let section = item.section(&["value", "for"])?;
            let (value, held) = (
                level(scope, section.require("value")?)?,
                section.read("for", |item| not_negative(scope, item))?,
            );
            return Ok(limits.with_before(
                control,
                held.map_or(Before::new(value), |held| Before::held_for(value, held)),
            ));
        }
        "forbid" => {
            for change in item.list()? {
                let [from, to] = change.pair(|item| level(scope, item))?;
                if from == to {
                    return Err(change.expected("two different values"));
                }
                limits = limits.with(control, Limit::Forbid { from, to });
            }
            return Ok(limits);
        }
        "windows" => {
            for window in item.list()? {
                let section = window.section(&["from", "to", "values"])?;
                let (from, to) = (scope.time(section.require("from")?)?, scope.time(section.require("to")?)?);
                if to <= from {
                    return Err(window
                        .expected("`to` after `from`")
                        .with_help("a window across midnight is two windows"));
                }
                let values = section
                    .require("values")?
                    .list()?
                    .iter()
                    .map(|item| level(scope, item))
                    .collect::<Result<_, _>>()?;
                limits = limits.with(control, Limit::Window { from, to, values });
            }
            return Ok(limits);
        }
        _ => return Ok(limits),
    };
    Ok(limits.with(control, limit))
}

/// A note for each duration and period that is no whole number of cells, and each window and period that does nothing.
pub(crate) fn limit_notes(problem: &Problem, names: &[String]) -> Vec<String> {
    let (grid, rounded) = (problem.grid(), problem.limits().rounded(problem.grid()));
    let note = |(given, rounded): (&tvp::Rule, &tvp::Rule)| {
        let name = &names[given.control?];
        if matches!(rounded.limit, Limit::Window { from, to, .. } if from == to) {
            return Some(format!("{} of `{name}` lies outside the horizon", given.limit));
        }
        let (time, cells) = (given.limit.duration()?, grid.cells_within(rounded.limit.duration()?));
        let whole = tidy(rounded.limit.duration()?);
        (grid.cells_within(time) != grid.cells_covering(time))
            .then(|| format!("{} of `{name}` is rounded to {whole}, which is {cells} cell(s)", given.limit))
    };
    let on_the_period = |(control, name): (usize, &String)| {
        let (given, whole) = (problem.limits().period(control)?.length, rounded.period(control)?.length);
        let Period { elapsed, time_up, .. } = *problem.limits().period(control)?;
        let is_rounded = |time: f64| grid.cells_within(time) != grid.cells_covering(time);
        let mut own = rounded.rules().iter().filter(|rule| rule.control == Some(control));
        if own.all(|rule| rounded.quotas(rule, grid.start()..grid.end()).is_empty()) {
            return Some(format!(
                "{} of `{name}` does nothing, since that has no count and no total",
                if rounded.has_listed_periods(control) {
                    "the period".into()
                } else {
                    format!("period = {given}")
                }
            ));
        }
        if !is_rounded(given) && (is_rounded(elapsed) || is_rounded(time_up)) {
            return Some(format!(
                "`elapsed` and `time_up` of the period of `{name}` are rounded to whole cells"
            ));
        }
        is_rounded(given).then(|| {
            format!(
                "period = {given} of `{name}` is rounded to {}, which is {} cell(s)",
                tidy(whole),
                grid.cells_within(whole)
            )
        })
    };
    problem
        .limits()
        .rules()
        .iter()
        .zip(rounded.rules())
        .filter_map(note)
        .chain(names.iter().enumerate().filter_map(on_the_period))
        .collect()
}
