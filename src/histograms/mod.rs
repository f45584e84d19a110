//! Reads a small cell's quantiles from noisy counts in bins.
//!
//! Only [`Bins::count`] sees private values. Everything else is post-processing of released counts,
//! so its floats can cost accuracy but never privacy. docs/proofs/quantiles.md has the method.

mod bins;
mod fit;
mod pool;
mod shape;

pub use bins::{Bins, Histogram};
pub use pool::{Breadth, Pool, Reading};
pub use shape::Shape;

/// The thresholds of the same names in `_domain/policy.py`, which gives their reasons.
#[cfg_attr(feature = "python", derive(pyo3::FromPyObject))]
#[cfg_attr(feature = "python", pyo3(rename_all = "SCREAMING_SNAKE_CASE"))]
pub struct Policy {
    pub leap_factor: f64,
    pub leap_reach: f64,
    pub uneven_bins: f64,
    pub most_bins: f64,
    pub fine_reach: f64,
    pub fine_spacing: f64,
    pub smoothing_width: f64,
    pub roughness: f64,
    pub beyond_pool: f64,
    pub level_doubt: f64,
    pub fullest_bin: f64,
    pub crowd_over_pool: f64,
    pub small_crowds: (f64, f64),
    pub outside_pair: f64,
    pub outside_deviations: f64,
    pub surely_outside_deviations: f64,
}

/// How many of some rising numbers are below `x`.
fn below(rising: &[f64], x: f64) -> usize {
    rising.partition_point(|&y| y < x)
}

/// Unlike [`f64::clamp`] it cannot panic, and it turns NaN into `low`.
fn clip(x: f64, low: f64, high: f64) -> f64 {
    x.max(low).min(high)
}

/// The distinct numbers, rising.
fn distinct(mut numbers: Vec<f64>) -> Vec<f64> {
    // The stable sort merges runs that are already in order.
    numbers.sort_by(f64::total_cmp);
    numbers.dedup();
    numbers
}

/// The steps from `first` through some rising shares to `last`.
fn steps(first: f64, shares: impl Iterator<Item = f64>, last: f64) -> Vec<f64> {
    let step = |before: &mut f64, share| Some(share - std::mem::replace(before, share));
    shares.chain([last]).scan(first, step).collect()
}
