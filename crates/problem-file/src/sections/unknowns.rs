//! The ranges and the guesses of continuous controls and of unknown parameters.

use tvp::{Constraint, Relation, Unknown, shared::open_range};
use tvp_symbolic::shared::{Id, Input, Moment, Sampler, Uses};

use super::{Comparisons, Horizon};
use crate::{
    Error,
    declared::{Declared, Variable},
    document::Section,
    error::{At, tidy},
    keys::{CONTINUOUS_CONTROL_KEYS, INTEGER_CONTROL_KEYS},
    scope::Scope,
};

pub(crate) fn unknown_parameters(
    root: &Section,
    declared: &Declared,
    scope: &mut Scope,
) -> Result<Vec<Unknown>, Error> {
    if let Some(unknown) = declared.unknowns().next().filter(|_| root.get("pde").is_some()) {
        let error = Error::invalid(format!(
            "`{}` is continuous, which a [pde] problem does not support",
            unknown.key
        ));
        return Err(error
            .with_help("give a control a list of integer levels, and a parameter a number")
            .at(unknown.key_span));
    }
    scope.for_each(&declared.unknown_parameters, |scope, parameter| {
        let section = parameter.item.section(&["min", "max", "guess", "each"])?;
        let (min, max) = (section.require("min")?, section.require("max")?);
        let unknown = Unknown::new(scope.number(min)?, scope.number(max)?).at(&max.span)?;
        section
            .get("guess")
            .map_or(Ok(unknown), |guess| unknown.with_guess(scope.number(guess)?).at(&guess.span))
    })
}

/// The continuous controls. One whose range varies has the hull of it here, and the rest as constraints.
pub(crate) struct ContinuousControls {
    pub ranges: Vec<Unknown>,
    /// For each whose guess varies, its position and its guess in each cell.
    pub guesses: Vec<(usize, Vec<f64>)>,
    /// The value of each before the start.
    pub before: Vec<Option<f64>>,
}

/// The expressions of a control's `min`, `max` and `guess`. A guess that is left out is NaN.
struct Keys {
    ids: [Id; 3],
    before: Option<f64>,
}

impl ContinuousControls {
    pub fn read(
        declared: &Declared,
        scope: &mut Scope,
        horizon: &Horizon,
        comparisons: &mut Comparisons,
    ) -> Result<Self, Error> {
        let controls = &declared.continuous_controls;
        let keys = scope.for_each(controls, |scope, control| read_keys(control, scope, horizon))?;
        let numbers = |keys: &Keys| keys.ids.map(|id| scope.expressions.graph.as_constant(id));
        let varying: Vec<usize> = (0..keys.len()).filter(|&k| numbers(&keys[k]).contains(&None)).collect();
        let mut by_cell =
            sample(&Vec::from_iter(varying.iter().flat_map(|&k| keys[k].ids)), scope, horizon).into_iter();
        let mut all = Self {
            ranges: Vec::new(),
            guesses: Vec::new(),
            before: keys.iter().map(|keys| keys.before).collect(),
        };
        for (k, (control, keys)) in controls.iter().zip(&keys).enumerate() {
            let range = match numbers(keys) {
                [Some(min), Some(max), Some(guess)] => constant_range(control, [min, max, guess]),
                _ => varying_range(control, &by_cell.next().unwrap_or_default(), horizon).map(
                    |(hull, guesses)| {
                        all.guesses.push((k, guesses));
                        hull
                    },
                ),
            };
            all.ranges.push(range.map_err(|error| declared.families.blame(error, control.member))?);
        }
        for k in varying {
            let own = scope
                .expressions
                .graph
                .input(Input::State(declared.states.len() + declared.unknown_parameters.len() + k));
            for ((key, relation), bound) in
                [("min", Relation::AtLeast), ("max", Relation::AtMost)].into_iter().zip(keys[k].ids)
            {
                if scope.expressions.graph.as_constant(bound).is_none() {
                    comparisons.push(
                        Constraint::new(&format!("{}.{key}", controls[k].name), relation),
                        [own, bound],
                        scope,
                    );
                }
            }
        }
        Ok(all)
    }
}

