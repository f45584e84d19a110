//! `_native.moments`: sums of the rows' whitened unit vectors.

use numpy::{PyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pulp::Arch;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::runtime;
use crate::moments::{chart, definite, frame};

/// Tables with fewer cells than this are not worth waking the pool for.
const BRIEF_CELLS: usize = 20_000;

/// The rows are borrowed, since a copy would double the memory. Whatever another thread wrote to
/// them meanwhile, each vector's norm is checked in our own block.
fn cells<'a>(rows: &'a PyReadonlyArray2<'_, f64>, columns: usize) -> PyResult<&'a [f64]> {
    match rows.as_slice() {
        Ok(cells) if rows.is_c_contiguous() && rows.shape()[1] == columns => Ok(cells),
        _ => Err(PyValueError::new_err("give C-ordered rows of this width")),
    }
}

fn window(core: f64, fade: f64) -> PyResult<frame::Window> {
    (core >= frame::LEAST_CORE && fade > 0.0)
        .then_some(frame::Window { core, fade })
        .ok_or_else(|| PyValueError::new_err("give a positive core and fade"))
}

#[pyclass(frozen, module = "privhull_rs._native.moments")]
struct Frame(frame::Frame);

#[pymethods]
impl Frame {
    #[new]
    fn new(
        origins: Vec<f64>,
        free: Vec<usize>,
        pinned: Vec<usize>,
        centre: Vec<f64>,
        matrix: Vec<f64>,
    ) -> PyResult<Self> {
        if origins.is_empty() || free.iter().chain(&pinned).any(|&j| j >= origins.len()) {
            return Err(PyValueError::new_err("give an origin for each column"));
        }
        let chart = chart::Chart {
            origins,
            free,
            pinned,
        };
        frame::Frame::new(chart, centre, matrix)
            .map(Self)
            .ok_or_else(|| PyValueError::new_err("give a finite centre and an invertible matrix"))
    }

    fn lengths<'py>(
        &self,
        py: Python<'py>,
        rows: PyReadonlyArray2<'_, f64>,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let cells = cells(&rows, self.0.columns())?;
        let lengths = runtime::run_sized(py, cells.len() < BRIEF_CELLS, |cancel| {
            self.0.lengths(Arch::new(), cells, cancel)
        })??;
        Ok(PyArray1::from_vec(py, lengths))
    }

    fn vectors<'py>(
        &self,
        py: Python<'py>,
        rows: PyReadonlyArray2<'_, f64>,
        core: f64,
        fade: f64,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let (cells, window) = (cells(&rows, self.0.columns())?, window(core, fade)?);
        let vectors = runtime::run_sized(py, cells.len() < BRIEF_CELLS, |cancel| {
            self.0.vectors(Arch::new(), cells, window, cancel)
        })??;
        Ok(PyArray1::from_vec(py, vectors))
    }

    fn sums(
        &self,
        py: Python<'_>,
        rows: PyReadonlyArray2<'_, f64>,
        core: f64,
        fade: f64,
        second: bool,
    ) -> PyResult<(u64, Vec<i128>, Vec<i128>, u64)> {
        let (cells, window) = (cells(&rows, self.0.columns())?, window(core, fade)?);
        let sums = runtime::run_sized(py, cells.len() < BRIEF_CELLS, |cancel| {
            self.0.sums(Arch::new(), cells, window, second, cancel)
        })??;
        Ok((sums.count, sums.first, sums.second, sums.weight))
    }
}

#[pyfunction]
fn nearly_definite(py: Python<'_>, matrix: Vec<i128>) -> PyResult<bool> {
    let d = matrix.len().isqrt();
    if d * d != matrix.len() || matrix.iter().any(|x| x.unsigned_abs() > definite::LARGEST) {
        return Err(PyValueError::new_err("give a square of entries to 2^124"));
    }
    Ok(runtime::run_sized(py, d < 100, |cancel| {
        definite::nearly_definite(matrix, d, cancel)
    })??)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("UNIT", frame::UNIT as u64)?;
    module.add("DRIFT", frame::DRIFT as u64)?;
    module.add("FARTHEST", frame::FARTHEST as u64)?;
    module.add_class::<Frame>()?;
    module.add_function(wrap_pyfunction!(nearly_definite, module)?)
}
