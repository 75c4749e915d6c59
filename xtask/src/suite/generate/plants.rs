//! Non-linear models with one to three states, of which one should follow a curve.
//!
//! Their inputs are `drive` and `brake`, each between 0 and 1, and their time scales are about 1.

use super::{
    draft::{Draft, Horizon, Size, before},
    draw::{Draw, short},
};

/// The Runge–Kutta method is stable on every model with steps of this length.
const LONGEST_SUBSTEP: f64 = 0.2;

/// A model on one of these numbers of cells, with `limit` on each control, and no price on switching yet.
pub fn draft(
    draw: &mut Draw,
    size: Size,
    cells: &[usize],
    limit: impl Fn(&mut Draw) -> Option<String>,
) -> Draft {
    let levels = draw.pick(&[&[0, 1][..], &[0, 1], &[0, 1, 2], &[-1, 0, 1], &[0, 1, 3], &[-2, -1, 0, 1, 2]]);
    let has_brake = draw.chance(0.35) && (size == Size::Full || levels.len() <= 3);
    let cells = size.cells(levels.len() * if has_brake { 2 } else { 1 }, draw.pick(cells));
    let step = size.choose(draw.real(0.3, 0.6), short(draw.real(8.0, 25.0) / cells as f64));
    let horizon = Horizon { cells, step };
    let models: [(&str, Model); 5] = [
        ("A reactor", reactor),
        ("A pendulum", pendulum),
        ("A Van der Pol oscillator", oscillator),
        ("Predators and prey", populations),
        ("A cascade", cascade),
    ];
    let (name, model) = draw.pick(&models);
    let mut draft = Draft::new(name, horizon);

    let mut control = |name, levels| {
        let limits: Vec<String> = limit(draw).into_iter().chain(before(draw, levels)).collect();
        draft.control(name, levels, &limits);
    };
    control("u", levels);
    if has_brake {
        control("brake", &[0, 1]);
    } else {
        draft.define("brake", "0");
    }
    let (lowest, highest) = (levels[0], levels[levels.len() - 1]);
    draft.define("drive", &format!("(u + {})/{}", -lowest, highest - lowest));

    let period = horizon.end() * draw.real(0.4, 1.2);
    model(draw, &mut draft, period);
    draft.running("(x - wanted)^2".into());
    if draw.chance(0.5) {
        draft.running(format!("{}*(u^2 + brake)", draw.scale(1e-3, 2e-2)));
    }
    if draw.chance(0.4) {
        draft.terminal(format!("{}*(x - wanted)^2", draw.scale(0.5, 10.0)));
    }
    draft.longest_substep(LONGEST_SUBSTEP);
    draft
}

/// Adds the states, among them `x`, and the curve `wanted` with this period.
type Model = fn(&mut Draw, &mut Draft, f64);

fn reactor(draw: &mut Draw, draft: &mut Draft, period: f64) {
    let (gain, loss, cubic) = (draw.real(1.2, 2.2), draw.real(0.3, 0.8), draw.real(0.2, 0.8));
    draft.state("x", draw.real(0.1, 1.0), &format!("{gain}*drive - ({loss} + brake)*x - {cubic}*x^3"));
    draft.define("wanted", &draw.waves(0.6, 0.5, period));
}

fn pendulum(draw: &mut Draw, draft: &mut Draft, period: f64) {
    let (torque, friction) = (draw.real(0.3, 0.9), draw.real(0.02, 0.3));
    draft.state("x", draw.real(-2.5, 2.5), "y");
    let rate = format!("{torque}*(2*drive - 1) - sin(x) - ({friction} + 0.6*brake)*y");
    draft.state("y", draw.real(-0.5, 0.5), &rate);
    draft.define("wanted", &draw.waves(0.0, 0.7, period));
}

fn oscillator(draw: &mut Draw, draft: &mut Draft, period: f64) {
    let (force, growth) = (draw.real(0.5, 1.2), draw.real(0.3, 1.0));
    draft.state("x", draw.real(-1.5, 1.5), "y");
    let rate = format!("({growth}*(1 - x^2) - brake)*y - x + {force}*(2*drive - 1)");
    draft.state("y", draw.real(-1.0, 1.0), &rate);
    draft.define("wanted", &draw.waves(0.0, 0.6, period));
}

/// Crowding keeps the cycles bounded, however the control excites them.
fn populations(draw: &mut Draw, draft: &mut Draft, period: f64) {
    let (catch, crowding, bycatch) = (draw.real(0.2, 0.6), draw.real(0.03, 0.1), draw.real(0.05, 0.3));
    draft.state("x", draw.real(0.4, 1.6), &format!("x*(1.1 - y - {crowding}*x - {catch}*drive)"));
    draft.state("y", draw.real(0.5, 1.4), &format!("y*(x - 1 - {bycatch}*drive - 0.3*brake)"));
    draft.define("wanted", &draw.waves(1.05, 0.2, period));
    draft.running(format!("{}*(y - 0.9)^2", draw.real(0.2, 1.0)));
}

/// A feed acts on the output through two saturating stages.
fn cascade(draw: &mut Draw, draft: &mut Draft, period: f64) {
    let (gain, decay, feedback) = (draw.real(1.5, 3.0), draw.real(0.6, 1.2), draw.real(0.1, 0.8));
    draft.state("z", draw.real(0.2, 1.2), &format!("{gain}*drive/(1 + {feedback}*x^2) - z"));
    draft.state("y", draw.real(0.2, 1.2), &format!("2*z^2/(1 + z^2) - ({decay} + brake)*y"));
    draft.state("x", draw.real(0.3, 1.0), "1.5*tanh(y) - x");
    draft.define("wanted", &draw.waves(0.7, 0.4, period));
}
