//! A model as the [`Cost`] that simulates it, and that the solvers of listed values work on.

use std::sync::Arc;

use tvp::{Constrained, Continuous, ContinuousCost, Cost, Error, GridControl, Mixture, Outputs, Problem};
use tvp_models_ode::{
    OdeCost, Reset,
    shared::{Function, OpenOde},
};

use crate::{
    conditions::ModelConditions,
    dynamics::ModelDynamics,
    expression::{Graph, Id, Input, Moment, Node, Operation, Uses, When},
    formula::Expressions,
    history::History,
    integers::check_count,
    model::{Comparison, Model},
    plan::Plan,
    smooth_model::{self, GraphDerivatives},
    state_space::{Costs, StateSpace},
};

// The forward search and its relaxed problem are dense in these sizes.
const MAX_CONTROLS: usize = 100;
const MAX_UNKNOWN_PARAMETERS: usize = 100;
const MAX_STATES: usize = 2000;
const MAX_COMPARISONS: usize = 4000;
/// With unknowns, the graph also gets all second derivatives.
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
        let (mut cost, operations) =
            self.cost(&space, space.costs, &space.comparisons, too_large.is_some())?;
        if too_large.is_none() && operations <= MAX_OPERATIONS_WITH_UNKNOWNS && self.needs_multiple_shooting()
        {
            let open = space.with_the_grids_end();
            cost = match (cost, self.cost(&open, open.costs, &open.comparisons, false)?.0) {
                (Kind::Integer(own), Kind::Continuous(same)) => {
                    Kind::Integer(Box::new(own.with_multiple_shooting(same)))
                }
                (own, _) => own,
            };
        }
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
        let comparisons = self.in_model_time(&mut expressions.graph, comparisons);
        let functions = self.functions(&mut expressions.graph, space, costs, &comparisons);
        let smooth = (expressions.layout.states.len() > space.states.len())
            .then(|| GraphDerivatives::new(expressions.clone(), functions.clone()));
        let new = if is_for_simulation { ModelConditions::for_simulation } else { ModelConditions::new };
        let conditions = new(&mut expressions, &comparisons);
        let of_the_cost = functions[Function::Rates.index()..=Function::Terminal.index()].concat();
        let jumping = smooth
            .as_ref()
            .map(|_| expressions.graph.jumping_states(&of_the_cost).split_off(space.states.len()));
        let is_data = |input: &Input| *input != Input::Time(When::Stage);
        let has_data_in_time = self.stretch.is_some()
            && expressions
                .graph
                .inputs_of(&functions.concat(), Uses::TIME | Uses::SERIES)
                .iter()
                .any(is_data);
        let dynamics = self.dynamics(expressions, space, &functions, is_for_simulation);
        let (grid, integrator) = (self.problem.grid(), self.integrator);
        let instructions = dynamics.instruction_count() + conditions.instruction_count();
        let Some((smooth, jumping)) = smooth.zip(jumping) else {
            let cost = Constrained::new(OdeCost::new(dynamics, grid, integrator)?, conditions)?;
            return Ok((Kind::Integer(Box::new(cost)), instructions));
        };
        let at_the_ends: Vec<Id> = space.states.iter().map(|state| state.initial).chain([self.end]).collect();
        let at_the_ends = space.expressions.of_parameters(&at_the_ends);
        let boundary = Box::new(move |parameters: &[f64]| {
            let mut state = at_the_ends(parameters);
            let end = state.pop().unwrap_or(f64::NAN);
            (state, end)
        });
        let guess = |state: usize| {
            let formula = space.expressions.formula(self.states.get(state)?.guess?);
            Some(Box::new(move |time: f64| formula.at(Moment::at(time), [0.0; 2], &[])) as _)
        };
        let ode = OpenOde {
            smooth: Arc::new(smooth),
            guesses: (0..space.states.len()).map(guess).collect(),
            dynamics: Arc::new(dynamics),
            conditions: Arc::new(conditions),
            unknowns: self.unknowns.clone(),
            grid: grid.clone(),
            boundary,
            integrator,
            jumping,
            has_data_in_time,
        };
        Ok((Kind::Continuous(ode.into_cost()?), instructions))
    }

    /// Whether it has integer controls alone and hard constraints, and jumps with a state. A method that simulates each of its
    /// iterates stalls at such a jump, where multiple shooting sees only a defect.
    fn needs_multiple_shooting(&self) -> bool {
        let has_hard_rows =
            self.comparisons.iter().any(|comparison| comparison.constraint.is_hard_on_outputs());
        !self.has_unknowns()
            && has_hard_rows
            && self.expressions.graph.jumping_states(&self.outputs()).contains(&true)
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

    fn in_model_time(&self, graph: &mut Graph, comparisons: &[Comparison]) -> Vec<Comparison> {
        let stretched = |Comparison { constraint, sides }: &Comparison| {
            // A penalty counts by the length of its cell.
            let is_per_time = !constraint.is_hard() && !constraint.span.is_instant();
            let sides = self.stretched(graph, sides, is_per_time);
            Comparison { constraint: constraint.clone(), sides: [sides[0], sides[1]] }
        };
        comparisons.iter().map(stretched).collect()
    }

    /// The outputs of each function, in the model's time.
    fn functions(
        &self,
        graph: &mut Graph,
        space: &StateSpace,
        costs: Costs,
        comparisons: &[Comparison],
    ) -> smooth_model::Outputs {
        let (states, zero) = (&space.states, graph.constant(0.0));
        let unchanged: Vec<Id> =
            (0..states.len()).map(|k| graph.input(Input::State(k))).chain([zero]).collect();
        Function::ALL.map(|function| match function {
            Function::Initial => states.iter().map(|state| state.initial).chain([zero]).collect(),
            Function::Rates => {
                let outputs: Vec<Id> = states.iter().map(|state| state.rate).chain([costs.running]).collect();
                self.stretched(graph, &outputs, true)
            }
            Function::Reset(reset) => {
                let new_states = states.iter().map(|state| state.resets[reset as usize]);
                let map: Vec<Id> = new_states.chain([costs.at_resets[reset as usize]]).collect();
                if map == unchanged { Vec::new() } else { map }
            }
            Function::Terminal => self.stretched(graph, &[costs.terminal], false),
            Function::Constraints => comparisons
                .iter()
                .map(|comparison| graph.apply(Operation::Subtract, &comparison.sides))
                .collect(),
        })
    }

    fn dynamics(
        &self,
        mut expressions: Expressions,
        StateSpace { states, .. }: &StateSpace,
        functions: &smooth_model::Outputs,
        is_for_simulation: bool,
    ) -> ModelDynamics {
        // The unknowns do not move, and it is for the solver to set them and what depends on them.
        let (graph, count, open) = (&mut expressions.graph, states.len(), expressions.layout.states.len());
        let (zero, unknowns) =
            (graph.constant(0.0), Vec::from_iter((count..open).map(|k| graph.input(Input::State(k)))));
        let mut initial: Vec<f64> =
            states.iter().map(|state| graph.as_constant(state.initial).unwrap_or(0.0)).collect();
        initial.resize(open, 0.0);
        let new = |expressions, outputs: &[Id], of_unknowns: &[Id], terminal: Id| {
            let (names, rates) = (
                states.iter().map(|state| state.name.clone()).collect(),
                [&outputs[..count], of_unknowns].concat(),
            );
            ModelDynamics::new(
                expressions,
                names,
                initial.clone(),
                &rates,
                [outputs[count], terminal],
                is_for_simulation,
            )
        };
        let resets = [Reset::AtStart, Reset::AtEnd].map(|reset| {
            let map = &functions[Function::Reset(reset).index()];
            (!map.is_empty()).then(|| (reset, new(expressions.clone(), map, &unknowns, zero)))
        });
        let [rates, terminal] =
            [Function::Rates, Function::Terminal].map(|function| &functions[function.index()]);
        let mut dynamics = new(expressions, rates, &vec![zero; unknowns.len()], terminal[0]);
        dynamics.halt = self.halt.clone();
        resets.into_iter().flatten().for_each(|(reset, map)| dynamics.set_reset(reset, map));
        dynamics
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
