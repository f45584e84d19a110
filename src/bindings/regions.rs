//! `_native.regions`: exact depth regions, and the exponential mechanism over them.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::convert::Table;
use super::random::{Base, Lattice, Rng};
use super::runtime::run;
use crate::arithmetic::float::approximate;
use crate::arithmetic::{BigInt, BigRational};
use crate::geometry::cloud::{Cloud, Point};
use crate::geometry::polytope::plane::MAX_DIMENSION;
use crate::geometry::polytope::{self, Halfspace};
use crate::geometry::regions;
use crate::samplers;
use crate::work::Cancelled;

#[pyclass(frozen, module = "privhull_rs._native.regions")]
pub struct Polytope(pub polytope::Polytope);

#[pymethods]
impl Polytope {
    #[getter]
    fn dimension(&self) -> isize {
        self.0.dimension().map_or(-1, |j| j as isize)
    }

    fn vertices(&self) -> Vec<Point> {
        self.0.vertices().to_vec()
    }

    fn halfspaces(&self) -> Vec<Halfspace> {
        self.0.halfspaces()
    }

    fn contains(&self, point: Point) -> PyResult<bool> {
        if point.len() != self.0.ambient() + 1 || point[0] <= BigInt::ZERO {
            let message = "a point is a positive denominator and one numerator for each column";
            return Err(PyValueError::new_err(message));
        }
        Ok(self.0.contains(&point))
    }

    fn volume(&self, py: Python<'_>) -> PyResult<(BigInt, BigInt)> {
        Ok(run(py, |cancel| self.0.volume(cancel))??.into())
    }

    fn tiles(&self, py: Python<'_>) -> PyResult<(Vec<Vec<u32>>, Vec<f64>)> {
        let tiles = run(py, |cancel| {
            let simplices = self.0.triangulate(cancel)?;
            let contents = self.0.contents(&simplices, cancel)?;
            let sizes = contents
                .iter()
                .map(|(a, b)| a.bits() as i64 - b.bits() as i64);
            let largest = sizes.max().unwrap_or(0);
            let share = |(a, b): &(BigInt, BigInt)| {
                let bits = b.bits() as i64;
                approximate(a, -bits - largest) / approximate(b, -bits)
            };
            Ok::<_, Cancelled>((simplices, contents.iter().map(share).collect()))
        })?;
        Ok(tiles?)
    }
}

fn cloud_of(table: Table<'_>) -> PyResult<Cloud> {
    let cloud = table.into_cloud()?;
    if cloud.dimension() > MAX_DIMENSION && cloud.hull().rank() > MAX_DIMENSION + 1 {
        let message = format!("regions need rows that span at most {MAX_DIMENSION} dimensions");
        return Err(PyValueError::new_err(message));
    }
    Ok(cloud)
}

impl From<regions::Failure> for PyErr {
    fn from(failure: regions::Failure) -> Self {
        match failure {
            regions::Failure::Cancelled => Cancelled.into(),
            regions::Failure::TooLarge(message) => PyValueError::new_err(message),
        }
    }
}

#[pyfunction]
fn region(py: Python<'_>, table: Table<'_>, k: u32) -> PyResult<Polytope> {
    let cloud = table.into_cloud()?;
    Ok(Polytope(run(py, |cancel| {
        regions::region(&cloud.merged(), k, cancel)
    })??))
}

#[pyfunction]
fn deepest(py: Python<'_>, table: Table<'_>) -> PyResult<(u32, Polytope)> {
    let cloud = table.into_cloud()?;
    let (k, region) = run(py, |cancel| regions::deepest(&cloud.merged(), cancel))??;
    Ok((k, Polytope(region)))
}

#[pyfunction]
fn all_regions(py: Python<'_>, table: Table<'_>) -> PyResult<Vec<(u32, u32, Polytope)>> {
    let cloud = cloud_of(table)?;
    let levels = run(py, |cancel| regions::all_regions(&cloud, cancel))??;
    let parts = |level: regions::Level| (level.first, level.last, Polytope(level.region));
    Ok(levels.into_iter().map(parts).collect())
}

#[pyfunction]
fn sample(
    py: Python<'_>,
    table: Table<'_>,
    lattice: &Lattice,
    refinement: u16,
    base: &Base,
    refusal: BigRational,
    rng: &mut Rng,
) -> PyResult<Option<Point>> {
    let cloud = cloud_of(table)?;
    if cloud.dimension() != lattice.0.dimension() || refusal < BigRational::default() {
        let message = "give one side for each column, and a weight that is not negative";
        return Err(PyValueError::new_err(message));
    }
    let (lattice, base, rng) = (&lattice.0, &base.0, &mut rng.0);
    Ok(run(py, |cancel| {
        samplers::regions::sample(
            &cloud,
            lattice,
            refinement.into(),
            base,
            &refusal,
            rng,
            cancel,
        )
    })??)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Polytope>()?;
    module.add_function(wrap_pyfunction!(region, module)?)?;
    module.add_function(wrap_pyfunction!(deepest, module)?)?;
    module.add_function(wrap_pyfunction!(all_regions, module)?)?;
    module.add_function(wrap_pyfunction!(sample, module)?)
}
