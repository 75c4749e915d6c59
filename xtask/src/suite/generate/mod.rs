//! Problem files from a seed, to judge constants that were chosen on the stored suite.
//!
//! Apart from the plants with many units, every problem is feasible by its construction, and every control has a finite cost. The numbers in the
//! files of the five kinds are the ranges of their models' data.

mod caps;
mod converters;
mod draft;
mod draw;
mod many_units;
mod plants;
mod pumps;
mod stores;
mod tracking;

use std::{fs, path::Path};

use anyhow::{Context, Result};

use super::case::{Case, Reference, Source};
use draft::{Draft, Size};
use draw::Draw;
use many_units::{CONVEX_KINDS, CURVED_KINDS, Plant};

type Kind = fn(&mut Draw, Size) -> Draft;

/// A kind's position picks its random numbers, so new kinds go at the end.
const KINDS: [(&str, Kind); 5] = [
    ("stores", stores::draft),
    ("pumps", pumps::draft),
    ("fast-switching", converters::draft),
    ("tracking", tracking::draft),
    ("caps", caps::draft),
];

const SIZES: [(&str, Size, Reference); 2] =
    [("small", Size::Small, Reference::Enumeration), ("full", Size::Full, Reference::BestRun)];

/// `count` problems of each kind and size. A greater count adds problems, and changes none.
pub fn cases(seed: u64, count: u32) -> Vec<Case> {
    let mut cases = Vec::new();
    for (folder, size, reference) in SIZES {
        for (position, (kind, draft)) in KINDS.into_iter().enumerate() {
            for number in 0..count {
                let mut draw = Draw::new([seed, size as u64, position as u64, number.into()]);
                let source = Source::Text(draft(&mut draw, size).to_toml());
                cases.push(Case { name: format!("{folder}/{kind}-{number}.toml"), source, reference });
            }
        }
    }
    cases
}

/// `count` linear plants of each kind: small ones in two systems of units, and full ones.
pub fn linear_plants(seed: u64, count: u32) -> Vec<Case> {
    plants_with_many_units(seed, count, false)
}

/// The same with curves, and wide ones of the convex kinds.
pub fn curved_plants(seed: u64, count: u32) -> Vec<Case> {
    plants_with_many_units(seed, count, true)
}

fn plants_with_many_units(seed: u64, count: u32, is_curved: bool) -> Vec<Case> {
    use many_units::Size::{Full, Small, Wide};
    let mut cases = Vec::new();
    for (folder, size, is_in_si_units) in
        [("small", Small, false), ("small-si", Small, true), ("full", Full, false), ("wide", Wide, false)]
    {
        let is_wanted = |name: &str| match size {
            Wide => is_curved && CURVED_KINDS[..CONVEX_KINDS].contains(&name),
            _ => !is_curved || CURVED_KINDS.contains(&name),
        };
        for (position, (name, kind)) in
            many_units::KINDS.into_iter().enumerate().filter(|own| is_wanted(own.1.0))
        {
            for number in 0..count {
                let mut draw = Draw::new([seed, size as u64, (KINDS.len() + position) as u64, number.into()]);
                let source =
                    Source::Text(Plant::draw(kind, &mut draw, size, is_curved).to_toml(is_in_si_units));
                let reference = if size == Wide { Reference::OwnBound } else { Reference::BestRun };
                cases.push(Case { name: format!("{folder}/{name}-{number}.toml"), source, reference });
            }
        }
    }
    cases
}

/// Writes each case's text to the file of its name, which becomes its source.
pub fn write(cases: &mut [Case], folder: &Path) -> Result<()> {
    for case in cases {
        let Source::Text(text) = &case.source else { continue };
        let path = folder.join(&case.name);
        fs::create_dir_all(path.parent().unwrap_or(folder))
            .and_then(|()| fs::write(&path, text))
            .with_context(|| format!("cannot write {}", path.display()))?;
        case.source = Source::File(path);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use tvp_solve::Job;
    use tvp_trust_region::{Settings, Solver, Status, Strategy};

    use super::{Case, Reference, Source, cases, linear_plants};
    use crate::suite::enumerate::most_cells;

    fn texts(seed: u64, count: u32) -> BTreeSet<String> {
        let text = |source| match source {
            Source::Text(text) => text,
            _ => panic!("a generated case is text"),
        };
        cases(seed, count).into_iter().map(|case| text(case.source)).collect()
    }

    #[test]
    fn the_seed_alone_decides_the_problems() {
        assert_eq!(texts(7, 3), texts(7, 3));
        assert_eq!(texts(7, 3).len(), 30);
        assert!(texts(7, 2).is_subset(&texts(7, 3)));
        assert!(texts(7, 3).is_disjoint(&texts(8, 3)));
    }

    #[test]
    fn a_small_plant_has_one_verdict_and_one_optimum_in_both_systems_of_units() {
        let verdict = |case: &Case| {
            let solved = Job::new(case.source.open(&[]).unwrap().unwrap()).solve().unwrap();
            (solved.solution().status, solved.solution().evaluation.objective)
        };
        let cases = linear_plants(0, 2);
        let [in_hours, in_seconds] = ["small/", "small-si/"]
            .map(|folder| cases.iter().filter(move |case| case.name.starts_with(folder)));
        for (first, second) in in_hours.zip(in_seconds) {
            let ((status, objective), other) = (verdict(first), verdict(second));
            assert!(
                status == other.0 && [Status::Converged, Status::Infeasible].contains(&status),
                "{}",
                first.name
            );
            assert!(
                status == Status::Infeasible || (objective / other.1 - 1.0).abs() < 2e-4,
                "{}",
                first.name
            );
        }
    }

    #[test]
    fn the_problems_parse_and_are_feasible_and_finite() {
        // The paper's method starts from the feasible control nearest to a random one.
        let mut settings = Settings::new(Strategy::Paper);
        settings.max_iterations = Some(0);
        for case in cases(0, 20) {
            let instance = case.build().unwrap();
            let problem = instance.problem();
            let solution = Solver::new(problem, instance.cost()).with_settings(&settings).solve();
            let solution = solution.unwrap_or_else(|error| panic!("{}: {error}", case.name));
            assert!(solution.evaluation.objective.is_finite(), "{}", case.name);
            assert!(problem.breaches(&solution.control).unwrap().is_empty(), "{}", case.name);
            if matches!(case.reference, Reference::Enumeration) {
                assert!(problem.grid().cells() <= most_cells(problem.set().count()), "{}", case.name);
            }
        }
    }
}
