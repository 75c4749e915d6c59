//! The exact derivatives of a file's cells, against differences and against a plain simulation.

use tvp::{
    Continuous, Cost,
    shared::{CellFunction, CellInputs, Lanes, even_fraction},
};

use crate::parse;

/// Its Jacobian is sparse, and Radau's factors fill in. It has a free end, and states that depend on a parameter.
const RING: &str = "
    time = { end = 'T', steps = 1 }
    parameters = { T = { min = 0.2, max = 0.6 }, k = { min = 0, max = 2 } }
    controls = { on = [0, 1], c = { min = -1, max = 2 } }
    switching.beta = 0
    cost = { running = 'exp(c*a) + on*sin(t*d)', terminal = 'k*b^2*e' }
    constraints.path = 'a*c + cos(e) <= k'
    [states]
    a = { initial = 'k^2', rate = 'e - 3*a + on*c^2' }
    b = { initial = 0.3, rate = 'a*k - 2*b^3' }
    d = { initial = 'sin(k*T)', rate = 'b*c - z + t' }
    e = { initial = 0.1, rate = 'd*a - 4*e' }
";
const STATES: usize = 4;

fn rings() -> impl Iterator<Item = String> {
    let definitions =
        ["definitions.z = 'tanh(d)'", "algebraic.z = { equation = 'z^3 + z == d*c', guess = 1 }"];
    ["euler", "rk4", "radau"].into_iter().flat_map(move |method| {
        definitions.map(|z| format!("integrator = {{ method = '{method}', substeps = 3 }}\n{z}\n{RING}"))
    })
}

/// Its first lane has the point, and the others lie a little ahead of it and behind it along a direction.
fn inputs(point: &[f64], direction: &[f64], length: f64) -> CellInputs {
    let entry = |(&own, &change): (&f64, &f64)| {
        let mut lanes = Lanes::splat(own);
        (lanes[1], lanes[2]) = (own + length * change, own - length * change);
        lanes
    };
    let point = point.iter().zip(direction).map(entry).collect();
    CellInputs {
        count: 3,
        integers: vec![Lanes::splat(1.0)],
        point,
        has_rows: [true; 2],
        ..CellInputs::default()
    }
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64, text: &str) {
    assert!(
        (found - expected).abs() <= tolerance * (1.0 + expected.abs()),
        "{found} is not {expected} for {text}"
    );
}

#[test]
fn derivatives_match_differences() {
    const LENGTH: f64 = 1e-3;
    let point = [0.5, -0.4, 0.8, 0.2, 0.45, 0.7, 0.9];
    for (text, function) in rings().flat_map(|text| {
        [CellFunction::InitialState, CellFunction::Dynamics, CellFunction::Constraints]
            .map(|function| (text.clone(), function))
    }) {
        let file = parse(&text).unwrap();
        let mut map = file.cost().continuous().unwrap().family().cell_map(file.problem().grid()).unwrap();
        for seed in [0.1, 0.5, 0.8] {
            let direction: Vec<f64> = (0..point.len()).map(|k| even_fraction(seed, k) - 0.5).collect();
            let at = inputs(&point, &direction, LENGTH);
            let outputs = map.evaluate(function, &at).to_vec();
            let weights: Vec<Lanes> =
                (0..outputs.len()).map(|k| Lanes::splat(even_fraction(0.3, k) - 0.4)).collect();
            let (found, mut second_difference) = (map.differentiate(function, &at, &weights), 0.0);
            for (k, output) in outputs.iter().enumerate() {
                let slope = found.jacobian[k * point.len()..]
                    .iter()
                    .zip(&direction)
                    .map(|(entry, change)| entry[0] * change)
                    .sum();
                assert_near(slope, (output[1] - output[2]) / (2.0 * LENGTH), 1e-6, &text);
                second_difference +=
                    weights[k][0] * (output[1] + output[2] - 2.0 * output[0]) / LENGTH.powi(2);
            }
            let pairs = (0..point.len()).flat_map(|a| (0..point.len()).map(move |b| (a, b)));
            let term = |(a, b): (usize, usize)| {
                found.hessian[a.max(b) * point.len() + a.min(b)][0] * direction[a] * direction[b]
            };
            assert_near(pairs.map(term).sum(), second_difference, 1e-5, &text);
        }
    }
}

#[test]
fn a_cell_matches_the_simulation() {
    for text in rings() {
        let (file, parameters) = (parse(&text).unwrap(), [0.45, 0.7]);
        let cost = file.cost().continuous().unwrap();
        let point = [&cost.family().initial_state(&parameters), &parameters[..], &[0.9]].concat();
        let mut map = cost.family().cell_map(file.problem().grid()).unwrap();
        let found = map.evaluate(CellFunction::Dynamics, &inputs(&point, &point, 0.0))[STATES][0];
        let held = cost.holding(&Continuous::new(vec![vec![0.9]], parameters.to_vec())).unwrap();
        assert_near(found, held.value(&[1.0]).unwrap(), 1e-9, &text);
    }
}
