//! The subproblem's scaling in n, d and B.

use criterion::{BenchmarkId, Criterion};
use tvp_benches::{Result, Variant, families};

fn main() -> Result<()> {
    let second = std::time::Duration::from_secs(1);
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(second / 4)
        .measurement_time(second)
        .configure_from_args();
    for family in families()? {
        let mut group = criterion.benchmark_group(family.symbol);
        for (size, instance) in &family.members {
            for variant in [Variant::Fast, Variant::Textbook] {
                let mut solver = instance.solver(variant)?;
                instance.solve(&mut solver)?;
                group.bench_function(BenchmarkId::new(format!("{variant:?}"), size), |bencher| {
                    bencher.iter(|| instance.solve(&mut solver))
                });
            }
        }
        group.finish();
    }
    criterion.final_summary();
    Ok(())
}
