//! Says why the times of a series do not ascend, and what would mend that.

use crate::{
    Error,
    table::{Column, quoted},
    timeline::{Entry, Timeline},
};

pub(super) const ZONE_ADVICE: &str =
    "if the clocks change there, give [time] a `zone` such as \"Europe/Berlin\"";
const WHERE_ADVICE: &str =
    "if the table holds several series, choose one with `where = { Name = \"EAST\" }` or the like";

pub(super) fn check_order(timeline: &Timeline, column: &Column) -> Result<(), Error> {
    let entries = &timeline.entries;
    let Some(k) = entries.windows(2).position(|pair| pair[1].time <= pair[0].time) else { return Ok(()) };
    if let Some(row) = timeline.first_change_of_year {
        let error = column.error(
            row,
            format!(
                "the year changes at {}, and only the years put the rows out of order",
                quoted(column.cell(row))
            ),
        );
        return Err(
            error.with_help("for a typical year, give the series the `year` that its rows shall have")
        );
    }
    let shown = |entry: &Entry| match timeline.is_on_the_clock {
        true => quoted(column.cell(entry.row)),
        false => entry.time.to_string(),
    };
    let (earlier, later) = (&entries[k], &entries[k + 1]);
    // A row with a slip of the pen lies ahead of several that go on from the one before it.
    let is_ahead = entries.get(k + 2).is_some_and(|next| later.time < next.time && next.time <= earlier.time)
        && entries[..k].last().is_none_or(|before| before.time < later.time);
    let twin = entries[..=k].iter().find(|entry| entry.time == later.time);
    let error = match twin {
        Some(twin) => column.error(
            later.row,
            format!("times repeat: {} is the time of row {} too", shown(later), column.line(twin.row)),
        ),
        None if is_ahead => column
            .error(earlier.row, format!("the time {} does not come before {}", shown(earlier), shown(later))),
        None => column
            .error(later.row, format!("the time {} does not come after {}", shown(later), shown(earlier))),
    };
    let lacks_time_of_day = timeline.is_on_the_clock && !column.cell(later.row).contains([':', 'T']);
    let repeats = repeats(entries);
    // Two series in one table make half of the times repeat, and a little less if one has gaps.
    let is_long_table = repeats > 1 && 3 * repeats >= entries.len();
    Err(error.with_help(match repeats {
        0 => "sort the rows".into(),
        _ if is_long_table && lacks_time_of_day => {
            format!("if the time of day has a column of its own, write `time = [\"date\", \"time\"]`; {WHERE_ADVICE}")
        }
        _ if is_long_table => WHERE_ADVICE.into(),
        _ if twin.is_none() => "put the rows in order, with one for each time".into(),
        _ if timeline.lacks_zone => format!("{ZONE_ADVICE}; otherwise remove one of the two rows"),
        _ => "remove one of the two rows".into(),
    }))
}

/// The number of rows whose time another row has too, beyond the first of each.
fn repeats(entries: &[Entry]) -> usize {
    let mut times: Vec<f64> = entries.iter().map(|entry| entry.time).collect();
    times.sort_by(f64::total_cmp);
    times.dedup();
    entries.len() - times.len()
}
