use std::f64::consts::{PI, SQRT_2};

use tvp::{Cost, GridControl, check_gradient};
use tvp_examples::deconvolution::Deconvolution;
use tvp_switching::{Settings, Verdict, check, refine, schedule_cost};
use tvp_trust_region::Solver;

#[test]
fn the_fft_matches_the_direct_sum() {
    let (problem, cost) = Deconvolution::build(50).unwrap();
    let control = GridControl::random(problem.grid(), problem.set(), 0, 0).to_reals();
    let kernel =
        |s: f64| (PI * (s - 1.0) / SQRT_2).sin() * (-PI * (s - 1.0) / SQRT_2).exp() * -SQRT_2 / 10.0 * PI;
    // The midpoint rule, with 1000 points per cell.
    let convolved = |cell: usize| {
        let points = 1000 * cell + 500;
        (0..points)
            .map(|k| kernel(((points - k) as f64 - 0.5) * 4e-5) * control[k / 1000] * 4e-5)
            .sum::<f64>()
    };
    let direct: f64 = (0..50)
        .map(|cell| (convolved(cell) - 0.4 * (2.0 * PI * (0.04 * cell as f64 - 0.98)).cos()).powi(2) * 0.02)
        .sum();
    assert!((cost.value(&control).unwrap() / direct - 1.0).abs() < 1e-7);
    assert!(check_gradient(&cost, &control).unwrap().passed());
}

#[test]
fn a_hand_written_cost_is_solved_and_checked() {
    let (problem, cost) = Deconvolution::build(512).unwrap();
    let solution = Solver::new(&problem, &cost).solve().unwrap();
    assert!(solution.lower_bound.unwrap() <= solution.evaluation.objective);
    let smooth = schedule_cost(&cost);
    let refined = refine(&problem, &*smooth, &solution.control.to_schedule(), &Settings::default()).unwrap();
    let report = check(&problem, &*smooth, &refined.schedule).unwrap();
    assert!(report.stationarity < 1e-7 && report.verdict != Verdict::NotAMinimum, "{report}");
}
