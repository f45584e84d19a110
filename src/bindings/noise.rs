//! `_native.noise`: exact noise for vectors of integers.

use num_traits::Signed;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::random::Rng;
use super::runtime;
use crate::arithmetic::{BigInt, BigRational};
use crate::samplers::noise;
use crate::work::Cancelled;

/// Shorter vectors are not worth waking the pool for.
const BRIEF_ENTRIES: usize = 500;

/// Each value, as often as its count says.
fn repeated(runs: Vec<(BigRational, usize)>) -> PyResult<Vec<BigRational>> {
    if !runs.iter().all(|(value, _)| value.is_positive()) {
        return Err(PyValueError::new_err("the size of noise must be positive"));
    }
    let each = |(value, count)| std::iter::repeat_n(value, count);
    Ok(runs.into_iter().flat_map(each).collect())
}

#[pyfunction]
fn discrete_gaussian(
    py: Python<'_>,
    variances: Vec<(BigRational, usize)>,
    rng: &mut Rng,
) -> PyResult<Vec<BigInt>> {
    let variances = repeated(variances)?;
    let brief = variances.len() < BRIEF_ENTRIES;
    Ok(runtime::run_sized(py, brief, |cancel| {
        let draw = |variance| {
            cancel.check()?;
            Ok(noise::discrete_gaussian(&mut rng.0, variance))
        };
        variances.iter().map(draw).collect::<Result<_, Cancelled>>()
    })??)
}

#[pyfunction]
fn rounded_radial(
    py: Python<'_>,
    squared_scales: Vec<(BigRational, usize)>,
    rng: &mut Rng,
) -> PyResult<Vec<BigInt>> {
    let scales = repeated(squared_scales)?;
    let brief = scales.len() < BRIEF_ENTRIES;
    Ok(runtime::run_sized(py, brief, |cancel| {
        noise::rounded_radial(&mut rng.0, &scales, cancel)
    })??)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(discrete_gaussian, module)?)?;
    module.add_function(wrap_pyfunction!(rounded_radial, module)?)
}
