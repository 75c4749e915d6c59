//! `tvp`: a control's variation and its representations.

use tvp::{AdmissibleSet, Norm, Schedule};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let set = AdmissibleSet::from_box(&[0..=2, 0..=2])?;
    let control = Schedule::from_values(&set, vec![0.0, 2.0, 4.0], [[0, 2], [2, 0]])?;
    for p in [1.0, 2.0, 4.0, f64::INFINITY] {
        println!("TV_{p} = {:.4}", control.variation(Norm::new(p)?));
    }
    for (span, index) in control.full().arcs() {
        println!("{span:?}: {:?}", &set[index]);
    }
    Ok(())
}
