//! Vehicles that share a fuse.

use super::{Draw, Plant, Size, short, sum};

const CHARGER: f64 = 11.0;

/// Adds a vehicle that is there for a part of the horizon, and must have some energy when it leaves.
fn vehicle(draw: &mut Draw, plant: &mut Plant, k: usize, power: &str) {
    let (arrives, leaves) = (draw.whole(1..=plant.cells / 3), draw.whole(2 * plant.cells / 3..=plant.cells));
    let need = short(CHARGER * plant.step * (leaves - arrives) as f64 * draw.real(0.15, 0.55));
    let [arrives, leaves] = [arrives, leaves].map(|cells| plant.duration(cells));
    plant.line(format!(
        "states.e{k} = {{ initial = 0, rate = '0.92*{power}', max = '{}*kWh' }}",
        short(need + 1.2 * CHARGER)
    ));
    plant.line(format!("constraints.away{k} = {{ require = 'on{k} <= 0', to = {arrives} }}"));
    plant.line(format!("constraints.ready{k} = {{ require = 'e{k} >= {need}*kWh', at = {leaves} }}"));
}

fn site(draw: &mut Draw, plant: &mut Plant, vehicles: usize, total: &str) {
    // Among many vehicles, the one charger to spare counts for little.
    let spare = if plant.size == Size::Wide { 0.2 * vehicles as f64 } else { 1.0 };
    let fuse = short(CHARGER * (spare + vehicles as f64 * draw.real(0.3, 0.5)));
    plant.data(draw, "price", 0.22, 0.15, "1/kWh");
    plant.data(draw, "site", 0.2 * fuse, 0.15 * fuse, "kW");
    plant.line(format!("constraints.fuse = '{total} + site <= {fuse}*kW'"));
    plant.cost(format!("price*({total})"));
}

/// Each charger is off, or between its least current and its most.
pub fn fleet(draw: &mut Draw, plant: &mut Plant) {
    for k in 0..plant.units {
        let fee = draw.real(0.02, 0.1);
        plant.line(format!(
            "controls.on{k} = {{ values = [0, 1], start_cost = {fee}, before = {{ value = 0 }} }}"
        ));
        plant.output(&format!("p{k}"), &format!("on{k}"), 4.1, CHARGER);
        let losses = plant.curve(draw, |factor| format!(" - {}*p{k}^2/kW", short(0.007 * factor)));
        vehicle(draw, plant, k, &format!("p{k}{losses}"));
    }
    site(draw, plant, plant.units, &sum("p", plant.units));
}

/// Chargers that are only on or off, and too many for a list of their combinations.
pub fn depot(draw: &mut Draw, plant: &mut Plant) {
    let vehicles = 10 + 2 * plant.units;
    for k in 0..vehicles {
        plant.line(format!("controls.on{k} = [0, 1]"));
        vehicle(draw, plant, k, &format!("{CHARGER}*kW*on{k}"));
    }
    site(draw, plant, vehicles, &format!("{CHARGER}*kW*({})", sum("on", vehicles)));
}
