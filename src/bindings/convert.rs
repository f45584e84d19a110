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

/// [`copy_rows`], and whether the copy is finite. Each part is checked while it is in the cache.
fn copy_and_check(array: &PyReadonlyArray2<'_, f64>) -> PyResult<(Vec<f64>, bool)> {
    // Only the greatest exponent carries into the sign bit.
    let carry = |all: u64, x: &f64| all | ((x.to_bits() << 1 >> 1) + (1 << 52));
    let is_finite = |part: &[f64]| part.iter().fold(0, carry) >> 63 == 0;
    let view = array.as_array();
    let Some(cells) = view.as_slice() else {
        let floats = copy_rows(array)?;
        let is_finite = is_finite(&floats);
        return Ok((floats, is_finite));
    };
    check_shape(array.shape()[0], array.shape()[1])?;
    let (mut floats, mut all) = (Vec::with_capacity(cells.len()), true);
    for part in cells.chunks(2048) {
        floats.extend_from_slice(part);
        all &= is_finite(&floats[floats.len() - part.len()..]);
    }
    Ok((floats, all))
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
                let (floats, is_finite) = copy_and_check(&array)?;
                if !is_finite {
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
