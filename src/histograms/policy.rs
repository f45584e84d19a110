//! What steers the choice and the reading of bins.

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
    pub near_in_range: f64,
    pub near_in_size: f64,
    pub steady_deviations: f64,
    pub tail_factor: f64,
    pub fullest_bin: f64,
    pub crowd_over_pool: f64,
    pub small_crowds: (f64, f64),
    pub outside_pair: f64,
    pub outside_deviations: f64,
    pub surely_outside_deviations: f64,
}
