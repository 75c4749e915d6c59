//! Free-format MPS, which every solver of such programs reads.

use std::{
    collections::HashSet,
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
    let (columns, rows) = (distinct(column_names), distinct(row_names));
    writeln!(out, "NAME {}\nROWS\n N {OBJECTIVE}", plain(title))?;
    for (row, name) in program.rows().zip(&rows) {
        let kind = match (row.lower.is_finite(), row.upper.is_finite()) {
            _ if row.lower == row.upper => 'E',
            (true, _) => 'G',
            (false, true) => 'L',
            (false, false) => 'N',
        };
        writeln!(out, " {kind} {name}")?;
    }
    writeln!(out, "COLUMNS")?;
    for ((column, name), entries) in program.columns().iter().zip(&columns).zip(program.by_column()) {
        if column.is_integer {
            writeln!(out, " MARKER 'MARKER' 'INTORG'")?;
        }
        if column.cost != 0.0 || entries.is_empty() {
            writeln!(out, " {name} {OBJECTIVE} {:?}", column.cost)?;
        }
        for (row, coefficient) in entries {
            writeln!(out, " {name} {} {coefficient:?}", rows[row])?;
        }
        if column.is_integer {
            writeln!(out, " MARKER 'MARKER' 'INTEND'")?;
        }
    }
    // The right side of the objective is the negative of its constant.
    writeln!(out, "RHS\n RHS {OBJECTIVE} {:?}", 0.0 - program.offset())?;
    for (row, name) in program.rows().zip(&rows) {
        let side = if row.lower.is_finite() { row.lower } else { row.upper };
        if side.is_finite() && side != 0.0 {
            writeln!(out, " RHS {name} {side:?}")?;
        }
    }
    writeln!(out, "RANGES")?;
    for (row, name) in program.rows().zip(&rows).filter(|(row, _)| (row.upper - row.lower).is_normal()) {
        writeln!(out, " RANGE {name} {:?}", row.upper - row.lower)?;
    }
    writeln!(out, "BOUNDS")?;
    for (column, name) in program.columns().iter().zip(&columns) {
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

fn distinct(names: impl Iterator<Item = String>) -> Vec<String> {
    let mut taken: HashSet<String> = [OBJECTIVE, "MARKER", "RHS", "RANGE", "BOUND"].map(String::from).into();
    let own = |(position, name): (usize, String)| {
        let mut name = plain(&name);
        while !taken.insert(name.clone()) {
            name += &format!("#{position}");
        }
        name
    };
    names.enumerate().map(own).collect()
}
