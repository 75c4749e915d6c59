//! Draws the subproblem's scaling in n, d and B into `results/scaling`.

use tvp_benches::{Result, Variant, families};
use tvp_report::{Chart, Folder};

fn main() -> Result<()> {
    let mut folder = Folder::create(concat!(env!("CARGO_MANIFEST_DIR"), "/../results/scaling").as_ref())?;
    for family in families()? {
        let title = format!("One subproblem by {}: {}", family.symbol, family.description);
        let mut chart = Chart::new(&title)
            .with_axis_labels(family.symbol, "milliseconds")
            .with_logarithmic_axes()
            .with_height(320);
        for (variant, name) in
            [(Variant::Fast, "fast"), (Variant::Dense, "dense table"), (Variant::Textbook, "textbook")]
        {
            let points = family
                .members
                .iter()
                .map(|(size, instance)| Ok((*size as f64, 1e3 * instance.seconds(variant, 5)?)));
            let points: Vec<(f64, f64)> = points.collect::<Result<_>>()?;
            println!("{}, {name}: {points:.2?}", family.symbol);
            chart = chart.with_line(name, points);
        }
        folder.stage_text(&format!("scaling-{}.svg", family.symbol.to_lowercase()), chart.to_svg())?;
    }
    Ok(folder.commit()?)
}
