//! Stores that are charged when it is cheap. Times are in hours.

use super::{
    draft::{Draft, Horizon, Size, before},
    draw::{Draw, short},
};

pub fn draft(draw: &mut Draw, size: Size) -> Draft {
    let mut draft = draw.pick(&[battery, boiler, units])(draw, size);
    draft.euler_or_rk4(draw);
    draft
}

/// A battery trades, or serves a house with solar panels and perhaps an appliance that must run.
fn battery(draw: &mut Draw, size: Size) -> Draft {
    let is_in_house = draw.chance(0.6);
    let has_appliance = is_in_house && draw.chance(0.6);
    let top = draw.whole(1..=size.choose(if has_appliance { 1 } else { 2 }, 4)) as i32;
    let levels: Vec<i32> = (-top..=top).collect();
    let values = levels.len() * if has_appliance { 2 } else { 1 };
    let horizon = Horizon::of_days(draw, size, values, &[(1, 2), (1, 4), (2, 2), (2, 4), (3, 4)]);
    let mut draft = Draft::new(if is_in_house { "A house with a battery" } else { "A battery" }, horizon);

    let (power, efficiency) = (draw.real(2.0, 5.0), draw.pick(&[1.0, 0.97, 0.93]));
    draft.control("b", &levels, before(draw, &levels).as_slice());
    draft.define("price", &draw.waves(0.27, 0.2, horizon.day()));
    draft.define("charge", &format!("{}*b", short(power / f64::from(top))));
    let capacity = power * draw.real(2.2, 4.5);
    let rate = format!("if(b > 0, {efficiency}*charge, charge/{efficiency})");
    draft.store(draw, "soc", 0.1 * capacity, capacity, &rate);

    if is_in_house {
        let sun = format!("{}*max(0, -cos(2*pi*t/{}))^2", draw.real(2.0, 6.0), horizon.day());
        let mut net = format!("{} - {sun} + charge", draw.waves(1.0, 0.8, horizon.day()));
        if has_appliance {
            draft.control("appliance", &[0, 1], &appliance_limits(draw, horizon));
            net += &format!(" + {}*appliance", draw.real(1.0, 3.5));
        }
        draft.define("net", &net);
        draft.running("0.05*net + (price - 0.05)*max(0, net)".into());
    } else {
        draft.running("price*charge".into());
    }
    let beta = if draw.chance(0.4) { 0.0 } else { draw.scale(1e-3, 2e-2) };
    draft.price_switching(draw, beta);
    draft
}

/// The total is at most a third of the horizon, so one run of it fits on a side of any window.
fn appliance_limits(draw: &mut Draw, horizon: Horizon) -> Vec<String> {
    let total = draw.whole(2..=(horizon.cells / 6).max(2));
    let mut limits = vec![format!("min_total_up = {}", horizon.time(total))];
    if draw.chance(0.3) {
        limits.push(format!("max_total_up = {}", horizon.time(total)));
    }
    limits.push(if draw.chance(0.5) {
        format!("max_starts = {}", draw.whole(1..=3))
    } else {
        format!("min_up = {}", horizon.time(2))
    });
    limits.extend(off_window(draw, horizon));
    limits
}

