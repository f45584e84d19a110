//! Python values as Rust's exact types.

use numpy::{PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::arithmetic::BigInt;
use crate::geometry::cloud::Cloud;

const MAX_ROWS: usize = (1 << 30) - 1;

/// Rows from Python: a float64 array, or `(columns, row-major integers)`.
#[derive(FromPyObject)]
pub enum Table<'py> {
    Floats(PyReadonlyArray2<'py, f64>),
    Integers(usize, Vec<BigInt>),
}

/// A row-major copy. It is made with the GIL held and checked afterwards, so that another
/// thread's writes cannot reach Rust.
pub fn copy_rows(array: &PyReadonlyArray2<'_, f64>) -> PyResult<Vec<f64>> {
    check_shape(array.shape()[0], array.shape()[1])?;
    let view = array.as_array();
    Ok(view
        .as_slice()
        .map_or_else(|| view.iter().copied().collect(), <[f64]>::to_vec))
}

pub fn check_shape(rows: usize, columns: usize) -> PyResult<()> {
    if columns == 0 || rows > MAX_ROWS {
        let message = format!("a table needs at least one column and at most {MAX_ROWS} rows");
        return Err(PyValueError::new_err(message));
    }
    Ok(())
}

impl Table<'_> {
    pub fn into_cloud(self) -> PyResult<Cloud> {
        match self {
            Self::Floats(array) => {
                let floats = copy_rows(&array)?;
                if !floats.iter().fold(true, |all, x| all & x.is_finite()) {
                    let message = "the rows hold NaN or infinity; drop those rows first";
                    return Err(PyValueError::new_err(message));
                }
                Ok(Cloud::from_floats(array.shape()[1], floats))
            }
            Self::Integers(columns, integers) => {
                check_shape(integers.len() / columns.max(1), columns)?;
                Ok(Cloud::from_integers(columns, integers))
            }
        }
    }
}
