use tvp::{AdmissibleSet, Grid, Norm, Problem};

use crate::{
    Boundary, Equation, Error, Field, Forcing, Mesh, PdeCost, Settings, Tracking, quadrature::Rules,
};

/// How (HEAT) is integrated.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Preset {
    /// The rules that reproduce the paper's table: seven points per triangle, one per edge, and the
    /// cell weights ½, 1, …, 1, 1½ for the price of heating.
    #[default]
    Published,
    /// Exact matrices, converged loads and an exact price of heating.
    Accurate,
}

/// The paper's heat distribution problem, (HEAT). The default has its parameters.
///
/// Two heaters with the levels 0 to 5 warm the square (−1, 1)² from 10 towards 20. As in the paper's
/// table, and unlike in its text, the tracking term has the factor ½ and the boundary term is κ∫y·z.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Heat {
    /// The quadrature.
    pub preset: Preset,
    /// How often the square's four triangles are refined; 3 gives the paper's 545 unknowns.
    pub refinements: u32,
    /// The diffusion α.
    pub alpha: f64,
    /// The transfer coefficient κ.
    pub kappa: f64,
    /// The price γ of a level of heating.
    pub gamma: f64,
    /// The weight of the variation.
    pub beta: f64,
    /// The norm of a jump.
    pub norm: Norm,
    /// The elements and the evaluation.
    pub settings: Settings,
}

impl Default for Heat {
    fn default() -> Self {
        Self {
            preset: Preset::Published,
            refinements: 3,
            alpha: 0.5,
            kappa: 0.12,
            gamma: 10.0,
            beta: 0.1,
            norm: Norm::TWO,
            settings: Settings::default(),
        }
    }
}

impl Heat {
    /// The problem and its cost on `cells` cells.
    pub fn build(&self, cells: usize) -> Result<(Problem, PdeCost), Error> {
        let grid = Grid::new(0.0, 10.0, cells)?;
        let problem = Problem::new(&AdmissibleSet::from_box(&[0..=5, 0..=5])?, &grid, self.beta, self.norm)?;
        let mesh = Mesh::rectangle([-1.0; 2], [1.0; 2], [1, 1])?.refined(self.refinements)?;
        let heater = |at: f64| Field::of_space(move |x, y| 20.0 * (-10.0 * ((x - at).powi(2) + y * y)).exp());
        let equation = Equation::new(2)
            .with_diffusion(self.alpha)
            .with_initial(10.0)
            .with_source(Forcing::default().with_control(0, heater(-1.0)).with_control(1, heater(1.0)))
            .with_boundary("all", Boundary::robin(self.kappa, 0.0));
        let (rules, skew): (fn(usize) -> Rules, f64) = match self.preset {
            Preset::Published => (|_| Rules::published(), 0.5),
            Preset::Accurate => (Rules::accurate, 0.0),
        };
        let (gamma, first, last) = (self.gamma, grid.border(1), grid.border(cells - 1));
        let weight = move |time: f64| 1.0 + skew * (f64::from(time > last) - f64::from(time < first));
        let tracking =
            Tracking::new(20.0).with_running_cost(move |time, u| gamma * weight(time) * (u[0] + u[1]));
        Ok((problem, PdeCost::with_rules(&mesh, &equation, &tracking, &grid, &self.settings, rules)?))
    }
}
