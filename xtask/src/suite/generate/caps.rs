//! Far fewer switches or starts than the cost would like.

use super::{
    draft::{Draft, Horizon, Size, before},
    draw::{Draw, short},
    plants,
};

const CELLS: [usize; 5] = [60, 100, 150, 300, 600];

pub fn draft(draw: &mut Draw, size: Size) -> Draft {
    let mut draft = draw.pick(&[shared_cap, own_caps, room])(draw, size);
    let beta = if draw.chance(0.6) { 0.0 } else { draw.scale(1e-3, 5e-2) };
    draft.price_switching(draw, beta);
    draft
}

/// All controls share a few instants at which to switch.
fn shared_cap(draw: &mut Draw, size: Size) -> Draft {
    let mut draft = plants::draft(draw, size, &CELLS, |_| None);
    draft.max_switches(draw.whole(size.choose(1..=4, 2..=10)));
    draft
}

/// Each control has a cap of its own.
fn own_caps(draw: &mut Draw, size: Size) -> Draft {
    plants::draft(draw, size, &CELLS, |draw| {
        Some(if draw.chance(0.5) {
            format!("max_starts = {}", draw.whole(size.choose(1..=2, 1..=4)))
        } else {
            format!("max_switches = {}", draw.whole(size.choose(1..=3, 2..=7)))
        })
    })
}

/// A heater with few starts, and a booster that needs it, warm a room with heavy walls. Times are in hours.
fn room(draw: &mut Draw, size: Size) -> Draft {
    let boosts: Vec<i32> = (0..=draw.whole(1..=2) as i32).collect();
    let horizon = Horizon::of_days(draw, size, boosts.len() + 1, &[(1, 2), (1, 4), (1, 12), (2, 4)]);
    let mut draft = Draft::new("A room with heavy walls", horizon);
    let mut limits = vec![format!("max_starts = {}", draw.whole(size.choose(1..=3, 2..=6)))];
    limits.extend(draw.chance(0.5).then(|| format!("min_up = {}", horizon.time(draw.whole(2..=3)))));
    limits.extend(before(draw, &[0, 1]));
    draft.control("heater", &[0, 1], &limits);
    draft.control("boost", &boosts, &[]);
    draft.require("boost <= 2*heater");

    let (loss, coupling) = (draw.real(0.04, 0.12), draw.real(0.1, 0.5));
    // The heater alone gives about twice what the room loses at 15 degrees above the outside.
    let gain = short(15.0 * loss * draw.real(1.5, 2.5));
    draft.define("outside", &draw.waves(5.0, 6.0, horizon.day()));
    draft.define("price", &draw.waves(0.25, 0.15, horizon.day()));
    let rate = format!("{gain}*(heater + 0.25*boost) - {loss}*(room - outside) - {coupling}*(room - wall)");
    draft.state("room", draw.real(18.0, 21.0), &rate);
    draft.state("wall", draw.real(18.0, 21.0), &format!("{}*(room - wall)", draw.real(0.05, 0.2)));
    draft.running(format!("price*({gain}*heater + 0.3*boost^2) + {}*(room - 20)^2", draw.scale(0.2, 3.0)));
    draft
}
