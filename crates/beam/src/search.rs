use tvp::{Cost, Problem, Tangent};

use crate::{Error, Pass, Settings, outlook::Outlook, pass::Beam, rules::Rules};

/// A problem, its cost and a tangent to guide it, ready for passes of any width.
pub struct Search<'a> {
    problem: &'a Problem,
    cost: &'a dyn Cost,
    rules: Rules,
    outlook: Outlook,
    variants: Vec<u8>,
    memory_limit: usize,
    stop: &'a (dyn Fn() -> bool + Sync),
}

impl<'a> Search<'a> {
    /// A search within 512 MiB. `tvp-relaxation` gives a good tangent, and [`Tangent::flat`] one that
    /// ranks by the cost so far.
    pub fn new(problem: &'a Problem, cost: &'a dyn Cost, tangent: Tangent) -> Result<Self, Error> {
        Self::within(problem, cost, tangent, tvp_bellman::Settings::default().memory_limit, &|| false)
    }

    /// A search that narrows its beam to stay within `memory_limit` bytes, beside a few times the tangent's.
    /// Making it, and each pass, ends
    /// with [`Error::Stopped`] soon after `stop` returns `true`.
    pub fn within(
        problem: &'a Problem,
        cost: &'a dyn Cost,
        tangent: Tangent,
        memory_limit: usize,
        stop: &'a (dyn Fn() -> bool + Sync),
    ) -> Result<Self, Error> {
        tvp::shared::check_whole(problem.set())?;
        problem.check_cost(cost)?;
        tangent.check(problem, cost.stepper().ok_or(Error::NoStepper)?.initial_state().len())?;
        // The automata's tables get half of the memory, and splitting the prices needs two for a while.
        let most_states = memory_limit / 4 / size_of::<f64>() / (problem.grid().cells() + 1);
        let rules = Rules::new(problem, most_states)?;
        let outlook = Outlook::new(problem, &rules, tangent, stop)?;
        Ok(Self { problem, cost, rules, outlook, variants: Vec::new(), memory_limit: memory_limit / 2, stop })
    }

    /// Tries this many variants of each value in each cell, whose meaning is the stepper's.
    #[doc(hidden)]
    pub fn with_variants(self, variants: Vec<u8>) -> Self {
        Self { variants, ..self }
    }

    /// Like [`Search::pass`], among the controls that have in each cell a value whose index `allows` accepts.
    /// Its lower bound holds for those alone.
    pub fn pass_among(
        &self,
        settings: &Settings,
        allows: &dyn Fn(usize, u32) -> bool,
    ) -> Result<Pass, Error> {
        let Self { problem, cost, ref rules, ref variants, memory_limit, stop, .. } = *self;
        let outlook = &self.outlook.restricted(rules, allows, stop)?;
        Beam { problem, cost, rules, outlook, variants, memory_limit, stop }.run(settings)
    }

    /// About the entries of its tables that a pass among some controls fills again. Outside the stability promise.
    #[doc(hidden)]
    pub fn size(&self) -> u64 {
        let per_cell = self.rules.automata.iter().map(|automaton| automaton.table(0).len()).sum::<usize>();
        (self.problem.grid().cells() * (per_cell + self.problem.set().count())) as u64
    }

    /// Like [`Search::new`], with the automata that it would take for a problem with many controls.
    #[cfg(feature = "internals")]
    #[doc(hidden)]
    pub fn one_automaton_per_control(
        problem: &'a Problem,
        cost: &'a dyn Cost,
        tangent: Tangent,
    ) -> Result<Self, Error> {
        let rules = Rules::one_by_one(problem, &Vec::from_iter(0..problem.set().dimension()), usize::MAX)?;
        let outlook = Outlook::new(problem, &rules, tangent.clone(), &|| false)?;
        Ok(Self { rules, outlook, ..Self::new(problem, cost, tangent)? })
    }

    /// Goes through the cells once.
    pub fn pass(&self, settings: &Settings) -> Result<Pass, Error> {
        let Self { problem, cost, ref rules, ref outlook, ref variants, memory_limit, stop } = *self;
        Beam { problem, cost, rules, outlook, variants, memory_limit, stop }.run(settings)
    }
}
