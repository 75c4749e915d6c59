//! What a model says under a plan, beyond its cost: its definitions, its terms, and where it leaves a curve's range.

use tvp::{Continuous, Error, Grid, GridControl, Mixture};

use crate::{
    balance::{Balance, Sum},
    expression::{Id, Input, Moment, Uses},
    lowering::Lowered,
    model::{Curve, Model},
    state_space::StateSpace,
};

/// An input within this fraction of a curve's range lies inside it, as it may by a constraint's tolerance.
const NEAR_THE_RANGE: f64 = 1e-5;

/// A simulation whose states are kept.
pub struct Readout<'a> {
    model: &'a Model,
    space: &'a StateSpace,
    control: &'a GridControl,
    grid: &'a Grid,
    held: Continuous,
    states: Vec<f64>,
}

/// A definition at each cell border.
pub struct Definition {
    pub values: Vec<f64>,
    /// Whether each value is that of the cell which follows, at its start.
    pub is_held: bool,
}

/// The first time at which an input of a curve lies outside its range.
pub struct Excursion<'a> {
    pub curve: &'a Curve,
    pub input: usize,
    pub value: f64,
    pub time: f64,
}

/// The parts of F without the soft constraints.
pub struct Terms {
    pub named: Vec<(String, f64)>,
    /// What the times down add to the fees. It is among the named ones too.
    pub fees: f64,
}

impl<'a> Readout<'a> {
    pub fn new(model: &'a Model, lowered: &'a Lowered, control: &'a GridControl) -> Result<Self, Error> {
        let held = lowered.cost().continuous().map(|cost| cost.values().clone()).unwrap_or_default();
        Ok(Self {
            model,
            space: &lowered.space,
            control,
            grid: control.grid(),
            held,
            states: lowered.states(control)?,
        })
    }

    fn states_at(&self, border: usize) -> &[f64] {
        &self.states[border * self.space.states.len()..][..self.space.states.len()]
    }

    /// The value of each node up to `last`, at a border, with the controls of the cell after it or else of the last.
    fn values(&self, last: Id, border: usize) -> Vec<f64> {
        let (cell, expressions, states) =
            (border.min(self.grid.cells() - 1), &self.space.expressions, self.states_at(border));
        let moment = Moment {
            time: self.grid.border(border),
            step_middle: self.grid.border(cell) + self.grid.step() / 2.0,
        };
        let integers = &self.control.set()[self.control.indices()[cell]];
        let controls = self.held.controls.iter().map(|values| &values[cell]);
        let open: Vec<f64> = states
            .iter()
            .chain(&self.held.parameters)
            .chain(controls)
            .copied()
            .chain([self.grid.end()])
            .collect();
        expressions.graph.values(last, |input| match input {
            Input::Time(when) => moment.get(when),
            Input::State(k) => open[k],
            Input::Control(k) => integers[k].into(),
            Input::Series(k, when) => expressions.series[k].at(moment.get(when)),
            _ => f64::NAN,
        })
    }

    /// The model's own states at a border, and what its totals and its peaks have reached there.
    pub fn memory(&self, border: usize) -> [Vec<f64>; 3] {
        let states = self.states_at(border);
        let at = |positions: &[usize]| positions.iter().map(|&position| states[position]).collect();
        [states[..self.model.states.len()].to_vec(), at(&self.space.totals), at(&self.space.peaks)]
    }

    /// In the model's order.
    pub fn definitions(&self) -> Vec<Definition> {
        let (graph, ids) = (&self.model.expressions.graph, &self.space.definitions);
        let Some(&last) = ids.iter().max() else { return Vec::new() };
        let is_held = |id: Id| {
            graph.uses(id).any_of(Uses::CONTROLS | Uses::CONTINUOUS) || !graph.move_within_a_cell(&[id])
        };
        let mut all: Vec<Definition> = (self.model.definitions.iter())
            .map(|definition| Definition { values: Vec::new(), is_held: is_held(definition.value) })
            .collect();
        for border in 0..=self.grid.cells() {
            let values = self.values(last, border);
            for (Definition { values: own, is_held }, &id) in all.iter_mut().zip(ids) {
                // Adding 0 turns −0 into 0.
                own.push(if *is_held && border == self.grid.cells() {
                    own[border - 1]
                } else {
                    values[id] + 0.0
                });
            }
        }
        all
    }

