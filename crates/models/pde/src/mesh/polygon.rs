use std::collections::HashSet;

use spade::{ConstrainedDelaunayTriangulation, Point2, RefinementParameters, Triangulation};

use super::{Mesh, check_count, length, signed_area};
use crate::Error;

/// A closed line of straight sides, each with the name of the boundary part that it belongs to.
#[derive(Debug, Clone, PartialEq)]
pub struct Outline {
    corners: Vec<[f64; 2]>,
    names: Vec<String>,
}

impl Outline {
    /// Through these corners and back to the first, with one name for all sides.
    pub fn new(corners: Vec<[f64; 2]>, name: &str) -> Self {
        Self { names: vec![name.into(); corners.len()], corners }
    }

    /// With one name per side. Side `k` leaves corner `k`.
    pub fn with_names(corners: Vec<[f64; 2]>, names: Vec<String>) -> Result<Self, Error> {
        tvp::Error::check_size("names of the sides", corners.len(), names.len())?;
        Ok(Self { corners, names })
    }

    fn sides(&self) -> impl Iterator<Item = ([f64; 2], [f64; 2], &str)> {
        let ends = self.corners.iter().cycle().skip(1);
        self.corners.iter().zip(ends).zip(&self.names).map(|((&from, &to), name)| (from, to, name.as_str()))
    }

    fn area(&self) -> f64 {
        self.sides().map(|(from, to, _)| signed_area([self.corners[0], from, to])).sum::<f64>().abs()
    }
}

type Triangles = ConstrainedDelaunayTriangulation<Point2<f64>>;

fn invalid(reason: &'static str) -> Error {
    Error::InvalidPolygon { reason }
}

impl Mesh {
    /// A polygon with holes, in triangles of at most `largest_area`.
    pub fn polygon(outline: &Outline, holes: &[Outline], largest_area: f64) -> Result<Self, Error> {
        if !(largest_area > 0.0 && largest_area.is_finite()) {
            return Err(invalid("the largest area must be positive"));
        }
        let outlines = || std::iter::once(outline).chain(holes);
        let sides = triangulate(outlines())?;
        let area = outline.area() - holes.iter().map(Outline::area).sum::<f64>();
        if area <= 0.0 {
            return Err(invalid("it has no area"));
        }
        check_count(2.0 * area / largest_area)?;
        let refine = |triangles| Self::from_refined(triangles, area, largest_area);
        // At a corner on a straight side, a sliver may lie between the side and the convex hull. Refining then
        // leaves that side whole, and still reports success. Within a frame there is no such sliver.
        let mut mesh = refine(sides.clone()).or_else(|_| refine(framed(sides, outline)?))?;
        for edge in mesh.boundary().collect::<Vec<_>>() {
            let middle = mesh.centre(&edge);
            let detours = outlines()
                .flat_map(Outline::sides)
                .map(|(from, to, name)| (length(from, middle) + length(middle, to) - length(from, to), name));
            if let Some((_, name)) = detours.min_by(|a, b| a.0.total_cmp(&b.0)) {
                mesh.parts.extend(name, [edge]);
            }
        }
        Ok(mesh)
    }

    /// Refines a triangulation, and makes sure that it covers `area` in triangles that are small enough.
    fn from_refined(mut triangulation: Triangles, area: f64, largest_area: f64) -> Result<Self, Error> {
        const ROUNDING: f64 = 1e-6;
        let parameters =
            RefinementParameters::new().exclude_outer_faces(true).with_max_allowed_area(largest_area);
        let outcome = triangulation.refine(parameters.with_max_additional_vertices(Self::MAX_TRIANGLES));
        if !outcome.refinement_complete {
            return Err(invalid("its corners or gaps are too narrow"));
        }
        let outside: HashSet<_> = outcome.excluded_faces.into_iter().collect();
        let inside = triangulation.inner_faces().filter(|face| !outside.contains(&face.fix()));
        let triangles = inside.map(|face| face.vertices().map(|vertex| vertex.fix().index())).collect();
        let mesh =
            Self::new(triangulation.vertices().map(|vertex| vertex.position().into()).collect(), triangles)?;
        if (mesh.areas().sum::<f64>() - area).abs() > ROUNDING * area {
            return Err(invalid("each hole must lie inside the outline, and outside the other holes"));
        }
        if mesh.areas().any(|area| area > (1.0 + ROUNDING) * largest_area) {
            return Err(invalid(
                "some triangles stay above the largest area; leave out corners that lie on a straight side",
            ));
        }
        Ok(mesh)
    }
}

/// The corners, with the sides between them.
fn triangulate<'a>(outlines: impl Iterator<Item = &'a Outline>) -> Result<Triangles, Error> {
    let mut triangulation = Triangles::new();
    for outline in outlines {
        let known = triangulation.num_vertices();
        let corners: Result<Vec<_>, _> =
            outline.corners.iter().map(|&corner| triangulation.insert(corner.into())).collect();
        let corners = corners.map_err(|_| invalid("a corner is not a usable number"))?;
        if corners.len() < 3 || triangulation.num_vertices() != known + corners.len() {
            return Err(invalid("an outline needs three or more corners, and no corner may come twice"));
        }
        for (&from, &to) in corners.iter().zip(corners.iter().cycle().skip(1)) {
            if !triangulation.can_add_constraint(from, to) {
                return Err(invalid("two sides cross"));
            }
            triangulation.add_constraint(from, to);
        }
    }
    Ok(triangulation)
}

/// With four more points well outside the outline.
fn framed(mut triangulation: Triangles, outline: &Outline) -> Result<Triangles, Error> {
    let [x, y] = outline.corners[0];
    let reach = 3.0 * outline.corners.iter().map(|&corner| length(corner, [x, y])).fold(0.0, f64::max);
    for corner in
        [[x - reach, y - reach], [x + reach, y - reach], [x + reach, y + reach], [x - reach, y + reach]]
    {
        triangulation.insert(corner.into()).map_err(|_| invalid("a corner is not a usable number"))?;
    }
    Ok(triangulation)
}
