//! Data over time.

mod means;
mod order;
mod samples;
mod source;

use std::path::PathBuf;

use jiff::Timestamp;
pub(crate) use means::integrate_step_means;
use samples::Samples;
pub(crate) use samples::even_times;
use source::{Interpolation, Source};
use tvp::Grid;
use tvp_symbolic::shared::{Series, When};

use crate::{
    Columns, Error, TableSource, clock::Calendar, declared::Variable, document::Item, families::Families,
    folder::Folder, sections::Horizon,
};

/// A series, and what is known of where it came from.
pub(crate) struct LoadedSeries {
    pub series: Series,
    /// The series as it was given, where `series` holds its means over cells.
    rows: Option<Series>,
    pub path: Option<PathBuf>,
    pub has_times: bool,
    /// The seconds in one unit of t, as this series has it.
    unit: Option<f64>,
    /// Whether the times were clock times.
    is_on_the_clock: bool,
    /// The instant of the oldest row, if it has a date.
    first: Option<Timestamp>,
}

/// A held series is read at the middle of each step, so that a step's last stage never sees the next row.
pub(crate) fn when_read(item: &Item) -> Result<When, Error> {
    Ok(if Interpolation::of(item)?.is_held() { When::Middle } else { When::Stage })
}

impl LoadedSeries {
    /// Reads series that share their keys, as those of a family's members do, from one table.
    pub fn read(
        (variables, families): (&[Variable], &Families),
        given: Option<&Columns>,
        folder: &Folder,
        horizon: &Horizon,
        calendar: &Calendar,
        notes: &mut Vec<String>,
    ) -> Result<Vec<Self>, Error> {
        let (first, mut own_notes) = (&variables[0], Vec::new());
        let members: Vec<&str> =
            variables.iter().filter_map(|variable| Some(families.name_of(variable.member?))).collect();
        let source = Source::new(first, &members, given, folder, calendar)?;
        let samples = source.read(folder, horizon.longest(), &mut own_notes);
        own_notes.dedup();
        notes.extend(own_notes.iter().map(|note| format!("the series `{}`: {note}", first.key)));
        let path = if let TableSource::File(path) = &source.table { Some(path.clone()) } else { None };
        let samples = samples.map_err(|error| match &path {
            Some(path) => error.in_file(path),
            None => error.at(first.key_span),
        })?;
        // With a free end time, it is not known where the cells will lie.
        let cells = horizon.fixed().filter(|_| source.interpolation == Interpolation::Hold);
        let loaded = |(variable, Samples { times, values, is_on_the_clock, first }): (&Variable, Samples)| {
            let rows = Series::new(&variable.name, source.interpolation.is_held(), &times, &values);
            let (series, rows) = match cells.and_then(|grid| means::means(&rows, grid)) {
                Some(means) => (means, Some(rows)),
                None => (rows, None),
            };
            Self {
                series,
                rows,
                path: path.clone(),
                has_times: source.has_times(),
                unit: source.calendar.unit,
                is_on_the_clock,
                first,
            }
        };
        let all: Vec<Self> = variables.iter().zip(samples).map(loaded).collect();
        notes.extend(all.iter().find_map(|own| means::note_on_flags(own.rows.as_ref()?, &own.series)));
        Ok(all)
    }
}

/// A note if the rows of a linear series are closer than the integration steps.
pub(crate) fn note_on_fine_rows(series: &Series, steps: &Grid) -> Option<String> {
    let used = series.times().windows(2).filter(|pair| pair[1] > steps.start() && pair[0] < steps.end());
    let mut spacings: Vec<f64> = used.map(|pair| pair[1] - pair[0]).collect();
    spacings.sort_by(f64::total_cmp);
    let usual = spacings.get(spacings.len() * 3 / 4)?;
    (!series.is_held && 1.01 * usual < steps.step()).then(|| {
        format!(
            "the series `{}` has more rows than there are integration steps, so some are passed over",
            series.name
        )
    })
}

/// Without an `origin`, each series with clock times starts at t = 0. This notes where that may surprise.
pub(crate) fn notes_without_origin(all: &[LoadedSeries], grid: &Grid) -> Vec<String> {
    let on_the_clock = all.iter().filter(|loaded| loaded.is_on_the_clock);
    let mut notes = Vec::from_iter(on_the_clock.clone().filter(|_| grid.start() != 0.0).map(|loaded| {
        format!(
            "the series `{}` has its first row at t = 0, but the horizon starts at {}",
            loaded.series.name,
            grid.start()
        )
    }));
    let mut starts = on_the_clock.filter_map(|loaded| Some((&loaded.series.name, loaded.first?)));
    if let Some((name, first)) = starts.next()
        && let Some((other, second)) = starts.find(|start| start.1 != first)
    {
        notes.push(format!(
            "the series `{name}` and `{other}` start {:#} apart, but both are moved to t = 0; give [time] an `origin`",
            second.duration_since(first).abs()
        ));
    }
    notes
}

/// The unit of t on which all series agree that have one.
pub(crate) fn common_unit(all: &[LoadedSeries], notes: &mut Vec<String>) -> Option<f64> {
    let mut units = all.iter().filter_map(|loaded| Some((&loaded.series.name, loaded.unit?)));
    let (name, unit) = units.next()?;
    let Some((other, _)) = units.find(|other| other.1 != unit) else { return Some(unit) };
    notes.push(format!(
        "the series `{name}` and `{other}` differ in `time_unit`, which is the unit of t and not of the file"
    ));
    None
}
