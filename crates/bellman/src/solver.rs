use tvp::{GridControl, Problem};

use crate::{
    Error, Scope, Settings, Subproblem, Windows, Work,
    blocks::Blocks,
    exact::Exact,
    limited::{Automaton, Graph},
    watch::Watch,
};

/// Solves the subproblems of one [`Problem`].
///
/// It keeps its memory between solves: without switching limits, it allocates only when an instance
/// needs more than any before it. A clone shares what was derived from the problem.
#[derive(Clone)]
pub struct Solver {
    pub(crate) problem: Problem,
    pub(crate) settings: Settings,
    pub(crate) engine: Engine,
    pub(crate) work: Work,
    pub(crate) indices: Vec<u32>,
    windows: Windows,
    control: GridControl,
}

#[derive(Clone)]
pub(crate) enum Engine {
    Joint(Box<Exact>),
    Blocks(Blocks),
}

/// The solution for one budget.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Solution<'a> {
    /// The best control. It is the current one if that is feasible and nothing gains more than rounding.
    pub control: &'a GridControl,
    /// How much less it costs than the current control, switching included: the predicted reduction.
    pub decrease: f64,
    /// The budget that it uses, Σ ‖uᵢ − vᵢ‖₁.
    pub distance: u64,
    /// Which controls were searched.
    pub scope: Scope,
}

/// A loaded subproblem, which answers its own budget and every smaller one.
pub struct Table<'a> {
    solver: &'a mut Solver,
    subproblem: Subproblem<'a>,
    meets_limits: bool,
    /// The budgets for which the solver's control is the answer, and its decrease.
    answered: Option<(std::ops::RangeInclusive<u64>, f64)>,
}

impl Solver {
    /// A solver with the default settings.
    pub fn new(problem: &Problem) -> Result<Self, Error> {
        Self::with_settings(problem, &Settings::default())
    }

    /// A solver with these settings.
    pub fn with_settings(problem: &Problem, settings: &Settings) -> Result<Self, Error> {
        Self::with_settings_until(problem, settings, &|| false)
    }

    /// Like [`Solver::with_settings`]. Building large tables ends with [`Error::Stopped`] soon after `stop` returns `true`.
    #[doc(hidden)]
    pub fn with_settings_until(
        problem: &Problem,
        settings: &Settings,
        stop: &dyn Fn() -> bool,
    ) -> Result<Self, Error> {
        let (set, grid) = (problem.set(), problem.grid());
        tvp::shared::check_whole(set)?;
        let can_split = set.dimension() > 1;
        let joint = settings.spare(Exact::fixed_bytes(problem)).and_then(|_| {
            let automaton = Automaton::new(problem, false, 1);
            let graph = (!automaton.is_trivial()).then(|| {
                if can_split {
                    Graph::new(automaton, settings, true, stop)
                } else {
                    Graph::finest(problem, false, settings, stop)
                }
            });
            Exact::new(problem, graph.transpose()?, settings)
        });
        let engine = match joint {
            Ok(exact) => Engine::Joint(Box::new(exact)),
            Err(error @ Error::MemoryLimit { .. }) if can_split => {
                let blocks = Blocks::new(problem, settings, stop);
                Engine::Blocks(blocks.map_err(|own| if matches!(own, Error::Stopped) { own } else { error })?)
            }
            Err(error) => return Err(error),
        };
        Ok(Self {
            problem: problem.clone(),
            settings: settings.clone(),
            engine,
            work: Work::default(),
            indices: vec![0; grid.cells()],
            windows: Windows::new(problem),
            control: GridControl::constant(grid, set, &set[0])?,
        })
    }

    /// Solves a subproblem for its own budget.
    pub fn solve<'a>(&'a mut self, subproblem: Subproblem<'_>) -> Result<Solution<'a>, Error> {
        let Solution { decrease, distance, scope, .. } = self.table(subproblem)?.solve(subproblem.budget)?;
        Ok(Solution { control: &self.control, decrease, distance, scope })
    }

