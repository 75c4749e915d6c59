//! The linear relaxation, and the cuts that raise its bound.

use std::collections::HashMap;

use tvp_milp::{
    Program, Request, Status,
    shared::{Cut, WarmLp, reduced_costs, separate},
};

use super::{
    run_cuts,
    state::{Halt, Search},
    tuning::{CUTS_PER_ROW, EXTRA_CUTS, INTEGRALITY, LEAST_GAIN_OF_CUTS, PARALLEL, ROWS_OF_A_BLOCK},
    windows,
};
use crate::cells::translated_runs;

/// The optimum of a linear relaxation.
pub struct Relaxation {
    pub objective: f64,
    pub values: Vec<f64>,
    /// What solving it has taken.
    pub work: f64,
    pub reduced_costs: Vec<f64>,
    /// Each cost less what the rows that tie units together charge for the column. Where there is a basis, whose
    /// duals are not at hand, it is the reduced cost.
    pub priced_costs: Vec<f64>,
    /// Where the simplex method has solved it.
    pub basis: Option<WarmLp>,
}

/// Adds rounds of cuts while they raise the bound, for about this much work. The program keeps those that bind. Each round is solved from scratch,
/// since microlp factorises its basis again for each row that is added.
pub fn add_cuts(search: &mut Search, mut relaxation: Relaxation, work: f64) -> Result<Relaxation, Halt> {
    let (first, end) = (relaxation.objective, search.work + work);
    let (runs, mut cuts) = (
        translated_runs(&search.transcription.variables.runs, search.reduced.translation()),
        Vec::<Cut>::new(),
    );
    let mut program = search.reduced.program.clone();
    while search.work + relaxation.work < end {
        let (values, before) = (&relaxation.values, relaxation.objective);
        let mut found = separate(&program, values, &mut search.work);
        found.extend(run_cuts::separate(&search.reduced.program, &runs, values, &mut search.work));
        if found.is_empty() {
            break;
        }
        cuts.extend(select(found, (CUTS_PER_ROW * program.rows().len() as f64) as usize + EXTRA_CUTS));
        match relax(search, &with_cuts(&search.reduced.program, &cuts)) {
            Ok(tighter) => relaxation = tighter,
            Err(Halt::Failed(_)) => return Ok(relaxation),
            Err(halt) => return Err(halt),
        }
        cuts.retain(|cut| cut.slack(&relaxation.values) < INTEGRALITY);
        program = with_cuts(&search.reduced.program, &cuts);
        let gap = if search.incumbent.is_some() { search.objective - relaxation.objective } else { 0.0 };
        if relaxation.objective - before
            <= LEAST_GAIN_OF_CUTS * gap.max(relaxation.objective - first) + search.rounding()
        {
            break;
        }
    }
    search.reduced.add_cuts(&cuts);
    Ok(relaxation)
}

fn with_cuts(program: &Program, cuts: &[Cut]) -> Program {
    let mut program = program.clone();
    cuts.iter().for_each(|cut| _ = program.add_row(cut.terms.iter().copied(), f64::NEG_INFINITY, cut.upper));
    program
}

/// The deepest cuts, without those that are nearly parallel to a deeper one.
fn select(mut found: Vec<Cut>, most: usize) -> Vec<Cut> {
    found.sort_by(|a, b| b.efficacy.total_cmp(&a.efficacy));
    let mut chosen = Vec::<Cut>::new();
    // A cut that is parallel to another has that one's largest term, so the chosen ones are looked up by it.
    let mut with_column: HashMap<usize, Vec<usize>> = HashMap::new();
    for cut in found {
        if chosen.len() == most {
            break;
        }
        let mut overlapping = cut.terms.iter().filter_map(|term| with_column.get(&term.0)).flatten();
        if overlapping.all(|&other| cut.cosine(&chosen[other]) < PARALLEL) {
            let largest = cut.terms.iter().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
            largest.inspect(|term| with_column.entry(term.0).or_default().push(chosen.len()));
            chosen.push(cut);
        }
    }
    chosen
}

/// Solves the relaxation of a program, and raises the bound to it.
pub fn relax(search: &mut Search, program: &Program) -> Result<Relaxation, Halt> {
    let (monitor, before) = (search.settings.monitor, search.work);
    let by_simplex =
        search.reduced.is_small().then(|| WarmLp::solve(program, monitor, &mut search.work).ok());
    let solved = match by_simplex.flatten() {
        Some(solved) => solved.map(|lp| Relaxation {
            objective: lp.objective(),
            values: lp.values(),
            reduced_costs: lp.reduced_costs(),
            priced_costs: lp.reduced_costs(),
            work: search.work - before,
            basis: Some(lp),
        }),
        None => {
            let mut request = Request::new();
            (request.monitor, request.wants_duals) = (monitor, true);
            let outcome = match windows::relax(search, program, ROWS_OF_A_BLOCK) {
                Some(outcome) => outcome,
                None => search.settings.engine.solve(&program.relaxed(), &request)?,
            };
            search.work += outcome.work;
            let mut duals = outcome.duals.unwrap_or_default();
            let at_all_duals = reduced_costs(program, &duals);
            let unit = |term: &(usize, f64)| search.reduced.places[term.0].unit;
            for (dual, row) in duals.iter_mut().zip(program.rows()) {
                *dual *= f64::from(row.terms.windows(2).any(|pair| unit(&pair[0]) != unit(&pair[1])));
            }
            let priced_costs = reduced_costs(program, &duals);
            outcome
                .values
                .map(|values| Relaxation {
                    objective: outcome.bound,
                    values,
                    reduced_costs: at_all_duals,
                    priced_costs,
                    work: search.work - before,
                    basis: None,
                })
                .ok_or(outcome.status)
        }
    };
    match solved {
        Ok(relaxation) => {
            search.relaxed = Some(relaxation.values.clone());
            search.raise_bound(relaxation.objective).map(|()| relaxation)
        }
        Err(Status::Infeasible) if search.incumbent.is_some() => Err(Halt::Ended(Status::WorkLimit)),
        Err(status) => Err(Halt::Ended(status)),
    }
}
