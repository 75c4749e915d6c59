//! Pumps with few starts fill two or three tanks. Times are in hours.

use super::{
    draft::{Draft, Horizon, Size, before},
    draw::{Draw, short},
};

/// The levels between which every tank should stay.
const LOW: f64 = 1.0;
const HIGH: f64 = 5.0;

struct Tank {
    /// The mean flow to its own consumers.
    demand: f64,
    /// The tank that it is filled from. The first is filled from a well.
    source: Option<usize>,
}

pub fn draft(draw: &mut Draw, size: Size) -> Draft {
    let count = if draw.chance(size.choose(0.2, 0.5)) { 3 } else { 2 };
    let tank = |tank: usize| Tank {
        demand: draw.real(25.0, 80.0),
        source: (tank > 0).then(|| draw.whole(0..=tank - 1)),
    };
    let tanks: Vec<Tank> = (0..count).map(tank).collect();
    let well_pumps = size.choose(1, draw.whole(1..=2));
    let values = 1 << (count - 1 + well_pumps);
    let horizon = Horizon::of_days(draw, size, values, &[(1, 1), (1, 1), (1, 2), (2, 1), (1, 4)]);
    let mut draft = Draft::new("Pumps and tanks", horizon);
    draft.define("price", &draw.waves(0.2, 0.14, horizon.day()));
    draft.define("shape", &draw.waves(1.0, 0.6, horizon.day()));

    // A tank passes on what the tanks behind it need, and they come later in the list.
    let mut needs: Vec<f64> = tanks.iter().map(|tank| tank.demand).collect();
    for (position, tank) in tanks.iter().enumerate().rev() {
        if let Some(source) = tank.source {
            needs[source] += needs[position];
        }
    }
    for (position, need) in needs.iter().enumerate() {
        let pumps = if position == 0 { well_pumps } else { 1 };
        let mut flows = Vec::new();
        for pump in 0..pumps {
            let (name, flow) =
                (format!("p{position}_{pump}"), short(need * draw.real(1.5, 2.6) / pumps as f64));
            let mut limits = vec![format!("max_starts = {}", draw.whole(size.choose(1..=2, 2..=6)))];
            limits.extend(before(draw, &[0, 1]));
            draft.control(&name, &[0, 1], &limits);
            draft.running(format!("{}*price*{name}", short(flow * draw.real(0.25, 0.45))));
            flows.push(format!("{flow}*{name}"));
        }
        draft.define(&format!("in{position}"), &flows.join(" + "));
    }

    let drains_by_gravity = draw.chance(0.4);
    for (position, tank) in tanks.iter().enumerate() {
        let level = format!("h{position}");
        let mut flow = format!("in{position} - {}*shape", tank.demand);
        if drains_by_gravity {
            // The floor keeps the root and its slope finite in an empty tank.
            flow += &format!("*sqrt(max(0.01, {level})/{})", (LOW + HIGH) / 2.0);
        }
        for behind in (0..count).filter(|&other| tanks[other].source == Some(position)) {
            flow += &format!(" - in{behind}");
        }
        let area = short(needs[position] * draw.real(3.5, 8.0) / (HIGH - LOW));
        draft.store(draw, &level, LOW, HIGH, &format!("({flow})/{area}"));
    }
    let beta = if draw.chance(0.6) { 0.0 } else { draw.scale(0.05, 2.0) };
    draft.price_switching(draw, beta);
    draft.euler_or_rk4(draw);
    draft
}
