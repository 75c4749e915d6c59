//! Heat pumps, boilers and their stores.

use super::{Draw, Plant, short, sum};

/// A heat pump fills a tank, from which rooms are kept warm.
pub fn building(draw: &mut Draw, plant: &mut Plant) {
    let rooms = plant.units_up_to(6);
    plant.data(draw, "price", 0.25, 0.15, "1/kWh");
    plant.data(draw, "outside", 3.0, 5.0, "1");
    plant.switch(draw, "on", 0.1);
    plant.output("power", "on", 0.4 * rooms as f64, rooms as f64);
    let efficiency =
        plant.curve(draw, |factor| format!("*(1 - {}*(tank - outside - 40))", short(0.02 * factor)));
    let (rate, size) =
        (format!("3.2*power{efficiency} - ({})", sum("q", rooms)), short(draw.real(0.3, 0.6) * rooms as f64));
    plant.line(format!(
        "states.tank = {{ initial = 42, rate = '({rate})/({size}*kWh) - 0.01*(tank - 15)/h', min = 35, max = 55 }}"
    ));
    for k in 0..rooms {
        let [to_wall, loss, wall] = [draw.real(0.3, 0.6), draw.real(0.03, 0.06), draw.real(4.0, 7.0)];
        let air = format!("(q{k}/kW + {to_wall}*(wall{k} - air{k}) + {loss}*(outside - air{k}))/(0.8*h)");
        let wall = format!("({to_wall}*(air{k} - wall{k}) + 0.02*(outside - wall{k}))/({wall}*h)");
        let (from, penalty) = (
            plant.duration(draw.whole(2..=plant.cells / 3)),
            if draw.chance(0.5) { ", penalty = '2/h'" } else { "" },
        );
        plant.line(format!("controls.q{k} = {{ min = 0, max = '3*kW' }}"));
        plant.line(format!("states.air{k} = {{ initial = 20.5, rate = '{air}', min = 18, max = 23 }}"));
        plant.line(format!("states.wall{k} = {{ initial = 19.5, rate = '{wall}' }}"));
        plant.line(format!(
            "constraints.comfort{k} = {{ require = 'air{k} >= 20.5', from = {from}{penalty} }}"
        ));
    }
    plant.cost("price*power".into());
}

/// Boilers and engines whose fuel curves have two kinks, of which the first may be concave, and a store with losses.
pub fn district(draw: &mut Draw, plant: &mut Plant) {
    let (units, mut capacity) = (plant.units_up_to(6), 0.0);
    plant.data(draw, "power_price", 0.07, 0.06, "1/kWh");
    for k in 0..units {
        let (most, fee) = (draw.real(5000.0, 12_000.0), draw.real(30.0, 250.0));
        plant.switch(draw, &format!("on{k}"), fee);
        plant.output(&format!("q{k}"), &format!("on{k}"), 0.4 * most, most);
        let ([first, second], is_engine) = ([0.6, 0.8].map(|load| short(load * most)), draw.chance(0.5));
        let (slope, bends) =
            (if is_engine { 2.3 } else { 1.05 }, [draw.real(-0.5, 0.1), draw.real(0.05, 0.5)]);
        let curve = plant
            .curve(draw, |factor| format!(" + {}*kW*(q{k}/({most}*kW))^2.5", short(0.1 * factor * most)));
        let kinks = format!(
            "{}*max(q{k} - {first}*kW, 0) + {}*max(q{k} - {second}*kW, 0){curve}",
            bends[0], bends[1]
        );
        plant.cost(format!("0.038*({slope}*q{k} + {}*kW*on{k} + {kinks})/kWh", short(0.06 * most)));
        if is_engine {
            plant.cost(format!("-0.85*power_price*q{k}"));
        }
        capacity += most;
    }
    plant.data(draw, "demand", 0.5 * capacity, 0.35 * capacity, "kW");
    plant.store(
        "store",
        capacity * draw.real(0.5, 3.0),
        &format!("{} - demand - 0.002*store/h", sum("q", units)),
    );
}
