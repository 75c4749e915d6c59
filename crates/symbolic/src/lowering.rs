//! A model as the [`Cost`] that simulates it, and that the solvers of listed values work on.

use std::sync::Arc;

use tvp::{Constrained, Continuous, ContinuousCost, Cost, Error, GridControl, Mixture, Outputs, Problem};
use tvp_models_ode::{OdeCost, OpenOde};

use crate::{
    conditions::ModelConditions,
    dynamics::ModelDynamics,
    expression::{Graph, Id, Operation},
    formula::Expressions,
    integers::check_count,
    model::{Comparison, Model},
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
}

enum Kind {
    Integer(Box<Constrained<OdeCost<ModelDynamics>>>),
    Continuous(ContinuousCost),
}

impl Lowered {
    // Inlined, it would compile the integrators again in each crate that calls it.
    #[inline(never)]
    pub fn cost(&self) -> &dyn Cost {
        match &self.cost {
            Kind::Integer(cost) => &**cost,
            Kind::Continuous(cost) => cost,
        }
    }

    /// The first size limit of the forward search that the model passes. It can be simulated all the same.
    pub fn too_large(&self) -> Option<&Error> {
        self.too_large.as_ref()
    }

    /// Holds the unknowns at these values, if there are any.
    pub fn hold(&mut self, values: &Continuous) -> Result<(), Error> {
        if let Kind::Continuous(cost) = &mut self.cost {
            *cost = cost.holding(values)?;
        }
        Ok(())
    }

    /// The states, border after border.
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
        let (mut expressions, mut too_large) = (self.expressions.clone(), self.check_size().err());
        let conditions = self.conditions(&mut expressions, too_large.is_some());
        let (dynamics, jumping) = self.dynamics(expressions);
        let (grid, integrator) = (self.problem.grid(), self.integrator);
        let cost = if self.has_unknowns() {
            let what = "operations in the expressions of a problem with continuous unknowns";
            let operations = dynamics.instruction_count() + conditions.instruction_count();
            too_large = too_large.or(check_count(what, operations, MAX_OPERATIONS_WITH_UNKNOWNS).err());
            let at_the_ends: Vec<Id> =
                self.states.iter().map(|state| state.initial).chain([self.end]).collect();
            let at_the_ends = self.expressions.of_parameters(&at_the_ends);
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
            Kind::Continuous(ode.into_cost()?)
        } else {
            Kind::Integer(Box::new(Constrained::new(OdeCost::new(dynamics, grid, integrator)?, conditions)?))
        };
        let mut lowered = Lowered { cost, too_large };
        if lowered.too_large.is_none() {
            lowered.too_large = check_tests_of_values(lowered.cost(), &self.problem).err();
        }
        Ok(lowered)
    }

    fn check_size(&self) -> Result<(), Error> {
        if self.problem.set().is_partial() {
            self.integers.list(&self.expressions, self.problem.grid())?;
        }
        check_count("controls", self.integers.levels.len() + self.unknowns.controls.len(), MAX_CONTROLS)?;
        check_count("unknown parameters", self.unknowns.parameters.len(), MAX_UNKNOWN_PARAMETERS)?;
        check_count("states", self.states.len(), MAX_STATES)?;
        check_count("comparisons in constraints", self.comparisons.len(), MAX_COMPARISONS)
    }

    fn conditions(&self, expressions: &mut Expressions, is_large: bool) -> ModelConditions {
        let graph = &mut expressions.graph;
        let sides: Vec<Id> = self.comparisons.iter().flat_map(|comparison| comparison.sides).collect();
        let sides = self.with_kinks_shown(graph, &sides);
        let lowered = |(Comparison { constraint, .. }, sides): (&Comparison, &[Id])| {
            // A penalty counts by the length of its cell.
            let is_per_time = !constraint.is_hard() && !constraint.span.is_instant();
            let sides = self.stretched(graph, sides, is_per_time);
            Comparison { constraint: constraint.clone(), sides: [sides[0], sides[1]] }
        };
        let comparisons: Vec<Comparison> =
            self.comparisons.iter().zip(sides.chunks(2)).map(lowered).collect();
        let new = if is_large { ModelConditions::for_simulation } else { ModelConditions::new };
        new(expressions, &comparisons)
    }

    /// Also returns for each unknown whether it moves a jump.
    fn dynamics(&self, mut expressions: Expressions) -> (ModelDynamics, Vec<bool>) {
        let (graph, count) = (&mut expressions.graph, self.states.len());
        let outputs: Vec<Id> =
            self.states.iter().map(|state| state.rate).chain([self.running, self.terminal]).collect();
        let outputs = self.with_kinks_shown(graph, &outputs);
        let jumping = graph.jumping_states(&outputs).split_off(count);
        let mut rates = self.stretched(graph, &outputs[..count], true);
        let costs = [(outputs[count], true), (outputs[count + 1], false)]
            .map(|(cost, is_per_time)| self.stretched(graph, &[cost], is_per_time)[0]);
        // The unknowns do not move, and it is for the solver to set them and what depends on them.
        rates.resize(expressions.layout.states.len(), graph.constant(0.0));
        let mut initial: Vec<f64> =
            self.states.iter().map(|state| graph.as_constant(state.initial).unwrap_or(0.0)).collect();
        initial.resize(rates.len(), 0.0);
        let names = self.states.iter().map(|state| state.name.clone()).collect();
        (ModelDynamics::new(expressions, names, initial, &rates, costs), jumping)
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
