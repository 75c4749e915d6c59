//! Whether the integrator and the curves can be trusted with a result.

use tvp::{Cost, GridControl};
use tvp_problem_file::{ProblemFile, shared::FileInternals};
use tvp_symbolic::shared::{Excursion, Readout};
use tvp_trust_region::{Solution, Status};

use crate::words::{misses, number};

const ADVICE: &str = "take more `substeps`, or `method = \"radau\"`, under [integrator]";
/// Finer integration may change the cost by this share of it.
const SHARE_OF_THE_COST: f64 = 0.1;
/// Or, for a cost near 0, by this share of what another value in a single cell does.
const SHARE_OF_A_CELL: f64 = 1e-3;

/// Notes on what finer integration changes.
pub fn doubts(file: &ProblemFile, solution: &Solution) -> Vec<String> {
    let model = file.model().map(|pair| pair.0).filter(|_| solution.status == Status::Converged);
    let Some(model) = model else { return Vec::new() };
    let Some(finer) = model.refined(&model.plan(file.cost(), &solution.control)) else { return Vec::new() };
    let advice = match model.is_under_euler() {
        true => format!("{ADVICE}, or write a model in discrete time with `next`"),
        false => ADVICE.into(),
    };
    let notes = of_the_cost(file.cost(), finer.cost(), solution).into_iter().chain(of_the_constraints(
        file,
        finer.cost(),
        solution,
    ));
    notes.map(|note| format!("with finer integration {note} {advice}")).collect()
}

/// Notes on the curves and tables whose ranges a control leaves.
pub fn excursions(file: &ProblemFile, control: &GridControl) -> Vec<String> {
    /// Members mostly leave their curves alike.
    const MOST_NOTES: usize = 5;
    let Some((model, lowered)) = file.model().filter(|pair| !pair.0.curves.is_empty()) else {
        return Vec::new();
    };
    let all = Readout::new(model, lowered, control).map_or(Vec::new(), |readout| readout.excursions());
    let note = |&Excursion { curve, input, value, time }: &Excursion| {
        let ([least, most], which) = (
            curve.ranges[input],
            if curve.inputs.len() > 1 { format!("input {}", input + 1) } else { "the input".into() },
        );
        format!(
            "{which} of {} is {} at t = {}, outside its range from {least} to {most}, where the end value holds",
            curve.label,
            number(value),
            number(time)
        )
    };
    let others = all.len().checked_sub(MOST_NOTES).filter(|&others| others > 0);
    all.iter()
        .take(MOST_NOTES)
        .map(note)
        .chain(others.map(|others| format!("{others} more curves are left too")))
        .collect()
}

/// An integrator that is unstable, yet stays finite, gives numbers that only a finer one exposes.
fn of_the_cost(cost: &dyn Cost, finer: &dyn Cost, solution: &Solution) -> Option<String> {
    // What soft constraints cost is too sensitive to say anything of the integrator.
    let [cost, finer] =
        [cost, finer].map(|cost| cost.constraints().map_or(cost, |constraints| constraints.model()));
    let control = solution.control.to_reals();
    let (own, finer) = (cost.value(&control).ok()?, finer.value(&control).unwrap_or(f64::NAN));
    let difference = (own - finer).abs();
    let is_harmless = difference <= SHARE_OF_THE_COST * own.abs()
        || difference <= SHARE_OF_A_CELL * least_effect_of_a_cell(cost, &solution.control, own);
    (!is_harmless).then(|| format!("the cost is {}, not {};", number(finer), number(own)))
}

fn of_the_constraints(file: &ProblemFile, finer: &dyn Cost, solution: &Solution) -> Option<String> {
    let compliance = finer.constraints()?.compliance(&solution.control).ok()?;
    misses(file, &compliance).first().map(|miss| format!("{miss}; where that matters,"))
}

/// The least change of F, other than none, when the first, the middle or the last cell takes the next value.
fn least_effect_of_a_cell(cost: &dyn Cost, control: &GridControl, own: f64) -> f64 {
    let (set, cells) = (control.set(), cost.grid().cells());
    let effect = |cell: usize| {
        let (next, mut reals) = ((control.indices()[cell] + 1) % set.count() as u32, control.to_reals());
        reals[cell * set.dimension()..]
            .iter_mut()
            .zip(&set[next])
            .for_each(|(real, &level)| *real = level.into());
        Some((cost.value(&reals).ok()? - own).abs()).filter(|effect| effect.is_normal())
    };
    [0, cells / 2, cells - 1].into_iter().filter_map(effect).reduce(f64::min).unwrap_or(0.0)
}
