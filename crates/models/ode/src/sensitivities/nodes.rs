//! The evaluations of the model within a cell, and what each adds to the derivatives.

use tvp::{
    Grid,
    shared::{CellInputs, LANES, Lanes},
};

use super::{
    Arguments, Evaluator, Function, Order, SmoothModel, Sparsity,
    matrix::{Matrix, Sparse, keep_finite},
};

/// From profiles: a vectorised multiplication and addition takes this many operations for one lane.
pub(super) const WORK_PER_PRODUCT: f64 = 0.1;

/// What a sweep through a cell carries.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sweep {
    /// Values, in matrices with one column.
    Values,
    /// The same, while each node keeps its point and its Jacobian.
    Recording,
    /// The derivatives by the cell's point, with a column for each entry of that. Each node may add to the Hessian.
    Tangents { adds_curvature: bool },
}

/// One evaluation of a function.
#[derive(Clone)]
pub(super) struct Node {
    pub function: Function,
    /// The integration step of the cell that it belongs to, and how far it lies into that step.
    pub step: usize,
    pub fraction: f64,
    /// The function's outputs, and then the entries of its Jacobian.
    pub results: Vec<Lanes>,
    /// The weights of its outputs in the Lagrangian.
    pub weights: Vec<Lanes>,
    point: Vec<Lanes>,
}

/// A function's sparsity, with what follows from it.
#[derive(Default)]
pub(super) struct Shape {
    pub sparsity: Sparsity,
    /// The entries of the cell's point that its outputs may depend on.
    pub columns: Vec<usize>,
    /// The rows of its Hessian that have entries.
    curved: Vec<usize>,
}

pub(super) struct Nodes<'a> {
    pub list: Vec<Node>,
    /// The entries of the cell's point that the states may depend on.
    pub moving: Vec<usize>,
    pub hessian: Matrix,
    /// The cells, and the integration steps.
    pub grid: Grid,
    pub steps: Grid,
    pub work: f64,
    /// By [`Function::index`].
    shapes: [Shape; 6],
    evaluator: Box<Evaluator<'a>>,
    /// Working memory for a function's Hessian, and for its product with the sensitivities.
    curvatures: Vec<Lanes>,
    product: Matrix,
}

fn sorted(entries: impl Iterator<Item = usize>) -> Vec<usize> {
    Vec::from_iter(std::collections::BTreeSet::from_iter(entries))
}

impl<'a> Nodes<'a> {
    pub fn new(model: &'a dyn SmoothModel, grid: &Grid, steps: Grid) -> Self {
        let sparsities = Function::ALL.map(|function| model.sparsity(function).unwrap_or_default());
        let inputs = |function: Function| sparsities[function.index()].jacobian.iter().map(|place| place.1);
        let states = sparsities[Function::Rates.index()].outputs - 1;
        let dynamics =
            Function::ALL.into_iter().filter(|own| matches!(own, Function::Rates | Function::Reset(_)));
        let moving = sorted(dynamics.flat_map(inputs).chain(0..states));
        let shapes = Function::ALL.map(|function| {
            let sparsity = sparsities[function.index()].clone();
            let columns = sorted(inputs(function).chain(moving.iter().copied()));
            Shape { columns, curved: sorted(sparsity.hessian.iter().flat_map(|&(a, b)| [a, b])), sparsity }
        });
        let [hessian, product] = Default::default();
        let (list, curvatures, evaluator) = (Vec::new(), Vec::new(), model.evaluator());
        Self {
            list,
            moving,
            hessian,
            grid: grid.clone(),
            steps,
            work: 0.0,
            shapes,
            evaluator,
            curvatures,
            product,
        }
    }

    /// Returns the new node's position.
    pub fn add(&mut self, function: Function, step: usize, fraction: f64) -> usize {
        let [results, weights, point] = Default::default();
        self.list.push(Node { function, step, fraction, results, weights, point });
        self.list.len() - 1
    }

    pub fn shape(&self, function: Function) -> &Shape {
        &self.shapes[function.index()]
    }

    /// Whether any of these nodes has second derivatives.
    pub fn is_curved(&self, mut nodes: impl Iterator<Item = usize>) -> bool {
        nodes.any(|node| !self.shape(self.list[node].function).curved.is_empty())
    }

    /// The columns that a sweep carries for a function's outputs.
    pub fn columns(&self, sweep: Sweep, function: Function) -> &[usize] {
        if matches!(sweep, Sweep::Tangents { .. }) { &self.shape(function).columns } else { &[0] }
    }

