//! `_native.candidates`: the draw of a point that is deep along a list of normals.

use numpy::{Element, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::random::{Base, Rng};
use super::runtime;
use crate::geometry::normals::Normals;
use crate::samplers::candidates::{self, Favour};

/// Sums of two counts then fit the sampler's words.
const MOST: usize = 1 << 30;

/// They are borrowed, since the heights are most of a call's memory.
fn lines<'a, T: Element>(array: &'a PyReadonlyArray2<'_, T>) -> PyResult<Vec<&'a [T]>> {
    let (count, width) = (array.shape()[0], array.shape()[1]);
    match array.as_slice() {
        Ok(cells) if array.is_c_contiguous() && count.max(width) <= MOST => Ok(Vec::from_iter(
            (0..count).map(|i| &cells[i * width..][..width]),
        )),
        _ => Err(PyValueError::new_err(
            "give C-ordered arrays of a usual size",
        )),
    }
}

#[pyfunction]
fn draw_deep(
    py: Python<'_>,
    points: PyReadonlyArray2<'_, f64>,
    favour: (u32, u32),
    blocks: Vec<(PyReadonlyArray2<'_, f64>, PyReadonlyArray2<'_, f32>)>,
    base: &Base,
    rng: &mut Rng,
) -> PyResult<usize> {
    let (points, (copies, lead), mut list) = (lines(&points)?, favour, Vec::new());
    if points.is_empty() || copies.max(lead) as usize > MOST {
        return Err(PyValueError::new_err("give a point, and a lesser favour"));
    }
    for (normals, heights) in &blocks {
        if normals.shape() != [heights.shape()[0], points[0].len()] {
            return Err(PyValueError::new_err("give a full normal for all heights"));
        }
        list.extend(lines(normals)?.into_iter().zip(lines(heights)?));
    }
    let (favour, mut normals) = (Favour { copies, lead }, Normals::new(list));
    Ok(runtime::run(py, |cancel| {
        candidates::draw(&points, favour, &mut normals, &base.0, &mut rng.0, cancel)
    })??)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(draw_deep, module)?)
}
