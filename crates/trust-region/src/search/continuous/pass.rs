//! Integer controls from the forward search along a relaxed solution.

use rand::{RngExt, seq::IndexedRandom};
use tvp_beam::{Search, Settings};
use tvp_shooting::shared::{Ending, Outcome};

use super::{
    context::Context,
    fixed_integers::{Trial, Verdict},
    rollout::{Penalties, Rollout},
    tuning::*,
};
use crate::{
    Error,
    search::{
        Rng,
        tuning::{DIVERSITIES, FINALISTS, WORK_PER_CHILD, WORK_PER_LAYER, WORK_PER_TABLE_ENTRY},
    },
};

/// One pass, and the fixed-integer solves of its best controls.
#[derive(Clone, Copy)]
pub(super) struct Pass {
    has_feedback: bool,
    /// The typical penalty and stiffness. They rise for as long as the continuous unknowns cannot repair what a pass breaks.
    hardness: f64,
    width: f64,
}

impl Pass {
    /// A pass holds the parameters, so far from its guide it rarely keeps the constraints. Feedback then comes first.
    pub fn first(context: &Context) -> Self {
        Self {
            has_feedback: !context.cost.unknowns().parameters.is_empty(),
            hardness: 1.0,
            width: FIRST_WIDTH,
        }
    }

    /// Passes with and without feedback take turns, and the beam widens while they are fruitless. Where even the hardest
    /// penalties do not keep the constraints, those are narrow, and only feedback can steer into them.
    pub fn next(self, verdict: Verdict, has_gained: bool) -> Self {
        let factor = if verdict == Verdict::Broken { HARDENING } else { HARDENING.sqrt().recip() };
        let hardness = (self.hardness * factor).clamp(1.0, MOST_HARDNESS);
        let width = (self.width * if has_gained { 1.0 } else { WIDENING }).min(MOST_WIDTH);
        let next = Self { has_feedback: !self.has_feedback, hardness, width };
        Self { has_feedback: next.has_feedback || next.is_hard(), ..next }
    }

    /// Whether most passes before it have broken the constraints.
    pub fn is_hard(&self) -> bool {
        self.hardness * HARDENING.sqrt() >= MOST_HARDNESS
    }

    /// Goes along a point of the guide's central path. No setting suits every problem, so they are drawn around typical ones.
    pub fn run(&self, context: &Context, guide: &Outcome, rng: &mut Rng) -> Result<Verdict, Error> {
        let mut around = |typical: f64| typical * SETTINGS_SPREAD.powf(rng.random_range(-1.0..1.0));
        // A guide must cost less than the control that is to be beaten. The larger its barrier, the more room it leaves
        // towards the constraints, which a hard pass needs.
        let gap = (context.run.standing().feasible_objective() - guide.cost) / guide.whole_cost;
        let fraction = around(SETTINGS_SPREAD.recip()).powf(self.hardness.sqrt().recip());
        let reference = guide.at_barrier(fraction * gap.abs().min(VAGUEST_GUIDE));
        let (violation, stiffness) = (around(self.hardness), around(self.hardness));
        let penalties =
            Penalties { has_feedback: self.has_feedback, violation, stiffness, phase: rng.random() };
        let mut settings = Settings::default();
        (settings.width, settings.finalists) = (self.width as usize, FINALISTS);
        settings.diversity = DIVERSITIES.choose(rng).copied().unwrap_or_default();
        let trials = context
            .with_rollout(&reference, Some(penalties), |rollout| finalists(context, rollout, &settings))?;
        let trials = trials.unwrap_or_default();
        // Where the model jumps, a fixed-integer solve may stall far above its start.
        if let Some(first) = trials.first().filter(|_| guide.ending != Ending::Converged) {
            context.offer(first.start.clone())?;
        }
        context.try_all(&trials)
    }
}

/// The first few finalists of a pass that have not been tried.
fn finalists(context: &Context, rollout: &Rollout, settings: &Settings) -> Result<Vec<Trial>, Error> {
    let (run, problem, stop) = (context.run, rollout.problem(), || context.run.should_stop());
    let search = match Search::within(
        problem,
        rollout,
        rollout.tangent(),
        run.given.settings.subproblem.memory_limit,
        &stop,
    ) {
        Err(tvp_beam::Error::TooLarge) => return Ok(Vec::new()),
        search => search?.with_variants(rollout.variant_counts()),
    };
    let pass = search.pass(settings)?;
    run.charge(
        WORK_PER_CHILD * pass.steps as f64
            + WORK_PER_LAYER * problem.grid().cells() as f64
            + WORK_PER_TABLE_ENTRY * search.size() as f64,
    );
    let new = pass
        .finalists
        .iter()
        .filter(|finalist| context.is_new(finalist.control.indices(), rollout.parameters()));
    new.take(TRIALS_AT_ONCE).map(|finalist| Ok(Trial::new(rollout.replay(&finalist.variants)?))).collect()
}
