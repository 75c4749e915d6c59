//! The paper's figures, each with the name of its file.

use anyhow::Result;
use rayon::prelude::*;
use tvp::{Norm, Problem};
use tvp_bellman::Method;
use tvp_report::{Chart, Svg, rounded, violins};

use super::{Experiment, case::Case, store::Sample};
use crate::models::Model;

pub type Figures = Vec<(String, Svg)>;

pub fn distributions(cases: &[Case]) -> Figures {
    let figure = |file: &str, title: &str, measure: fn(&Sample) -> f64| {
        let groups: Vec<_> = cases
            .iter()
            .map(|case| (case.cells().to_string(), case.samples.iter().map(measure).collect()))
            .collect();
        (file.to_string(), violins(&format!("{title}, by n"), &groups))
    };
    vec![
        figure("time", "log₁₀ of the seconds", |sample| sample.seconds.log10()),
        figure("objective", "Objective", |sample| sample.objective),
        figure("stationarity", "log₁₀ of the stationarity", |sample| sample.stationarity.log10()),
    ]
}

pub fn best_control(case: &Case) -> Result<Figures> {
    let (control, grid, dimension) =
        (&case.best.control, case.problem.grid(), case.problem.set().dimension());
    let (reals, schedule) = (control.to_reals(), control.to_schedule());
    let mut gradient = vec![0.0; reals.len()];
    case.model.cost().gradient(&reals, &mut gradient)?;
    let scale = Norm::INFINITY.of(case.problem.set().values().flatten().map(|&level| f64::from(level)))
        / Norm::INFINITY.of(gradient.iter().copied());
    let column = |values: &[f64], k: usize, width: usize| {
        values[k..].iter().step_by(width).copied().collect::<Vec<f64>>()
    };
    let mut figures = Figures::new();
    for k in 0..dimension {
        let (name, slopes) = (
            format!("u{}", k + 1),
            column(&gradient, k, dimension).iter().map(|slope| scale * slope).collect::<Vec<f64>>(),
        );
        let chart = Chart::new(&format!(
            "{name} at n = {}, J = {}",
            grid.cells(),
            rounded(case.best.evaluation.objective, 6)
        ));
        let chart = chart.with_control(&name, &schedule, k).with_curve("∇F, scaled", grid, &slopes, true);
        figures.push((format!("best-{name}"), chart.to_svg()));
    }
    let chart = match case.model {
        Model::Lvm(cost) => {
            let states = cost.states(control)?;
            Chart::new("States").with_curve("y1, prey", grid, &column(&states, 0, 2), false).with_curve(
                "y2, predators",
                grid,
                &column(&states, 1, 2),
                false,
            )
        }
        Model::Heat(cost) => {
            let mut deviations = Vec::new();
            cost.simulate(&reals, |snapshot| deviations.push(snapshot.deviation))?;
            Chart::new("Distance from the target").with_curve("‖y − y_d‖", grid, &deviations, false)
        }
    };
    figures.push(("best-states".into(), chart.to_svg()));
    Ok(figures)
}

pub(super) fn norms(experiment: &Experiment, case: &Case) -> Result<Figures> {
    let figure = |p: f64| {
        let problem = Problem::new(case.problem.set(), case.problem.grid(), 0.01, Norm::new(p)?)?;
        let schedule = experiment.solve(&problem, case.model.cost(), 0, Method::Fast)?.control.to_schedule();
        let values: Vec<&[i32]> = schedule.values().collect();
        let shared =
            values.windows(2).filter(|pair| pair[0].iter().zip(pair[1]).all(|(old, new)| old != new)).count();
        let chart = Chart::new(&format!(
            "p = {}: {shared} of {} switches are shared",
            p.to_string().replace("inf", "∞"),
            values.len() - 1
        ));
        Ok((
            format!("p-{p}"),
            chart.with_control("u1", &schedule, 0).with_control("u2", &schedule, 1).to_svg(),
        ))
    };
    [1.0, 2.0, 4.0, f64::INFINITY].into_par_iter().map(figure).collect()
}
