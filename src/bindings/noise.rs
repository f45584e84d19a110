//! `_native.noise`: exact noise for vectors of integers.

use num_traits::Signed;
use numpy::PyArray1;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::random::Rng;
use super::runtime;
use crate::arithmetic::{BigInt, BigRational};
use crate::samplers::{noise, random, real_noise};
use crate::work::{self, Cancel, Cancelled};

/// Shorter vectors are not worth waking the pool for.
const BRIEF_ENTRIES: usize = 500;

/// Runs a sampler of about so many entries, if the size of its noise is positive.
fn sample(
    py: Python<'_>,
    size: &BigRational,
    entries: usize,
    sampler: impl FnOnce(&Cancel) -> Result<Vec<BigInt>, Cancelled> + Send,
) -> PyResult<Vec<BigInt>> {
    if !size.is_positive() {
        return Err(PyValueError::new_err("the size of noise must be positive"));
    }
    Ok(runtime::run_sized(py, entries < BRIEF_ENTRIES, sampler)??)
}

#[pyfunction]
fn discrete_gaussian(
    py: Python<'_>,
    variance: BigRational,
    entries: usize,
    rng: &mut Rng,
) -> PyResult<Vec<BigInt>> {
    sample(py, &variance, entries, |cancel| {
        let draw = |_| {
            cancel.check()?;
            Ok(noise::discrete_gaussian(&mut rng.0, &variance))
        };
        (0..entries).map(draw).collect()
    })
}

#[pyfunction]
fn rounded_radial(
    py: Python<'_>,
    squared_scale: BigRational,
    entries: usize,
    rng: &mut Rng,
) -> PyResult<Vec<BigInt>> {
    sample(py, &squared_scale, entries, |cancel| {
        real_noise::rounded_radial(&mut rng.0, &squared_scale, entries, cancel)
    })
}

#[pyfunction]
fn rounded_cubic(
    py: Python<'_>,
    scale: BigRational,
    entries: usize,
    rng: &mut Rng,
) -> PyResult<Vec<BigInt>> {
    sample(py, &scale, entries, |cancel| {
        real_noise::rounded_cubic(&mut rng.0, &scale, entries, cancel)
    })
}

#[pyfunction]
fn rounded_wisharts(
    py: Python<'_>,
    scale: BigRational,
    size: usize,
    rng: &mut Rng,
) -> PyResult<Vec<BigInt>> {
    sample(py, &scale, size * size, |cancel| {
        real_noise::rounded_wisharts(&mut rng.0, &scale, size, cancel)
    })
}

/// So many noises from each generator, end to end.
fn from_each<'py>(
    py: Python<'py>,
    size: &BigRational,
    counts: &[usize],
    mut rngs: Vec<PyRefMut<'py, Rng>>,
    draw: impl Fn(&mut random::Rng, &BigRational) -> i64 + Sync + Send,
) -> PyResult<Bound<'py, PyArray1<i64>>> {
    if !size.is_positive() || counts.len() != rngs.len() {
        return Err(PyValueError::new_err(
            "give a positive size, and a count for each generator",
        ));
    }
    let mut jobs = Vec::from_iter(rngs.iter_mut().map(|rng| &mut rng.0).zip(counts));
    let brief = counts.iter().sum::<usize>() < BRIEF_ENTRIES;
    let each = runtime::run_sized(py, brief, |cancel| {
        work::try_map_chunks(&mut jobs, 1, |_, job| {
            let (rng, count) = &mut job[0];
            cancel
                .check()
                .map(|()| Vec::from_iter((0..**count).map(|_| draw(rng, size))))
        })
    })??;
    Ok(PyArray1::from_vec(py, each.concat()))
}

#[pyfunction]
fn laplace_from_each<'py>(
    py: Python<'py>,
    rate: BigRational,
    counts: Vec<usize>,
    rngs: Vec<PyRefMut<'py, Rng>>,
) -> PyResult<Bound<'py, PyArray1<i64>>> {
    from_each(py, &rate, &counts, rngs, noise::laplace)
}

#[pyfunction]
fn gaussian_from_each<'py>(
    py: Python<'py>,
    variance: BigRational,
    counts: Vec<usize>,
    rngs: Vec<PyRefMut<'py, Rng>>,
) -> PyResult<Bound<'py, PyArray1<i64>>> {
    from_each(py, &variance, &counts, rngs, |rng, variance| {
        noise::clamped(noise::discrete_gaussian(rng, variance))
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("MOST_NOISE", noise::MOST_NOISE)?;
    module.add_function(wrap_pyfunction!(laplace_from_each, module)?)?;
    module.add_function(wrap_pyfunction!(gaussian_from_each, module)?)?;
    module.add_function(wrap_pyfunction!(discrete_gaussian, module)?)?;
    module.add_function(wrap_pyfunction!(rounded_wisharts, module)?)?;
    module.add_function(wrap_pyfunction!(rounded_cubic, module)?)?;
    module.add_function(wrap_pyfunction!(rounded_radial, module)?)
}
