//! The files of `tvp solve --out`.

use std::path::{Path, PathBuf};

use tvp::GridControl;
use tvp_problem_file::ProblemFile;
use tvp_report::{Folder, Surface, Svg, write_pvd, write_trajectory};
use tvp_trust_region::Solution;

use crate::{
    Failure,
    page::{self, State},
    solved::Solved,
    terminal::number,
};

pub struct Output(Folder);

fn is_own(name: &str) -> bool {
    ["result.json", "trajectory.csv", "report.html", "field.pvd"].contains(&name)
        || (name.starts_with("field-") && name.ends_with(".vtu"))
}

impl Output {
    /// Fails before the solve if the folder cannot be written, or an output would replace an input.
    pub fn prepare<'a>(path: &Path, inputs: impl Iterator<Item = &'a PathBuf>) -> Result<Self, Failure> {
        let existing = path
            .read_dir()
            .into_iter()
            .flatten()
            .flatten()
            .filter(|entry| entry.file_name().to_str().is_some_and(is_own));
        let replaced: Vec<PathBuf> = existing.filter_map(|entry| entry.path().canonicalize().ok()).collect();
        match inputs
            .into_iter()
            .find(|input| input.canonicalize().is_ok_and(|input| replaced.contains(&input)))
        {
            Some(input) => Err(Failure::bad_input(format!(
                "the output would replace the input {}; choose another folder for --out",
                input.display()
            ))),
            None => Ok(Self(Folder::create(path)?)),
        }
    }

    pub fn write(mut self, file: &ProblemFile, solution: &Solution, result: &Solved) -> Result<(), Failure> {
        let control = &solution.control;
        let (mut states, pictures) = self.stage_field(file, control)?;
        states.extend(file.states(control)?.into_iter().map(|curve| (curve.name, curve.values)));
        let series = file.series();
        let curves = states
            .iter()
            .map(|state| (&*state.0, &*state.1))
            .chain(series.iter().map(|curve| (&*curve.name, &*curve.values)));
        self.0.stage("trajectory.csv", |out| {
            write_trajectory(out, control, file.control_names(), &curves.collect::<Vec<_>>())
        })?;
        self.0
            .stage_text("report.html", page::html(file, solution, result, (&states, &series, &pictures)))?;
        self.0.stage_text(
            "result.json",
            serde_json::to_string_pretty(result).map_err(Failure::other)? + "\n",
        )?;
        Ok(self.0.commit()?)
    }

    /// For a PDE, stages the VTU series, and returns curves and pictures of the field.
    fn stage_field(
        &mut self,
        file: &ProblemFile,
        control: &GridControl,
    ) -> Result<(Vec<State>, Vec<Svg>), Failure> {
        const PICTURES: usize = 5;
        let Some(pde) = file.pde() else { return Ok(Default::default()) };
        let (grid, surface) = (control.grid(), Surface::new(pde.points().to_vec(), pde.triangles())?);
        let intervals = (1_000_000 / pde.points().len()).clamp(10, 100);
        // Whether a border is the first at or after one of `count` even steps.
        let is_sampled = |border: usize, count: usize| {
            border == 0 || border * count / grid.cells() != (border - 1) * count / grid.cells()
        };
        let mut states =
            ["field minimum", "field maximum", "field deviation"].map(|name| (name.to_string(), Vec::new()));
        let (mut frames, mut fields, mut staged) = (Vec::new(), Vec::new(), Ok(()));
        let simulated = pde.simulate(&control.to_reals(), |snapshot| {
            let (time, values) = (grid.border(snapshot.border), snapshot.values.iter().copied());
            let measures = [
                values.clone().fold(f64::INFINITY, f64::min),
                values.fold(f64::NEG_INFINITY, f64::max),
                snapshot.deviation,
            ];
            states.iter_mut().zip(measures).for_each(|(state, measure)| state.1.push(measure));
            if is_sampled(snapshot.border, intervals) && staged.is_ok() {
                let name = format!("field-{:03}.vtu", frames.len());
                staged = self.0.stage(&name, |out| surface.write_vtu(out, "y", snapshot.values));
                frames.push((time, name));
            }
            if is_sampled(snapshot.border, PICTURES) {
                fields.push((format!("t = {}", number(time)), snapshot.values.to_vec()));
            }
        });
        simulated.map_err(Failure::other)?;
        staged.and_then(|()| self.0.stage("field.pvd", |out| write_pvd(out, &frames)))?;
        Ok((states.into(), surface.pictures(&fields)?))
    }
}
