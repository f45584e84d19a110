//! `_native.cooling`: volumes and samples of polytopes, by rounding and Gaussian cooling.

use numpy::PyArray1;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::convert::Table;
use super::random::{Base, Lattice, Rng};
use super::regions::Polytope;
use super::runtime;
use crate::arithmetic::BigRational;
use crate::arithmetic::linear::Vector;
use crate::geometry::cloud::Point;
use crate::samplers::cooling::{self, Defect, MAX_HALFSPACES, levels};
use crate::samplers::weights::Levels;
use crate::work;

impl From<Defect> for PyErr {
    fn from(defect: Defect) -> Self {
        PyValueError::new_err(match defect {
            Defect::Empty => {
                "the polytope is empty: no x satisfies A x <= b. Check the signs of A and b"
            }
            Defect::Flat => {
                "the polytope is flat: some inequalities hold only as equalities, so it has no \
                 interior. Solve those for some of the variables, and pass the rest"
            }
            Defect::Unbounded => {
                "the polytope is unbounded: it holds a ray. Add inequalities that bound every \
                 variable (x >= 0 is not implied)"
            }
        })
    }
}

fn check_deviation(deviation: f64) -> PyResult<()> {
    match deviation > 0.0 {
        true => Ok(()),
        false => Err(PyValueError::new_err("the deviation must be positive")),
    }
}

#[pyclass(frozen, module = "privhull_rs._native.cooling")]
struct Rounded(cooling::Rounded);

#[pymethods]
impl Rounded {
    #[new]
    fn new(py: Python<'_>, halfspaces: Table<'_>, rng: &mut Rng) -> PyResult<Self> {
        let table = halfspaces.into_cloud()?;
        if table.dimension() < 2 || table.len() > MAX_HALFSPACES {
            let message = format!("give at least one variable and at most {MAX_HALFSPACES} rows");
            return Err(PyValueError::new_err(message));
        }
        let rounded = runtime::run(py, |cancel| {
            let row = |i| cancel.check().map(|()| table.point(i).split_off(1));
            let rows: Vec<Vector> = (0..table.len()).map(row).collect::<Result<_, _>>()?;
            cooling::Rounded::new(table.dimension() - 1, &rows, &mut rng.0, cancel)
        })???;
        Ok(Self(rounded))
    }

    fn log_volume(&self, py: Python<'_>, deviation: f64, rng: &mut Rng) -> PyResult<f64> {
        check_deviation(deviation)?;
        Ok(runtime::run(py, |cancel| {
            self.0.log_volume(deviation, &mut rng.0, cancel)
        })??)
    }

    fn sample<'py>(
        &self,
        py: Python<'py>,
        count: usize,
        rng: &mut Rng,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let points = runtime::run(py, |cancel| self.0.sample(count, &mut rng.0, cancel))??;
        Ok(PyArray1::from_vec(py, points))
    }
}

#[pyclass(frozen, module = "privhull_rs._native.cooling")]
struct Estimates(levels::Estimates);

#[pymethods]
impl Estimates {
    #[new]
    fn new(
        py: Python<'_>,
        lattice: &Lattice,
        regions: Vec<(u32, u32, Py<Polytope>)>,
        deviation: f64,
        rng: &mut Rng,
    ) -> PyResult<Self> {
        check_deviation(deviation)?;
        let d = lattice.0.dimension();
        let fits = |(low, high, region): &(u32, u32, Py<Polytope>)| {
            low <= high && region.get().0.ambient() == d
        };
        if !regions.iter().all(fits) {
            let message = "give rising levels, and regions in the lattice's dimension";
            return Err(PyValueError::new_err(message));
        }
        Ok(Self(runtime::run(py, |cancel| {
            let nested = work::try_map(regions.len(), |i| {
                let (low, high, ref region) = regions[i];
                cancel
                    .check()
                    .map(|()| (Levels { low, high }, region.get().0.halfspaces()))
            })?;
            levels::Estimates::new(lattice.0.clone(), nested, deviation, &mut rng.0, cancel)
        })???))
    }

    fn log_volumes(&self) -> Vec<f64> {
        self.0.log_volumes().map(|(_, log)| log).collect()
    }

    fn draw(
        &self,
        py: Python<'_>,
        base: &Base,
        refusal: BigRational,
        rng: &mut Rng,
    ) -> PyResult<Option<Point>> {
        if refusal < BigRational::default() {
            return Err(PyValueError::new_err("a weight cannot be negative"));
        }
        Ok(runtime::run(py, |cancel| {
            self.0.draw(&base.0, &refusal, &mut rng.0, cancel)
        })??)
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Estimates>()?;
    module.add_class::<Rounded>()
}