fn boiler(draw: &mut Draw, size: Size) -> Draft {
    let levels = draw.pick(&[&[0, 1][..], &[0, 1], &[0, 1, 2], &[0, 2, 3]]);
    let horizon = Horizon::of_days(draw, size, levels.len(), &[(1, 4), (1, 6), (2, 4), (3, 2), (7, 4)]);
    let mut draft = Draft::new("A hot-water tank", horizon);

    let mut limits = minimum_runs(draw, horizon, size.choose(2, 3));
    limits.extend(off_window(draw, horizon));
    limits.extend(before(draw, levels));
    draft.control("heat", levels, &limits);
    let power = draw.real(2.0, 6.0);
    let demand = power * draw.real(0.2, 0.45);
    draft.define("power", &format!("{}*heat", short(power / f64::from(levels[levels.len() - 1]))));
    draft.define("price", &draw.waves(0.27, 0.2, horizon.day()));
    draft.define("demand", &draw.waves(demand, demand, horizon.day() / 2.0));

    // Full power takes a few hours to heat through the band, so a minimum run fits in it.
    let (low, band) = (draw.real(40.0, 50.0), draw.real(12.0, 25.0));
    let capacity = short(power * draw.real(2.5, 5.0) / band);
    let rate = format!("(power - demand)/{capacity} - {}*(temp - 20)", draw.real(0.004, 0.015));
    draft.store(draw, "temp", low, low + band, &rate);
    draft.running("price*power".into());
    let beta = draw.scale(2e-3, 0.1);
    draft.price_switching(draw, beta);
    draft
}

/// Units burn fuel, burn it and sell power, or buy power, and all charge one heat store.
fn units(draw: &mut Draw, size: Size) -> Draft {
    let count = size.choose(2, draw.whole(2..=6));
    let horizon = Horizon::of_days(draw, size, 1 << count, &[(1, 1), (1, 2), (2, 1), (2, 2), (3, 2)]);
    let mut draft = Draft::new("Units with a heat store", horizon);
    draft.define("price", &draw.waves(0.2, 0.15, horizon.day()));

    let (mut supply, mut total) = (Vec::new(), 0.0);
    for unit in 0..count {
        let (name, heat) = (format!("g{unit}"), draw.real(0.8, 4.0));
        let mut limits = minimum_runs(draw, horizon, size.choose(3, 1 + heat as usize));
        limits.extend(before(draw, &[0, 1]));
        draft.control(&name, &[0, 1], &limits);
        let cost = match draw.pick(&[Fuel::Burnt, Fuel::BurntForPower, Fuel::Power]) {
            Fuel::Burnt => draw.real(28.0, 45.0).to_string(),
            Fuel::BurntForPower => format!("({} - {}*price)", draw.real(45.0, 60.0), draw.real(90.0, 140.0)),
            Fuel::Power => format!("{}*price", draw.real(130.0, 200.0)),
        };
        draft.running(format!("{cost}*{heat}*{name}"));
        supply.push(format!("{heat}*{name}"));
        total += heat;
    }
    let demand = total * draw.real(0.4, 0.65);
    draft.define("demand", &draw.waves(demand, 0.5 * demand, horizon.day()));
    let rate = format!("{} - demand - {}*store", supply.join(" + "), draw.real(0.002, 0.02));
    let capacity = total * draw.real(1.2, 3.0);
    draft.store(draw, "store", 0.0, capacity, &rate);
    let beta = draw.scale(0.5, 20.0);
    draft.price_switching(draw, beta);
    draft
}

#[derive(Clone, Copy)]
enum Fuel {
    Burnt,
    BurntForPower,
    Power,
}

/// Minimum runs of at most this many cells. A control that stays off keeps them.
fn minimum_runs(draw: &mut Draw, horizon: Horizon, longest: usize) -> Vec<String> {
    let runs = ["min_up", "min_down"].map(|key| (key, draw.whole(1..=longest)));
    runs.iter()
        .filter(|(_, cells)| *cells > 1)
        .map(|(key, cells)| format!("{key} = {}", horizon.time(*cells)))
        .collect()
}

/// Sometimes, a time in which a control must be off. It lasts at most a tenth of a day, or one cell.
fn off_window(draw: &mut Draw, horizon: Horizon) -> Option<String> {
    let longest = (horizon.day() / horizon.step / 10.0) as usize;
    let length = draw.whole(1..=longest.max(1));
    let from = draw.whole(1..=horizon.cells - length);
    let [from, to] = [from, from + length].map(|cells| horizon.time(cells));
    draw.chance(0.3).then(|| format!("windows = [{{ from = {from}, to = {to}, values = [0] }}]"))
}
