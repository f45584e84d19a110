//! `_native.directions`: random groups of rows, their forecasts and their proofs of membership.

use numpy::{PyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::convert::copy_rows;
use super::random::Rng;
use super::runtime;
use crate::geometry::forecast::Forecast;
use crate::geometry::membership::proves_inside;
use crate::samplers::groups;
use crate::work::{self, Cancel, Cancelled};

/// Tables with fewer cells than this are not worth waking the pool for.
const BRIEF_CELLS: usize = 2000;

fn on_grid(value: f64) -> bool {
    (0.0..=(1u64 << 53) as f64).contains(&value) && (value as i64) as f64 == value
}

#[pyclass(frozen, module = "privhull_rs._native.directions")]
struct Groups {
    members: Vec<Vec<f64>>,
    dimension: usize,
    brief: bool,
}

impl Groups {
    fn map<T: Send>(
        &self,
        py: Python<'_>,
        job: impl Fn(&[f64], &Cancel) -> Result<T, Cancelled> + Sync + Send,
    ) -> PyResult<Vec<T>> {
        Ok(runtime::run_sized(py, self.brief, |cancel| {
            work::try_map(self.members.len(), |group| {
                cancel.check()?;
                job(&self.members[group], cancel)
            })
        })??)
    }
}

#[pymethods]
impl Groups {
    #[new]
    fn new(
        py: Python<'_>,
        rows: PyReadonlyArray2<'_, f64>,
        count: u32,
        rng: &mut Rng,
    ) -> PyResult<Self> {
        let (dimension, cells) = (rows.shape()[1], copy_rows(&rows)?);
        if count == 0 || !cells.iter().all(|&x| x.is_nan() || on_grid(x)) {
            return Err(PyValueError::new_err("give grid rows and a positive count"));
        }
        let brief = cells.len() < BRIEF_CELLS;
        let members = runtime::run_sized(py, brief, |cancel| {
            groups::split(&cells, dimension, count, &mut rng.0, cancel)
        })??;
        Ok(Self {
            members,
            dimension,
            brief,
        })
    }

    fn holding(&self, py: Python<'_>, point: Vec<f64>) -> PyResult<usize> {
        if point.len() != self.dimension || !point.iter().all(|&x| on_grid(x)) {
            return Err(PyValueError::new_err("give a point of the grid"));
        }
        let proofs = self.map(py, |rows, cancel| proves_inside(rows, &point, cancel))?;
        Ok(proofs.into_iter().filter(|&proved| proved).count())
    }

    fn means<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let means = self.map(py, |rows, _| Ok(groups::rounded_mean(rows, self.dimension)))?;
        Ok(PyArray1::from_vec(py, means.concat()))
    }

    fn forecasts(&self, py: Python<'_>) -> PyResult<Forecasts> {
        Ok(Forecasts {
            each: self.map(py, |rows, _| Ok(Forecast::new(rows, self.dimension)))?,
            left: self.dimension,
            brief: self.brief,
        })
    }
}

#[pyclass(module = "privhull_rs._native.directions")]
struct Forecasts {
    each: Vec<Forecast>,
    left: usize,
    brief: bool,
}

impl Forecasts {
    fn check_left(&self) -> PyResult<()> {
        match self.left {
            0 => Err(PyValueError::new_err("every column is fixed")),
            _ => Ok(()),
        }
    }
}

#[pymethods]
impl Forecasts {
    fn votes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        self.check_left()?;
        Ok(PyArray1::from_iter(
            py,
            self.each.iter().map(Forecast::vote),
        ))
    }

    fn fix(&mut self, py: Python<'_>, value: f64) -> PyResult<()> {
        self.check_left()?;
        // An interruption leaves the groups at different columns, which ends their use.
        let left = std::mem::take(&mut self.left);
        runtime::run_sized(py, self.brief, |cancel| {
            let mut each = self.each.iter_mut();
            each.try_for_each(|forecast| cancel.check().map(|()| forecast.fix(value)))
        })??;
        self.left = left - 1;
        Ok(())
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Forecasts>()?;
    module.add_class::<Groups>()
}
