//! The functions of a model with unknowns, with their sparse first and second derivatives from the graph.

use std::sync::OnceLock;

use tvp::shared::Lanes;
use tvp_models_ode::shared::{Arguments, Evaluator, Function, Order, SmoothModel, Sparsity};

use crate::{
    expression::{BlockProgram, Graph, Id, Input, Layout, Smoothing, When},
    formula::Expressions,
};

/// The outputs of each function, by [`Function::index`]. A reset that the model does not have has none.
pub type Outputs = [Vec<Id>; 6];

pub struct GraphDerivatives {
    expressions: Expressions,
    outputs: Outputs,
    /// Many models are only simulated, or go to a mixed-integer program, and so never need it.
    compiled: OnceLock<[Compiled; 6]>,
}

struct Compiled {
    sparsity: Sparsity,
    /// One for each order, and then one for the values of the exact model.
    programs: [BlockProgram; 4],
}

impl GraphDerivatives {
    pub fn new(expressions: Expressions, outputs: Outputs) -> Self {
        Self { expressions, outputs, compiled: OnceLock::new() }
    }

    /// The position of the grid's end among the graph's states. All before it are entries of a point.
    fn grid_end(&self) -> usize {
        self.expressions.layout.states.len() - 1
    }

    fn compiled(&self) -> &[Compiled; 6] {
        self.compiled.get_or_init(|| {
            let (Expressions { layout, series, .. }, mut graph) =
                (&self.expressions, self.expressions.graph.clone());
            let point: Vec<Input> = (0..self.grid_end()).map(Input::State).collect();
            // A layout has a weight for each state, and the constraints may need more.
            let most_outputs = self.outputs.iter().map(Vec::len).fold(layout.states.len(), usize::max);
            let layout = Layout::new(most_outputs, layout.controls.len(), series.len());
            self.outputs.each_ref().map(|outputs| compile(&mut graph, &layout, outputs, &point))
        })
    }

    fn input(&self, at: &Arguments, input: Input) -> Lanes {
        let time = |when: When| if when == When::Stage { &at.time } else { &at.step_middle };
        match input {
            Input::State(k) if k == self.grid_end() => Lanes::splat(at.grid_end),
            Input::State(k) => at.point[k],
            Input::Control(k) => at.integers[k],
            Input::Weight(k) => at.weights[k],
            Input::Width(k) => Lanes::splat(at.smoothing.get(k).copied().unwrap_or(0.0)),
            Input::Time(when) => *time(when),
            Input::Series(k, when) => {
                let (series, times) = (&self.expressions.series[k], time(when));
                let first = series.at(times[0]);
                Lanes::from_fn(|lane| if times[lane] == times[0] { first } else { series.at(times[lane]) })
            }
            _ => Lanes::ZERO,
        }
    }
}

/// The programs for some outputs, their Jacobian by a point, and the Hessian of their weighted sum.
fn compile(graph: &mut Graph, layout: &Layout, exact: &[Id], point: &[Input]) -> Compiled {
    let outputs = &graph.smoothed(exact, Smoothing::ForHessians)[..];
    let weighted: Vec<(Id, Id)> =
        outputs.iter().enumerate().map(|(k, &output)| (output, graph.input(Input::Weight(k)))).collect();
    let gradient = graph.derivatives(&weighted, point);
    let (jacobian, slopes) = sparse_jacobian(graph, outputs, |_| point);
    let (hessian, curvatures) = sparse_jacobian(graph, &gradient, |row| &point[..=row]);
    let programs = [outputs, &[outputs, &slopes].concat(), &curvatures, exact]
        .map(|own| BlockProgram::new(graph, layout, own));
    let operations = [0, 1, 2].map(|order| programs[order].operations());
    Compiled { sparsity: Sparsity { outputs: outputs.len(), jacobian, hessian, operations }, programs }
}

/// The places and the expressions of those derivatives that are not 0, of each output by its own inputs.
fn sparse_jacobian<'a>(
    graph: &mut Graph,
    outputs: &[Id],
    inputs_of: impl Fn(usize) -> &'a [Input],
) -> (Vec<(usize, usize)>, Vec<Id>) {
    let (one, mut entries) = (graph.constant(1.0), Vec::new());
    for (row, &output) in outputs.iter().enumerate() {
        let slopes = graph.derivatives(&[(output, one)], inputs_of(row)).into_iter().enumerate();
        let others = slopes.filter(|&(_, slope)| graph.as_constant(slope) != Some(0.0));
        entries.extend(others.map(|(column, slope)| ((row, column), slope)));
    }
    entries.into_iter().unzip()
}

impl SmoothModel for GraphDerivatives {
    fn point_length(&self) -> usize {
        self.grid_end()
    }

    fn sparsity(&self, function: Function) -> Option<Sparsity> {
        Some(self.compiled()[function.index()].sparsity.clone()).filter(|sparsity| sparsity.outputs > 0)
    }

    fn evaluator(&self) -> Box<Evaluator<'_>> {
        let (functions, mut registers) = (self.compiled(), <[[Vec<Lanes>; 4]; 6]>::default());
        Box::new(move |function, order, at, results| {
            let program = if order == Order::Values && at.smoothing.is_empty() { 3 } else { order as usize };
            let (registers, input) =
                (&mut registers[function.index()][program], |input: Input| self.input(at, input));
            functions[function.index()].programs[program].run(registers, at.count, input, results);
        })
    }
}
