//! The exact first and second derivatives of a discretised cell, by internal numerical differentiation (Bock, 1981).
//!
//! A cell is a chain of nodes, each of which evaluates one function fᵢ of the model at a point Xᵢ. Three sweeps go through it:
//!
//! 1. forwards, for the values and each node's Jacobian Jᵢ;
//! 2. backwards, for the weight wᵢ that each node's outputs have in the weighted sum of the cell's;
//! 3. forwards, for the sensitivities Sᵢ = ∂Xᵢ/∂X₀.
//!
//! The integrator combines the nodes linearly, so the cell's Hessian is Σᵢ Sᵢᵀ·∇²(wᵢᵀfᵢ)·Sᵢ (Quirynen, Houska and Diehl, 2017).
//! All of this runs on many cells at once, one in each lane.

mod block_lu;
mod matrix;
mod model;
mod nodes;
mod radau;
mod workspace;

use block_lu::{Factors, Pattern};
use matrix::add_transposed_product;
pub use model::{Arguments, Evaluator, Function, Order, SmoothModel, Sparsity};
use nodes::{Nodes, Sweep};
use radau::RadauStep;
use tvp::{
    Error, Grid,
    shared::{CellDerivatives, CellFunction, CellInputs, CellMap, Lanes},
};
use workspace::Workspace;

use crate::{
    Integrator, Method, Quadrature, Reset,
    explicit::{Euler, Rk4},
    implicit::Radau,
    scheme::Scheme,
};

/// One link of a cell's chain.
enum Link {
    /// The node's outputs become the states, and its last one is a cost.
    Reset(usize),
    /// The node's last output, times a weight, is a cost.
    Cost(usize, f64),
    /// The node is the terminal cost, which only the last cell has.
    Terminal(usize),
    /// The node has the constraints at the cell's start (0) or its end (1).
    Constraints(usize, usize),
    /// An explicit step. Each stage starts from the step's start, along the rate of the stage before.
    Explicit(Vec<ExplicitStage>),
    Radau(RadauStep),
}

/// A stage's weights include the length of the step.
struct ExplicitStage {
    node: usize,
    rate_weight: f64,
    cost_weight: f64,
    /// How far the next stage lies along its rate.
    next_fraction: f64,
}

pub(crate) struct Sensitivities<'a> {
    nodes: Nodes<'a>,
    /// By [`CellFunction`].
    chains: [Vec<Link>; 3],
    pattern: Pattern,
    values: Workspace,
    /// It is made when it is first needed.
    tangents: Option<Workspace>,
    outputs: Vec<Lanes>,
    jacobian: Vec<Lanes>,
}

impl<'a> Sensitivities<'a> {
    pub fn new(model: &'a dyn SmoothModel, integrator: Integrator, grid: &Grid) -> Result<Self, Error> {
        let mut nodes = Nodes::new(model, grid, grid.with_cells(grid.cells() * integrator.substeps)?);
        let rates = &nodes.shape(Function::Rates).sparsity;
        let (states, constraints) = (rates.outputs - 1, nodes.shape(Function::Constraints).sparsity.outputs);
        let pattern = if integrator.method == Method::Radau {
            Pattern::new(states, &rates.jacobian)
        } else {
            Pattern::default()
        };
        let tests = |nodes: &mut Nodes, end: usize| {
            Link::Constraints(nodes.add(Function::Constraints, 0, end as f64), end)
        };
        let reset = |nodes: &mut Nodes, reset: Reset| {
            let (function, fraction) = (Function::Reset(reset), f64::from(reset == Reset::AtEnd));
            (nodes.shape(function).sparsity.outputs > 0)
                .then(|| Link::Reset(nodes.add(function, 0, fraction)))
        };
        let mut cell = vec![tests(&mut nodes, 0)];
        cell.extend(reset(&mut nodes, Reset::AtStart));
        (0..integrator.substeps).for_each(|step| add_step(&mut cell, &mut nodes, integrator, step));
        cell.extend(reset(&mut nodes, Reset::AtEnd));
        cell.extend([tests(&mut nodes, 1), Link::Terminal(nodes.add(Function::Terminal, 0, 1.0))]);
        let start = vec![Link::Reset(nodes.add(Function::Initial, 0, 0.0))];
        Ok(Self {
            chains: [start, cell, vec![tests(&mut nodes, 0), tests(&mut nodes, 1)]],
            values: Workspace::new(states, model.point_length(), constraints, 1),
            nodes,
            pattern,
            tangents: None,
            outputs: Vec::new(),
            jacobian: Vec::new(),
        })
    }

