use std::{collections::BTreeSet, ops::RangeInclusive, sync::Arc};

use serde::{Deserialize, Serialize};

use crate::Error;

/// The finite set 𝒱 ⊂ ℤᴹ of values that a control may take. Cloning is cheap.
///
/// Values keep the order in which they were given, and controls refer to them by that index.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "Stored", into = "Stored")]
pub struct AdmissibleSet(Arc<Values>);

#[derive(Debug)]
struct Values {
    dimension: usize,
    components: Vec<i32>,
    sorted: Vec<u32>,
    /// The components as reals, transposed.
    columns: Vec<f64>,
    is_partial: bool,
}

impl PartialEq for Values {
    fn eq(&self, other: &Self) -> bool {
        (self.dimension, self.is_partial) == (other.dimension, other.is_partial)
            && self.components == other.components
    }
}

impl Eq for Values {}

impl AdmissibleSet {
    /// The most values that a set may hold, and that a box may have before it is filtered.
    pub const MAX_VALUES: usize = 1 << 20;

    /// The listed values, which must be distinct and of one length.
    pub fn from_list<V: AsRef<[i32]>>(values: impl IntoIterator<Item = V>) -> Result<Self, Error> {
        Self::new(values, false)
    }

    fn new<V: AsRef<[i32]>>(values: impl IntoIterator<Item = V>, is_partial: bool) -> Result<Self, Error> {
        let mut components = Vec::new();
        let mut dimension = 0;
        for (index, value) in values.into_iter().enumerate() {
            let value = value.as_ref();
            if index == 0 {
                dimension = value.len();
            }
            check_count(index as u128 + 1)?;
            Error::check_size("components of a value", dimension, value.len())?;
            components.extend_from_slice(value);
        }
        if components.is_empty() {
            return Err(Error::EmptySet);
        }
        let value = |index: u32| &components[index as usize * dimension..][..dimension];
        let mut sorted: Vec<u32> = (0..(components.len() / dimension) as u32).collect();
        sorted.sort_unstable_by_key(|&index| value(index));
        if let Some(pair) = sorted.windows(2).find(|pair| value(pair[0]) == value(pair[1])) {
            return Err(Error::RepeatedValue { value: value(pair[0]).to_vec() });
        }
        let column = |k| components.iter().skip(k).step_by(dimension).map(|&level| f64::from(level));
        let columns = (0..dimension).flat_map(column).collect();
        Ok(Self(Arc::new(Values { dimension, components, sorted, columns, is_partial })))
    }

    /// Every integer vector within the ranges. The last component varies fastest.
    pub fn from_box(ranges: &[RangeInclusive<i32>]) -> Result<Self, Error> {
        Self::from_filtered_box(ranges, |_| true)
    }

    /// The vectors within the ranges that `keep` accepts.
    pub fn from_filtered_box(
        ranges: &[RangeInclusive<i32>],
        keep: impl FnMut(&[i32]) -> bool,
    ) -> Result<Self, Error> {
        count_product(ranges.iter().map(|range| range.size_hint().0))?;
        let levels: Vec<Vec<i32>> =
            ranges.iter().map(|range| range.clone().take(Self::MAX_VALUES).collect()).collect();
        Self::from_filtered_product(&levels, keep)
    }

    /// The combinations of one level per component that `keep` accepts.
    pub fn from_filtered_product<V: AsRef<[i32]>>(
        levels: &[V],
        mut keep: impl FnMut(&[i32]) -> bool,
    ) -> Result<Self, Error> {
        let count = count_product(levels.iter().map(|levels| levels.as_ref().len()))?;
        let combination = |mut number: usize| {
            let mut value = vec![0; levels.len()];
            for (component, levels) in value.iter_mut().zip(levels).rev() {
                let levels = levels.as_ref();
                *component = levels[number % levels.len()];
                number /= levels.len();
            }
            value
        };
        Self::from_list((0..count).map(combination).filter(|value| keep(value)))
    }

    /// The unit vectors of ℤᴹ: exactly one of `modes` modes is on. At most 4,096 modes.
    pub fn one_hot(modes: usize) -> Result<Self, Error> {
        const MAX_MODES: usize = 4096;
        if modes > MAX_MODES {
            return Err(Error::TooLarge { what: "modes", found: modes as u128, limit: MAX_MODES });
        }
        Self::from_list((0..modes).map(|on| (0..modes).map(|k| i32::from(k == on)).collect::<Vec<_>>()))
    }

    /// The number of components of a value, M.
    #[inline]
    pub fn dimension(&self) -> usize {
        self.0.dimension
    }

    /// The number of values, d.
    #[inline]
    pub fn count(&self) -> usize {
        self.0.sorted.len()
    }

    /// Whether it holds only some values of a set that is too large to list, such as those that a plan for a large
    /// plant uses. Controls in it can be evaluated, but the solvers refuse it.
    pub fn is_partial(&self) -> bool {
        self.0.is_partial
    }

    /// The value with this index, if there is one.
    pub fn get(&self, index: u32) -> Option<&[i32]> {
        self.values().nth(index as usize)
    }

