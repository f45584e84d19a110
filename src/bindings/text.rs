//! `_native.text`: delimited text as columns. Python asks for a block of rows at a time.

use std::borrow::Cow;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyIterator, PyList, PyString};

use crate::text::{self, Cells, Dialect};

#[pyfunction]
fn split_line(line: &Bound<'_, PyString>, separator: char) -> Option<Vec<String>> {
    let cells = Cells::of_line(&line.to_string_lossy(), separator)?;
    Some((0..cells.count()).map(|j| cells.get(j).into()).collect())
}

/// First lines, columns, faults and long records, as the stub describes them.
type Block<'py> = (
    Vec<usize>,
    Vec<Bound<'py, PyList>>,
    Vec<(usize, Option<usize>)>,
    Vec<(usize, usize)>,
);

#[pyclass(module = "privhull_rs._native.text")]
struct Records(text::Records);

#[pymethods]
impl Records {
    #[new]
    fn new(separator: char, multiline: bool, lone_returns: bool, lines_done: usize) -> Self {
        let dialect = Dialect {
            separator,
            multiline,
            lone_returns,
        };
        Self(text::Records::new(dialect, lines_done))
    }

    fn read<'py>(
        &mut self,
        lines: Bound<'py, PyIterator>,
        most: usize,
        width: usize,
        positions: Vec<usize>,
    ) -> PyResult<Block<'py>> {
        if positions.iter().any(|&position| position >= width) {
            return Err(PyValueError::new_err("a position is past the width"));
        }
        let (mut starts, mut columns, mut faults, mut long) = Block::default();
        columns.resize_with(positions.len(), || PyList::empty(lines.py()));
        let mut lines = lines.map(|line| -> PyResult<String> {
            Ok(line?.cast::<PyString>()?.to_string_lossy().into_owned())
        });
        while starts.len() < most
            && let Some(record) = self.0.read(&mut lines)?
        {
            // With one column, a blank line is an empty cell.
            if record.blank && width > 1 {
                continue;
            }
            let whole = record.cells.filter(|cells| {
                cells.count() >= width && (width..cells.count()).all(|j| cells.get(j).is_empty())
            });
            if whole.is_none() {
                faults.push((starts.len(), record.cells.map(Cells::count)));
            }
            if record.last_line > record.first_line {
                long.push((starts.len(), record.last_line));
            }
            starts.push(record.first_line);
            for (column, &position) in columns.iter().zip(&positions) {
                column.append(whole.map_or("", |cells| cells.get(position)))?;
            }
        }
        Ok((starts, columns, faults, long))
    }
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
    module.add_class::<Records>()?;
    module.add_function(wrap_pyfunction!(read_numbers, module)?)
}
