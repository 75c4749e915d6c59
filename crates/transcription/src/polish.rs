//! The linear program of a plan's continuous unknowns, with its integers fixed.
//!
//! It takes the last tolerances out of the values, gives the shadow prices, and repairs a plan that the simulation has
//! refuted over rounding alone.

use tvp_milp::{Outcome, Program, Request, Status};
use tvp_symbolic::shared::{Plan, Simulation};

use crate::{
    judge::Judge,
    labels::{Purpose, Source},
    options::Options,
    prices::{ShadowPrices, prices_from_duals},
    solve::Task,
    transcription::Transcription,
};

/// A polished plan replaces one that is better by at most this fraction, which it can owe to tolerances.
const PREFERENCE: f64 = 1e-7;
/// How far from its threshold a jump's argument is kept, as a fraction of its range: ten times the engine's tolerance.
const JUMP_MARGIN: f64 = 1e-8;
/// A constraint that was missed by rounding is tightened by this many times the miss.
const BACK_OFF: f64 = 4.0;
/// The first attempt, one with each jump and each missed constraint given a margin, and one with more of that.
const ATTEMPTS: usize = 3;

/// Offers the polished plan to the judge. Returns its prices if it is now the best.
pub fn polish(task: &Task, options: &Options, judge: &mut Judge, plan: &Plan) -> Option<ShadowPrices> {
    let options = Options { fixed: Some(&plan.integers), separates_jumps: false, ..*options };
    let transcription = Transcription::new(task.model, task.cost, &options).ok()?;
    let linear = on_the_same_sides(task, &transcription, plan)?;
    let mut margins = vec![0.0; task.model.comparisons.len()];
    for attempt in 0..ATTEMPTS {
        let program = with_margins(&linear, &transcription, &margins, attempt > 0);
        let Outcome { values: Some(values), duals: Some(duals), .. } = solve(task, &program, true)? else {
            return None;
        };
        let simulation = judge.offer(transcription.plan(task.model, &values), PREFERENCE).ok()?;
        if task.confirms(
            &simulation,
            program.objective(&values) + simulation.evaluation.objective - simulation.evaluation.cost,
        ) {
            let is_best = judge.best.as_ref().is_some_and(|best| best.plan == simulation.plan);
            return is_best.then(|| prices_from_duals(task.model, &transcription, &duals));
        }
        widen_margins(task, &simulation, &mut margins);
    }
    None
}

fn solve(task: &Task, program: &Program, wants_duals: bool) -> Option<Outcome> {
    /// The sides of kinks follow from the fixed values in a few nodes.
    const MOST_WORK: f64 = 1e9;
    let mut request = Request::new();
    (request.wants_duals, request.max_work, request.monitor) = (wants_duals, MOST_WORK, &task.stop_only);
    task.engine.solve(program, &request).ok().filter(|outcome| outcome.status == Status::Optimal)
}

/// The program with each kink and jump fixed on the side that the plan has.
fn on_the_same_sides(task: &Task, transcription: &Transcription, plan: &Plan) -> Option<Program> {
    let mut linear = transcription.program.relaxed();
    if transcription.program.has_integers() {
        let mut pinned = transcription.program.clone();
        transcription.fix_unknowns(&mut pinned, &plan.continuous);
        let values = solve(task, &pinned, false)?.values?;
        for ((column, own), value) in linear.columns_mut().iter_mut().zip(pinned.columns()).zip(values) {
            if own.is_integer {
                column.fix(value);
            }
        }
    }
    Some(linear)
}

/// `is_retry` also keeps jumps off their thresholds on the side that the threshold belongs to.
fn with_margins(linear: &Program, transcription: &Transcription, margins: &[f64], is_retry: bool) -> Program {
    let mut program = Program::new();
    program.add_offset(linear.offset());
    linear.columns().iter().for_each(|&column| _ = program.add_column(column));
    for (row, label) in linear.rows().zip(&transcription.rows) {
        let margin = match label.purpose {
            Purpose::Demand(Source::Comparison(position)) => {
                margins[position].min((row.upper - row.lower) / 2.0)
            }
            _ => 0.0,
        };
        program.add_row(row.terms.iter().copied(), row.lower + margin, row.upper - margin);
    }
    for jump in &transcription.jumps {
        let (terms, threshold, margin) =
            (jump.argument.terms.iter().copied(), -jump.argument.constant, JUMP_MARGIN * jump.width);
        if linear.columns()[jump.column].lower > 0.0 {
            program.add_row(terms, threshold + margin, f64::INFINITY);
        } else if is_retry && jump.may_be_negative {
            program.add_row(terms, f64::NEG_INFINITY, threshold - margin);
        }
    }
    program
}

fn widen_margins(task: &Task, simulation: &Simulation, margins: &mut [f64]) {
    for missed in simulation.constraints.iter().filter(|constraint| !constraint.kept && !constraint.soft) {
        let own = task
            .model
            .comparisons
            .iter()
            .zip(&mut *margins)
            .filter(|pair| pair.0.constraint.name == missed.name);
        own.for_each(|(_, margin)| *margin = BACK_OFF * (*margin + missed.violation));
    }
}
