//! Single subproblems that are hard to prune, or large.

use tvp::{AdmissibleSet, GridControl, Norm, Problem};
use tvp_benches::{Instance, Result, Variant};

use crate::Rows;

/// Reports the instance on which pruning does worst, among all combinations of set, gradient,
/// current control, β and budget.
pub fn flat(rows: &mut Rows) -> Result<()> {
    let sets = [
        ("3 modes", AdmissibleSet::one_hot(3)?, 2048),
        ("{0, 1, 2}", AdmissibleSet::from_box(&[0..=2])?, 2048),
        ("{0..5}²", AdmissibleSet::from_box(&[0..=5, 0..=5])?, 256),
    ];
    let gradients = [
        ("zero", (|_, _| 0.0) as fn(usize, usize) -> f64),
        ("constant", |_, k| 1.0 - k as f64),
        ("nearly constant", |cell, k| 1.0 - k as f64 + 1e-9 * (cell as f64).sin()),
        ("±1", |cell, k| ((cell * 7 + k * 3) % 5 % 3) as f64 - 1.0),
    ];
    let (mut worst, mut count) = ((String::new(), 0.0, 1.0), 0);
    for (set_name, set, cells) in &sets {
        let mut instance = Instance::smooth(set, Norm::TWO, *cells, 0)?;
        let grid = instance.problem.grid().clone();
        for current in [
            GridControl::constant(&grid, set, &set[0])?,
            instance.current.clone(),
            GridControl::random(&grid, set, 0, 0),
        ] {
            instance.current = current;
            for (gradient_name, gradient) in gradients {
                instance.gradient = (0..cells * set.dimension())
                    .map(|entry| gradient(entry / set.dimension(), entry % set.dimension()))
                    .collect();
                for (beta, budget) in [0.0, 1e-6, 1e-2]
                    .into_iter()
                    .flat_map(|beta| [4, 40, *cells as u64 / 4].map(|budget| (beta, budget)))
                {
                    (instance.problem, instance.budget) =
                        (Problem::new(set, &grid, beta, Norm::TWO)?, budget);
                    let (fast, dense) =
                        (instance.seconds(Variant::Fast, 7)?, instance.seconds(Variant::Dense, 7)?);
                    count += 1;
                    if fast / dense > worst.1 / worst.2 {
                        worst = (
                            format!("{set_name}, {gradient_name} gradient, β = {beta}, B = {budget}"),
                            fast,
                            dense,
                        );
                    }
                }
            }
        }
    }
    rows.add(
        (&format!("the worst of {count} flat subproblems: {}", worst.0), worst.1),
        ("the dense table", worst.2),
        "≤ 2× slower",
    );
    Ok(())
}

pub fn values(rows: &mut Rows) -> Result<()> {
    let cube = AdmissibleSet::from_box(&[0..=9, 0..=9, 0..=9])?;
    let square = Instance::smooth(&AdmissibleSet::from_box(&[0..=5, 0..=5])?, Norm::TWO, 1000, 166)?
        .seconds(Variant::Textbook, 2)?;
    for norm in [Norm::ONE, Norm::TWO, Norm::INFINITY] {
        let time = Instance::smooth(&cube, norm, 1000, 166)?.seconds(Variant::Fast, 2)?;
        rows.add(
            (&format!("a subproblem on {{0..9}}³, p = {}, n = 1000, B = 166", norm.p()), time),
            ("`textbook` on {0..5}²", square),
            "",
        );
    }
    Ok(())
}