    /// All values, in order.
    #[inline]
    pub fn values(&self) -> impl ExactSizeIterator<Item = &[i32]> + Clone {
        self.0.components.chunks_exact(self.0.dimension)
    }

    /// The index of a value, if it is admissible.
    pub fn index_of(&self, value: &[i32]) -> Option<u32> {
        let found = self.0.sorted.binary_search_by(|&index| self[index].cmp(value));
        found.ok().map(|position| self.0.sorted[position])
    }

    /// The values strictly inside the segment between two values, in order from `from` to `to`.
    pub(crate) fn between(&self, from: u32, to: u32) -> Vec<u32> {
        let (from, to) = (&self[from], &self[to]);
        let offset = |value: &[i32], k: usize| i128::from(value[k]) - i128::from(from[k]);
        let Some(axis) = (0..from.len()).find(|&k| from[k] != to[k]) else { return Vec::new() };
        let span = offset(to, axis);
        let mut inside: Vec<u32> = (0..self.count() as u32).collect();
        inside.retain(|&index| {
            let value = &self[index];
            let along = offset(value, axis);
            along * span > 0
                && along.abs() < span.abs()
                && (0..from.len()).all(|k| offset(value, k) * span == offset(to, k) * along)
        });
        inside.sort_unstable_by_key(|&index| offset(&self[index], axis).abs());
        inside
    }

    #[doc(hidden)]
    pub fn columns(&self) -> &[f64] {
        &self.0.columns
    }

    pub(crate) fn distance(&self, a: u32, b: u32) -> u64 {
        self[a].iter().zip(&self[b]).map(|(a, b)| u64::from(a.abs_diff(*b))).sum()
    }

    pub(crate) fn indices_of<V: AsRef<[i32]>>(
        &self,
        values: impl IntoIterator<Item = V>,
    ) -> Result<Vec<u32>, Error> {
        let index = |(position, value): (usize, V)| {
            let value = value.as_ref();
            self.index_of(value).ok_or_else(|| Error::NotAdmissible { position, value: value.to_vec() })
        };
        values.into_iter().enumerate().map(index).collect()
    }

    pub(crate) fn check_indices(&self, indices: &[u32]) -> Result<(), Error> {
        let values = self.count();
        // The first scan has no early exit, so that it vectorises.
        if indices.iter().fold(true, |all, &index| all & (index < values as u32)) {
            return Ok(());
        }
        match indices.iter().position(|&index| index as usize >= values) {
            Some(position) => Err(Error::IndexOutsideSet { position, index: indices[position], values }),
            None => Ok(()),
        }
    }

    pub(crate) fn check_same(&self, other: &Self) -> Result<(), Error> {
        if self == other { Ok(()) } else { Err(Error::SetMismatch) }
    }
}

/// Fails for a set that [is partial](AdmissibleSet::is_partial).
pub fn check_whole(set: &AdmissibleSet) -> Result<(), Error> {
    if set.is_partial() { Err(Error::PartialSet) } else { Ok(()) }
}

/// These values of a set that is too large to list. They may repeat.
pub fn partial_set(values: &[Vec<i32>]) -> Result<AdmissibleSet, Error> {
    AdmissibleSet::new(BTreeSet::from_iter(values), true)
}

fn check_count(found: u128) -> Result<usize, Error> {
    let limit = AdmissibleSet::MAX_VALUES;
    if found > limit as u128 {
        return Err(Error::TooLarge { what: "admissible values", found, limit });
    }
    Ok(found as usize)
}

fn count_product(sizes: impl Iterator<Item = usize>) -> Result<usize, Error> {
    check_count(sizes.fold(1, |count: u128, size| count.saturating_mul(size as u128)))
}

/// Like a slice, this panics on an index outside the set; [`AdmissibleSet::get`] does not.
impl std::ops::Index<u32> for AdmissibleSet {
    type Output = [i32];

    #[inline]
    fn index(&self, index: u32) -> &[i32] {
        &self.0.components[index as usize * self.0.dimension..][..self.0.dimension]
    }
}

impl TryFrom<Vec<Vec<i32>>> for AdmissibleSet {
    type Error = Error;

    fn try_from(values: Vec<Vec<i32>>) -> Result<Self, Error> {
        Self::from_list(values)
    }
}

impl From<AdmissibleSet> for Vec<Vec<i32>> {
    fn from(set: AdmissibleSet) -> Self {
        set.values().map(<[i32]>::to_vec).collect()
    }
}

/// The values, and after those of a partial set an empty one.
#[derive(Serialize, Deserialize)]
#[serde(transparent)]
struct Stored(Vec<Vec<i32>>);

impl TryFrom<Stored> for AdmissibleSet {
    type Error = Error;

    fn try_from(Stored(mut values): Stored) -> Result<Self, Error> {
        let is_partial = values.pop_if(|last| last.is_empty()).is_some();
        Self::new(values, is_partial)
    }
}

impl From<AdmissibleSet> for Stored {
    fn from(set: AdmissibleSet) -> Self {
        Self(set.values().map(<[i32]>::to_vec).chain(set.is_partial().then(Vec::new)).collect())
    }
}
