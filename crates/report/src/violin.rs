use kuva::{
    plot::{ScatterPlot, ViolinPlot, scatter::MarkerShape},
    render::{layout::Layout, plots::Plot},
};

use crate::{
    Svg,
    chart::{COLOURS, extent, styled, tick_step},
    text::label,
};

/// The distribution of each named group of numbers, with a cross at its median.
pub fn violins(title: &str, groups: &[(String, Vec<f64>)]) -> Svg {
    let (mut violins, mut medians, mut all) =
        (ViolinPlot::new().with_color(COLOURS[5]), Vec::new(), Vec::new());
    for (name, numbers) in groups {
        let mut numbers: Vec<f64> = numbers.iter().copied().filter(|number| number.abs() < 1e100).collect();
        numbers.sort_by(f64::total_cmp);
        if !numbers.is_empty() {
            medians.push((
                medians.len() as f64 + 1.0,
                (numbers[numbers.len() / 2] + numbers[(numbers.len() - 1) / 2]) / 2.0,
            ));
            all.extend_from_slice(&numbers);
            violins = violins.with_group(label(name), numbers);
        }
    }
    let crosses = ScatterPlot::new()
        .with_data(medians)
        .with_marker(MarkerShape::Cross)
        .with_color("black")
        .with_size(4.0);
    let plots = if all.is_empty() { Vec::new() } else { vec![Plot::Violin(violins), Plot::Scatter(crosses)] };
    let (low, high) = extent(all.into_iter());
    let layout = styled(Layout::auto_from_plots(&plots), &label(title)).with_width(420.0).with_height(330.0);
    let layout =
        layout.with_y_axis_min(low - 0.06 * (high - low)).with_y_axis_max(high + 0.06 * (high - low));
    Svg(kuva::render_to_svg(plots, layout.with_y_tick_step(tick_step((low, high), 8.0))))
}
