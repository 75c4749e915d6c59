//! Fields for ParaView.

use std::io::{self, Write};

use crate::{Surface, text::escaped};

impl Surface {
    /// Writes a field with one value per point as a VTU file.
    pub fn write_vtu(&self, out: &mut dyn Write, name: &str, values: &[f64]) -> io::Result<()> {
        const TRIANGLE: u8 = 5;
        tvp::Error::check_size("values of a field", self.points.len(), values.len())
            .map_err(io::Error::other)?;
        let (name, cells) = (escaped(name), self.triangles.len());
        writeln!(
            out,
            "<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" version=\"0.1\"><UnstructuredGrid>"
        )?;
        writeln!(out, r#"<Piece NumberOfPoints="{}" NumberOfCells="{cells}"><Points>"#, self.points.len())?;
        array(
            out,
            r#"type="Float64" NumberOfComponents="3""#,
            self.points.iter().map(|[x, y]| format!("{x:?} {y:?} 0")),
        )?;
        writeln!(out, "</Points><Cells>")?;
        array(
            out,
            r#"type="Int64" Name="connectivity""#,
            self.triangles.iter().map(|[a, b, c]| format!("{a} {b} {c}")),
        )?;
        array(out, r#"type="Int64" Name="offsets""#, (1..=cells).map(|cell| 3 * cell))?;
        array(out, r#"type="UInt8" Name="types""#, std::iter::repeat_n(TRIANGLE, cells))?;
        writeln!(out, r#"</Cells><PointData Scalars="{name}">"#)?;
        array(
            out,
            &format!(r#"type="Float64" Name="{name}""#),
            values.iter().map(|value| format!("{value:?}")),
        )?;
        writeln!(out, "</PointData></Piece></UnstructuredGrid></VTKFile>")
    }
}

fn array(
    out: &mut dyn Write,
    attributes: &str,
    mut lines: impl Iterator<Item = impl std::fmt::Display>,
) -> io::Result<()> {
    writeln!(out, r#"<DataArray {attributes} format="ascii">"#)?;
    lines.try_for_each(|line| writeln!(out, "{line}"))?;
    writeln!(out, "</DataArray>")
}

/// Writes the PVD file that makes a time series of VTU files, from each one's time and relative path.
pub fn write_pvd(out: &mut dyn Write, frames: &[(f64, String)]) -> io::Result<()> {
    writeln!(out, "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\"><Collection>")?;
    frames.iter().try_for_each(|(time, path)| {
        writeln!(out, r#"<DataSet timestep="{time:?}" file="{}"/>"#, escaped(path))
    })?;
    writeln!(out, "</Collection></VTKFile>")
}
