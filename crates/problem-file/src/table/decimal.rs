//! Numbers with either decimal mark, and with marks between thousands. TRUE and FALSE are 1 and 0.

use crate::clock::is_timestamp;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Decimal {
    Point,
    Comma,
}

impl Decimal {
    /// The decimal mark, and the mark between thousands.
    fn marks(self) -> (char, char) {
        if self == Self::Point { ('.', ',') } else { (',', '.') }
    }

    pub fn parse(self, cell: &str) -> Option<f64> {
        let (decimal, thousands) = self.marks();
        let is_between_thousands = |character: char| character == thousands || " '’".contains(character);
        let cell = cell.trim_start_matches('\'');
        if let Some(truth) = ["false", "true"].iter().position(|word| cell.eq_ignore_ascii_case(word)) {
            return Some(truth as f64);
        }
        if !cell.contains(|character| is_between_thousands(character) || character == '−' || character == ',')
        {
            return cell.parse().ok().filter(|number: &f64| number.is_finite());
        }
        let (whole, fraction) = cell.split_once(decimal).unwrap_or((cell, "0"));
        let groups: Vec<&str> = whole.split(is_between_thousands).collect();
        let leading = groups[0].trim_start_matches(['-', '−', '+']);
        let is_grouped = (1..=3).contains(&leading.len())
            && !leading.starts_with('0')
            && groups[1..].iter().all(|group| group.len() == 3);
        let (whole, fraction) =
            (groups.concat(), if cell.contains(decimal) { format!(".{fraction}") } else { String::new() });
        (whole + &fraction)
            .replace('−', "-")
            .parse()
            .ok()
            .filter(|number: &f64| number.is_finite() && (groups.len() == 1 || is_grouped))
    }
}

pub(super) fn is_number(cell: &str) -> bool {
    Decimal::Point.parse(cell).or_else(|| Decimal::Comma.parse(cell)).is_some()
}

/// What the cells of a table show of its decimal mark.
#[derive(Clone, Copy, Default)]
pub(super) struct Evidence {
    /// Whether a number can only be read with a point, as 0.5.
    point: bool,
    /// Likewise, with a comma.
    comma: bool,
    /// The mark that goes with the way in which its dates are written.
    pub by_dates: Option<Decimal>,
}

impl Evidence {
    pub fn add(&mut self, cell: &str) {
        match [Decimal::Point, Decimal::Comma].map(|decimal| decimal.parse(cell).is_some()) {
            [true, false] => self.point = true,
            [false, true] => self.comma = true,
            [false, false] if self.by_dates.is_none() && is_timestamp(cell) => {
                let has_english_words = ["AM", "PM", ", "].iter().any(|sign| cell.contains(sign));
                let has_points = cell.split(' ').any(|word| word.matches('.').count() == 2);
                self.by_dates =
                    has_points.then_some(Decimal::Comma).or(has_english_words.then_some(Decimal::Point));
            }
            _ => {}
        }
    }

    /// The mark that its numbers show, if they agree.
    pub fn by_numbers(self) -> Option<Decimal> {
        (self.point != self.comma).then_some(if self.point { Decimal::Point } else { Decimal::Comma })
    }
}
