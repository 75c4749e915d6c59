//! A model as the [`Cost`] that simulates it, and that the solvers of listed values work on.

use std::sync::Arc;

use tvp::{Constrained, Continuous, ContinuousCost, Cost, Error, GridControl, Mixture, Outputs, Problem};
use tvp_models_ode::{OdeCost, OpenOde, Reset};

use crate::{
    conditions::ModelConditions,
    dynamics::ModelDynamics,
    expression::{Graph, Id, Input, Node, Operation},
    formula::Expressions,
    history::History,
    integers::check_count,
    model::{Comparison, Model},
    plan::Plan,
    state_space::{Costs, StateSpace},
};

// The forward search and its relaxed problem are dense in these sizes.
const MAX_CONTROLS: usize = 100;
const MAX_UNKNOWN_PARAMETERS: usize = 100;
const MAX_STATES: usize = 2000;
const MAX_COMPARISONS: usize = 4000;
/// With unknowns, derivatives are differences, and a solve takes far more evaluations.
const MAX_OPERATIONS_WITH_UNKNOWNS: usize = 50_000;

/// The cost of a model, with its constraints.
pub struct Lowered {
    cost: Kind,
    too_large: Option<Error>,
    pub(crate) space: StateSpace,
}

pub(crate) enum Kind {
    Integer(Box<Constrained<OdeCost<ModelDynamics>>>),
    Continuous(ContinuousCost),
}

impl Kind {
    // Inlined, it would compile the integrators again in each crate that calls it.
    #[inline(never)]
    pub fn as_cost(&self) -> &dyn Cost {
        match self {
            Self::Integer(cost) => &**cost,
            Self::Continuous(cost) => cost,
        }
    }

    pub fn hold(&mut self, values: &Continuous) -> Result<(), Error> {
        if let Self::Continuous(cost) = self {
            *cost = cost.holding(values)?;
        }
        Ok(())
    }
}

impl Lowered {
    pub fn cost(&self) -> &dyn Cost {
        self.cost.as_cost()
    }

    /// Whether it sets states anew at the ends of its cells.
    pub fn has_resets(&self) -> bool {
        let graph = &self.space.expressions.graph;
        let mut states = self.space.states.iter().enumerate();
        states
            .any(|(k, state)| state.resets.iter().any(|&new| graph.node(new) != Node::Input(Input::State(k))))
    }

    /// The first size limit of the forward search that the model passes. It can be simulated all the same.
    pub fn too_large(&self) -> Option<&Error> {
        self.too_large.as_ref()
    }

    /// Holds the unknowns at these values, if there are any.
    pub fn hold(&mut self, values: &Continuous) -> Result<(), Error> {
        self.cost.hold(values)
    }

    /// The states, border after border. At each, the model's own come first, and then what else it remembers.
    pub fn states(&self, control: &GridControl) -> Result<Vec<f64>, Error> {
        let cost = match &self.cost {
            Kind::Integer(cost) => cost.inner(),
            Kind::Continuous(cost) => return cost.states(control),
        };
        let mut states = vec![0.0; (control.grid().cells() + 1) * cost.output_count()];
        cost.mixed_outputs(&Mixture::from(control), &mut states)?;
        Ok(states)
    }
}

impl Model {
    pub fn lower(&self) -> Result<Lowered, Error> {
        self.lower_after(&self.history)
    }

    /// For a model that [wraps](Model::wraps): the cost whose past is the end of this plan, and which holds its unknowns.
    pub fn lower_for_a_cycle(&self, plan: &Plan) -> Result<Lowered, Error> {
        let mut lowered = self.lower_after(&History::of_a_cycle(plan))?;
        lowered.hold(&plan.continuous).map(|()| lowered)
    }

