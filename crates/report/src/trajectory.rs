use std::{
    fmt::Write as _,
    io::{self, Write},
};

use tvp::GridControl;

/// Writes a control and curves as CSV, with one row per cell border and the time as `t`.
///
/// A row's control holds until the next row, and the last row repeats it. Each curve has a name and
/// one value per border. A name that a spreadsheet would run as a formula gets a leading apostrophe.
pub fn write_trajectory(
    out: &mut dyn Write,
    control: &GridControl,
    names: &[String],
    curves: &[(&str, &[f64])],
) -> io::Result<()> {
    let (grid, set) = (control.grid(), control.set());
    tvp::Error::check_size("names of the controls", set.dimension(), names.len())
        .map_err(io::Error::other)?;
    curves
        .iter()
        .try_for_each(|curve| tvp::Error::check_size("values of a curve", grid.cells() + 1, curve.1.len()))
        .map_err(io::Error::other)?;
    let inert = |name: &str| {
        if name.trim_start().starts_with(['=', '+', '-', '@', '\'', '#', '%']) {
            format!("'{name}")
        } else {
            name.into()
        }
    };
    let mut header = csv::Writer::from_writer(&mut *out);
    header.write_record(
        ["t"]
            .into_iter()
            .chain(names.iter().map(String::as_str))
            .chain(curves.iter().map(|curve| curve.0))
            .map(inert),
    )?;
    header.flush()?;
    drop(header);
    let mut row = String::new();
    for border in 0..=grid.cells() {
        row.clear();
        let _ = write!(row, "{:?}", grid.border(border));
        let _ = set[control.indices()[border.min(grid.cells() - 1)]]
            .iter()
            .try_for_each(|level| write!(row, ",{level}"));
        let _ = curves.iter().try_for_each(|curve| write!(row, ",{:?}", curve.1[border]));
        writeln!(out, "{row}")?;
    }
    Ok(())
}