    /// The first few balances, with their values at the start of each cell.
    pub fn balances(&self, most: usize) -> Vec<Balance<Vec<f64>>> {
        let mut sums = self.model.balances(self.space);
        sums.truncate(most);
        let empty = |Balance { name, relation, flows, .. }: &Balance<Sum>| Balance {
            name: name.clone(),
            relation: *relation,
            flows: flows.iter().map(|flow| (flow.0.clone(), Vec::new())).collect(),
            demand: Vec::new(),
        };
        let mut all: Vec<Balance<Vec<f64>>> = sums.iter().map(empty).collect();
        for cell in (0..self.grid.cells()).filter(|_| !sums.is_empty()) {
            let values = self.values(self.space.expressions.graph.count() - 1, cell);
            let value = |sum: &Sum| sum.iter().map(|&(id, factor)| factor * values[id]).sum();
            for (balance, sums) in all.iter_mut().zip(&sums) {
                balance.flows.iter_mut().zip(&sums.flows).for_each(|(flow, own)| flow.1.push(value(&own.1)));
                balance.demand.push(value(&sums.demand));
            }
        }
        all
    }

    /// One for each curve that the plan leaves at the start of a cell, or at the end, where no factor of 0 hides that.
    pub fn excursions(&self) -> Vec<Excursion<'a>> {
        let (space, mut found) = (self.space, Vec::new());
        let (graph, mut open) =
            (&space.expressions.graph, Vec::from_iter(space.curves.iter().zip(&self.model.curves)));
        let of_states = space.states.iter().flat_map(|state| [state.rate, state.resets[0], state.resets[1]]);
        let sides = space.comparisons.iter().flat_map(|comparison| comparison.sides);
        let [running, terminal, at_start, at_end] = space.costs.ids();
        let in_a_cell: Vec<Id> = of_states.chain(sides).chain([running, at_start, at_end]).collect();
        for border in 0..=self.grid.cells() {
            if open.is_empty() {
                break;
            }
            let values = self.values(graph.count() - 1, border);
            let outputs = if border < self.grid.cells() { &in_a_cell[..] } else { &[terminal] };
            let counts = graph.nodes_that_count(outputs, &values);
            open.retain(|&(own, curve)| {
                let is_outside = |(&input, &[least, most]): (&Id, &[f64; 2])| {
                    (values[input] - values[input].clamp(least, most)).abs() > NEAR_THE_RANGE * (most - least)
                };
                let input =
                    own.inputs.iter().zip(&own.ranges).position(is_outside).filter(|_| counts[own.value]);
                found.extend(input.map(|input| Excursion {
                    curve,
                    input,
                    value: values[own.inputs[input]],
                    time: self.grid.border(border),
                }));
                input.is_none()
            });
        }
        found
    }
}

impl Model {
    /// Each term is simulated alone, so it is integrated just as the whole cost is.
    pub fn terms(&self, lowered: &Lowered, control: &GridControl) -> Result<Terms, Error> {
        let (mixture, space, whole, mut named) =
            (Mixture::from(control), &lowered.space, lowered.cost(), Vec::new());
        if let [(name, _)] = &space.terms[..]
            && space.fee.is_none()
        {
            let without_penalties = whole.constraints().map_or(whole, |constraints| constraints.model());
            return Ok(Terms {
                named: vec![(name.clone(), without_penalties.mixed_value(&mixture)?)],
                fees: 0.0,
            });
        }
        for (name, costs) in &space.terms {
            let mut cost = self.cost(space, *costs, &[], true)?.0;
            whole.continuous().map_or(Ok(()), |whole| cost.hold(whole.values()))?;
            named.push((name.clone(), cost.as_cost().mixed_value(&mixture)?));
        }
        Ok(Terms { fees: space.fee.map_or(0.0, |position| named[position].1), named })
    }
}
