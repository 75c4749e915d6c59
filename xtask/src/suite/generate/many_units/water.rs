//! Turbines and pumps. Water is measured by the energy that it stands for.

use super::{Draw, Plant, short};

/// Each reservoir's turbine and spillway feed the next.
pub fn cascade(draw: &mut Draw, plant: &mut Plant) {
    plant.data(draw, "price", 0.06, 0.05, "1/kWh");
    plant.data(draw, "rain", 14_000.0, 6000.0, "kW");
    for k in 0..plant.units_up_to(7) {
        let (most, fee) = (draw.real(25_000.0, 45_000.0), draw.real(80.0, 250.0));
        plant.switch(draw, &format!("on{k}"), fee);
        plant.output(&format!("q{k}"), &format!("on{k}"), 0.5 * most, most);
        plant.line(format!("controls.spill{k} = {{ min = 0, max = '50000*kW' }}"));
        let inflow =
            k.checked_sub(1).map_or("rain".into(), |above| format!("q{above} + spill{above} + 0.1*rain"));
        plant.store(&format!("v{k}"), most * draw.real(2.0, 6.0), &format!("{inflow} - q{k} - spill{k}"));
        let head = plant.curve(draw, |factor| format!("*(0.8 + {}*v{k}/({most}*kWh))", short(0.08 * factor)));
        plant.cost(format!("-price*({}*q{k}{head} - 1500*kW*on{k})", draw.real(0.5, 1.2)));
    }
}

/// On/off pumps of different sizes fill one tank. They are too many for the forward search.
pub fn pumps(draw: &mut Draw, plant: &mut Plant) {
    let (mut flows, mut capacity) = (Vec::new(), 0.0);
    plant.data(draw, "price", 0.25, 0.15, "1/kWh");
    for k in 0..10 + plant.units {
        let flow = draw.real(1.0, 2.7);
        plant.switch(draw, &format!("on{k}"), 0.1);
        plant.cost(format!("{}*kW*price*on{k}", short(flow * draw.real(0.8, 1.2))));
        flows.push(format!("{flow}*kW*on{k}"));
        capacity += flow;
    }
    let rate = format!("{} - {}*kW", flows.join(" + "), short(0.4 * capacity));
    plant.store("level", capacity * draw.real(0.7, 1.5), &rate);
}
