//! The few views that say most about a result, whatever its size.

use std::collections::BTreeMap;

use tvp::{GridControl, Relation};
use tvp_problem_file::{ProblemFile, shared::FileInternals};
use tvp_symbolic::shared::{Balance, Readout};

use super::{Line, Style, View, convergence::convergence, steps::Bins};
use crate::{
    Error, Quantity, Role, Trajectory,
    record::Record,
    words::{by_family, family_of},
};

/// The most views of a section.
pub const MOST_VIEWS: usize = 4;
/// The most rows of a timeline.
const MOST_ROWS: usize = 150;
/// The most members in the view of a family's states.
const MOST_MEMBERS: usize = 20;
/// As many as have a colour of their own.
const MOST_NAMED_MEMBERS: usize = 7;
/// With more cells, each line takes much room in the page, so only the named members are shown.
const MANY_CELLS: usize = 1000;

/// A solve has a record, which adds its shadow prices and its convergence.
pub fn overview(
    file: &ProblemFile,
    control: &GridControl,
    trajectory: &Trajectory,
    record: Option<&Record>,
) -> Result<Vec<View>, Error> {
    let sections = [
        ("Which unit runs when", Vec::from_iter(timeline(trajectory))),
        ("Outputs", outputs(file, control, trajectory)?),
        ("Stores and other states", states(trajectory)),
        ("Shadow prices", record.map_or(Vec::new(), |record| shadow_prices(trajectory, record))),
        ("Convergence", Vec::from_iter(record.and_then(|record| convergence(&record.convergence)))),
    ];
    let of_section = |(section, views): (&'static str, Vec<View>)| {
        views.into_iter().take(MOST_VIEWS).map(move |view| View { section, ..view })
    };
    Ok(sections.into_iter().flat_map(of_section).collect())
}

fn timeline(trajectory: &Trajectory) -> Option<View> {
    let controls = trajectory.with_role(Role::Integer);
    let title = match controls.len() {
        0 => return None,
        1..=MOST_ROWS => "The integer controls".into(),
        count => format!("The first {MOST_ROWS} of {count} integer controls"),
    };
    let rows =
        Vec::from_iter(controls.iter().take(MOST_ROWS).map(|control| (&*control.name, &*control.values)));
    Some(Bins::of_a_timeline(&trajectory.grid, rows.len()).timeline(&title, &rows))
}

/// The balances, and then the continuous controls that have no part in one.
fn outputs(file: &ProblemFile, control: &GridControl, trajectory: &Trajectory) -> Result<Vec<View>, Error> {
    let readout = file.model().map(|(model, lowered)| Readout::new(model, lowered, control)).transpose()?;
    let (balances, bins) =
        (readout.map_or(Vec::new(), |readout| readout.balances(MOST_VIEWS)), Bins::new(&trajectory.grid));
    let mut others = trajectory.with_role(Role::Continuous);
    others
        .retain(|other| !balances.iter().flat_map(|balance| &balance.flows).any(|flow| flow.0 == other.name));
    let of_family = |(name, members): (String, Vec<&Quantity>)| match members[..] {
        [single] => View::of(single, &trajectory.grid, &[]),
        _ => bins.stack(
            &name,
            &Vec::from_iter(members.iter().map(|own| (own.name.clone(), own.values.clone()))),
            None,
        ),
    };
    let families = by_family(others, |other| &other.name).into_iter().take(MOST_VIEWS);
    Ok(balances.iter().map(|balance| stacked(&bins, balance)).chain(families.map(of_family)).collect())
}

/// A sum may be written either way round, so this turns it to where the demand is positive.
fn stacked(bins: &Bins, Balance { name, relation, flows, demand }: &Balance<Vec<f64>>) -> View {
    let total = |values: &[f64]| values.iter().sum::<f64>();
    let is_turned = if total(demand) == 0.0 { total(&flows[0].1) < 0.0 } else { total(demand) < 0.0 };
    let upright =
        |values: &[f64]| Vec::from_iter(values.iter().map(|value| if is_turned { -value } else { *value }));
    let (title, line) = match (relation, is_turned) {
        (None, false) => (format!("Supply and demand in the rate of {name}"), "demand"),
        (None, true) => (format!("Outflow and inflow in the rate of {name}"), "inflow"),
        (Some(Relation::AtMost), false) | (Some(Relation::AtLeast), true) => {
            (format!("The load on the constraint {name}"), "limit")
        }
        _ => (format!("Supply and demand in the constraint {name}"), "demand"),
    };
    let flows = Vec::from_iter(by_member(flows).into_iter().map(|(name, values)| (name, upright(&values))));
    bins.stack(&title, &flows, Some((line, &upright(demand))))
}

