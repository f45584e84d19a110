//! `_native.grid`: one column's cells as indices on a grid.
//!
//! Python passes a block of rows at a time, so that it can serve signals and threads in between.

use numpy::{Element, PyArray1, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyList, PyString};

use super::text::Decimals;
use crate::arithmetic::census::{self, Sizes};
use crate::arithmetic::rounding::{self, Cell};
use crate::arithmetic::{BigInt, BigRational, blur};

#[derive(FromPyObject)]
enum Cells<'py> {
    Floats(PyReadonlyArray1<'py, f64>),
    Signed(PyReadonlyArray1<'py, i64>),
    Unsigned(PyReadonlyArray1<'py, u64>),
    Objects(Bound<'py, PyList>),
    Decimals(PyRef<'py, Decimals>),
}

impl Cells<'_> {
    fn map<T>(&self, job: impl Fn(Cell<'_>) -> T) -> Vec<T> {
        match self {
            Self::Floats(array) => map_array(array, |x| job(Cell::Float(x))),
            Self::Signed(array) => map_array(array, |x| job(Cell::Integer(x.into()))),
            Self::Unsigned(array) => map_array(array, |x| job(Cell::Integer(x.into()))),
            Self::Objects(list) => list.iter().map(|cell| map_object(&cell, &job)).collect(),
            Self::Decimals(column) => column.cells().map(job).collect(),
        }
    }
}

/// With a copy, another thread cannot change a cell between two looks at it.
fn copied<E: Element + Copy>(array: &PyReadonlyArray1<'_, E>) -> Vec<E> {
    if let Ok(cells) = array.as_slice() {
        return cells.to_vec();
    }
    let view = array.as_array();
    // ndarray's own iterator is slow on a strided column.
    (0..view.len()).map(|k| view[k]).collect()
}

fn map_array<E: Element + Copy, T>(
    array: &PyReadonlyArray1<'_, E>,
    job: impl Fn(E) -> T,
) -> Vec<T> {
    copied(array).into_iter().map(job).collect()
}

fn map_object<T>(cell: &Bound<'_, PyAny>, job: impl Fn(Cell<'_>) -> T) -> T {
    if let Ok(float) = cell.cast::<PyFloat>() {
        job(Cell::Float(float.value()))
    } else if let Ok(text) = cell.cast::<PyString>() {
        job(Cell::Text(text.to_str().unwrap_or_default().trim()))
    } else if cell.is_none() {
        job(Cell::Float(f64::NAN))
    } else if let Ok(integer) = cell.extract::<i64>() {
        job(Cell::Integer(integer.into()))
    } else if let Ok(ratio) = cell.extract::<BigRational>() {
        job(Cell::Ratio(&ratio))
    } else {
        job(Cell::Float(f64::NAN))
    }
}

#[pyclass(frozen, module = "privhull_rs._native.grid")]
struct Axis(rounding::Axis);

#[pymethods]
impl Axis {
    #[new]
    fn new(
        step: BigRational,
        origin: BigInt,
        least: Option<i64>,
        most: Option<i64>,
    ) -> PyResult<Self> {
        rounding::Axis::new(step, origin, least, most)
            .map(Self)
            .ok_or_else(|| PyValueError::new_err("an axis needs a positive step and ends in 2**53"))
    }

    fn indices<'py>(&self, py: Python<'py>, cells: Cells<'py>) -> Bound<'py, PyArray1<f64>> {
        let indices = match &cells {
            Cells::Floats(array) => self.0.indices(&copied(array)),
            _ => cells.map(|cell| self.0.index(cell)),
        };
        PyArray1::from_vec(py, indices)
    }

    fn multiples(&self, cells: Cells<'_>) -> Vec<Option<BigInt>> {
        cells.map(|cell| self.0.multiple(cell))
    }
}

/// NumPy would warn of a signalling NaN.
fn quieted(value: f64) -> f64 {
    if value.is_nan() { f64::NAN } else { value }
}

#[pyfunction]
fn nearest<'py>(py: Python<'py>, cells: Cells<'py>) -> Bound<'py, PyArray1<f64>> {
    let floats = match &cells {
        Cells::Floats(array) => map_array(array, quieted),
        _ => cells.map(|cell| quieted(cell.nearest())),
    };
    PyArray1::from_vec(py, floats)
}

#[pyfunction]
fn blurred(py: Python<'_>, cells: PyReadonlyArray1<'_, f64>, step: f64) -> usize {
    let cells = copied(&cells);
    py.detach(|| blur::blurred(cells, step))
}

#[pyfunction]
fn count_sizes(cells: PyReadonlyArray1<'_, f64>, centre: f64) -> Sizes {
    let cells = cells.as_array();
    census::sizes((0..cells.len()).map(|k| cells[k] - centre))
}

#[pyfunction]
fn count_beyond(rows: PyReadonlyArray2<'_, f64>, sides: Vec<f64>) -> PyResult<(usize, Vec<usize>)> {
    match rows.is_c_contiguous() && rows.shape()[1] == sides.len() && !sides.is_empty() {
        true => Ok(census::beyond(rows.as_slice()?, &sides)),
        false => Err(PyValueError::new_err(
            "give contiguous rows, and a side for each column",
        )),
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(blurred, module)?)?;
    module.add_function(wrap_pyfunction!(nearest, module)?)?;
    module.add_function(wrap_pyfunction!(count_beyond, module)?)?;
    module.add_function(wrap_pyfunction!(count_sizes, module)?)?;
    module.add("FARTHEST", rounding::FARTHEST)?;
    module.add_class::<Axis>()
}
