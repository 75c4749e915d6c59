use tvp::{Cost, CostError, Grid, Mixture, Outputs};

use crate::{
    Equation, Error, Mesh, Snapshot, Tracking, Warning,
    loads::add_multiple,
    quadrature::Rules,
    reduced::{Model, Wanted, reduce},
    running::Running,
    space::Space,
    stepping::System,
};

/// How an equation is discretised and evaluated.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The degree of the Lagrange elements: 1, 2 (the default) or 3.
    pub degree: usize,
    /// Whether to evaluate in a small subspace where that agrees with time stepping to 1e-9 relative.
    /// It is on by default. Finding and checking the subspace takes about three simulations.
    pub reduce: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self { degree: 2, reduce: true }
    }
}

/// The tracking cost of a parabolic equation on a grid. It is convex.
pub struct PdeCost {
    system: System,
    reduced: Option<Model>,
    running: Option<Running>,
}

impl PdeCost {
    /// The most unknowns that a cost may have.
    pub const MAX_UNKNOWNS: usize = 1_000_000;

    /// Assembles and factorises an equation, with one time step per cell of the grid.
    pub fn new(
        mesh: &Mesh,
        equation: &Equation,
        tracking: &Tracking,
        grid: &Grid,
        settings: &Settings,
    ) -> Result<Self, Error> {
        Self::with_rules(mesh, equation, tracking, grid, settings, Rules::accurate)
    }

    pub(crate) fn with_rules(
        mesh: &Mesh,
        equation: &Equation,
        tracking: &Tracking,
        grid: &Grid,
        settings: &Settings,
        rules: fn(usize) -> Rules,
    ) -> Result<Self, Error> {
        if !(1..=3).contains(&settings.degree) {
            return Err(tvp::Error::OutOfRange {
                what: "the degree",
                expected: "1, 2 or 3",
                found: settings.degree as f64,
            }
            .into());
        }
        if !(1..=1000).contains(&equation.controls) {
            let found = equation.controls as f64;
            return Err(tvp::Error::OutOfRange {
                what: "the number of controls",
                expected: "from 1 to 1000",
                found,
            }
            .into());
        }
        let found = (mesh.triangles().len() * settings.degree.pow(2) / 2) as u128;
        if found > Self::MAX_UNKNOWNS as u128 {
            return Err(tvp::Error::TooLarge { what: "unknowns", found, limit: Self::MAX_UNKNOWNS }.into());
        }
        let system = System::new(
            Space::new(mesh, settings.degree),
            &rules(settings.degree),
            equation,
            tracking,
            grid,
        )?;
        let reduced = if settings.reduce { reduce(&system)? } else { None };
        Ok(Self {
            system,
            reduced,
            running: tracking.running.clone().map(|function| Running::new(function, grid)),
        })
    }

    /// Reasons to doubt the results.
    pub fn warnings(&self) -> &[Warning] {
        &self.system.matrices.warnings
    }

    /// The dimension of the subspace in which the cost is evaluated, or `None` for plain time stepping.
    pub fn reduced_dimension(&self) -> Option<usize> {
        self.reduced.as_ref().map(Model::size)
    }

    /// The [outputs](Tracking::with_output) at the start.
    #[doc(hidden)]
    pub fn initial_outputs(&self) -> Vec<f64> {
        self.system.outputs_of(&self.system.initial).collect()
    }

    /// The place of each unknown.
    pub fn points(&self) -> &[[f64; 2]] {
        &self.system.space.points
    }

    /// Straight triangles between the [`points`](Self::points) that cover the domain, for pictures.
    pub fn triangles(&self) -> Vec<[usize; 3]> {
        let (space, local) = (&self.system.space, self.system.space.element.subtriangles());
        space
            .triangles()
            .flat_map(|(_, unknowns)| local.iter().map(|triangle| triangle.map(|node| unknowns[node])))
            .collect()
    }

    /// Steps through time on all unknowns, and shows the solution at each border to `visit`. The
    /// control is laid out as for [`Cost::value`].
    pub fn simulate(&self, control: &[f64], visit: impl FnMut(Snapshot)) -> Result<(), Error> {
        self.view().check(control)?;
        self.system.simulate(control, visit).map(drop)
    }

    fn check_per_output(&self, entries: &[f64]) -> Result<(), tvp::Error> {
        tvp::Error::check_size(
            "outputs or their weights",
            (self.system.grid.cells() + 1) * self.output_count(),
            entries.len(),
        )
    }

    fn view(&self) -> View<'_> {
        View {
            grid: &self.system.grid,
            system: &self.system,
            reduced: self.reduced.as_ref(),
            running: self.running.as_ref(),
        }
    }
}

/// A cost with longer time steps, which exists only in the subspace.
struct Coarse<'a> {
    grid: Grid,
    system: &'a System,
    reduced: Model,
    running: Option<Running>,
}

impl Coarse<'_> {
    fn view(&self) -> View<'_> {
        View {
            grid: &self.grid,
            system: self.system,
            reduced: Some(&self.reduced),
            running: self.running.as_ref(),
        }
    }
}

/// What an evaluation needs.
struct View<'a> {
    grid: &'a Grid,
    system: &'a System,
    reduced: Option<&'a Model>,
    running: Option<&'a Running>,
}

impl<'a> View<'a> {
    fn dimension(&self) -> usize {
        self.system.loads.inputs.len()
    }

    fn check(&self, control: &[f64]) -> Result<(), tvp::Error> {
        tvp::Error::check_size("entries of the control", self.grid.cells() * self.dimension(), control.len())
    }

