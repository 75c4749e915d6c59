//! Generators and batteries.

use super::{Draw, Plant, short, sum};

/// Adds the generators `p0`, `p1` and so on, and returns their capacity in kW.
fn generators(draw: &mut Draw, plant: &mut Plant, least_load: f64) -> f64 {
    let mut capacity = 0.0;
    for k in 0..plant.units {
        let (most, [fee, idling]) = (draw.real(20.0, 60.0), [draw.real(0.1, 0.6), draw.real(0.04, 0.12)]);
        plant.switch(draw, &format!("on{k}"), fee * most);
        plant.output(&format!("p{k}"), &format!("on{k}"), least_load * most, most);
        let curve = plant.curve(draw, |factor| format!(" + {}*(p{k}/kW)^2/h", short(0.06 * factor / most)));
        plant.cost(format!("{}*on{k}/h + {}*p{k}/kWh{curve}", short(idling * most), draw.real(0.18, 0.36)));
        capacity += most;
    }
    capacity
}

/// Generators and a battery with losses meet a load exactly.
pub fn microgrid(draw: &mut Draw, plant: &mut Plant) {
    let least_load = draw.real(0.3, 0.5);
    let capacity = generators(draw, plant, least_load);
    let power = short(capacity * draw.real(0.1, 0.3));
    plant.data(draw, "load", 0.55 * capacity, 0.4 * capacity, "kW");
    plant.line(format!("controls.fill = {{ min = 0, max = '{power}*kW' }}"));
    plant.line(format!("controls.draw = {{ min = 0, max = '{power}*kW' }}"));
    plant.store("charge", power * draw.real(1.0, 4.0), "0.95*fill - draw/0.95");
    plant.line(format!("constraints.balance = '{} + draw - fill == load'", sum("p", plant.units)));
}

/// Generators with narrow ranges, and a small store that takes up the difference.
pub fn island(draw: &mut Draw, plant: &mut Plant) {
    let least_load = draw.real(0.55, 0.8);
    let capacity = generators(draw, plant, least_load);
    plant.data(draw, "load", 0.5 * capacity, 0.3 * capacity, "kW");
    let size = capacity * plant.step * draw.real(0.5, 3.0);
    plant.store("charge", size, &format!("{} - load", sum("p", plant.units)));
}

/// A battery with losses between two prices, of which either may be the higher one or negative, and appliances.
pub fn home(draw: &mut Draw, plant: &mut Plant) {
    let [buying_swing, selling_swing] = [draw.real(0.1, 0.35), draw.real(0.02, 0.15)];
    plant.data(draw, "buy", 0.25, buying_swing, "1/kWh");
    plant.data(draw, "sell", 0.08, selling_swing, "1/kWh");
    plant.data(draw, "net", 0.5, 4.0, "kW");
    plant.line("controls.p = { min = '-5*kW', max = '5*kW' }".into());
    plant.store("charge", draw.real(4.0, 14.0), "if(p > 0, 0.95*p, p/0.95)");
    let mut grid = "net + p".to_string();
    for k in 0..plant.units.div_ceil(2) {
        let [run, total] = [2, 3].map(|factor| plant.duration(factor * draw.whole(1..=plant.cells / 6)));
        plant.line(format!("controls.on{k} = {{ values = [0, 1], min_up = {run}, min_total_up = {total} }}"));
        grid += &format!(" + {}*kW*on{k}", draw.real(1.0, 3.0));
    }
    plant.line(format!("definitions.grid = '{grid}'"));
    plant.cost("buy*max(grid, 0) - sell*max(-grid, 0) + 0.02*abs(p)/kWh".into());
}

/// It has no integers: batteries lower the peak that a site pays for.
pub fn peak(draw: &mut Draw, plant: &mut Plant) {
    plant.data(draw, "price", 0.2, 0.15, "1/kWh");
    plant.data(draw, "load", 300.0, 200.0, "kW");
    for k in 0..plant.units {
        let power = draw.real(20.0, 60.0);
        plant.line(format!("controls.p{k} = {{ min = '-{power}*kW', max = '{power}*kW' }}"));
        let losses = plant.curve(draw, |factor| format!(" - {}*p{k}^2/kW", short(0.05 * factor / power)));
        plant.store(
            &format!("charge{k}"),
            power * draw.real(0.5, 3.0),
            &format!("min(0.93*p{k}, p{k}/0.93){losses}"),
        );
    }
    plant.line(format!("definitions.grid = 'load + {}'", sum("p", plant.units)));
    plant.line(format!("parameters.peak = {{ min = 0, max = '{}*kW' }}", draw.real(380.0, 700.0)));
    plant.line("constraints.connection = 'grid - peak <= 0'".into());
    plant.line(format!("cost.terminal = '{}*peak/kW'", draw.real(0.5, 15.0)));
    plant.cost("price*grid".into());
}
