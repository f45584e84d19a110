//! `_native.keys`: numbers a column's distinct cells, and sorts rows by their group's number.

use std::sync::atomic::{AtomicI32, Ordering};

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;
use rustc_hash::FxHashMap;

use super::runtime::run_sized;
use crate::memory::zeros;
use crate::work::{self, Cancel};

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
        let mut codes = zeros(words.len());
        for (codes, block) in codes.chunks_mut(BLOCK_ROWS).zip(words.chunks(BLOCK_ROWS)) {
            cancel.check()?;
            for (code, &word) in codes.iter_mut().zip(block) {
                *code = *known.entry(word).or_insert_with(|| {
                    found.push(word);
                    found.len() as i32 - 1
                });
            }
        }
        PyResult::Ok((codes, found))
    })??;
    Ok((PyArray1::from_vec(py, codes), PyArray1::from_vec(py, found)))
}

#[pyfunction]
fn renumber<'py>(
    py: Python<'py>,
    numbers: PyReadonlyArray1<'py, i32>,
    places: PyReadonlyArray1<'py, i32>,
) -> PyResult<Numbers<'py>> {
    let (numbers, places) = (numbers.as_slice()?, places.as_slice()?);
    let mut placed = zeros(numbers.len());
    run_sized(py, numbers.len() < BLOCK_ROWS, |cancel| {
        work::try_map_chunks(&mut placed, BLOCK_ROWS, |block, own| {
            for (place, &number) in own.iter_mut().zip(&numbers[block * BLOCK_ROWS..]) {
                *place = places.get(number as usize).copied().unwrap_or(-1);
            }
            cancel.check()
        })
    })??;
    Ok(PyArray1::from_vec(py, placed))
}

/// The rows of one thread's part of a column.
fn part_rows(rows: usize) -> usize {
    rows.div_ceil(work::threads()).max(BLOCK_ROWS)
}

/// For each thread's part of the `numbers`, how often it has each group.
fn tallies(numbers: &[i32], groups: usize, cancel: &Cancel) -> PyResult<Vec<Vec<u32>>> {
    check_length(numbers.len())?;
    work::try_map_ranges(numbers.len(), part_rows(numbers.len()), |part| {
        let mut counts = vec![0; groups];
        for block in numbers[part].chunks(BLOCK_ROWS) {
            cancel.check()?;
            for group in block.iter().filter_map(|&n| usize::try_from(n).ok()) {
                let unknown = || PyValueError::new_err("a row's number is no group's");
                *counts.get_mut(group).ok_or_else(unknown)? += 1;
            }
        }
        Ok(counts)
    })
}

#[pyfunction]
fn tally<'py>(
    py: Python<'py>,
    numbers: PyReadonlyArray1<'py, i32>,
    groups: usize,
) -> PyResult<Bound<'py, PyArray1<u32>>> {
    let numbers = numbers.as_slice()?;
    let each = run_sized(py, numbers.len() < BLOCK_ROWS, |cancel| {
        tallies(numbers, groups, cancel)
    })??;
    let total = |group: usize| each.iter().map(|counts| counts[group]).sum();
    Ok(PyArray1::from_iter(py, (0..groups).map(total)))
}

#[pyfunction]
fn sort_rows<'py>(
    py: Python<'py>,
    numbers: PyReadonlyArray1<'py, i32>,
    groups: usize,
) -> PyResult<(Numbers<'py>, Vec<u32>)> {
    let numbers = numbers.as_slice()?;
    let (rows, starts) = run_sized(py, numbers.len() < BLOCK_ROWS, |cancel| {
        // Each part's counts become the places at which its rows of each group go.
        let (mut next, mut starts, mut end) = (tallies(numbers, groups, cancel)?, vec![0], 0);
        for group in 0..groups {
            for own in &mut next {
                end += std::mem::replace(&mut own[group], end);
            }
            starts.push(end);
        }
        let rows = Vec::from_iter(zeros(end as usize).into_iter().map(AtomicI32::new));
        let size = part_rows(numbers.len());
        work::try_map_chunks(&mut next, 1, |part, next| {
            for (row, &number) in numbers.iter().enumerate().skip(part * size).take(size) {
                if row % BLOCK_ROWS == 0 {
                    cancel.check()?;
                }
                if let Some(place) = next[0].get_mut(number as usize) {
                    rows[*place as usize].store(row as i32, Ordering::Relaxed);
                    *place += 1;
                }
            }
            PyResult::Ok(())
        })?;
        let rows = Vec::from_iter(rows.into_iter().map(AtomicI32::into_inner));
        PyResult::Ok((rows, starts))
    })??;
    Ok((PyArray1::from_vec(py, rows), starts))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(distinct, module)?)?;
    module.add_function(wrap_pyfunction!(renumber, module)?)?;
    module.add_function(wrap_pyfunction!(tally, module)?)?;
    module.add_function(wrap_pyfunction!(sort_rows, module)?)
}