    fn lower_after(&self, history: &History) -> Result<Lowered, Error> {
        let space = StateSpace::new(self, history);
        let too_large = self.check_size(&space).err();
        let (cost, operations) = self.cost(&space, space.costs, &space.comparisons, too_large.is_some())?;
        let what = "operations in the expressions of a problem with continuous unknowns";
        let too_large = too_large
            .or_else(|| {
                check_count(what, operations, MAX_OPERATIONS_WITH_UNKNOWNS)
                    .err()
                    .filter(|_| self.has_unknowns())
            })
            .or_else(|| check_tests_of_values(cost.as_cost(), &self.problem).err());
        Ok(Lowered { cost, too_large, space })
    }

    /// Also returns the number of its instructions.
    pub(crate) fn cost(
        &self,
        space: &StateSpace,
        costs: Costs,
        comparisons: &[Comparison],
        is_for_simulation: bool,
    ) -> Result<(Kind, usize), Error> {
        let mut expressions = space.expressions.clone();
        let conditions = self.conditions(&mut expressions, comparisons, is_for_simulation);
        let (dynamics, jumping) = self.dynamics(expressions, space, costs, is_for_simulation);
        let (grid, integrator) = (self.problem.grid(), self.integrator);
        let instructions = dynamics.instruction_count() + conditions.instruction_count();
        if !self.has_unknowns() {
            let cost = Constrained::new(OdeCost::new(dynamics, grid, integrator)?, conditions)?;
            return Ok((Kind::Integer(Box::new(cost)), instructions));
        }
        let at_the_ends: Vec<Id> = space.states.iter().map(|state| state.initial).chain([self.end]).collect();
        let at_the_ends = space.expressions.of_parameters(&at_the_ends);
        let boundary = Box::new(move |parameters: &[f64]| {
            let mut state = at_the_ends(parameters);
            let end = state.pop().unwrap_or(f64::NAN);
            (state, end)
        });
        let ode = OpenOde {
            operations: dynamics.operations(),
            dynamics: Arc::new(dynamics),
            conditions: Arc::new(conditions),
            unknowns: self.unknowns.clone(),
            grid: grid.clone(),
            boundary,
            integrator,
            jumping,
        };
        Ok((Kind::Continuous(ode.into_cost()?), instructions))
    }

    fn check_size(&self, space: &StateSpace) -> Result<(), Error> {
        if self.problem.set().is_partial() {
            self.integers.list(&self.expressions, self.problem.grid())?;
        }
        check_count("controls", self.integers.levels.len() + self.unknowns.controls.len(), MAX_CONTROLS)?;
        check_count("unknown parameters", self.unknowns.parameters.len(), MAX_UNKNOWN_PARAMETERS)?;
        check_count("states", space.states.len(), MAX_STATES)?;
        check_count("comparisons in constraints", self.comparisons.len(), MAX_COMPARISONS)
    }

    fn conditions(
        &self,
        expressions: &mut Expressions,
        comparisons: &[Comparison],
        is_for_simulation: bool,
    ) -> ModelConditions {
        let graph = &mut expressions.graph;
        let sides: Vec<Id> = comparisons.iter().flat_map(|comparison| comparison.sides).collect();
        let sides = self.with_kinks_shown(graph, &sides);
        let lowered = |(Comparison { constraint, .. }, sides): (&Comparison, &[Id])| {
            // A penalty counts by the length of its cell.
            let is_per_time = !constraint.is_hard() && !constraint.span.is_instant();
            let sides = self.stretched(graph, sides, is_per_time);
            Comparison { constraint: constraint.clone(), sides: [sides[0], sides[1]] }
        };
        let comparisons: Vec<Comparison> = comparisons.iter().zip(sides.chunks(2)).map(lowered).collect();
        let new = if is_for_simulation { ModelConditions::for_simulation } else { ModelConditions::new };
        new(expressions, &comparisons)
    }

