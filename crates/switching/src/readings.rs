//! The tests of a cost's hard constraints, for free switching times.

use tvp::{
    Compliance, Constraints, Grid, Schedule, Site,
    shared::{Spot, Summary},
};

use crate::Error;

/// One test. Schedules with the same values have the same list of them.
#[derive(Clone, Copy)]
pub(crate) struct Reading {
    /// Of its constraint.
    pub position: usize,
    pub time: f64,
    /// NaN for a switch that lies outside the constraint's span, and +∞ where the constraint is undefined.
    pub excess: f64,
    pub beyond: f64,
    pub tolerance: f64,
}

/// The tests of the hard constraints on outputs, with the controls that `base` has at them.
pub(crate) fn readings(
    grid: &Grid,
    constraints: Constraints,
    schedule: &Schedule,
    base: &Schedule,
) -> Result<Vec<Reading>, Error> {
    read(grid, constraints, [schedule, base], &tvp::Constraint::is_hard_on_outputs)
}

/// How a schedule stands with each constraint of a cost, at the borders of its grid and at the switches.
pub fn compliance(cost: &dyn tvp::Cost, schedule: &Schedule) -> Result<Vec<Compliance>, Error> {
    let Some(constraints) = cost.constraints() else { return Ok(Vec::new()) };
    schedule.check_span(cost.grid().start(), cost.grid().end())?;
    tvp::Error::check_size("components of the control", cost.dimension(), schedule.set().dimension())?;
    let mut summary = Summary::new(constraints.list());
    for reading in read(cost.grid(), constraints, [schedule; 2], &|_| true)?
        .into_iter()
        .filter(|reading| !reading.beyond.is_nan())
    {
        summary.add(reading.position, reading.time, reading.beyond, reading.tolerance);
    }
    Ok(summary.finish())
}

fn read(
    grid: &Grid,
    constraints: Constraints,
    [schedule, base]: [&Schedule; 2],
    is_wanted: &dyn Fn(&tvp::Constraint) -> bool,
) -> Result<Vec<Reading>, Error> {
    /// A switch within this share of a cell from a border is on it.
    const NEARNESS: f64 = 1e-7;
    let (count, outputs) = (constraints.model().output_count(), outputs(grid, constraints, schedule)?);
    let (list, mut tester, mut readings) = (constraints.list(), constraints.tester(), Vec::new());
    let spans: Vec<_> = list.iter().map(|constraint| constraint.span.cells(grid)).collect();
    let values: Vec<Vec<f64>> =
        base.values().map(|value| value.iter().map(|&level| level.into()).collect()).collect();
    let mut test = |[point, cell, arc]: [usize; 3], time: f64, is_tested: &dyn Fn(usize) -> Option<bool>| {
        let site = Site::new(
            time,
            grid.border(cell) + grid.step() / 2.0,
            &outputs[point * count..][..count],
            &values[arc],
        );
        for (position, &[excess, tolerance]) in
            tester.excesses_at(&site).iter().enumerate().filter(|pair| is_wanted(&list[pair.0]))
        {
            let Some(is_tested) = is_tested(position) else { continue };
            let excess = match is_tested {
                false => f64::NAN,
                true if excess.is_nan() => f64::INFINITY,
                true => excess,
            };
            let beyond = if list[position].relation == tvp::Relation::Equal { excess.abs() } else { excess };
            readings.push(Reading { position, time, excess, beyond, tolerance });
        }
    };
    for spot in (0..grid.cells()).flat_map(Spot::of) {
        let time = grid.border(spot.border());
        let inside = time + NEARNESS * grid.step() * if spot.is_end { -1.0 } else { 1.0 };
        let arc = base.switching_times().partition_point(|&switch| switch < inside);
        test([spot.border(), spot.cell, arc], time, &|position| {
            constraints.is_tested(position, spot).then_some(true)
        });
    }
    let at_switches = outputs.len() > (grid.cells() + 1) * count;
    for (switch, (&time, &own)) in
        schedule.switching_times().iter().zip(base.switching_times()).enumerate().filter(|_| at_switches)
    {
        for (arc, side) in [(switch, -1.0), (switch + 1, 1.0)] {
            let cell =
                (((own - grid.start()) / grid.step() + side * NEARNESS) as usize).min(grid.cells() - 1);
            let is_tested = |position: usize| {
                (!list[position].span.is_instant()).then(|| spans[position].contains(&cell))
            };
            test([grid.cells() + 1 + switch, cell, arc], time, &is_tested);
        }
    }
    Ok(readings)
}

/// At each border, and then at each switch if the model can say.
fn outputs(grid: &Grid, constraints: Constraints, schedule: &Schedule) -> Result<Vec<f64>, Error> {
    let model = constraints.model();
    let borders = (grid.cells() + 1) * model.output_count();
    if let Some(outputs) = model.outputs_off_grid(schedule).transpose()? {
        tvp::Error::check_size(
            "outputs",
            borders + schedule.switching_times().len() * model.output_count(),
            outputs.len(),
        )?;
        return Ok(outputs);
    }
    let (mixture, mut outputs) = (tvp::shared::overlaps(grid, schedule)?, vec![0.0; borders]);
    model.mixed_outputs(&mixture, &mut outputs)?;
    Ok(outputs)
}
