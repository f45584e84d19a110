//! Small operations on lists of floats.

/// How many of some rising numbers are below `x`.
pub fn below(rising: &[f64], x: f64) -> usize {
    rising.partition_point(|&y| y < x)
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