    /// Also returns for each unknown whether it moves a jump.
    fn dynamics(
        &self,
        mut expressions: Expressions,
        space: &StateSpace,
        costs: Costs,
        is_for_simulation: bool,
    ) -> (ModelDynamics, Vec<bool>) {
        let (graph, count, states) = (&mut expressions.graph, space.states.len(), &space.states);
        let outputs: Vec<Id> =
            states.iter().map(|state| state.rate).chain([costs.running, costs.terminal]).collect();
        let outputs = self.with_kinks_shown(graph, &outputs);
        let mut rates = self.stretched(graph, &outputs[..count], true);
        let integrated = [(outputs[count], true), (outputs[count + 1], false)]
            .map(|(cost, is_per_time)| self.stretched(graph, &[cost], is_per_time)[0]);
        // The unknowns do not move, and it is for the solver to set them and what depends on them.
        let (zero, open) = (graph.constant(0.0), expressions.layout.states.len());
        rates.resize(open, zero);
        let mut initial: Vec<f64> =
            states.iter().map(|state| graph.as_constant(state.initial).unwrap_or(0.0)).collect();
        initial.resize(open, 0.0);
        // For each reset that does anything: the new states, and then its cost.
        let unchanged: Vec<Id> = (0..open).map(|k| graph.input(Input::State(k))).chain([zero]).collect();
        let mut resets = Vec::new();
        for reset in [Reset::AtStart, Reset::AtEnd] {
            let mut map = unchanged.clone();
            map.iter_mut().zip(states).for_each(|(new, state)| *new = state.resets[reset as usize]);
            map[open] = costs.at_resets[reset as usize];
            resets.extend((map != unchanged).then(|| (reset, self.with_kinks_shown(graph, &map))));
        }
        let all: Vec<Id> = resets.iter().flat_map(|reset| &reset.1).chain(&outputs).copied().collect();
        let jumping = graph.jumping_states(&all).split_off(count);
        let new = |expressions, rates: &[Id], costs| {
            let names = states.iter().map(|state| state.name.clone()).collect();
            ModelDynamics::new(expressions, names, initial.clone(), rates, costs, is_for_simulation)
        };
        let resets = Vec::from_iter(
            resets
                .iter()
                .map(|(reset, map)| (*reset, new(expressions.clone(), &map[..open], [map[open], zero]))),
        );
        let mut dynamics = new(expressions, &rates, integrated);
        dynamics.halt = self.halt.clone();
        resets.into_iter().for_each(|(reset, map)| dynamics.set_reset(reset, map));
        (dynamics, jumping)
    }

    /// Only the solver for continuous unknowns has a use for that.
    fn with_kinks_shown(&self, graph: &mut Graph, outputs: &[Id]) -> Vec<Id> {
        if self.has_unknowns() { graph.with_kinks_shown(outputs) } else { outputs.to_vec() }
    }

    /// The expressions in the model's time, each times the stretch of a cell if `is_per_time`.
    fn stretched(&self, graph: &mut Graph, outputs: &[Id], is_per_time: bool) -> Vec<Id> {
        let Some(stretch) = self.stretch else { return outputs.to_vec() };
        let outputs = graph.stretched(outputs, stretch).into_iter();
        let scaled = |output: Id| graph.apply(Operation::Multiply, &[output, stretch.factor]);
        if is_per_time { outputs.map(scaled).collect() } else { outputs.collect() }
    }
}

/// Unless all constraints are on the states alone, the forward search tests them for each admissible value.
pub fn check_tests_of_values(cost: &dyn Cost, problem: &Problem) -> Result<(), Error> {
    const MAX_TESTS: usize = 200_000_000;
    let all = cost.constraints().map_or(&[][..], |constraints| constraints.list());
    if all.iter().all(|constraint| constraint.uses_outputs && !constraint.uses_controls) {
        return Ok(());
    }
    let tests = all.len().saturating_mul(problem.grid().cells()).saturating_mul(problem.set().count());
    check_count("steps times comparisons times admissible values", tests, MAX_TESTS)
}
