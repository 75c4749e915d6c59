//! A result with all that it has come from, so that another process can save it, or plan on from it.

use serde::{Deserialize, Serialize};
use tvp_problem_file::shared::{FileInternals, Recipe};
use tvp_transcription::shared::ShadowPrices;
use tvp_trust_region::Solution;

use crate::{Error, Solved, convergence::Sample, engine, job, record::Record, way::Found};

/// It needs a format that has infinite numbers, which JSON has not.
#[derive(Serialize, Deserialize)]
pub struct Snapshot {
    recipe: Recipe,
    solution: Solution,
    engine: Option<engine::Kind>,
    shadow_prices: Option<ShadowPrices>,
    conflict: Vec<String>,
    terms: Vec<(String, f64)>,
    convergence: Vec<Sample>,
    notes: Vec<String>,
    inputs: Vec<std::path::PathBuf>,
}

impl Snapshot {
    /// A cost of one's own is no part of it.
    pub fn of(Solved { file, solution, record, inputs }: &Solved) -> Self {
        Self {
            recipe: file.recipe().clone(),
            solution: solution.clone(),
            engine: record.engine,
            shadow_prices: record.shadow_prices.clone(),
            conflict: record.conflict.clone(),
            terms: record.summary.terms.clone(),
            convergence: record.convergence.clone(),
            notes: record.summary.notes.clone(),
            inputs: inputs.iter().filter_map(|path| std::path::absolute(path).ok()).collect(),
        }
    }

    /// The result as it was. Nothing is solved, and no table is read from the disk.
    pub fn restore(self) -> Result<Solved, Error> {
        let Self { recipe, solution, engine, shadow_prices, conflict, terms, convergence, notes, inputs } =
            self;
        let mut file = recipe.read_as_it_was()?;
        job::hold(&mut file, &solution)?;
        let (found, settings) = (
            Found { solution, engine, shadow_prices, conflict },
            job::settings(file.solver(), &mut Vec::new()),
        );
        let record = Record::new(&file, &settings, (&found, terms), convergence, &notes);
        Ok(Solved { file, solution: found.solution, record, inputs })
    }
}
