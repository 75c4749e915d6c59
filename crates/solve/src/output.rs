//! The files of an output folder.

use std::path::{Path, PathBuf};

use tvp::GridControl;
use tvp_problem_file::{ProblemFile, shared::FileInternals};
use tvp_report::{Folder, Surface, Svg, write_pvd, write_trajectory, write_trajectory_with_clock};
use tvp_trust_region::Solution;

use crate::{Error, Role, Trajectory, page, record::Record, words::number};

/// The report shows the field at the start, and after each of this many even steps.
const PICTURES: usize = 5;
/// The VTU series has about this many values in all, with this many intervals between its frames.
const MOST_STORED_VALUES: usize = 1_000_000;
const INTERVALS: std::ops::RangeInclusive<usize> = 10..=100;

pub struct Output(Folder);

fn is_own(name: &str) -> bool {
    let frame = name.strip_prefix("field-").and_then(|rest| rest.strip_suffix(".vtu"));
    ["result.json", "trajectory.csv", "report.html", "field.pvd"].contains(&name)
        || frame.is_some_and(|number| number.len() == 3 && number.bytes().all(|byte| byte.is_ascii_digit()))
}

pub fn check_spares_inputs(outputs: &[PathBuf], inputs: &[PathBuf], advice: &str) -> Result<(), Error> {
    let replaced: Vec<PathBuf> = outputs.iter().filter_map(|output| output.canonicalize().ok()).collect();
    match inputs.iter().find(|input| input.canonicalize().is_ok_and(|input| replaced.contains(&input))) {
        Some(input) => {
            Err(Error::bad_input(format!("the output would replace the input {}; {advice}", input.display())))
        }
        None => Ok(()),
    }
}

impl Output {
    /// Fails if the folder cannot be written, or an output would replace an input.
    pub fn prepare(path: &Path, inputs: &[PathBuf]) -> Result<Self, Error> {
        let names = path
            .read_dir()
            .into_iter()
            .flatten()
            .flatten()
            .filter_map(|entry| entry.file_name().into_string().ok());
        let existing: Vec<String> = names.filter(|name| is_own(name)).collect();
        check_spares_inputs(
            &Vec::from_iter(existing.iter().map(|name| path.join(name))),
            inputs,
            "choose another folder",
        )?;
        let mut folder = Folder::create(path)?;
        existing.iter().for_each(|name| folder.outdate(name));
        Ok(Self(folder))
    }

    pub fn write(
        mut self,
        file: &ProblemFile,
        solution: &Solution,
        record: &Record,
        stop: &dyn Fn() -> bool,
    ) -> Result<(), Error> {
        let control = &solution.control;
        let (trajectory, pictures) = self.simulate(file, control)?;
        let others = trajectory.quantities.iter().filter(|quantity| quantity.role != Role::Integer);
        let curves: Vec<_> = others.map(|quantity| (&*quantity.name, &*quantity.values)).collect();
        let names = file.control_names();
        self.0.stage("trajectory.csv", |out| match file.clock() {
            Some(clock) => write_trajectory_with_clock(out, control, names, &curves, &|time| {
                clock.at(time).unwrap_or_default()
            }),
            None => write_trajectory(out, control, names, &curves),
        })?;
        self.0
            .stage_text("report.html", page::html(file, solution, record, (&trajectory, &pictures), stop)?)?;
        self.0
            .stage_text("result.json", serde_json::to_string_pretty(record).map_err(Error::other)? + "\n")?;
        Ok(self.0.commit()?)
    }

    /// For a PDE, it also stages the VTU series, and returns pictures of the field.
    fn simulate(
        &mut self,
        file: &ProblemFile,
        control: &GridControl,
    ) -> Result<(Trajectory, Vec<Svg>), Error> {
        let Some((points, triangles)) = file.field().map(|field| field.surface()) else {
            return Ok((Trajectory::new(file, control, |_, _| {})?, Vec::new()));
        };
        let intervals = (MOST_STORED_VALUES / points.len()).clamp(*INTERVALS.start(), *INTERVALS.end());
        let (grid, surface) = (control.grid(), Surface::new(points, triangles)?);
        // Whether a border is the first at or after one of `count` even steps.
        let is_sampled = |border: usize, count: usize| {
            border == 0 || border * count / grid.cells() != (border - 1) * count / grid.cells()
        };
        let (mut frames, mut fields, mut staged) = (Vec::new(), Vec::new(), Ok(()));
        let trajectory = Trajectory::new(file, control, |border, field| {
            let time = grid.border(border);
            if is_sampled(border, intervals) && staged.is_ok() {
                let name = format!("field-{:03}.vtu", frames.len());
                staged = self.0.stage(&name, |out| surface.write_vtu(out, "y", field));
                frames.push((time, name));
            }
            if is_sampled(border, PICTURES) {
                let on_the_clock =
                    file.clock().and_then(|clock| Some(clock.at(time)?.get(..16)?.replace('T', " ")));
                fields
                    .push((on_the_clock.unwrap_or_else(|| format!("t = {}", number(time))), field.to_vec()));
            }
        })?;
        staged.and_then(|()| self.0.stage("field.pvd", |out| write_pvd(out, &frames)))?;
        Ok((trajectory, surface.pictures(&fields)?))
    }
}
