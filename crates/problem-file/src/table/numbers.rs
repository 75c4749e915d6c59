//! Numbers with either decimal mark, and with marks between thousands.

use super::Column;
use crate::Error;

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

    fn parse(self, cell: &str) -> Option<f64> {
        let (decimal, thousands) = self.marks();
        let is_between_thousands =
            |character: char| character == thousands || " '’\u{a0}\u{202f}\u{2009}".contains(character);
        let cell = cell.trim_start_matches('\'');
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

impl Column {
    /// Without a `decimal`, the column as a whole must show which mark it uses.
    pub fn numbers(&self, decimal: Option<Decimal>) -> Result<Vec<f64>, Error> {
        let read = |decimal: Decimal| {
            self.cells()
                .enumerate()
                .map(|(row, cell)| decimal.parse(cell).ok_or(row))
                .collect::<Result<Vec<f64>, usize>>()
        };
        let with_point = read(decimal.unwrap_or(Decimal::Point));
        // Only a semicolon between the cells gives reason to doubt a lone point.
        let may_have_comma = decimal.is_none() && (self.text.contains(',') || self.separator == b';');
        let with_comma = if may_have_comma { read(Decimal::Comma) } else { Err(0) };
        match (with_point, with_comma) {
            (Ok(point), Ok(comma)) => match (0..point.len()).find(|&row| point[row] != comma[row]) {
                Some(_) if self.separator == b';' && self.text.contains(',') => Ok(comma),
                Some(row) => {
                    let error =
                        self.error(row, format!("the value could be {} or {}", point[row], comma[row]));
                    Err(error.with_help("give the series `decimal = \".\"` or `decimal = \",\"`"))
                }
                None => Ok(point),
            },
            (Ok(numbers), _) | (_, Ok(numbers)) => Ok(numbers),
            (Err(first), Err(second)) => Err(self.unreadable(first.max(second), "a number")),
        }
    }

    pub(super) fn unreadable(&self, row: usize, expected: &str) -> Error {
        match self.cells().nth(row).unwrap_or_default() {
            "" => self.error(row, "the value is missing"),
            cell => {
                self.error(row, format!("{:?} is not {expected}", cell.chars().take(60).collect::<String>()))
            }
        }
    }
}
