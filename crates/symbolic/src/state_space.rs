//! A model in state-space form: all that it remembers is a state, and what happens once a cell is a reset.
//!
//! | what is remembered | its states | at a cell's start | at its end |
//! |---|---|---|---|
//! | a state with `next` | itself, and a copy if `next` would change within the cell | the copy takes `next` | it takes `next`, or the copy |
//! | earlier values of a control | one for each cell of the lag | | they move on by one |
//! | a total | its integral | 0 where a period begins | |
//! | a peak | the largest value so far | 0 where a period begins; then it rises | it rises |
//! | a time down | the cells | | one more, or 0 |

use std::collections::{BTreeMap, HashMap};

use tvp::Grid;

use crate::{
    expression::{
        Aspect, Control, Graph, Id, Input, Layout,
        Operation::{self, *},
        Past, Uses, When,
    },
    formula::Expressions,
    history::History,
    model::{Change, Comparison, Curve, Model, Peak, Periods, StartCosts, Term, Total},
    series::Series,
};

/// A time down within this many cells of a threshold has reached it.
pub const NEAR_A_THRESHOLD: f64 = 1e-9;
/// The name of the term that the times down add to the fees.
pub const START_COST: &str = "start_cost";

#[derive(Clone)]
pub struct StateSpace {
    pub expressions: Expressions,
    /// The model's own come first.
    pub states: Vec<StateEquations>,
    /// The states of the totals, and of the peaks.
    pub totals: Vec<usize>,
    pub peaks: Vec<usize>,
    pub costs: Costs,
    pub terms: Vec<(String, Costs)>,
    /// The position of the term that the times down add.
    pub fee: Option<usize>,
    pub comparisons: Vec<Comparison>,
    pub definitions: Vec<Id>,
    pub curves: Vec<Curve>,
}

#[derive(Clone)]
pub struct StateEquations {
    pub name: String,
    pub initial: Id,
    pub rate: Id,
    /// Its new value at a cell's start, and at its end.
    pub resets: [Id; 2],
}

#[derive(Clone, Copy)]
pub struct Costs {
    pub running: Id,
    pub terminal: Id,
    /// What is paid once at a cell's start, and at its end.
    pub at_resets: [Id; 2],
}

impl Costs {
    pub fn ids(self) -> [Id; 4] {
        [self.running, self.terminal, self.at_resets[0], self.at_resets[1]]
    }

    pub fn from_ids(ids: &[Id]) -> Self {
        Self { running: ids[0], terminal: ids[1], at_resets: [ids[2], ids[3]] }
    }
}

struct Builder<'a> {
    model: &'a Model,
    history: &'a History,
    graph: Graph,
    series: Vec<Series>,
    states: Vec<StateEquations>,
    /// For each control that has a past, the state of its latest value. The older ones follow it.
    delay_lines: BTreeMap<Control, usize>,
    /// For cells in which something begins, what is 0 in those and else 1.
    masks: BTreeMap<Vec<usize>, Id>,
    /// The position of the first continuous control among the states.
    first_continuous: usize,
}