    fn sweep_values(&mut self, sweep: Sweep, function: CellFunction, at: &CellInputs) {
        let Self { nodes, chains, pattern, values, .. } = self;
        values.point.entries.copy_from_slice(&at.point);
        values.start();
        chains[function as usize].iter_mut().for_each(|link| link.advance(sweep, at, pattern, nodes, values));
        values.write_outputs(&mut self.outputs);
    }
}

fn add_step(chain: &mut Vec<Link>, nodes: &mut Nodes, integrator: Integrator, step: usize) {
    let (length, is_trapezoid) = (nodes.steps.step(), integrator.quadrature == Quadrature::Trapezoid);
    let cost_weight = |weight: f64| if is_trapezoid { 0.0 } else { length * weight };
    let mut node = |fraction: f64| nodes.add(Function::Rates, step, fraction);
    chain.extend(is_trapezoid.then(|| Link::Cost(node(0.0), length / 2.0)));
    let (fractions, weights) = if integrator.method == Method::Euler {
        (Euler::SHARES, Euler::WEIGHTS)
    } else {
        (Rk4::SHARES, Rk4::WEIGHTS)
    };
    chain.push(if integrator.method == Method::Radau {
        let (nodes, cost_weights) =
            ([1, 2].map(|k| node(Radau::SHARES[k])), [1, 2].map(|k| cost_weight(Radau::WEIGHTS[k])));
        Link::Radau(RadauStep { nodes, cost_weights, factors: Factors::default() })
    } else {
        let stage = |k: usize| ExplicitStage {
            node: node(fractions[k]),
            rate_weight: length * weights[k],
            cost_weight: cost_weight(weights[k]),
            next_fraction: length * fractions.get(k + 1).unwrap_or(&0.0),
        };
        Link::Explicit((0..fractions.len()).map(stage).collect())
    });
    chain.extend(is_trapezoid.then(|| Link::Cost(node(1.0), length / 2.0)));
}

impl Link {
    /// For a link that adds some outputs of its node to the sums: the node, the first of those outputs, the first of
    /// those sums, and the weight. `None` for other links, and where no lane needs it.
    fn addition(&self, at: &CellInputs, nodes: &Nodes) -> Option<(usize, usize, usize, Lanes)> {
        let outputs = |node: usize| nodes.shape(nodes.list[node].function).sparsity.outputs;
        match *self {
            Self::Cost(node, weight) => Some((node, outputs(node) - 1, 0, Lanes::splat(weight))),
            Self::Terminal(node) => {
                let is_last = |lane: usize| lane < at.count && at.cells[lane] + 1 == nodes.grid.cells();
                (0..at.count).any(is_last).then(|| (node, 0, 0, Lanes::from_fn(|lane| is_last(lane).into())))
            }
            Self::Constraints(node, end) => {
                at.has_rows[end].then(|| (node, 0, 1 + end * outputs(node), Lanes::splat(1.0)))
            }
            _ => None,
        }
    }

    fn advance(
        &mut self,
        sweep: Sweep,
        at: &CellInputs,
        pattern: &Pattern,
        nodes: &mut Nodes,
        space: &mut Workspace,
    ) {
        let Workspace { states, point, stages: [start, stage], results: [results, _], sums } = space;
        let states = *states;
        match self {
            Self::Radau(step) => step.advance(sweep, at, pattern, nodes, space),
            &mut Self::Reset(node) => {
                nodes.apply(sweep, node, at, point, results);
                let columns = nodes.columns(sweep, nodes.list[node].function);
                point.copy(results, states, columns);
                columns.iter().for_each(|&column| sums[0][column] += results[states][column]);
            }
            Self::Explicit(stages) => {
                start.copy(point, states, nodes.columns(sweep, Function::Rates));
                for (k, &ExplicitStage { node, rate_weight, cost_weight, next_fraction }) in
                    stages.iter().enumerate()
                {
                    nodes.apply(sweep, node, at, if k == 0 { start } else { stage }, results);
                    let columns = nodes.columns(sweep, Function::Rates);
                    point.add(rate_weight, results, states, columns);
                    if cost_weight != 0.0 {
                        columns
                            .iter()
                            .for_each(|&column| sums[0][column] += results[states][column] * cost_weight);
                    }
                    if next_fraction != 0.0 {
                        stage.copy(start, states, columns);
                        stage.add(next_fraction, results, states, columns);
                    }
                }
            }
            _ => {
                let Some((node, first_output, first_sum, weight)) = self.addition(at, nodes) else { return };
                nodes.apply(sweep, node, at, point, results);
                let function = nodes.list[node].function;
                for (output, sum) in (first_output..nodes.shape(function).sparsity.outputs).zip(first_sum..) {
                    for &column in nodes.columns(sweep, function) {
                        // The terminal cost may be undefined before the end.
                        let term = results[output][column] * weight;
                        sums[sum][column] +=
                            Lanes::from_fn(|lane| if weight[lane] == 0.0 { 0.0 } else { term[lane] });
                    }
                }
            }
        }
    }

