//! `_native.clip`: the exact intersection of a box with halfspaces.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::regions::Polytope;
use super::runtime::run;
use crate::arithmetic::BigInt;
use crate::geometry::polytope::plane::MAX_DIMENSION;
use crate::geometry::polytope::{Clipper, Halfspace};
use crate::work::Cancelled;

#[pyfunction]
fn clip_box(
    py: Python<'_>,
    sides: Vec<(BigInt, BigInt)>,
    halfspaces: Vec<Halfspace>,
) -> PyResult<Polytope> {
    if !(1..=MAX_DIMENSION).contains(&sides.len())
        || sides.iter().any(|(low, high)| low >= high)
        || halfspaces.iter().any(|h| h.len() != sides.len() + 1)
    {
        let message = "give a box with an interior, and halfspaces of its dimension";
        return Err(PyValueError::new_err(message));
    }
    let polytope = run(py, |cancel| {
        let mut clipper = Clipper::new(&sides);
        for halfspace in halfspaces {
            cancel.check()?;
            clipper.cut(halfspace);
        }
        Ok::<_, Cancelled>(clipper.polytope())
    })?;
    Ok(Polytope(polytope?))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(clip_box, module)?)
}