impl StateSpace {
    pub fn new(model: &Model, history: &History) -> Self {
        let (lengths, mut graph) = (model.delay_lines(), model.expressions.graph.clone());
        let copied: Vec<usize> =
            (0..model.states.len()).filter(|&state| needs_a_copy(model, state)).collect();
        let hidden = lengths.values().sum::<usize>()
            + copied.len()
            + model.totals.len()
            + model.peaks.len()
            + model.start_costs.len();
        graph.insert_states(model.states.len(), hidden, Uses::OWN_STATES);
        let own_states = model.states.len() + hidden;
        let mut builder = Builder {
            model,
            history,
            graph,
            series: model.expressions.series.to_vec(),
            states: Vec::new(),
            delay_lines: BTreeMap::new(),
            masks: BTreeMap::new(),
            first_continuous: own_states + model.unknowns.parameters.len(),
        };
        builder.add_own_states(&copied);
        lengths.into_iter().for_each(|(control, length)| builder.add_delay_line(control, length));
        let totals = builder.add_totals();
        let zero = builder.graph.constant(0.0);
        let free = Costs::from_ids(&[zero; 4]);
        let running = model
            .running_terms
            .iter()
            .map(|Term { name, value }| (name.clone(), Costs { running: *value, ..free }));
        let terminal = model
            .terminal_terms
            .iter()
            .map(|Term { name, value }| (name.clone(), Costs { terminal: *value, ..free }));
        let (mut terms, mut peaks) = (Vec::from_iter(running.chain(terminal)), Vec::new());
        let first_new_term = terms.len();
        for peak in &model.peaks {
            peaks.push(builder.states.len());
            terms.push((peak.name.clone(), builder.add_peak(peak)));
        }
        let fees: Vec<Id> = model.start_costs.iter().map(|costs| builder.add_time_down(costs)).collect();
        let fee = (!fees.is_empty()).then_some(terms.len());
        if fee.is_some() {
            terms.push((START_COST.into(), Costs { at_resets: [zero, builder.graph.sum(fees)], ..free }));
        }
        let mut costs = Costs { running: model.running, terminal: model.terminal, ..free };
        for (_, term) in &terms[first_new_term..] {
            costs = Costs::from_ids(
                &[0, 1, 2, 3].map(|k| builder.graph.apply(Add, &[costs.ids()[k], term.ids()[k]])),
            );
        }
        builder.resolve_states();
        costs = Costs::from_ids(&builder.in_a_cell(&costs.ids()));
        terms.iter_mut().for_each(|(_, term)| *term = Costs::from_ids(&builder.in_a_cell(&term.ids())));
        let definitions =
            builder.in_a_cell(&Vec::from_iter(model.definitions.iter().map(|definition| definition.value)));
        let (comparisons, curves) = (builder.comparisons(&totals), builder.curves());
        let Builder { graph, series, states, .. } = builder;
        let layout = &model.expressions.layout;
        let layout = Layout::new(layout.states.len() + hidden, layout.controls.len(), series.len());
        let expressions = Expressions { graph, layout, series: series.into(), own_states };
        Self { expressions, states, totals, peaks, costs, terms, fee, comparisons, definitions, curves }
    }

    /// A model without unknowns, laid out as one with them: the end of the grid is its last state.
    pub fn with_the_grids_end(&self) -> Self {
        let mut open = self.clone();
        let Expressions { graph, layout, series, .. } = &mut open.expressions;
        graph.insert_states(layout.states.len(), 1, Uses::PARAMETERS);
        *layout = Layout::new(layout.states.len() + 1, layout.controls.len(), series.len());
        open
    }
}

/// Whether a state's `next` would have another value at the end of the cell than at its start.
fn needs_a_copy(model: &Model, state: usize) -> bool {
    let Change::Next(next) = model.states[state].change else { return false };
    let moves = |input: Input| match input {
        Input::State(k) => matches!(model.states[k].change, Change::Rate(_)),
        other => matches!(other, Input::Time(When::Stage) | Input::Series(_, When::Stage)),
    };
    model
        .expressions
        .graph
        .inputs_of(&[next], Uses::OWN_STATES | Uses::TIME | Uses::SERIES)
        .into_iter()
        .any(moves)
}

