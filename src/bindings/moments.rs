//! `_native.moments`: coordinates on a flat, and sums of the rows' whitened unit vectors.

use numpy::{PyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pulp::Arch;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::runtime;
use crate::moments::{chart, definite, frame};
use crate::work::Cancelled;

/// Tables with fewer cells than this are not worth waking the pool for.
const BRIEF_CELLS: usize = 20_000;

type Form = (Vec<(usize, i32)>, i128);

/// The rows are borrowed, since a copy would double the memory. Whatever another thread wrote to
/// them meanwhile, each vector's norm is checked in our own block.
fn cells<'a>(rows: &'a PyReadonlyArray2<'_, f64>, columns: usize) -> PyResult<&'a [f64]> {
    match rows.as_slice() {
        Ok(cells) if rows.is_c_contiguous() && rows.shape()[1] == columns => Ok(cells),
        _ => Err(PyValueError::new_err("give C-ordered rows of this width")),
    }
}

#[pyclass(frozen, module = "privhull_rs._native.moments")]
struct Chart(chart::Chart);

#[pymethods]
impl Chart {
    #[new]
    fn new(free: Vec<Form>, pins: Vec<Form>) -> PyResult<Self> {
        let columns = free.len() + pins.len();
        let mut terms = free.iter().chain(&pins).flat_map(|form| &form.0);
        if columns == 0 || terms.any(|term| term.0 >= columns) {
            return Err(PyValueError::new_err("give one form for each column"));
        }
        let form = |(terms, origin)| chart::Form { terms, origin };
        let [free, pins] = [free, pins].map(|forms| forms.into_iter().map(form).collect());
        Ok(Self(chart::Chart { free, pins }))
    }

    fn coordinates<'py>(
        &self,
        py: Python<'py>,
        rows: PyReadonlyArray2<'_, f64>,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let (width, d) = (self.0.columns(), self.0.free.len());
        let cells = cells(&rows, width)?;
        let placed = runtime::run_sized(py, cells.len() < BRIEF_CELLS, |cancel| {
            let mut placed = Vec::with_capacity(cells.len() / width * d);
            let mut point = vec![0.0; d];
            for row in cells.chunks_exact(width) {
                cancel.check()?;
                if self.0.place(row, &mut point, 1) {
                    placed.extend_from_slice(&point);
                }
            }
            Ok::<_, Cancelled>(placed)
        })??;
        Ok(PyArray1::from_vec(py, placed))
    }
}

#[pyclass(frozen, module = "privhull_rs._native.moments")]
struct Frame(frame::Frame);

#[pymethods]
impl Frame {
    #[new]
    fn new(chart: &Chart, centre: Vec<f64>, matrix: Vec<f64>) -> PyResult<Self> {
        frame::Frame::new(chart.0.clone(), centre, matrix)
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

    fn sums(
        &self,
        py: Python<'_>,
        rows: PyReadonlyArray2<'_, f64>,
        core: f64,
        fade: f64,
        second: bool,
    ) -> PyResult<(u64, Vec<i128>, Vec<i128>)> {
        if !(core >= frame::LEAST_CORE && fade > 0.0) {
            return Err(PyValueError::new_err("give a positive core and fade"));
        }
        let (cells, window) = (
            cells(&rows, self.0.columns())?,
            frame::Window { core, fade },
        );
        let sums = runtime::run_sized(py, cells.len() < BRIEF_CELLS, |cancel| {
            self.0.sums(Arch::new(), cells, window, second, cancel)
        })??;
        Ok((sums.count, sums.first, sums.second))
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
    module.add_class::<Chart>()?;
    module.add_class::<Frame>()?;
    module.add_function(wrap_pyfunction!(nearly_definite, module)?)
}