    /// Loads a subproblem, to solve it for several budgets.
    pub fn table<'a>(&'a mut self, subproblem: Subproblem<'a>) -> Result<Table<'a>, Error> {
        subproblem.validate(&self.problem)?;
        let meets_limits = self.problem.breaches(subproblem.current)?.is_empty();
        self.load(subproblem, true, meets_limits, |problem, costs| subproblem.write_costs(problem, costs))?;
        Ok(Table { solver: self, subproblem, meets_limits, answered: None })
    }

    /// The work done so far.
    pub fn work(&self) -> Work {
        self.work
    }

    /// About how many moves between states one pass over the horizon weighs: a measure of what a
    /// subproblem costs, known in advance.
    pub fn size(&self) -> u64 {
        let per_cell = match &self.engine {
            Engine::Joint(exact) => exact.moves_per_cell(),
            Engine::Blocks(blocks) => blocks.moves_per_cell(),
        };
        per_cell * self.problem.grid().cells() as u64
    }

    pub(crate) fn load(
        &mut self,
        subproblem: Subproblem,
        is_priced: bool,
        meets_limits: bool,
        write_costs: impl FnOnce(&Problem, &mut [f64]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let costs = match &mut self.engine {
            Engine::Joint(exact) => &mut exact.instance.costs,
            Engine::Blocks(blocks) => &mut blocks.costs,
        };
        let values = self.problem.set().count();
        costs.resize(self.indices.len() * values, 0.0);
        write_costs(&self.problem, costs)?;
        self.windows.mark(costs, f64::INFINITY);
        let Engine::Joint(exact) = &mut self.engine else { return Ok(()) };
        subproblem.current.indices().clone_into(&mut exact.instance.current);
        subproblem.weights.unwrap_or_default().clone_into(&mut exact.instance.weights);
        exact.load(is_priced, meets_limits, subproblem.budget)
    }
}

impl Table<'_> {
    /// The solution for a budget of at most the subproblem's own.
    pub fn solve(&mut self, budget: u64) -> Result<Solution<'_>, Error> {
        if budget > self.subproblem.budget {
            let (found, limit) = (u128::from(budget), self.subproblem.budget as usize);
            return Err(tvp::Error::TooLarge { what: "the budget asked of a table", found, limit }.into());
        }
        let (budgets, decrease) = match self.answered.take() {
            Some(answer) if answer.0.contains(&budget) => answer,
            _ => self.answer(budget)?,
        };
        let distance = *budgets.start();
        self.answered = Some((budgets, decrease));
        let scope = match &self.solver.engine {
            Engine::Joint(exact) => exact.scope(),
            Engine::Blocks(_) => Scope::OneControlAtATime,
        };
        Ok(Solution { control: &self.solver.control, decrease, distance, scope })
    }

    fn answer(&mut self, budget: u64) -> Result<(std::ops::RangeInclusive<u64>, f64), Error> {
        let Solver { problem, settings, engine, work, indices, control, .. } = &mut *self.solver;
        let mut watch = Watch::new(work, self.subproblem.stop);
        match engine {
            Engine::Joint(exact) => {
                if !exact.solve(budget, indices, &mut watch)? {
                    if exact.scope() != Scope::RoomAtTheWrap || !exact.instance.current_is_feasible {
                        return Err(Error::OutOfReach { budget });
                    }
                    // The current control has no such room, and none that has is better.
                    indices.copy_from_slice(self.subproblem.current.indices());
                }
            }
            Engine::Blocks(_) if !self.meets_limits => {
                return Err(Error::Undecided { limit: settings.memory_limit });
            }
            Engine::Blocks(blocks) => blocks.solve(problem, &self.subproblem, budget, indices, &mut watch)?,
        }
        let comparison = self.subproblem.compare(problem, indices);
        if self.meets_limits && !comparison.is_gain() {
            control.set_indices(self.subproblem.current.indices())?;
            return Ok((0..=budget, 0.0));
        }
        control.set_indices(indices)?;
        Ok((comparison.distance..=budget, comparison.decrease))
    }
}