/// The flows with those of each member added up, under its name. A unit's output is often a least one and a rest.
fn by_member(flows: &[(String, Vec<f64>)]) -> Vec<(String, Vec<f64>)> {
    let mut sums = BTreeMap::<&str, Vec<f64>>::new();
    for (name, values) in flows {
        let member = name.split_once('[').and_then(|pair| pair.1.strip_suffix(']')).unwrap_or(name);
        let sum = sums.entry(member).or_insert_with(|| vec![0.0; values.len()]);
        sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
    }
    sums.into_iter().map(|(name, sum)| (name.into(), sum)).collect()
}

/// Those with bounds come first.
fn states(Trajectory { grid, bounds, quantities }: &Trajectory) -> Vec<View> {
    let mut families =
        by_family(quantities.iter().filter(|own| own.role == Role::State), |state| &state.name);
    families.sort_by_cached_key(|family| !bounds.iter().any(|bound| bound.state == family.1[0].name));
    // The least and the greatest level of a state's bounds, if it has both kinds.
    let range = |state: &Quantity| {
        let levels = |key: &str| {
            let own = bounds.iter().find(|bound| bound.name.strip_prefix(&state.name) == Some(key));
            own.into_iter().flat_map(|bound| &bound.tests).map(|test| test.level)
        };
        levels(".min").reduce(f64::min).zip(levels(".max").reduce(f64::max)).filter(|range| range.0 < range.1)
    };
    let of_family = |(name, members): (String, Vec<&Quantity>)| {
        if let [single] = members[..] {
            return View::of(single, grid, bounds);
        }
        let shown = &members
            [..members.len().min(if grid.cells() > MANY_CELLS { MOST_NAMED_MEMBERS } else { MOST_MEMBERS })];
        let ranges: Option<Vec<(f64, f64)>> = shown.iter().map(|member| range(member)).collect();
        let mut view = View { title: name, ..View::default() };
        for (k, member) in shown.iter().enumerate() {
            let scaled = |value: &f64| {
                ranges.as_ref().map_or(*value, |own| 100.0 * (value - own[k].0) / (own[k].1 - own[k].0))
            };
            let label = if shown.len() <= MOST_NAMED_MEMBERS { &member.name[..] } else { "" };
            view.lines.push(Line::of(label, grid, &Vec::from_iter(member.values.iter().map(scaled)), false));
        }
        if ranges.is_some() {
            view.title += ", in % of the way from min to max";
            let bound = |level: f64| Line {
                name: String::new(),
                style: Style::Bound,
                points: vec![(grid.start(), level), (grid.end(), level)],
            };
            view.lines.extend([0.0, 100.0].map(bound));
        }
        if shown.len() < members.len() {
            view.title += &format!(" (the first {} of {})", shown.len(), members.len());
        }
        view
    };
    families.into_iter().take(MOST_VIEWS).map(of_family).collect()
}

/// Those of the whole plant that have a number for each cell, the largest first.
fn shadow_prices(Trajectory { grid, .. }: &Trajectory, record: &Record) -> Vec<View> {
    let size = |prices: &[f64]| prices.iter().map(|price| price.abs()).sum::<f64>();
    let mut all: Vec<_> = record.shadow_prices.iter().flatten().collect();
    // What is that much smaller than the largest is the engine's rounding.
    let noise = 1e-7 * all.iter().map(|own| size(&own.1)).fold(0.0, f64::max);
    all.retain(|(name, prices)| {
        family_of(name) == *name && prices.len() == grid.cells() && size(prices) > noise
    });
    all.sort_by(|a, b| size(&b.1).total_cmp(&size(&a.1)));
    let view = |(name, prices): &(String, Vec<f64>)| View {
        title: format!("{name}: what one unit more on its right side costs"),
        lines: vec![Line::of("", grid, prices, true)],
        ..View::default()
    };
    all.into_iter().take(MOST_VIEWS).map(view).collect()
}
