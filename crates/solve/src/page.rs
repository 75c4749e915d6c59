//! `report.html`.

use tvp::Schedule;
use tvp_problem_file::ProblemFile;
use tvp_report::{Chart, Mark, Page, Svg, Table, rounded};
use tvp_trust_region::{Solution, Status};

use crate::{
    Error, Role, Trajectory,
    checked::{notes_on_the_check, refine_and_check},
    record::Record,
    time_axis::with_clock,
    views::{MOST_VIEWS, Style, View, overview},
    words::{aligned, number},
};

/// The most of each kind of single variable, and the most bytes that their charts or the switching table may take.
const MOST_CHARTS: usize = 40;
const MOST_BYTES: usize = 200_000;
const MOST_ROWS: usize = 1000;

pub fn html(
    file: &ProblemFile,
    solution: &Solution,
    record: &Record,
    (trajectory, pictures): (&Trajectory, &[Svg]),
    stop: &dyn Fn() -> bool,
) -> Result<String, Error> {
    let (schedule, mut page) = (solution.control.to_schedule(), Page::new(file.name()));
    page.lead(&record.verdict());
    if let Some(error) = &record.error {
        page.paragraph("This control is not feasible:").preformatted(error);
    }
    page.table(&cost_by_term(solution, record));
    for note in record.summary.notes.iter().chain(&solution.failure) {
        page.paragraph(&format!("Note: {note}."));
    }
    let views = overview(file, &solution.control, trajectory, Some(record))?;
    let margins = margins(&views);
    for section in views.chunk_by(|a, b| a.section == b.section) {
        page.heading(section[0].section);
        section.iter().for_each(|view| _ = page.figure(&drawn(view, file, margins)));
        if section.len() == MOST_VIEWS {
            page.paragraph(&format!("A section has at most {MOST_VIEWS} charts. The details below and the result's other files have more."));
        }
        if section.iter().flat_map(|view| &view.lines).any(|line| matches!(line.style, Style::Active)) {
            page.paragraph("Dashed lines and bars are bounds. A green dot marks where one is active, and a red dot where it is broken.");
        }
    }
    if !pictures.is_empty() {
        pictures.iter().fold(page.heading("Field"), Page::figure);
    }
    page.heading("Details").folded("Summary", |page| _ = page.preformatted(&aligned(&record.lines()[2..])));
    if !record.summary.outcomes.is_empty() {
        let outcomes = &record.summary.outcomes[..record.summary.outcomes.len().min(MOST_ROWS)];
        page.folded("Constraints", |page| _ = page.preformatted(&outcomes.join("\n")));
    }
    let roles = [
        ("Integer controls", Role::Integer),
        ("Continuous controls", Role::Continuous),
        ("States", Role::State),
        ("Series", Role::Series),
        ("Definitions", Role::Definition),
    ];
    for (title, role) in roles.into_iter().filter(|pair| !trajectory.with_role(pair.1).is_empty()) {
        page.folded(title, |page| single_variables(page, file, trajectory, role));
    }
    if !file.control_names().is_empty() {
        page.folded("Switching table", |page| switching_table(page, file, &schedule));
        page.folded("Local optimality", |page| optimality(page, file, solution, &schedule, stop));
    }
    Ok(page.to_html())
}

fn cost_by_term(solution: &Solution, record: &Record) -> Table {
    let (objective, terms) = (solution.evaluation.objective, record.summary.grouped_terms());
    // Beside a negative term, a share would mislead.
    let has_shares = objective > 0.0 && terms.len() > 1 && terms.iter().all(|term| term.1 >= 0.0);
    let mut table = Table::new(["term", "amount"].into_iter().chain(has_shares.then_some("share")));
    let rows = terms.into_iter().take(MOST_ROWS).chain([("objective".into(), objective)]);
    for (name, amount) in rows.chain(solution.lower_bound.map(|bound| ("proven lower bound".into(), bound))) {
        let share = has_shares.then(|| format!("{:.1}%", 100.0 * amount / objective));
        table.row([name, rounded(amount, 7)].into_iter().chain(share));
    }
    table
}

/// The pixels on the left for the names of rows, and on the right for legends.
fn margins(views: &[View]) -> [f64; 2] {
    const PER_CHARACTER: f64 = 7.0;
    let width = |names: Vec<&String>| {
        PER_CHARACTER * names.iter().map(|name| name.chars().count()).max().unwrap_or(0) as f64
    };
    let rows = views.iter().flat_map(|view| &view.rows);
    let in_legends = views.iter().flat_map(|view| {
        view.areas.iter().map(|area| &area.name).chain(view.lines.iter().map(|line| &line.name))
    });
    [(20.0 + width(rows.collect())).clamp(90.0, 220.0), (55.0 + width(in_legends.collect())).min(260.0)]
}

fn drawn(view: &View, file: &ProblemFile, margins: [f64; 2]) -> Svg {
    let height = match (view.rows.len(), view.areas.len()) {
        (0, 0) if view.lines.iter().all(|line| line.name.is_empty()) => 190,
        (0, areas) => (90 + 20 * areas as u32).max(260),
        (rows, _) => 100 + (16 * rows as u32).max(40 * rows.min(3) as u32),
    };
    let mut chart = Chart::new(&view.title).with_height(height).with_margins(margins).with_rows(&view.rows);
    chart = view.areas.iter().fold(chart, |chart, area| chart.with_area(&area.name, &area.edges));
    for line in &view.lines {
        let points = line.points.iter().copied();
        chart = match line.style {
            Style::Solid => chart.with_line(&line.name, points),
            Style::Bound => chart.with_bound(points),
            Style::Active => chart.with_marks(Mark::Active, points),
            Style::Broken => chart.with_marks(Mark::Broken, points),
        };
    }
    match view.x_label {
        Some(label) => chart.with_axis_labels(label, "").with_x_from_zero().to_svg(),
        None => with_clock(chart, file.problem().grid(), file.clock().as_ref()).to_svg(),
    }
}

fn single_variables(page: &mut Page, file: &ProblemFile, trajectory: &Trajectory, role: Role) {
    let (quantities, mut bytes) = (trajectory.with_role(role), 0);
    for (shown, quantity) in quantities.iter().enumerate() {
        if shown == MOST_CHARTS || bytes > MOST_BYTES {
            page.paragraph(&format!(
                "These are the first {shown} of {}; trajectory.csv has all.",
                quantities.len()
            ));
            return;
        }
        let svg = drawn(&View::of(quantity, &trajectory.grid, &trajectory.bounds), file, margins(&[]));
        bytes += svg.to_string().len();
        page.figure(&svg);
    }
}

fn switching_table(page: &mut Page, file: &ProblemFile, schedule: &Schedule) {
    let clock = file.clock();
    let headings = clock.iter().map(|_| "starts at").chain(["from", "to", "duration"]);
    let mut table = Table::new(headings.chain(file.control_names().iter().map(String::as_str)));
    // An entry takes about ten bytes.
    let most = MOST_ROWS.min(MOST_BYTES / (10 * file.control_names().len()));
    for (span, index) in schedule.arcs().take(most) {
        let start = clock.iter().map(|clock| clock.at(span.start).unwrap_or_default().replace('T', " "));
        let times = [span.start, span.end, span.end - span.start].map(number);
        table.row(start.chain(times).chain(schedule.set()[index].iter().map(i32::to_string)));
    }
    page.table(&table);
    if schedule.arcs().len() > most {
        page.paragraph(&format!(
            "These are the first {most} of {} arcs; result.json has all.",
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
