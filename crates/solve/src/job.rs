use std::path::{Path, PathBuf};

use tvp::GridControl;
use tvp_problem_file::{IfMissing, Overrides, ProblemFile, SolverOptions, shared::FileInternals};
use tvp_trust_region::{Observer, Settings, Solution, Strategy, shared};

use crate::{
    Checked, Control, Error, Evaluated, Solved, accuracy,
    convergence::Recorder,
    engine::{self, SharedEngine},
    export,
    output::Output,
    record::Record,
    terms::Breakdown,
    way::{self, Found, Request},
    words::number,
};

/// A problem file that is ready to be solved, or to judge a control.
pub struct Job {
    file: ProblemFile,
    start: Option<GridControl>,
    is_warm: bool,
    /// The files that no output may replace.
    inputs: Vec<PathBuf>,
    notes: Vec<String>,
    highs: Option<SharedEngine>,
}

impl Job {
    /// Reads a problem file as it is.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        Ok(Self::new(ProblemFile::open(path.as_ref(), &Overrides::default())?))
    }

    /// Takes a file that has been read, perhaps with [`Overrides`].
    pub fn new(file: ProblemFile) -> Self {
        Self {
            start: None,
            is_warm: false,
            inputs: file.inputs().to_vec(),
            notes: file.notes().to_vec(),
            highs: engine::built_in_highs(),
            file,
        }
    }

    /// For a receding horizon: the problem of a plan `cells` cells later, with the rest of the plan as its start.
    /// [`ProblemFile::shifted`] says what carries over, and how `news` give measured states and new forecasts.
    pub fn after(plan: &Solved, cells: usize, news: &Overrides) -> Result<Self, Error> {
        let (file, rest) = plan.file().shifted(&plan.solution().control, cells, news)?;
        Ok(Self { start: Some(rest), is_warm: true, ..Self::new(file) })
    }

    /// Searches as long as without a plan. [`Job::after`] alone makes a short search near the last one.
    pub fn with_full_search(self) -> Self {
        Self { is_warm: false, ..self }
    }

    /// Starts from this control, or from the nearest one that keeps the limits. After [`Job::after`], the search stays short.
    pub fn with_start(mut self, start: &Control) -> Result<Self, Error> {
        let mut load = || {
            let control = start.load_on_the_grid(&mut self.file, IfMissing::Keep, &mut self.notes)?;
            if !self.file.problem().breaches(&control)?.is_empty() {
                self.notes.push(
                    "the start breaks the limits, so the nearest feasible control takes its place".into(),
                );
            }
            Ok::<_, Error>(control)
        };
        self.start = Some(load().map_err(|error| error.after(&self.notes))?);
        if let Control::File(path) = start {
            self.inputs.push(path.clone());
        }
        Ok(self)
    }

    /// The problem.
    pub fn file(&self) -> &ProblemFile {
        &self.file
    }

    /// What has been assumed or rounded so far. The notes of its result, or of its error, start with these.
    #[doc(hidden)]
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Creates a folder, and fails now if [`Solved::save`] would refuse it.
    #[doc(hidden)]
    pub fn prepare_folder(&self, folder: impl AsRef<Path>) -> Result<(), Error> {
        Output::prepare(folder.as_ref(), &self.inputs).map(drop).map_err(|error| error.after(&self.notes))
    }

    /// Finds the best control, on threads of its own. Under constraints, ask [`Solved::check_feasible`].
    pub fn solve(self) -> Result<Solved, Error> {
        self.solve_observed(&())
    }

    /// Like [`Job::solve`], with an observer that sees the progress and may stop the run.
    pub fn solve_observed(mut self, observer: &dyn Observer) -> Result<Solved, Error> {
        let settings = settings(self.file.solver(), &mut self.notes);
        let recorder = Recorder::new(observer);
        let (found, terms) = self.run(&settings, &recorder).map_err(|error| error.after(&self.notes))?;
        let solution = &found.solution;
        let convergence = recorder.finish(solution);
        self.notes.extend(accuracy::excursions(&self.file, &solution.control));
        self.notes.extend(accuracy::doubts(&self.file, solution));
        self.notes.extend(free_starts(&self.file, solution));
        self.notes.extend(many_states(&self.file, &found));
        if let (Some(given), Some(taken)) = (self.file.solver().radius, solution.radius)
            && taken > given
        {
            self.notes.push(format!(
                "the radius {given} is too small for a step on this problem, so it is {}",
                number(taken)
            ));
        }
        let record = Record::new(&self.file, &settings, (&found, terms), convergence, &self.notes);
        Ok(Solved { file: self.file, solution: found.solution, record, inputs: self.inputs })
    }

    /// Writes a problem that is linear or piecewise linear as a mixed-integer program with the same optimum, in free MPS.
    /// The file appears whole or not at all, and never replaces one of the inputs.
    pub fn export(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        export::write(&self.file, path.as_ref(), &self.inputs).map_err(|error| error.after(&self.notes))
    }

    /// Gives the cost of a control, and the limits and constraints that it breaks.
    pub fn evaluate(mut self, control: &Control) -> Result<Evaluated, Error> {
        control
            .load_on_the_grid(&mut self.file, IfMissing::Fail, &mut self.notes)
            .and_then(|control| Evaluated::new(self.file, control, &self.notes))
            .map_err(|error| error.after(&self.notes))
    }

    /// Refines a control's switching times off the grid, and tests whether it is a local minimum.
    pub fn check(self, control: &Control) -> Result<Checked, Error> {
        self.check_until(control, &|| false)
    }

    /// Like [`Job::check`]. The refinement ends soon after `stop` returns `true`.
    pub fn check_until(mut self, control: &Control, stop: &dyn Fn() -> bool) -> Result<Checked, Error> {
        control
            .load(&mut self.file, IfMissing::Fail, &mut self.notes)
            .and_then(|schedule| Checked::new(&self.file, &schedule, stop, &mut self.notes))
            .map_err(|error| error.after(&self.notes))
    }

    /// Solves, and makes the file hold the solution's unknowns. Also returns the terms of its objective.
    fn run(
        &mut self,
        settings: &Settings,
        observer: &dyn Observer,
    ) -> Result<(Found, Vec<(String, f64)>), Error> {
        shared::validate(settings)?;
        let (start, is_warm) = (self.start.as_ref(), self.is_warm);
        let engine = &engine::choose(&self.file, self.highs.as_ref(), &mut self.notes)?;
        let mut found = way::solve(Request { file: &self.file, settings, engine, start, is_warm, observer })?;
        hold(&mut self.file, &found.solution)?;
        let Breakdown { terms, evaluation } =
            Breakdown::new(&self.file, &found.solution.control, &found.solution.evaluation)?;
        found.solution.evaluation = evaluation;
        Ok((found, terms))
    }
}

