//! What sources and boundary data add to the right-hand side of a time step.

use crate::{
    Equation, Error, Field,
    assembly::{Matrices, Matrix, measure, multiply},
    element::Sample,
    equation::Kind,
    mesh::Edge,
    quadrature::Rules,
    space::{Space, point},
};

/// Where a field acts.
#[derive(Clone)]
enum Place {
    Interior,
    /// Edges, and the coefficient that multiplies the field there.
    Edges(Vec<Edge>, Field),
    /// The unknowns that a Dirichlet condition fixes.
    Unknowns(Vec<usize>),
}

pub(crate) struct Loads {
    /// The load of one unit of each control.
    pub inputs: Vec<Vec<f64>>,
    steady: Vec<f64>,
    /// Fields that vary in time alone, each with the load of the value 1.
    scaled: Vec<(Field, Vec<f64>)>,
    varying: Vec<(Field, Place)>,
    integrals: Integrals,
}

struct Integrals {
    interior: Vec<Sample>,
    edges: Vec<Sample>,
    step: f64,
    is_fixed: Vec<bool>,
    /// The columns of the step's matrix at the fixed unknowns, in the other rows.
    coupling: Matrix,
}

impl Loads {
    pub fn new(
        space: &Space,
        rules: &Rules,
        equation: &Equation,
        matrices: &Matrices,
        step: f64,
    ) -> Result<Self, Error> {
        let is_fixed: Vec<bool> = matrices.fixed_by.iter().map(Option::is_some).collect();
        let coupling = matrices.step_matrix(step).filter(|row, column, _| !is_fixed[row] && is_fixed[column]);
        let (interior, edges) = (space.element.sample(&rules.loads), space.element.sample(&rules.edges));
        let mut integrals = Integrals { interior, edges, step, is_fixed, coupling };
        let mut forcings = vec![(&equation.source, Place::Interior)];
        for (condition, ((_, boundary), edges)) in equation.boundaries.iter().zip(&matrices.edges).enumerate()
        {
            let place = match &boundary.kind {
                Kind::Robin(transfer) => Place::Edges(edges.clone(), transfer.clone()),
                Kind::Neumann => Place::Edges(edges.clone(), 1.0.into()),
                Kind::Dirichlet => Place::Unknowns(
                    (0..space.points.len()).filter(|&k| matrices.fixed_by[k] == Some(condition)).collect(),
                ),
            };
            forcings.push((&boundary.data, place));
        }
        let zeros = vec![0.0; space.points.len()];
        let (mut inputs, mut steady, mut scaled, mut varying) =
            (vec![zeros.clone(); equation.controls], zeros.clone(), Vec::new(), Vec::new());
        for (forcing, place) in forcings {
            for (control, shape) in &forcing.shapes {
                if shape.varies_in_time {
                    return Err(Error::VariesInTime { what: "the shape through which a control acts" });
                }
                let missing = tvp::Error::NoSuchControl { control: *control, dimension: equation.controls };
                integrals.add(space, &place, shape, 0.0, inputs.get_mut(*control).ok_or(missing)?)?;
            }
            match &forcing.given {
                None => {}
                Some(field) if !field.varies_in_time => {
                    integrals.add(space, &place, field, 0.0, &mut steady)?
                }
                Some(field) if field.varies_in_space => varying.push((field.clone(), place)),
                Some(field) => {
                    let mut unit = zeros.clone();
                    integrals.add(space, &place, &1.0.into(), 0.0, &mut unit)?;
                    scaled.push((field.clone(), unit));
                }
            }
        }
        // A source that is integrated anew in every step gets the cheaper rule.
        integrals.interior = space.element.sample(&rules.matrices);
        Ok(Self { inputs, steady, scaled, varying, integrals })
    }

    /// Adds all that does not depend on the controls, for the step that ends at `time`.
    pub fn add_given(&self, space: &Space, time: f64, load: &mut [f64]) -> Result<(), Error> {
        add_multiple(load, 1.0, &self.steady);
        for (field, unit) in &self.scaled {
            add_multiple(load, field.at("a source or boundary value", time, space.points[0])?, unit);
        }
        self.varying.iter().try_for_each(|(field, place)| self.integrals.add(space, place, field, time, load))
    }

    pub fn add_controlled(&self, control: &[f64], load: &mut [f64]) {
        control.iter().zip(&self.inputs).for_each(|(&level, input)| add_multiple(load, level, input));
    }
}

pub(crate) fn add_multiple(sum: &mut [f64], factor: f64, vector: &[f64]) {
    sum.iter_mut().zip(vector).for_each(|(sum, entry)| *sum += factor * entry);
}

impl Integrals {
    fn add(
        &self,
        space: &Space,
        place: &Place,
        field: &Field,
        time: f64,
        load: &mut [f64],
    ) -> Result<(), Error> {
        let mut integrate = |corners,
                             unknowns: &[usize],
                             samples: &[Sample],
                             density: &dyn Fn([f64; 2]) -> Result<f64, Error>| {
            for sample in samples {
                let scale =
                    self.step * measure(corners) * sample.weight * density(point(corners, sample.place))?;
                let free =
                    unknowns.iter().zip(&sample.values).filter(|(unknown, _)| !self.is_fixed[**unknown]);
                free.for_each(|(&unknown, value)| load[unknown] += scale * value);
            }
            Ok(())
        };
        let on_boundary = |point| field.at("the boundary value", time, point);
        match place {
            Place::Interior => space.triangles().try_for_each(|(corners, unknowns)| {
                integrate(corners, unknowns, &self.interior, &|at| field.at("the source", time, at))
            }),
            Place::Edges(edges, factor) => {
                edges.iter().map(|&edge| space.edge(edge)).try_for_each(|(corners, unknowns)| {
                    integrate(corners, &unknowns, &self.edges, &|at| {
                        Ok(factor.steady("the transfer coefficient", at)? * on_boundary(at)?)
                    })
                })
            }
            Place::Unknowns(unknowns) => {
                let (mut values, mut coupled) = (vec![0.0; load.len()], vec![0.0; load.len()]);
                unknowns.iter().try_for_each(|&unknown| {
                    on_boundary(space.points[unknown]).map(|value| values[unknown] = value)
                })?;
                multiply(&self.coupling, &values, &mut coupled);
                add_multiple(load, 1.0, &values);
                add_multiple(load, -1.0, &coupled);
                Ok(())
            }
        }
    }
}
