use tvp::{AdmissibleSet, Error, Grid, Norm, Problem};

use crate::{Dynamics, Integrator, Method, OdeCost, Point, Quadrature, Structure};

/// The paper's Lotka–Volterra multimode fishing problem, (LVM). The default has its parameters.
///
/// Prey and predators follow y₁′ = y₁(1 − y₂ − v₁ᵀu) and y₂′ = y₂(y₁ − 1 − v₂ᵀu) under one of three
/// fishing modes, at the running cost ½‖y − target‖².
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Lvm {
    /// The prey and the predators at the start.
    pub initial: [f64; 2],
    /// The populations to steer to.
    pub target: [f64; 2],
    /// v₁ and v₂: how fast each mode catches prey, and predators.
    pub catch: [[f64; 3]; 2],
    /// The end of the horizon, T.
    pub end: f64,
    /// The weight of the variation.
    pub beta: f64,
    /// The norm of a jump.
    pub norm: Norm,
    /// The discretisation; the paper has Euler with the trapezoidal rule.
    pub integrator: Integrator,
}

impl Default for Lvm {
    fn default() -> Self {
        Self {
            initial: [0.5, 0.7],
            target: [1.0, 1.0],
            catch: [[0.2, 0.4, 0.01], [0.1, 0.2, 0.1]],
            end: 12.0,
            beta: 1e-3,
            norm: Norm::INFINITY,
            integrator: Integrator::new(Method::Euler, 1).with_quadrature(Quadrature::Trapezoid),
        }
    }
}

impl Lvm {
    /// The problem and its cost on `cells` cells.
    pub fn build(&self, cells: usize) -> Result<(Problem, OdeCost<Self>), Error> {
        let grid = Grid::new(0.0, self.end, cells)?;
        let problem = Problem::new(&AdmissibleSet::one_hot(3)?, &grid, self.beta, self.norm)?;
        Ok((problem, OdeCost::new(self.clone(), &grid, self.integrator)?))
    }

    /// The rate of growth of each population, per head.
    #[inline(always)]
    fn growth(&self, at: &Point) -> [f64; 2] {
        let caught = self
            .catch
            .map(|rates| rates[0] * at.control[0] + rates[1] * at.control[1] + rates[2] * at.control[2]);
        [(1.0 - caught[0]) - at.state[1], at.state[0] - (1.0 + caught[1])]
    }
}

impl Dynamics for Lvm {
    type Scratch = ();

    fn scratch(&self) {}

    #[inline(always)]
    fn initial_state(&self) -> &[f64] {
        &self.initial
    }

    #[inline(always)]
    fn dimension(&self) -> usize {
        3
    }

    #[inline(always)]
    fn evaluate(&self, (): &mut (), at: &Point, rate: &mut [f64]) -> f64 {
        let (growth, y) = (self.growth(at), at.state);
        rate.copy_from_slice(&[y[0] * growth[0], y[1] * growth[1]]);
        ((y[0] - self.target[0]).powi(2) + (y[1] - self.target[1]).powi(2)) / 2.0
    }

    #[inline(always)]
    fn differentiate(
        &self,
        (): &mut (),
        at: &Point,
        weights: &[f64],
        cost_weight: f64,
        by_state: &mut [f64],
        by_control: &mut [f64],
    ) {
        let (growth, y) = (self.growth(at), at.state);
        let (prey, predators) = (weights[0] * y[0], weights[1] * y[1]);
        by_state[0] = weights[0] * growth[0] + (predators + cost_weight * (y[0] - self.target[0]));
        by_state[1] = weights[1] * growth[1] + (cost_weight * (y[1] - self.target[1]) - prey);
        for (mode, slope) in by_control.iter_mut().enumerate() {
            *slope = -prey * self.catch[0][mode] - predators * self.catch[1][mode];
        }
    }

    #[inline(always)]
    fn structure(&self) -> Structure {
        Structure { affine_in_control: true, continuous_running_cost: true, convex: false }
    }
}