    /// Takes the adjoint of the states back over the link, and sets the weights of its nodes. `of_sums` has the weights of
    /// the cost and the constraints. Returns whether the link has second derivatives.
    fn retreat(
        &self,
        at: &CellInputs,
        pattern: &Pattern,
        nodes: &mut Nodes,
        adjoint: &mut [Lanes],
        of_sums: &[Lanes],
    ) -> bool {
        let set_weights =
            |nodes: &mut Nodes, node: usize, weights: &mut dyn Iterator<Item = Lanes>, sums: &mut [Lanes]| {
                nodes.list[node].weights.clear();
                nodes.list[node].weights.extend(weights);
                add_transposed_product(sums, nodes.jacobian(node), &nodes.list[node].weights);
            };
        match self {
            Self::Radau(step) => {
                step.retreat(pattern, nodes, adjoint, of_sums[0]);
                nodes.is_curved(step.nodes.into_iter())
            }
            &Self::Reset(node) => {
                let at_the_end = [adjoint, &of_sums[..1]].concat();
                adjoint.fill(Lanes::ZERO);
                set_weights(nodes, node, &mut at_the_end.into_iter(), adjoint);
                nodes.is_curved([node].into_iter())
            }
            Self::Explicit(stages) => {
                let (at_the_end, mut of_next_stage) = (adjoint.to_vec(), vec![Lanes::ZERO; adjoint.len()]);
                let mut own = of_next_stage.clone();
                for stage in stages.iter().rev() {
                    let of_rates = at_the_end.iter().zip(&of_next_stage);
                    let of_rates =
                        of_rates.map(|(&end, &next)| end * stage.rate_weight + next * stage.next_fraction);
                    own.fill(Lanes::ZERO);
                    set_weights(
                        nodes,
                        stage.node,
                        &mut of_rates.chain([of_sums[0] * stage.cost_weight]),
                        &mut own,
                    );
                    adjoint.iter_mut().zip(&own).for_each(|(adjoint, &own)| *adjoint += own);
                    std::mem::swap(&mut own, &mut of_next_stage);
                }
                nodes.is_curved(stages.iter().map(|stage| stage.node))
            }
            _ => {
                let Some((node, first_output, first_sum, weight)) = self.addition(at, nodes) else {
                    return false;
                };
                let count = nodes.shape(nodes.list[node].function).sparsity.outputs - first_output;
                let own = of_sums[first_sum..][..count].iter().map(|&of_sum| of_sum * weight);
                set_weights(
                    nodes,
                    node,
                    &mut std::iter::repeat_n(Lanes::ZERO, first_output).chain(own),
                    adjoint,
                );
                nodes.is_curved([node].into_iter())
            }
        }
    }
}

impl CellMap for Sensitivities<'_> {
    fn evaluate(&mut self, function: CellFunction, at: &CellInputs) -> &[Lanes] {
        self.sweep_values(Sweep::Values, function, at);
        &self.outputs
    }

    fn differentiate(
        &mut self,
        function: CellFunction,
        at: &CellInputs,
        weights: &[Lanes],
    ) -> CellDerivatives<'_> {
        self.sweep_values(Sweep::Recording, function, at);
        let Self { nodes, chains, pattern, values, tangents, outputs, jacobian } = self;
        let (chain, states, entries) = (&mut chains[function as usize], values.states, at.point.len());
        let mut adds_curvature = false;
        if !weights.is_empty() {
            let (mut adjoint, of_sums) = (weights[..states].to_vec(), &weights[states..]);
            chain
                .iter()
                .rev()
                .for_each(|link| adds_curvature |= link.retreat(at, pattern, nodes, &mut adjoint, of_sums));
        }
        if adds_curvature {
            nodes.clear_hessian(entries);
        }
        let constraints = nodes.shape(Function::Constraints).sparsity.outputs;
        let tangents = tangents.get_or_insert_with(|| Workspace::new(states, entries, constraints, entries));
        tangents.point.entries.fill(Lanes::ZERO);
        (0..entries).for_each(|k| tangents.point[k][k] = Lanes::splat(1.0));
        tangents.start();
        chain
            .iter_mut()
            .for_each(|link| link.advance(Sweep::Tangents { adds_curvature }, at, pattern, nodes, tangents));
        tangents.write_outputs(jacobian);
        CellDerivatives {
            outputs,
            jacobian,
            hessian: if adds_curvature { &nodes.hessian.entries } else { &[] },
        }
    }

    fn work(&self) -> f64 {
        self.nodes.work
    }
}
