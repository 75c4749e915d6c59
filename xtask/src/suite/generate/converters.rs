//! Power converters, whose best controls switch every few cells. Units are SI.
//!
//! Each cost is divided by the step, so it adds about a squared error for each cell.

use super::{
    draft::{Draft, Horizon, Size, before},
    draw::{Draw, short},
};

pub fn draft(draw: &mut Draw, size: Size) -> Draft {
    draw.pick(&[three_phase, multilevel, buck])(draw, size)
}

fn horizon(draw: &mut Draw, size: Size, values: usize, step: f64) -> Horizon {
    Horizon { cells: size.cells(values, draw.pick(&[30, 40, 60, 100, 160, 240])), step }
}

/// Three half bridges drive a current against a rotating voltage.
fn three_phase(draw: &mut Draw, size: Size) -> Draft {
    let step = draw.pick(&[2.5e-5, 5e-5, 1e-4]);
    let mut draft = Draft::new("A three-phase inverter", horizon(draw, size, 8, step));
    let hold = draw.chance(0.2).then(|| format!("min_hold = {}", 2.0 * step));
    for leg in ["a", "b", "c"] {
        let limits: Vec<String> = hold.iter().cloned().chain(before(draw, &[0, 1])).collect();
        draft.control(leg, &[0, 1], &limits);
    }
    let (link, resistance, inductance) =
        (draw.real(350.0, 700.0), draw.real(0.5, 3.0), draw.real(0.006, 0.02));
    let (grid, current, phase) =
        (short(link * draw.real(0.15, 0.4)), draw.real(5.0, 15.0), draw.real(0.0, 6.0));
    draft.define("angle", &format!("{}*t + {phase}", draw.real(200.0, 500.0)));
    let axes = [("i", "(2*a - b - c)/3", "cos", phase.cos()), ("j", "(b - c)/sqrt(3)", "sin", phase.sin())];
    for (axis, legs, wave, at_start) in axes {
        let rate = format!("({link}*{legs} - {resistance}*{axis} - {grid}*{wave}(angle))/{inductance}");
        draft.state(axis, current * at_start + draw.real(-1.0, 1.0), &rate);
        draft.running(format!("({axis} - {current}*{wave}(angle))^2/{step}"));
    }
    let beta = (link * step / inductance).powi(2) * draw.scale(0.01, 0.2);
    draft.price_switching(draw, beta);
    draft
}

/// One phase with three to seven levels follows a current with harmonics.
fn multilevel(draw: &mut Draw, size: Size) -> Draft {
    let top = draw.whole(1..=size.choose(2, 3)) as i32;
    let levels: Vec<i32> = (-top..=top).collect();
    let step = draw.pick(&[5e-5, 1e-4]);
    let mut draft = Draft::new("A multilevel inverter", horizon(draw, size, levels.len(), step));
    let mut limits = Vec::from_iter(before(draw, &levels));
    limits.extend(draw.chance(0.5).then(|| "max_jump = 1".into()));
    draft.control("s", &levels, &limits);

    let (per_level, inductance) = (short(draw.real(300.0, 500.0) / f64::from(top)), draw.real(0.005, 0.015));
    draft.define("wanted", &draw.waves(0.0, 8.0, 0.02));
    draft.define("grid", &format!("{}*sin(314*t + {})", draw.real(100.0, 200.0), draw.real(0.0, 6.0)));
    let rate = format!("({per_level}*s - {}*i - grid)/{inductance}", draw.real(0.5, 3.0));
    draft.state("i", draw.real(-2.0, 2.0), &rate);
    draft.running(format!("(i - wanted)^2/{step}"));
    let beta = (per_level * step / inductance).powi(2) * draw.scale(0.01, 0.3);
    draft.price_switching(draw, beta);
    draft
}

/// One to three interleaved phases hold a voltage under a changing load.
fn buck(draw: &mut Draw, size: Size) -> Draft {
    let phases = draw.whole(1..=size.choose(2, 3));
    let step = draw.pick(&[1e-5, 2e-5, 2.5e-5]);
    let horizon = horizon(draw, size, 1 << phases, step);
    let mut draft = Draft::new("A buck converter", horizon);
    let (supply, inductance, load) = (draw.real(24.0, 48.0), draw.real(5e-4, 2e-3), draw.real(2.0, 5.0));
    let wanted = short(supply * draw.real(0.25, 0.7));
    draft.define("load", &draw.waves(load, 0.4 * load, 200.0 * step));

    let (mut currents, weight) = (Vec::new(), draw.scale(0.05, 1.0));
    for phase in 0..phases {
        let (switch, current) = (format!("s{phase}"), format!("i{phase}"));
        draft.control(&switch, &[0, 1], before(draw, &[0, 1]).as_slice());
        let rate = format!("({supply}*{switch} - {}*{current} - v)/{inductance}", draw.real(0.05, 0.3));
        draft.state(&current, load / phases as f64 * draw.real(0.8, 1.2), &rate);
        draft.running(format!("{weight}*({current} - load/{phases})^2/{step}"));
        currents.push(current);
    }
    let rate = format!("({} - load*v/{wanted})/{}", currents.join(" + "), draw.real(5e-5, 3e-4));
    draft.state("v", wanted * draw.real(0.97, 1.02), &rate);
    draft.running(format!("(v - {wanted})^2/{step}"));
    let beta = weight * (supply * step / inductance).powi(2) * draw.scale(0.02, 0.5);
    draft.price_switching(draw, beta);
    draft
}
