//! Small operations on lists of floats.

use std::hint::select_unpredictable;

/// How many of some rising numbers are below `x`.
pub fn below(rising: &[f64], x: f64) -> usize {
    rising.partition_point(|&y| y < x)
}

/// [`below`] for several numbers at once. Their bisections keep step, so the processor overlaps
/// them. `rising` is not empty.
pub fn below_each<const N: usize>(rising: &[f64], xs: &[f64; N]) -> [usize; N] {
    let (mut places, mut size) = ([0; N], rising.len());
    while size > 1 {
        let half = size / 2;
        for (place, &x) in places.iter_mut().zip(xs) {
            *place = select_unpredictable(rising[*place + half] < x, *place + half, *place);
        }
        size -= half;
    }
    std::array::from_fn(|k| places[k] + usize::from(rising[places[k]] < xs[k]))
}

/// Unlike [`f64::clamp`] it cannot panic, and it turns NaN into `low`.
pub fn clip(x: f64, low: f64, high: f64) -> f64 {
    x.max(low).min(high)
}

/// The distinct numbers, rising.
pub fn distinct(mut numbers: Vec<f64>) -> Vec<f64> {
    // The stable sort merges runs that are already in order.
    numbers.sort_by(f64::total_cmp);
    numbers.dedup();
    numbers
}

/// The steps from `first` through some rising shares to `last`.
pub fn steps(first: f64, shares: impl Iterator<Item = f64>, last: f64) -> Vec<f64> {
    let mut all = Vec::from_iter(shares.chain([last]));
    let mut before = first;
    for share in &mut all {
        *share -= std::mem::replace(&mut before, *share);
    }
    all
}