    /// Returns the tracking cost, and writes what is wanted.
    fn tracking(&self, control: &[f64], wanted: &mut Wanted) -> Result<f64, CostError> {
        self.check(control)?;
        if let Some((cost, uncontrolled)) = self.reduced.map(|model| model.evaluate(control, wanted)) {
            // A cost that nearly cancels has lost too many digits.
            if cost >= 1e-6 * uncontrolled || *self.grid != self.system.grid {
                return Ok(cost);
            }
        }
        let cost = if wanted.gradient.is_empty() {
            self.system.simulate(control, |snapshot| {
                let own =
                    wanted.outputs.get_mut(snapshot.border * self.system.outputs.len()..).unwrap_or_default();
                own.iter_mut()
                    .zip(self.system.outputs_of(snapshot.values))
                    .for_each(|(output, found)| *output = found);
            })
        } else {
            self.system.gradient(control, wanted.weights, wanted.gradient)
        };
        cost.map_err(|error| match error {
            Error::Input(error) => error.into(),
            other => CostError::failed(other),
        })
    }

    fn value(&self, control: &[f64], mut wanted: Wanted) -> Result<f64, CostError> {
        let tracking = self.tracking(control, &mut wanted)?;
        self.running.inspect(|running| running.add_gradient(control, wanted.gradient));
        Ok(tracking + self.running.map_or(0.0, |running| running.value(control)))
    }

    fn gradient(&self, control: &[f64], weights: &[f64], gradient: &mut [f64]) -> Result<f64, CostError> {
        self.check(gradient)?;
        self.value(control, Wanted { gradient, weights, outputs: &mut [] })
    }

    fn mixed_value(&self, mixture: &Mixture, mut wanted: Wanted) -> Result<f64, CostError> {
        tvp::Error::check_size("cells of the control", self.grid.cells(), mixture.cells())?;
        Ok(self.tracking(&mixture.mean(), &mut wanted)?
            + self.running.map_or(0.0, |running| running.mixed_value(mixture)))
    }

    fn cell_costs(&self, mixture: &Mixture, weights: &[f64], costs: &mut [f64]) -> Result<f64, CostError> {
        let mut gradient = vec![0.0; self.grid.cells() * self.dimension()];
        let value =
            self.mixed_value(mixture, Wanted { gradient: &mut gradient, weights, outputs: &mut [] })?;
        mixture.set().price(&gradient, self.grid.step(), costs)?;
        self.running.inspect(|running| add_multiple(costs, 1.0, &running.table(mixture.set())));
        Ok(value)
    }

    fn coarsened(&self, cells: usize) -> Option<Box<dyn Cost + 'a>> {
        let grid = self.grid.with_cells(cells).ok().filter(|_| cells < self.grid.cells())?;
        let (reduced, running) =
            (self.reduced?.coarsened(&grid), self.running.map(|running| running.on(&grid)));
        Some(Box::new(Coarse { grid, system: self.system, reduced, running }))
    }
}

macro_rules! cost_through_view {
    ($($kind:ty),*) => {$(
        impl Cost for $kind {
            fn grid(&self) -> &Grid {
                self.view().grid
            }

            fn dimension(&self) -> usize {
                self.view().dimension()
            }

            fn value(&self, control: &[f64]) -> Result<f64, CostError> {
                self.view().value(control, Wanted::default())
            }

            fn gradient(&self, control: &[f64], gradient: &mut [f64]) -> Result<f64, CostError> {
                self.view().gradient(control, &[], gradient)
            }

            fn mixed_value(&self, mixture: &Mixture) -> Result<f64, CostError> {
                self.view().mixed_value(mixture, Wanted::default())
            }

            fn cell_costs(&self, mixture: &Mixture, costs: &mut [f64]) -> Result<f64, CostError> {
                self.view().cell_costs(mixture, &[], costs)
            }

            fn coarsened(&self, cells: usize) -> Option<Box<dyn Cost + '_>> {
                self.view().coarsened(cells)
            }

            fn operations_per_cell(&self) -> f64 {
                let view = self.view();
                view.reduced.map_or(400.0 * view.system.unknowns() as f64, Model::operations_per_cell)
            }

            fn is_convex(&self) -> bool {
                true
            }
        }
    )*};
}

cost_through_view!(PdeCost, Coarse<'_>);

/// The outputs are those of [`Tracking::with_output`].
impl Outputs for PdeCost {
    fn output_count(&self) -> usize {
        self.system.outputs.len()
    }

    fn outputs(&self, control: &[f64], outputs: &mut [f64]) -> Result<f64, CostError> {
        self.check_per_output(outputs)?;
        self.view().value(control, Wanted { outputs, ..Wanted::default() })
    }

    fn weighted_gradient(
        &self,
        control: &[f64],
        weights: &[f64],
        gradient: &mut [f64],
    ) -> Result<(), CostError> {
        self.check_per_output(weights)?;
        self.view().gradient(control, weights, gradient).map(drop)
    }

    fn mixed_outputs(&self, mixture: &Mixture, outputs: &mut [f64]) -> Result<f64, CostError> {
        self.check_per_output(outputs)?;
        self.view().mixed_value(mixture, Wanted { outputs, ..Wanted::default() })
    }

    fn weighted_cell_costs(
        &self,
        mixture: &Mixture,
        weights: &[f64],
        costs: &mut [f64],
    ) -> Result<(), CostError> {
        self.check_per_output(weights)?;
        self.view().cell_costs(mixture, weights, costs).map(drop)
    }

    fn has_affine_outputs(&self) -> bool {
        true
    }
}