impl Builder<'_> {
    fn apply(&mut self, operation: Operation, operands: &[Id]) -> Id {
        self.graph.apply(operation, operands)
    }

    /// Adds a state that stays as it is. Returns its position and its node.
    fn add_state(&mut self, name: String, initial: f64) -> (usize, Id) {
        let (position, [initial, rate]) =
            (self.states.len(), [initial, 0.0].map(|number| self.graph.constant(number)));
        let own = self.graph.input(Input::State(position));
        self.states.push(StateEquations { name, initial, rate, resets: [own; 2] });
        (position, own)
    }

    fn add_own_states(&mut self, copied: &[usize]) {
        for state in &self.model.states {
            let position = self.add_state(state.name.clone(), 0.0).0;
            let equations = &mut self.states[position];
            equations.initial = state.initial;
            match state.change {
                Change::Rate(rate) => equations.rate = rate,
                Change::Next(next) => equations.resets[1] = next,
            }
        }
        for &state in copied {
            let (position, copy) = self.add_state(self.states[state].name.clone(), 0.0);
            self.states[position].resets[0] = std::mem::replace(&mut self.states[state].resets[1], copy);
        }
    }

    fn add_delay_line(&mut self, control: Control, length: usize) {
        self.delay_lines.insert(control, self.states.len());
        let mut newer = now(&mut self.graph, control, self.first_continuous);
        for lag in 1..=length {
            let name = format!("previous({})", self.model.names.of(control));
            let (position, own) = self.add_state(name, self.history.value(control, lag).unwrap_or(0.0));
            self.states[position].resets[1] = std::mem::replace(&mut newer, own);
            if let Some(parameter) = self.history.parameters.get(&(control, lag)) {
                let first_parameter = self.first_continuous - self.model.unknowns.parameters.len();
                self.states[position].initial = self.graph.input(Input::State(first_parameter + parameter));
            }
        }
    }

    /// A factor that is 0 in these cells, and else 1.
    fn mask(&mut self, cells: &[usize]) -> Id {
        let Self { graph, series, masks, model, .. } = self;
        *masks.entry(cells.to_vec()).or_insert_with(|| {
            series.push(mask(model.problem.grid(), cells));
            graph.input(Input::Series(series.len() - 1, When::Middle))
        })
    }

    /// A state as it enters a cell, which is 0 where a period begins.
    fn within_its_period(&mut self, state: Id, periods: &Periods) -> Id {
        if periods.later_starts().is_empty() {
            return state;
        }
        let mask = self.mask(periods.later_starts());
        self.apply(Multiply, &[mask, state])
    }

    fn add_totals(&mut self) -> Vec<usize> {
        let model = self.model;
        let add = |total: &Total| {
            let (position, own) = self.add_state(total.name.clone(), total.before);
            self.states[position].rate = total.integrand;
            self.states[position].resets[0] = self.within_its_period(own, &total.periods);
            position
        };
        model.totals.iter().map(add).collect()
    }

    /// Each rise is paid for at once, so that a search sees the cost of a plan's first part.
    fn add_peak(&mut self, peak: &Peak) -> Costs {
        let (position, own) = self.add_state(peak.name.clone(), peak.before);
        let Self { graph, states, .. } = self;
        let new_state = &mut |_: &mut Graph, input| {
            if let Input::State(k) = input { Some(states[k].resets[1]) } else { None }
        };
        let at_the_end = graph.substituted(&[peak.of], Uses::OWN_STATES, new_state)[0];
        let (entering, price) = (self.within_its_period(own, &peak.periods), self.graph.constant(peak.price));
        let at_resets = [(0, entering, peak.of), (1, own, at_the_end)].map(|(reset, old, value)| {
            let new = self.apply(Max, &[old, value]);
            self.states[position].resets[reset] = new;
            let rise = self.apply(Subtract, &[new, old]);
            self.apply(Multiply, &[price, rise])
        });
        let [running, terminal] = [0.0, peak.price * peak.before].map(|cost| self.graph.constant(cost));
        Costs { running, terminal, at_resets }
    }

    /// Returns what a start in this cell costs beyond the first fee.
    fn add_time_down(&mut self, StartCosts { control, steps }: &StartCosts) -> Id {
        let longest = steps.iter().map(|step| step.cells).fold(0.0, f64::max);
        let name = format!("the time down of {}", self.model.names.integer_controls[*control]);
        let (position, down) = self.add_state(name, self.history.cells_down(*control).min(longest));
        let [zero, one, longest] = [0.0, 1.0, longest].map(|number| self.graph.constant(number));
        let (value, longer) = (self.graph.input(Input::Control(*control)), self.apply(Add, &[down, one]));
        let (is_up, longer) = (self.apply(Unequal, &[value, zero]), self.apply(Min, &[longer, longest]));
        self.states[position].resets[1] = self.apply(If, &[is_up, zero, longer]);
        let mut cost = zero;
        for step in steps {
            let [threshold, extra] =
                [step.cells - NEAR_A_THRESHOLD, step.extra].map(|number| self.graph.constant(number));
            let is_reached = self.apply(AtLeast, &[down, threshold]);
            let extra = self.apply(Multiply, &[extra, is_reached]);
            cost = self.apply(Add, &[cost, extra]);
        }
        let has_a_past = self.has_a_past(Control::Integer(*control));
        let starts = self.apply(Multiply, &[has_a_past, is_up]);
        self.apply(Multiply, &[starts, cost])
    }

    /// 0 in the first cell if nothing is known before it, and else 1.
    fn has_a_past(&mut self, control: Control) -> Id {
        if self.history.values.contains_key(&control) { self.graph.constant(1.0) } else { self.mask(&[0]) }
    }

    /// The outputs with the past in terms of the states. At the end of a cell, those have moved on by one.
    fn with_the_past(&mut self, outputs: &[Id], has_moved_on: bool) -> Vec<Id> {
        let mut resolved = HashMap::new();
        for input in self.graph.inputs_of(outputs, Uses::PAST) {
            if let Input::Past(past) = input {
                resolved.insert(input, self.past(past, has_moved_on));
            }
        }
        self.graph.substituted(outputs, Uses::PAST, &mut |_, input| resolved.get(&input).copied())
    }

    fn in_a_cell(&mut self, outputs: &[Id]) -> Vec<Id> {
        self.with_the_past(outputs, false)
    }

    fn past(&mut self, Past { control, aspect, lag }: Past, has_moved_on: bool) -> Id {
        let value = |builder: &mut Self, lag: usize| match lag {
            0 => now(&mut builder.graph, control, builder.first_continuous),
            _ => builder
                .graph
                .input(Input::State(builder.delay_lines[&control] + lag - usize::from(!has_moved_on))),
        };
        let later = value(self, lag as usize);
        let (Control::Integer(k), Aspect::Start | Aspect::Stop) = (control, aspect) else { return later };
        let (earlier, [zero, one]) =
            (value(self, lag as usize + 1), [0.0, 1.0].map(|number| self.graph.constant(number)));
        // The mean of an on/off control is the fraction in which it is up, which a relaxed problem can follow.
        let is_binary = self.model.integers.levels[k].iter().all(|level| [0, 1].contains(level));
        let [up, down] = if aspect == Aspect::Start { [later, earlier] } else { [earlier, later] }
            .map(|value| if is_binary { value } else { self.apply(Unequal, &[value, zero]) });
        let (down, has_a_past) = (self.apply(Subtract, &[one, down]), self.has_a_past(control));
        let changes = self.apply(Multiply, &[up, down]);
        self.apply(Multiply, &[has_a_past, changes])
    }

    fn resolve_states(&mut self) {
        let all: Vec<Id> =
            self.states.iter().flat_map(|state| [state.rate, state.resets[0], state.resets[1]]).collect();
        let all = self.in_a_cell(&all);
        for (state, own) in self.states.iter_mut().zip(all.chunks(3)) {
            (state.rate, state.resets) = (own[0], [own[1], own[2]]);
        }
    }

    fn comparisons(&mut self, totals: &[usize]) -> Vec<Comparison> {
        let sides: Vec<Id> = self.model.comparisons.iter().flat_map(|comparison| comparison.sides).collect();
        let as_a_state = &mut |graph: &mut Graph, input| match input {
            Input::Total(k) => Some(graph.input(Input::State(totals[k]))),
            _ => None,
        };
        let sides = self.graph.substituted(&sides, Uses::TOTALS, as_a_state);
        let [at_start, at_end] = [false, true].map(|has_moved_on| self.with_the_past(&sides, has_moved_on));
        let either = |(start, end): (Id, Id)| {
            if start == end {
                return start;
            }
            let times = [When::Stage, When::Middle].map(|when| self.graph.input(Input::Time(when)));
            let is_end = self.apply(Greater, &times);
            self.apply(If, &[is_end, end, start])
        };
        let sides: Vec<Id> = at_start.into_iter().zip(at_end).map(either).collect();
        let with_sides = |(comparison, sides): (&Comparison, &[Id])| Comparison {
            constraint: comparison.constraint.clone(),
            sides: [sides[0], sides[1]],
        };
        self.model.comparisons.iter().zip(sides.chunks(2)).map(with_sides).collect()
    }

    fn curves(&mut self) -> Vec<Curve> {
        let model = self.model;
        let resolved = |curve: &Curve| {
            let ids = self.in_a_cell(&[&curve.inputs[..], &[curve.value]].concat());
            Curve {
                inputs: ids[..curve.inputs.len()].to_vec(),
                value: ids[curve.inputs.len()],
                ..curve.clone()
            }
        };
        model.curves.iter().map(resolved).collect()
    }
}

/// A control's value in the cell itself.
fn now(graph: &mut Graph, control: Control, first_continuous: usize) -> Id {
    graph.input(match control {
        Control::Integer(k) => Input::Control(k),
        Control::Continuous(k) => Input::State(first_continuous + k),
    })
}

/// A held series that is 0 in these cells, and else 1.
fn mask(grid: &Grid, cells: &[usize]) -> Series {
    let mut rows = BTreeMap::from([(0, 1.0)]);
    cells.iter().for_each(|&cell| rows.extend([(cell, 0.0), (cell + 1, 1.0)]));
    let (times, values): (Vec<f64>, Vec<f64>) =
        rows.into_iter().map(|(border, value)| (grid.border(border), value)).unzip();
    Series::new("", true, &times, &values)
}