    pub fn jacobian(&self, node: usize) -> Sparse<'_> {
        let (Node { results, .. }, sparsity) =
            (&self.list[node], &self.shape(self.list[node].function).sparsity);
        (&sparsity.jacobian, &results[sparsity.outputs..])
    }

    pub fn clear_hessian(&mut self, entries: usize) {
        if self.hessian.entries.is_empty() {
            (self.hessian, self.product) = (Matrix::zeros(entries, entries), Matrix::zeros(entries, entries));
        }
        self.hessian.entries.fill(Lanes::ZERO);
    }

    /// Writes a node's outputs at a point, or in a sweep of tangents, their derivatives given those of the point.
    pub fn apply(
        &mut self,
        sweep: Sweep,
        node: usize,
        at: &CellInputs,
        point: &Matrix,
        outputs: &mut Matrix,
    ) {
        let function = self.list[node].function;
        let count = self.shape(function).sparsity.outputs;
        let Sweep::Tangents { adds_curvature } = sweep else {
            self.list[node].point.clone_from(&point.entries);
            self.evaluate(node, if sweep == Sweep::Values { Order::Values } else { Order::Jacobian }, at);
            return outputs.entries[..count].copy_from_slice(&self.list[node].results[..count]);
        };
        let Shape { sparsity, columns, curved } = self.shape(function);
        outputs.set_product(self.jacobian(node), point, count, columns);
        let mut products = (sparsity.jacobian.len() + 3 * count) * columns.len();
        if adds_curvature && !curved.is_empty() {
            self.evaluate(node, Order::Hessian, at);
            let Shape { sparsity, columns, curved } = &self.shapes[function.index()];
            let hessian = (&sparsity.hessian[..], &self.curvatures[..]);
            self.hessian.add_congruence(hessian, point, [curved, columns], &mut self.product);
            products += (2 * sparsity.hessian.len() + curved.len() * columns.len() / 2) * columns.len();
        }
        self.work += WORK_PER_PRODUCT * (LANES * products) as f64;
    }

    /// Runs the model at a node's point.
    fn evaluate(&mut self, node: usize, order: Order, at: &CellInputs) {
        let [time, step_middle] = self.times(&self.list[node], at);
        let Node { function, results, weights, point, .. } = &mut self.list[node];
        let sparsity = &self.shapes[function.index()].sparsity;
        let (results, values, derivatives) = match order {
            Order::Values => (results, sparsity.outputs, 0),
            Order::Jacobian => (results, sparsity.outputs, sparsity.jacobian.len()),
            Order::Hessian => (&mut self.curvatures, 0, sparsity.hessian.len()),
        };
        results.resize(results.len().max(values + derivatives), Lanes::ZERO);
        let results = &mut results[..values + derivatives];
        let CellInputs { count, integers, smoothing, .. } = at;
        let arguments = Arguments {
            count: *count,
            time,
            step_middle,
            grid_end: self.grid.end(),
            integers,
            point,
            smoothing,
            weights,
        };
        (self.evaluator)(*function, order, &arguments, results);
        // A root has no slope at 0, and a constraint may be undefined where it is not tested.
        keep_finite(&mut results[values..]);
        self.work += LANES as f64
            * (sparsity.operations[order as usize]
                + WORK_PER_PRODUCT * (point.len() + 2 * results.len()) as f64);
    }

    /// A node's time in each lane, and the middle of its step, just as a plain simulation has them.
    fn times(&self, node: &Node, at: &CellInputs) -> [Lanes; 2] {
        let (Self { grid, steps, .. }, substeps) = (self, self.steps.cells() / self.grid.cells());
        let (length, is_end) = (steps.step(), node.fraction > 0.0);
        let of_cell = |cell: usize| match node.function {
            Function::Rates => {
                let start = steps.border(cell * substeps + node.step);
                [start + node.fraction * length, start + length / 2.0]
            }
            Function::Reset(_) => {
                let ends = [cell, cell + 1].map(|border| steps.border(border * substeps));
                [ends[usize::from(is_end)], ends[0].midpoint(ends[1])]
            }
            Function::Terminal => [steps.end(), steps.end() - length / 2.0],
            _ => [grid.border(cell + usize::from(is_end)), grid.border(cell) + grid.step() / 2.0],
        };
        let mut latest = of_cell(at.cells[0]);
        let mut times = latest.map(Lanes::splat);
        for (lane, pair) in (1..).zip(at.cells[..at.count].windows(2)) {
            if pair[1] != pair[0] {
                latest = of_cell(pair[1]);
            }
            [times[0][lane], times[1][lane]] = latest;
        }
        times
    }
}
