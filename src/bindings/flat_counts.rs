//! `_native.flat_counts`: how many rows lie on flats.

use numpy::PyArray1;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::convert::Table;
use super::runtime;
use crate::arithmetic::linear::Vector;
use crate::geometry::cloud::Cloud;
use crate::geometry::equations::Equations;
use crate::geometry::flat_counts;

/// Tables up to this size are counted without waking the pool.
const BRIEF_ROWS: usize = 12;
/// Up to here no slope leaves the range of floats.
const MAX_DIMENSION: usize = 12;

fn grid_cloud(rows: Table<'_>, j: usize) -> PyResult<Cloud> {
    let cloud = rows.into_cloud()?;
    let on_grid = |x: &f64| x.fract() == 0.0 && (0.0..=(1u64 << 53) as f64).contains(x);
    if j >= cloud.dimension().min(MAX_DIMENSION) || !cloud.floats().iter().all(on_grid) {
        let message = "give rows on the grid, and flats of fewer dimensions than the rows";
        return Err(PyValueError::new_err(message));
    }
    Ok(cloud)
}

#[pyfunction]
fn largest_count(py: Python<'_>, rows: Table<'_>, j: usize) -> PyResult<u32> {
    let cloud = grid_cloud(rows, j)?;
    Ok(runtime::run_sized(
        py,
        cloud.len() <= BRIEF_ROWS,
        |cancel| flat_counts::largest_count(&cloud, j, cancel),
    )??)
}

#[pyfunction]
fn heavy_flats(
    py: Python<'_>,
    rows: Table<'_>,
    j: usize,
    above: u32,
) -> PyResult<Vec<(Vec<Vector>, u32)>> {
    let cloud = grid_cloud(rows, j)?;
    let flats = runtime::run_sized(py, cloud.len() <= BRIEF_ROWS, |cancel| {
        flat_counts::heavy_flats(&cloud, j, above, cancel)
    })??;
    Ok(flats
        .iter()
        .map(|(span, count)| (span.normals().to_vec(), *count))
        .collect())
}

#[pyfunction]
fn on_flat<'py>(
    py: Python<'py>,
    rows: Table<'_>,
    equations: Vec<Vector>,
) -> PyResult<Bound<'py, PyArray1<bool>>> {
    let cloud = grid_cloud(rows, 0)?;
    if equations.iter().any(|e| e.len() != cloud.dimension() + 1) {
        return Err(PyValueError::new_err(
            "an equation has a constant and one entry for each column",
        ));
    }
    let equations = Equations::new(equations);
    let mask = py.detach(|| {
        (0..cloud.len())
            .map(|i| equations.hold(cloud.row(i)))
            .collect()
    });
    Ok(PyArray1::from_vec(py, mask))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(largest_count, module)?)?;
    module.add_function(wrap_pyfunction!(on_flat, module)?)?;
    module.add_function(wrap_pyfunction!(heavy_flats, module)?)
}
