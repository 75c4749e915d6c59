//! `report.html`.

use tvp::Schedule;
use tvp_problem_file::{Bound, BoundTest, ProblemFile};
use tvp_report::{Chart, Mark, Page, Svg, Table};
use tvp_trust_region::{Solution, Status};

use crate::{
    Quantity, Role, Trajectory,
    checked::{notes_on_the_check, refine_and_check},
    record::Record,
    time_axis::with_clock,
    words::{aligned, number},
};

const MOST_CHARTS: usize = 40;
const MOST_ROWS: usize = 1000;

pub fn html(
    file: &ProblemFile,
    solution: &Solution,
    record: &Record,
    (trajectory, pictures): (&Trajectory, &[Svg]),
    stop: &dyn Fn() -> bool,
) -> String {
    let (grid, schedule, mut page) =
        (file.problem().grid(), solution.control.to_schedule(), Page::new(file.name()));
    page.preformatted(&aligned(&record.lines()[1..]));
    if let Some(error) = &record.error {
        page.paragraph("This control is not feasible:").preformatted(error);
    }
    for note in record.summary.notes.iter().chain(&solution.failure) {
        page.paragraph(&format!("Note: {note}."));
    }
    let controls = file.control_names().iter().enumerate();
    charts(
        &mut page,
        file,
        "Control",
        controls.map(|(k, name)| Chart::new(name).with_height(140).with_control("", &schedule, k)),
    );
    let curve = |quantity: &Quantity| {
        Chart::new(&quantity.name).with_curve("", grid, &quantity.values, quantity.is_held)
    };
    let (continuous, bounds) = (trajectory.with_role(Role::Continuous).into_iter(), &trajectory.bounds);
    charts(&mut page, file, "Continuous controls", continuous.map(|control| curve(control).with_height(180)));
    let with_bounds = |state: &Quantity| {
        bounds.iter().filter(|bound| bound.state == state.name).fold(curve(state), with_bound)
    };
    charts(&mut page, file, "States", trajectory.with_role(Role::State).into_iter().map(with_bounds));
    if !bounds.is_empty() {
        page.paragraph("Dashed lines and bars are bounds. A green dot marks where one is active, and a red dot where it is broken.");
    }
    if !pictures.is_empty() {
        pictures.iter().fold(page.heading("Field"), Page::figure);
    }
    charts(&mut page, file, "Series", trajectory.with_role(Role::Series).into_iter().map(curve));
    let has_integers = !file.control_names().is_empty();
    if has_integers {
        switching_table(&mut page, file, &schedule);
    }
    let steps = (0..)
        .zip(&solution.history)
        .flat_map(|(k, &objective)| [k, k + 1].map(|k| (f64::from(k), objective)));
    let history =
        Chart::new("J of the best control so far").with_axis_labels("improvement", "").with_height(240);
    page.heading("History").figure(&history.with_line("", steps).to_svg());
    if !solution.history.is_sorted_by(|earlier, later| earlier >= later) {
        page.paragraph("J rises where a control comes nearer to keeping the constraints.");
    }
    if has_integers {
        optimality(page.heading("Optimality"), file, solution, &schedule, stop);
    }
    page.to_html()
}

fn with_bound(chart: Chart, bound: &Bound) -> Chart {
    let points = |is_marked: fn(&BoundTest) -> bool| {
        bound.tests.iter().filter(move |test| is_marked(test)).map(|test| (test.time, test.value))
    };
    chart
        .with_bound(bound.tests.iter().map(|test| (test.time, test.level)))
        .with_marks(Mark::Active, points(|test| test.is_active && !test.is_broken))
        .with_marks(Mark::Broken, points(|test| test.is_broken))
}

fn charts(page: &mut Page, file: &ProblemFile, heading: &str, charts: impl ExactSizeIterator<Item = Chart>) {
    if charts.len() > 0 {
        page.heading(heading);
    }
    if charts.len() > MOST_CHARTS {
        page.paragraph(&format!(
            "These are the first {MOST_CHARTS} of {}; trajectory.csv has all.",
            charts.len()
        ));
    }
    for chart in charts.take(MOST_CHARTS) {
        page.figure(&with_clock(chart, file.problem().grid(), file.clock().as_ref()).to_svg());
    }
}

fn switching_table(page: &mut Page, file: &ProblemFile, schedule: &Schedule) {
    let clock = file.clock();
    let headings = clock.iter().map(|_| "starts at").chain(["from", "to", "duration"]);
    let mut table = Table::new(headings.chain(file.control_names().iter().map(String::as_str)));
    for (span, index) in schedule.arcs().take(MOST_ROWS) {
        let start = clock.iter().map(|clock| clock.at(span.start).unwrap_or_default().replace('T', " "));
        let times = [span.start, span.end, span.end - span.start].map(number);
        table.row(start.chain(times).chain(schedule.set()[index].iter().map(i32::to_string)));
    }
    page.heading("Switching table").table(&table);
    if schedule.arcs().len() > MOST_ROWS {
        page.paragraph(&format!(
            "These are the first {MOST_ROWS} of {} arcs; result.json has all.",
            schedule.arcs().len()
        ));
    }
}

fn optimality(
    page: &mut Page,
    file: &ProblemFile,
    solution: &Solution,
    schedule: &Schedule,
    stop: &dyn Fn() -> bool,
) {
    // A Newton step takes about two gradients per switch, and the page should not take longer than the solve.
    const MOST_OPERATIONS_PER_STEP: f64 = 1e9;
    // The test itself takes as long as this many more switches would. Constraints about triple it all.
    const SWITCHES_PER_TEST: usize = 8;
    let per_step = if solution.constraints.is_empty() { 2.0 } else { 6.0 }
        * (solution.evaluation.switches + SWITCHES_PER_TEST) as f64
        * file.cost().operations_per_cell()
        * file.problem().grid().cells() as f64;
    if solution.status != Status::Converged || per_step > MOST_OPERATIONS_PER_STEP {
        let reason = match solution.status {
            Status::Converged => "it would take long",
            Status::BreaksConstraints | Status::Infeasible => "the control is not feasible",
            _ => "the run ended early",
        };
        page.paragraph(&format!("Not checked, because {reason}. `tvp check` does it."));
        return;
    }
    let started = std::time::Instant::now();
    match refine_and_check(file, schedule, &|| {
        stop() || started.elapsed().as_secs_f64() > solution.seconds.max(2.0)
    }) {
        Ok((refinement, report)) => {
            let (before, after) =
                (number(refinement.initial.objective), number(refinement.evaluation.objective));
            page.paragraph(&format!("With its switching times freed from the grid, J goes from {before} to {after}. This is about that refined control."));
            for note in notes_on_the_check(file) {
                page.paragraph(&format!("Note: {note}."));
            }
            page.preformatted(&report.to_string())
        }
        Err(error) => page.paragraph(&format!("Not checked: {error}.")),
    };
}
