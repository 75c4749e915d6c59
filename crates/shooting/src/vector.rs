//! Arithmetic on short vectors.

#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    // Separate sums let the loop vectorise.
    let mut sums = [0.0; 4];
    for (a, b) in a.as_chunks::<4>().0.iter().zip(b.as_chunks::<4>().0) {
        sums = std::array::from_fn(|k| sums[k] + a[k] * b[k]);
    }
    (a.len() / 4 * 4..a.len()).map(|k| a[k] * b[k]).chain(sums).sum()
}

#[inline]
pub fn add_multiple(sums: &mut [f64], factor: f64, terms: &[f64]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}

/// The linear cost of some shares. Values without a share may cost +∞.
#[inline]
pub fn price(shares: &[f64], costs: &[f64]) -> f64 {
    shares.iter().zip(costs).map(|(&share, cost)| if share > 0.0 { share * cost } else { 0.0 }).sum()
}

#[inline]
pub fn least(numbers: &[f64]) -> f64 {
    numbers.iter().fold(f64::INFINITY, |least, &number| if number < least { number } else { least })
}

/// The largest finite number less the least; 0 if there is none.
#[inline]
pub fn spread(numbers: impl Iterator<Item = f64>) -> f64 {
    let extend = |(least, most): (f64, f64), number: f64| (least.min(number), most.max(number));
    let (least, most) =
        numbers.filter(|number| number.is_finite()).fold((f64::INFINITY, f64::NEG_INFINITY), extend);
    (most - least).max(0.0)
}

/// Row `index` of a matrix whose rows have this length.
#[inline]
pub fn row(matrix: &[f64], length: usize, index: usize) -> &[f64] {
    &matrix[index * length..][..length]
}

#[inline]
pub fn row_mut(matrix: &mut [f64], length: usize, index: usize) -> &mut [f64] {
    &mut matrix[index * length..][..length]
}
