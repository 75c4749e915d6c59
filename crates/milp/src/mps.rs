//! Free-format MPS, which every solver of such programs reads.

use std::{
    collections::HashSet,
    hash::{BuildHasher, BuildHasherDefault, DefaultHasher},
    io::{self, Write},
};

use crate::Program;

/// Most readers take no longer name.
const LONGEST_NAME: usize = 200;
const OBJECTIVE: &str = "objective";

/// Writes a program with a name for each column and row. Names lose the characters that the format has no place for,
/// and get a number where they would repeat.
pub fn write_mps(
    out: &mut dyn Write,
    program: &Program,
    title: &str,
    column_names: impl Iterator<Item = String>,
    row_names: impl Iterator<Item = String>,
) -> io::Result<()> {
    let (columns, rows) = (Names::new(column_names), Names::new(row_names));
    writeln!(out, "NAME {}\nROWS\n N {OBJECTIVE}", plain(title))?;
    for (row, name) in program.rows().zip(rows.iter()) {
        let kind = match (row.lower.is_finite(), row.upper.is_finite()) {
            _ if row.lower == row.upper => 'E',
            (true, _) => 'G',
            (false, true) => 'L',
            (false, false) => 'N',
        };
        writeln!(out, " {kind} {name}")?;
    }
    writeln!(out, "COLUMNS")?;
    for ((column, name), entries) in program.columns().iter().zip(columns.iter()).zip(program.by_column()) {
        if column.is_integer {
            writeln!(out, " MARKER 'MARKER' 'INTORG'")?;
        }
        if column.cost != 0.0 || entries.is_empty() {
            writeln!(out, " {name} {OBJECTIVE} {:?}", column.cost)?;
        }
        for (row, coefficient) in entries {
            writeln!(out, " {name} {} {coefficient:?}", rows.get(row))?;
        }
        if column.is_integer {
            writeln!(out, " MARKER 'MARKER' 'INTEND'")?;
        }
    }
    // The right side of the objective is the negative of its constant.
    writeln!(out, "RHS\n RHS {OBJECTIVE} {:?}", 0.0 - program.offset())?;
    for (row, name) in program.rows().zip(rows.iter()) {
        let side = if row.lower.is_finite() { row.lower } else { row.upper };
        if side.is_finite() && side != 0.0 {
            writeln!(out, " RHS {name} {side:?}")?;
        }
    }
    writeln!(out, "RANGES")?;
    for (row, name) in program.rows().zip(rows.iter()).filter(|(row, _)| (row.upper - row.lower).is_normal())
    {
        writeln!(out, " RANGE {name} {:?}", row.upper - row.lower)?;
    }
    writeln!(out, "BOUNDS")?;
    for (column, name) in program.columns().iter().zip(columns.iter()) {
        for (bound, finite, infinite) in [(column.lower, "LO", "MI"), (column.upper, "UP", "PL")] {
            match bound.is_finite() {
                true => writeln!(out, " {finite} BOUND {name} {bound:?}")?,
                false => writeln!(out, " {infinite} BOUND {name}")?,
            }
        }
    }
    writeln!(out, "ENDATA")
}

/// A name without spaces, quotes, and the marks that begin a comment.
fn plain(name: &str) -> String {
    let kept = |character: char| {
        if character.is_ascii_graphic() && !"'\"*$".contains(character) { character } else { '_' }
    };
    if name.is_empty() { "_".into() } else { name.chars().take(LONGEST_NAME).map(kept).collect() }
}

/// Distinct names, end to end. A large program has millions, and a string for each would take most of the time.
struct Names {
    text: String,
    /// Where each begins, and then where the last ends.
    borders: Vec<usize>,
}

impl Names {
    fn new(names: impl Iterator<Item = String>) -> Self {
        // Two names with one hash only give the second a number that it does not need.
        let hash = |name: &str| BuildHasherDefault::<DefaultHasher>::new().hash_one(name);
        let mut taken = HashSet::from([OBJECTIVE, "MARKER", "RHS", "RANGE", "BOUND"].map(hash));
        let mut all = Self { text: String::new(), borders: vec![0] };
        for (position, name) in names.enumerate() {
            let mut name = plain(&name);
            while !taken.insert(hash(&name)) {
                name += &format!("#{position}");
            }
            all.text += &name;
            all.borders.push(all.text.len());
        }
        all
    }

    fn get(&self, position: usize) -> &str {
        &self.text[self.borders[position]..self.borders[position + 1]]
    }

    fn iter(&self) -> impl Iterator<Item = &str> {
        (1..self.borders.len()).map(|end| self.get(end - 1))
    }
}
