//! `_native.depth`: exact Tukey depth.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::convert::Table;
use super::runtime;
use crate::arithmetic::BigInt;
use crate::geometry::cloud::Point;
use crate::geometry::depth::depth;
use crate::work;

/// Query points from Python: a table, or homogeneous integers.
#[derive(FromPyObject)]
enum Points<'py> {
    Table(Table<'py>),
    Homogeneous(Vec<Point>),
}

#[pyfunction]
fn depths(py: Python<'_>, points: Points<'_>, rows: Table<'_>) -> PyResult<Vec<u32>> {
    let cloud = rows.into_cloud()?;
    let points: Vec<Point> = match points {
        Points::Homogeneous(points) => points,
        Points::Table(table) => {
            let table = table.into_cloud()?;
            (0..table.len()).map(|index| table.point(index)).collect()
        }
    };
    if points
        .iter()
        .any(|point| point.len() != cloud.dimension() + 1 || point[0] <= BigInt::ZERO)
    {
        return Err(PyValueError::new_err(
            "a point needs one coordinate for each column",
        ));
    }
    // In the plane, one query costs less than looking for equal rows.
    let is_light = cloud.dimension() == 2 && points.len() <= 4 && cloud.remainders().is_none();
    let brief = is_light && cloud.len() <= 1 << 13;
    Ok(runtime::run_sized(py, brief, |cancel| {
        let cloud = if is_light { cloud } else { cloud.merged() };
        work::try_map(points.len(), |index| depth(&cloud, &points[index], cancel))
    })??)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(depths, module)?)
}
