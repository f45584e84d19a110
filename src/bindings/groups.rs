//! `_native.groups`: random groups of rows, their forecasts and their proofs of membership.

use std::num::{NonZeroU32, NonZeroUsize};

use numpy::{
    PyArray1, PyArray2, PyArray3, PyArrayMethods, PyReadonlyArray2, PyUntypedArrayMethods,
};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::convert::copy_rows;
use super::random::Rng;
use super::runtime;
use crate::geometry::forecast::forecasts;
use crate::geometry::membership::proves_inside;
use crate::geometry::plane::Planes;
use crate::geometry::runs::most_runs;
use crate::samplers::groups;
use crate::work;

/// Tables with fewer cells than this are not worth waking the pool for.
const BRIEF_CELLS: usize = 2000;

/// Differences of whole numbers up to this size are exact.
const LARGEST: u64 = 1 << 52;

fn is_exact(value: f64) -> bool {
    value.abs() <= LARGEST as f64 && value.fract() == 0.0
}

/// The cells, and the number of columns.
fn whole_cells(rows: &PyReadonlyArray2<'_, f64>) -> PyResult<(Vec<f64>, usize)> {
    let cells = copy_rows(rows)?;
    match cells.iter().all(|&x| is_exact(x)) {
        true => Ok((cells, rows.shape()[1])),
        false => Err(PyValueError::new_err("give whole cells")),
    }
}

#[pyfunction]
fn runs_holding_zero(
    py: Python<'_>,
    rows: PyReadonlyArray2<'_, f64>,
    count: NonZeroU32,
    rng: &mut Rng,
) -> PyResult<usize> {
    let (cells, dimension) = whole_cells(&rows)?;
    let zero = vec![0.0; dimension];
    Ok(runtime::run_sized(
        py,
        cells.len() < BRIEF_CELLS,
        |cancel| {
            let members = groups::split(&cells, dimension, count.get(), &mut rng.0, cancel)?;
            most_runs(members.len(), |run| {
                cancel.check()?;
                let rows = members[run].concat();
                Ok(!rows.is_empty() && proves_inside(&rows, &zero, cancel)?)
            })
        },
    )??)
}

#[pyclass(frozen, module = "privhull_rs._native.groups")]
struct Groups {
    members: Vec<Vec<f64>>,
    dimension: usize,
    brief: bool,
}

impl Groups {
    fn check(&self, point: &[f64]) -> PyResult<()> {
        match point.len() == self.dimension {
            true => Ok(()),
            false => Err(PyValueError::new_err("give a value for each column")),
        }
    }

    fn map<T: Send>(
        &self,
        py: Python<'_>,
        job: impl Fn(&[f64]) -> T + Sync + Send,
    ) -> PyResult<Vec<T>> {
        Ok(runtime::run_sized(py, self.brief, |cancel| {
            work::try_map(self.members.len(), |group| {
                cancel.check().map(|()| job(&self.members[group]))
            })
        })??)
    }
}

#[pymethods]
impl Groups {
    #[new]
    fn new(rows: PyReadonlyArray2<'_, f64>, size: NonZeroUsize, rng: &mut Rng) -> PyResult<Self> {
        let (cells, dimension) = whole_cells(&rows)?;
        Ok(Self {
            members: groups::of_size(&cells, dimension, size.get(), &mut rng.0),
            dimension,
            brief: cells.len() < BRIEF_CELLS,
        })
    }

    fn leans<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let d = self.dimension;
        let each = self.map(py, |rows| {
            let planes = Planes::of(rows, d);
            Vec::from_iter((0..d).map(|j| planes.lean(j).unwrap_or(f64::NAN)))
        })?;
        PyArray1::from_vec(py, each.concat()).reshape([each.len(), d])
    }

    fn plane_forecasts<'py>(
        &self,
        py: Python<'py>,
        point: Vec<f64>,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        self.check(&point)?;
        let each = self.map(py, |rows| Planes::of(rows, point.len()).forecast(&point))?;
        Ok(PyArray1::from_vec(py, each))
    }

    fn forecasts<'py>(
        &self,
        py: Python<'py>,
        point: Vec<f64>,
    ) -> PyResult<Bound<'py, PyArray3<f64>>> {
        self.check(&point)?;
        let each = self.map(py, |rows| forecasts(rows, &point))?;
        PyArray1::from_vec(py, each.concat().into_flattened()).reshape([each.len(), point.len(), 2])
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("LARGEST", LARGEST)?;
    module.add_function(wrap_pyfunction!(runs_holding_zero, module)?)?;
    module.add_class::<Groups>()
}
