//! `report.html`, `tables.md` and the figures of a finished experiment.

use std::path::Path;

use anyhow::{Context, Result};
use tvp::Problem;
use tvp_bellman::Method;
use tvp_report::{Folder, Page};

use super::{Experiment, case::Case, figures, store::Sample, tables};
use crate::models::{Model, Name};

/// The samples are in the order of the cases.
pub(super) fn write(
    path: &Path,
    experiment: &Experiment,
    models: &[(Problem, Model)],
    samples: &[Sample],
) -> Result<()> {
    let mut cases = Vec::new();
    for ((problem, model), samples) in models.iter().zip(samples.chunks(experiment.samples as usize)) {
        let best = samples.iter().min_by(|a, b| a.objective.total_cmp(&b.objective)).context("no samples")?;
        // A sample is repeatable, so its control need not be stored.
        cases.push(Case {
            name: best.problem,
            problem,
            model,
            samples,
            best: experiment.solve(problem, model.cost(), best.sample, Method::Fast)?,
        });
    }
    let Experiment { samples, seed, strategy, subproblem, .. } = experiment;
    let about = format!(
        "{samples} samples per size, seed {seed}, strategy {strategy:?}, subproblem solver {subproblem:?}. Published figures are in brackets."
    );
    let (mut folder, mut page, mut markdown) =
        (Folder::create(path)?, Page::new("The experiments of Marko and Wachsmuth"), format!("{about}\n"));
    page.paragraph(&about);
    for cases in cases.chunk_by(|a, b| a.name == b.name) {
        let (name, finest) = (cases[0].name, &cases[cases.len() - 1]);
        let tables = [
            ("results", tables::results(cases)),
            ("time in the model", tables::model_shares(cases)),
            ("the best control, refined", tables::refinements(cases)?),
        ];
        for (title, table) in tables {
            page.heading(&format!("{}: {title}", name.title())).table(&table);
            markdown += &format!("\n## {}: {title}\n\n{}", name.title(), table.to_markdown());
        }
        let mut sections = vec![
            ("distributions", figures::distributions(cases)),
            ("the best control", figures::best_control(finest)?),
        ];
        if name == Name::Heat {
            sections.push((
                "the influence of p, at β = 0.01 from one start",
                figures::norms(experiment, finest)?,
            ));
        }
        for (title, figures) in sections {
            page.heading(&format!("{}: {title}", name.title()));
            for (file, svg) in figures {
                page.figure(&svg);
                folder.stage_text(&format!("{}-{file}.svg", name.key()), svg)?;
            }
        }
    }
    folder.stage_text("tables.md", &markdown)?;
    folder.stage_text("report.html", page.to_html())?;
    folder.commit()?;
    println!("{markdown}\nThe figures are in {}", path.join("report.html").display());
    Ok(())
}
