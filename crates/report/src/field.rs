use std::fmt::Write;

use crate::{
    Svg,
    chart::extent,
    text::{escaped, rounded},
};

/// A mesh of triangles in the plane, on which fields are drawn and written.
#[derive(Debug, Clone)]
pub struct Surface {
    pub(crate) points: Vec<[f64; 2]>,
    pub(crate) triangles: Vec<[usize; 3]>,
}

const PIXELS: usize = 130;
const ZOOM: usize = 2;
const SHADES: usize = 24;

impl Surface {
    /// From points, and triples of their indices.
    pub fn new(points: Vec<[f64; 2]>, triangles: Vec<[usize; 3]>) -> Result<Self, tvp::Error> {
        let needed = triangles.iter().flatten().max().map_or(0, |last| last.saturating_add(1));
        tvp::Error::check_size("points of the surface", needed.max(points.len()), points.len())?;
        Ok(Self { points, triangles })
    }

    /// A picture of each titled field, which has one value per point. All share one colour scale.
    pub fn pictures(&self, fields: &[(String, Vec<f64>)]) -> Result<Vec<Svg>, tvp::Error> {
        fields.iter().try_for_each(|field| {
            tvp::Error::check_size("values of a field", self.points.len(), field.1.len())
        })?;
        let range = extent(fields.iter().flat_map(|field| field.1.iter().copied()));
        Ok(fields.iter().map(|(title, values)| picture(title, &self.raster(values, range), range)).collect())
    }

    /// Each pixel's shade, in rows from the top. The size of a picture does not grow with the mesh.
    fn raster(&self, values: &[f64], (low, high): (f64, f64)) -> Vec<Vec<Option<usize>>> {
        let [x, y] = [0, 1].map(|axis| extent(self.points.iter().map(|point| point[axis])));
        let scale = PIXELS as f64 / (x.1 - x.0).max(y.1 - y.0);
        let count = |(low, high): (f64, f64)| (((high - low) * scale).ceil() as usize).clamp(1, PIXELS);
        let mut rows = vec![vec![None; count(x)]; count(y)];
        for triangle in &self.triangles {
            let corners = triangle.map(|point| {
                [(self.points[point][0] - x.0) * scale - 0.5, (y.1 - self.points[point][1]) * scale - 0.5]
            });
            let pixels = |axis: usize| {
                let [a, b, c] = corners.map(|corner| corner[axis]);
                a.min(b).min(c).ceil() as usize..(a.max(b).max(c) + 1.0) as usize
            };
            for (row, shades) in rows.iter_mut().enumerate().take(pixels(1).end).skip(pixels(1).start) {
                for (column, shade) in shades.iter_mut().enumerate().take(pixels(0).end).skip(pixels(0).start)
                {
                    let [a, b, c] = corners.map(|[x, y]| [x - column as f64, y - row as f64]);
                    let areas = [(b, c), (c, a), (a, b)].map(|(from, to)| from[0] * to[1] - from[1] * to[0]);
                    let shares = areas.map(|area| area / areas.iter().sum::<f64>());
                    if shares.iter().all(|&share| share >= -1e-9) {
                        let value: f64 =
                            shares.iter().zip(triangle).map(|(share, &point)| share * values[point]).sum();
                        *shade =
                            Some((((value - low) / (high - low) * SHADES as f64) as usize).min(SHADES - 1));
                    }
                }
            }
        }
        rows
    }
}

fn colour(shade: usize) -> String {
    kuva::plot::ColorMap::Inferno.map(0.1 + 0.87 * shade as f64 / (SHADES - 1) as f64)
}

fn picture(title: &str, rows: &[Vec<Option<usize>>], (low, high): (f64, f64)) -> Svg {
    let mut paths = vec![String::new(); SHADES];
    for (row, shades) in rows.iter().enumerate() {
        let mut column = 0;
        for run in shades.chunk_by(PartialEq::eq) {
            if let Some(shade) = run[0] {
                let _ = write!(paths[shade], "M{column} {row}h{0}v1h-{0}z", run.len());
            }
            column += run.len();
        }
    }
    let (side, bottom) = (PIXELS * ZOOM, rows.len() * ZOOM + 34);
    let text = |x: usize, y: usize, anchor: &str, text: &str| {
        format!(r#"<text x="{x}" y="{y}" text-anchor="{anchor}">{}</text>"#, escaped(text))
    };
    let mut svg = format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{}" height="{}" font-family="sans-serif" font-size="13" shape-rendering="crispEdges">"#,
        side + 20,
        bottom + 36
    );
    svg += &(text(10 + side / 2, 16, "middle", title)
        + &text(10, bottom + 26, "start", &rounded(low, 4))
        + &text(10 + side, bottom + 26, "end", &rounded(high, 4)));
    for (shade, path) in paths.iter().enumerate() {
        let (left, fill) = (10 + shade * side / SHADES, colour(shade));
        let _ = write!(svg, r#"<path transform="translate(10 26) scale({ZOOM})" fill="{fill}" d="{path}"/>"#);
        let _ = write!(
            svg,
            r#"<rect x="{left}" y="{bottom}" width="{}" height="10" fill="{fill}"/>"#,
            side / SHADES + 1
        );
    }
    Svg(svg + "</svg>")
}
