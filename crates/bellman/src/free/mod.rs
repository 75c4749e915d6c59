//! The network without switching limits: a state is a value, and any value may follow any other.

mod relax;
mod switch;

use fearless_simd::Simd;

use crate::{
    Error,
    instance::Instance,
    table::{Bound, Lanes, Network, Sweep},
    watch::Watch,
};

/// Its bounds are, per cell and value, the least cost up to and including that cell.
#[derive(Clone, Default)]
pub(crate) struct Free {
    /// A layer of bounds that is being built, or the zeros that stand in for absent bounds.
    layer: Vec<Bound>,
    /// The values whose rows switch at the present border.
    sources: Vec<u32>,
    /// Room for the values that they may be reached from.
    targets: Vec<u32>,
}

impl Network for Free {
    #[inline(always)]
    fn relax<S: Simd>(
        &mut self,
        simd: S,
        instance: &Instance,
        multipliers: &Lanes,
        bounds: &mut [Bound],
        watch: &mut Watch,
    ) -> Result<Lanes, Error> {
        // With a constant number of values, a layer stays in registers.
        match instance.geometry.values {
            2 => relax::few::<S, 2>(simd, instance, multipliers, bounds, watch)?,
            3 => relax::few::<S, 3>(simd, instance, multipliers, bounds, watch)?,
            4 => relax::few::<S, 4>(simd, instance, multipliers, bounds, watch)?,
            _ => {
                relax::many(simd, instance, multipliers, bounds, (&mut self.layer, &mut self.sources), watch)?
            }
        }
        Ok(relax::least(simd, &bounds[bounds.len() - instance.geometry.values..]).into())
    }

    #[inline(always)]
    fn advance<S: Simd>(&mut self, simd: S, sweep: &mut Sweep, border: usize) -> Result<usize, Error> {
        let values = sweep.instance.geometry.values;
        self.layer.clear();
        self.layer.resize(values, Bound::default());
        self.targets.resize(values, 0);
        let lists = [&mut self.sources, &mut self.targets];
        match values {
            2 => switch::advance(simd, sweep, border, 2, &self.layer, lists),
            3 => switch::advance(simd, sweep, border, 3, &self.layer, lists),
            _ => switch::advance(simd, sweep, border, values, &self.layer, lists),
        }
    }
}