fn read_keys(control: &Variable, scope: &mut Scope, horizon: &Horizon) -> Result<Keys, Error> {
    const RAMP: &str = "A ramp limit is the constraint \"power - previous(power) <= 2*dt\"";
    let section = Section { entries: control.item.entries()?, span: control.item.span.clone() };
    section.forbid(&["values"], "does not go with `min` and `max`")?;
    let for_integers =
        Vec::from_iter(INTEGER_CONTROL_KEYS.into_iter().filter(|key| !CONTINUOUS_CONTROL_KEYS.contains(key)));
    section.forbid(&for_integers, "is for integer controls, but this one is continuous").map_err(|error| {
        error.with_help(format!("add an integer control `on`, limit that, and require \"2*on <= power <= 5*on\" or the like. {RAMP}"))
    })?;
    let has_a_ramp = section.entries.iter().any(|entry| entry.key.contains("ramp"));
    control
        .item
        .section(&CONTINUOUS_CONTROL_KEYS)
        .map_err(|error| if has_a_ramp { error.with_help(RAMP) } else { error })?;
    if scope.is_cyclic {
        section.forbid(&["before"], super::controls::NOT_CYCLIC)?;
    }
    // With a free end, no cell has a time of its own.
    let allowed = if horizon.free.is_some() { Uses::NOTHING } else { Uses::TIME | Uses::SERIES };
    let mut ids =
        [f64::NEG_INFINITY, f64::INFINITY, f64::NAN].map(|number| scope.expressions.graph.constant(number));
    for (id, key) in ids.iter_mut().zip(["min", "max", "guess"]) {
        let what = format!("the `{key}` of `{}`", control.key);
        let read = if key == "guess" { Scope::expression } else { Scope::bound };
        let own = section.read(key, |item| read(scope, item, &what, allowed)).map_err(|error| match error
            .help()
        {
            None if key != "guess" && error.message().contains("cannot depend") => {
                error.with_help("write that bound as a constraint")
            }
            _ => error,
        })?;
        *id = own.unwrap_or(*id);
    }
    let before = section.read("before", |item| scope.number(item.section(&["value"])?.require("value")?))?;
    Ok(Keys { ids, before })
}

/// The place of a control's key, or else of its name.
fn span_of(control: &Variable, key: &str) -> std::ops::Range<usize> {
    let entry = control.item.entries().unwrap_or_default().iter().find(|entry| entry.key == key);
    entry.map_or(control.key_span, |entry| &entry.item.span).clone()
}

fn constant_range(control: &Variable, [min, max, guess]: [f64; 3]) -> Result<Unknown, Error> {
    let range = open_range(min, max).at(&span_of(control, "max"))?;
    if guess.is_nan() { Ok(range) } else { range.with_guess(guess).at(&span_of(control, "guess")) }
}

/// For each three expressions and each cell: the range that holds at both its ends, and the guess at its start.
fn sample(ids: &[Id], scope: &Scope, horizon: &Horizon) -> Vec<Vec<[f64; 3]>> {
    let (grid, mut all) = (&horizon.grid, vec![Vec::new(); ids.len() / 3]);
    if ids.is_empty() {
        return all;
    }
    let (mut sampler, graph) = (Sampler::new(&scope.expressions, ids), &scope.expressions.graph);
    for cell in 0..grid.cells() {
        let step_middle = grid.border(cell) + grid.step() / 2.0;
        let [starts, ends] =
            [cell, cell + 1].map(|border| sampler.at(Moment { time: grid.border(border), step_middle }));
        for ((own, ids), (start, end)) in
            all.iter_mut().zip(ids.chunks(3)).zip(starts.chunks(3).zip(ends.chunks(3)))
        {
            // A bound that varies is a constraint, whose sides must be finite.
            let is_defined =
                (0..2).all(|k| graph.as_constant(ids[k]).is_some() || (start[k] + end[k]).is_finite());
            own.push(if is_defined {
                [start[0].max(end[0]), start[1].min(end[1]), start[2]]
            } else {
                [f64::NAN; 3]
            });
        }
    }
    all
}

/// The hull of the cells' ranges, and a guess within each.
fn varying_range(
    control: &Variable,
    cells: &[[f64; 3]],
    horizon: &Horizon,
) -> Result<(Unknown, Vec<f64>), Error> {
    let (mut hull, mut guesses) = ([f64::INFINITY, f64::NEG_INFINITY], Vec::new());
    for (cell, &[min, max, guess]) in cells.iter().enumerate() {
        let range = open_range(min, max).map_err(|_| {
            let time = tidy(horizon.grid.border(cell));
            let fault = if min.is_nan() {
                "a bound that is not finite".into()
            } else {
                format!("no value from {min} to {max}")
            };
            Error::invalid(format!("`{}` has {fault} in the cell from t = {time}", control.key))
                .at(&span_of(control, "max"))
        })?;
        guesses.push(if guess.is_finite() { guess.clamp(min, max) } else { range.guess() });
        hull = [hull[0].min(min), hull[1].max(max)];
    }
    Ok((open_range(hull[0], hull[1])?, guesses))
}
