//! `_native.keys`: numbers a column's distinct cells, and sorts rows by their group's number.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;
use rustc_hash::FxHashMap;

use super::runtime::run_sized;

/// Shorter columns are not worth waking the pool for. Longer ones look for Ctrl-C this often.
const BLOCK_ROWS: usize = 1 << 18;

type Numbers<'py> = Bound<'py, PyArray1<i32>>;

fn check_length(rows: usize) -> PyResult<()> {
    let too_long = |_| PyMemoryError::new_err("a table with keys has at most 2**31 - 1 rows");
    i32::try_from(rows).map(drop).map_err(too_long)
}

#[pyfunction]
fn distinct<'py>(
    py: Python<'py>,
    words: PyReadonlyArray1<'py, u64>,
) -> PyResult<(Numbers<'py>, Bound<'py, PyArray1<u64>>)> {
    let words = words.as_slice()?;
    check_length(words.len())?;
    let (codes, found) = run_sized(py, words.len() < BLOCK_ROWS, |cancel| {
        let (mut known, mut found) = (FxHashMap::default(), Vec::new());
        let mut codes = Vec::with_capacity(words.len());
        for block in words.chunks(BLOCK_ROWS) {
            cancel.check()?;
            codes.extend(block.iter().map(|&word| {
                *known.entry(word).or_insert_with(|| {
                    found.push(word);
                    found.len() as i32 - 1
                })
            }));
        }
        PyResult::Ok((codes, found))
    })??;
    Ok((PyArray1::from_vec(py, codes), PyArray1::from_vec(py, found)))
}

#[pyfunction]
fn sort_rows<'py>(
    py: Python<'py>,
    numbers: PyReadonlyArray1<'py, i32>,
    groups: usize,
) -> PyResult<(Numbers<'py>, Vec<usize>)> {
    let numbers = numbers.as_slice()?;
    check_length(numbers.len())?;
    let (rows, starts) = run_sized(py, numbers.len() < BLOCK_ROWS, |cancel| {
        let mut starts = vec![0; groups + 1];
        for group in numbers.iter().filter_map(|&n| usize::try_from(n).ok()) {
            let unknown = || PyValueError::new_err("a row's number is no group's");
            *starts.get_mut(group + 1).ok_or_else(unknown)? += 1;
        }
        (0..groups).for_each(|group| starts[group + 1] += starts[group]);
        let (mut rows, mut next) = (vec![0; starts[groups]], starts.clone());
        for (row, &number) in numbers.iter().enumerate() {
            if row % BLOCK_ROWS == 0 {
                cancel.check()?;
            }
            if let Ok(group) = usize::try_from(number) {
                rows[next[group]] = row as i32;
                next[group] += 1;
            }
        }
        PyResult::Ok((rows, starts))
    })??;
    Ok((PyArray1::from_vec(py, rows), starts))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(distinct, module)?)?;
    module.add_function(wrap_pyfunction!(sort_rows, module)?)
}
