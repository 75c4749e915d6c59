//! Tells legends and totals under a table from its data.

use super::rows::{Kind, Row, is_spreadsheet_error};

/// What the first cell of a row of totals starts with.
const WORDS_OF_TOTALS: [&str; 12] = [
    "total",
    "totals",
    "grand",
    "sum",
    "summe",
    "gesamt",
    "average",
    "mean",
    "mittelwert",
    "median",
    "minimum",
    "maximum",
];
/// As in "not yet measured".
const MOST_WORDS_OF_A_GAP: usize = 3;
/// A sum, a mean, the extremes and a few more. More rows of numbers than this are data.
const MOST_ROWS_OF_TOTALS: usize = 6;

/// In a table with times at these positions, whether a row has none. `is_set_off` says that a blank row or another
/// such row lies between it and the data.
pub(super) fn lacks_a_time(row: &Row, time: &[usize], is_set_off: bool) -> bool {
    let is_text = |position: usize| row.kind(position) == Kind::Text;
    // Text that starts with a digit may be a time that is misspelt, which deserves an error.
    let is_like_a_time = row.cell(time[0]).starts_with(|first: char| first.is_ascii_digit());
    if is_like_a_time {
        return (is_set_off || !row.has_data()) && is_text(time[0]);
    }
    is_text(time[0]) || time.iter().all(|&k| !row.kind(k).is_data() && !is_spreadsheet_error(row.cell(k)))
}

/// In a table without times, whether a row is unlike the data, which is read at `positions`. `label` is a first column
/// that is not read, and has numbers or times in the data.
pub(super) fn is_unlike_the_data(
    row: &Row,
    positions: &[usize],
    label: Option<usize>,
    is_set_off: bool,
) -> bool {
    let has_text_for_a_label = label.is_some_and(|label| row.kind(label) == Kind::Text);
    let first = row.cell(row.first_filled());
    // Among labels that are text anyway, "Minimum load" is one more.
    let word_ends: &[char] = if has_text_for_a_label { &[':', '(', ' '] } else { &[':', '('] };
    let word = first.split(word_ends).next().unwrap_or_default().trim();
    if WORDS_OF_TOTALS.iter().any(|other| word.eq_ignore_ascii_case(other)) {
        return true;
    }
    if positions.iter().all(|&position| row.kind(position).is_data()) {
        return has_text_for_a_label && is_set_off;
    }
    // A few words right under the data more likely stand for a missing value.
    let is_sentence =
        !row.has_data() && (first.contains(':') || first.split(' ').count() > MOST_WORDS_OF_A_GAP);
    Kind::of(first) == Kind::Text && (is_set_off || has_text_for_a_label || is_sentence)
}

/// Whether the last rows of a table without times have too many numbers to be totals.
pub(super) fn is_data_after_all(footer: &[Row], positions: &[usize], data_rows: usize) -> bool {
    let with_numbers =
        footer.iter().filter(|row| positions.iter().all(|&position| row.kind(position).is_data())).count();
    with_numbers > MOST_ROWS_OF_TOTALS || with_numbers >= data_rows
}
