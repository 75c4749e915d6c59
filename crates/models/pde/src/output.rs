//! Linear measures of the solution.

use crate::{Error, mesh::signed_area, quadrature::Rules, space::Space};

/// A measure of the solution at each border, on which constraints can be put.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Output {
    /// The value at a point.
    At([f64; 2]),
    /// The mean over a named region, or over the whole domain.
    Mean(Option<String>),
}

impl Output {
    /// The weight of each unknown in it.
    pub(crate) fn weights(&self, space: &Space, rules: &Rules) -> Result<Vec<f64>, Error> {
        let mut weights = vec![0.0; space.points.len()];
        match self {
            Self::At(point) => {
                let (triangle, place) = space.mesh.locate(*point)?;
                let unknowns = space.triangles().nth(triangle).map_or(&[][..], |triangle| triangle.1);
                let values = &space.element.sample(&vec![(place, 1.0)])[0].values;
                unknowns.iter().zip(values).for_each(|(&unknown, &value)| weights[unknown] = value);
            }
            Self::Mean(name) => {
                let region = name.as_ref().map(|name| space.mesh.region(name)).transpose()?;
                let (samples, mut area) = (space.element.sample(&rules.matrices), 0.0);
                let inside = space
                    .triangles()
                    .enumerate()
                    .filter(|pair| region.is_none_or(|region| region.contains(&pair.0)));
                for (_, (corners, unknowns)) in inside {
                    area += signed_area(corners);
                    for sample in &samples {
                        let scale = signed_area(corners) * sample.weight;
                        unknowns
                            .iter()
                            .zip(&sample.values)
                            .for_each(|(&unknown, value)| weights[unknown] += scale * value);
                    }
                }
                weights.iter_mut().for_each(|weight| *weight /= area);
            }
        }
        Ok(weights)
    }
}