/// Gives a job HiGHS from another source than the feature `highs`.
pub fn with_highs(job: Job, highs: SharedEngine) -> Job {
    Job { highs: Some(highs), ..job }
}

/// Makes a file hold a solution's unknowns and values.
pub fn hold(file: &mut ProblemFile, solution: &Solution) -> Result<(), tvp::Error> {
    file.hold(&solution.continuous)?;
    file.hold_values(&Vec::from_iter(solution.control.set().values().map(<[i32]>::to_vec)))?;
    file.close_the_cycle(&solution.control.to_schedule())
}

pub fn settings(options: &SolverOptions, notes: &mut Vec<String>) -> Settings {
    let strategy = if options.strategy == Some("paper") { Strategy::Paper } else { Strategy::Default };
    let mut settings = Settings::new(strategy);
    settings.seed = options.seed.unwrap_or(settings.seed);
    settings.effort = options.effort.unwrap_or(settings.effort);
    settings.time_limit = options.time_limit;
    settings.gap = options.gap;
    settings.radius = options.radius.unwrap_or(settings.radius);
    settings.acceptance = options.acceptance.unwrap_or(settings.acceptance);
    if options.radius.or(options.acceptance).is_some() && strategy != Strategy::Paper {
        notes.push("`radius` and `acceptance` have no effect, since the strategy is not `paper`".into());
    }
    if let Some(mebibytes) = options.memory_limit {
        settings.subproblem.memory_limit = mebibytes.saturating_mul(1 << 20);
    }
    settings
}

/// A note for each control that has a `start_cost`, and starts at once without paying it.
fn free_starts(file: &ProblemFile, solution: &Solution) -> Vec<String> {
    let (problem, first) = (file.problem(), solution.control.values().next().unwrap_or_default());
    let is_free = |&(control, _): &(usize, &String)| {
        let has_a_past = problem.limits().is_cyclic() || problem.limits().before(control).is_some();
        first[control] != 0 && problem.price(control).start_cost > 0.0 && !has_a_past
    };
    let note = |(_, name)| {
        format!(
            "`{name}` begins up without paying its `start_cost`; `before = {{ value = 0 }}` would charge it"
        )
    };
    file.control_names().iter().enumerate().filter(is_free).map(note).collect()
}

/// A note where the relaxed problem has had the weaker of its two methods.
fn many_states(file: &ProblemFile, Found { solution, engine, .. }: &Found) -> Option<String> {
    let (cost, most) = (file.cost(), shared::MOST_STATES);
    let is_concerned =
        engine.is_none() && cost.continuous().is_none() && solution.relaxed.is_some() && !solution.optimal;
    let states = is_concerned.then(|| cost.stepper()).flatten()?.initial_state().len();
    (states > most).then(|| {
        format!(
            "the simulation has {states} states, and above {most} the relaxed problem is solved by L-BFGS, which guides the search less well"
        )
    })
}
