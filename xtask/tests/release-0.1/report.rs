//! `tvp-report`: prints a page with a chart of a control.

use tvp::{AdmissibleSet, Grid, GridControl};
use tvp_report::{Chart, Page};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let control = GridControl::random(&Grid::new(0.0, 24.0, 96)?, &AdmissibleSet::from_box(&[0..=3])?, 7, 0);
    let chart = Chart::new("Level").with_control("", &control.to_schedule(), 0);
    print!("{}", Page::new("A random control").figure(&chart.to_svg()).to_html());
    Ok(())
}
