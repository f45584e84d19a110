//! `_native.text`: lines of delimited text as columns. Python passes a block of lines at a time.

use std::borrow::Cow;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyList, PyString};

use crate::text;

/// A line's index, and its number of cells if its quotes close.
type Fault = (usize, Option<usize>);

#[pyfunction]
fn split_line(line: &Bound<'_, PyString>, separator: char) -> Option<Vec<String>> {
    let line = line.to_string_lossy();
    let cells = text::split_line(&line, separator)?;
    Some(cells.into_iter().map(Cow::into_owned).collect())
}

#[pyfunction]
fn split_columns<'py>(
    py: Python<'py>,
    lines: Vec<Bound<'py, PyString>>,
    separator: char,
    width: usize,
    positions: Vec<usize>,
) -> PyResult<(Vec<Bound<'py, PyList>>, Vec<Fault>)> {
    if positions.iter().any(|&position| position >= width) {
        return Err(PyValueError::new_err("a position is past the width"));
    }
    let columns: Vec<_> = positions.iter().map(|_| PyList::empty(py)).collect();
    let mut faults = Vec::new();
    for (index, line) in lines.iter().enumerate() {
        let line = line.to_string_lossy();
        let cells = text::split_line(&line, separator);
        let whole = cells.as_ref().filter(|cells| {
            let extra = cells.get(width..);
            extra.is_some_and(|extra| extra.iter().all(|cell| cell.is_empty()))
        });
        if whole.is_none() {
            faults.push((index, cells.as_ref().map(Vec::len)));
        }
        for (column, &position) in columns.iter().zip(&positions) {
            column.append(whole.map_or("", |cells| &cells[position]))?;
        }
    }
    Ok((columns, faults))
}

#[pyfunction]
fn read_numbers<'py>(
    cells: Vec<Bound<'py, PyAny>>,
    marks: &str,
    otherwise: &Bound<'py, PyAny>,
) -> PyResult<Vec<Bound<'py, PyAny>>> {
    let read = |cell: Bound<'py, PyAny>| {
        let Ok(string) = cell.cast::<PyString>() else {
            return Ok(cell);
        };
        match text::plain_number(&string.to_string_lossy(), marks) {
            Some(Cow::Borrowed(_)) => Ok(cell.clone()),
            Some(Cow::Owned(number)) => Ok(PyString::new(cell.py(), &number).into_any()),
            None => otherwise.call1((&cell,)),
        }
    };
    cells.into_iter().map(read).collect()
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(split_line, module)?)?;
    module.add_function(wrap_pyfunction!(split_columns, module)?)?;
    module.add_function(wrap_pyfunction!(read_numbers, module)?)
}
