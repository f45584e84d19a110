//! `_native.histograms`: the bins of many groups' cells at once.

use std::sync::Arc;

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::runtime;
use crate::histograms::{self, Policy, Shape};
use crate::work::{self, Cancelled};

/// Less work than counting so many values is not worth waking the pool for.
const BRIEF_VALUES: usize = 20_000;
/// A fit takes about as long as counting so many.
const FIT_VALUES: usize = 2000;

/// `job` for each of some cells, which are as much work as counting `values`.
fn for_cells<T: Send>(
    py: Python<'_>,
    cells: usize,
    values: usize,
    job: impl Fn(usize) -> T + Sync + Send,
) -> PyResult<Vec<T>> {
    Ok(runtime::run_sized(py, values < BRIEF_VALUES, |cancel| {
        work::try_map(cells, |k| cancel.check().map(|()| job(k))) as Result<Vec<T>, Cancelled>
    })??)
}

fn check(holds: bool, fix: &'static str) -> PyResult<()> {
    holds
        .then_some(())
        .ok_or_else(|| PyValueError::new_err(fix))
}

#[pyclass(frozen, module = "privhull_rs._native.histograms")]
struct Bins(Arc<histograms::Bins>);

#[pymethods]
impl Bins {
    #[getter]
    fn is_mixed(&self) -> Vec<bool> {
        self.0.is_mixed.clone()
    }
}

#[pyclass(frozen, module = "privhull_rs._native.histograms")]
struct Histogram(histograms::Histogram);

#[pyfunction]
fn count<'py>(
    py: Python<'py>,
    values: PyReadonlyArray1<'py, f64>,
    spans: Vec<(usize, usize)>,
    bins: Vec<Py<Bins>>,
) -> PyResult<(Bound<'py, PyArray1<i64>>, Vec<usize>)> {
    let values = values.as_slice()?;
    let own = Vec::from_iter(
        spans
            .iter()
            .map_while(|&(start, stop)| values.get(start..stop)),
    );
    check(
        own.len() == bins.len(),
        "give bins and a span of the values for each cell",
    )?;
    let work = own.iter().map(|values| values.len()).sum();
    let counts = for_cells(py, own.len(), work, |k| bins[k].get().0.count(own[k]))?;
    let lengths = counts.iter().map(Vec::len).collect();
    Ok((PyArray1::from_vec(py, counts.concat()), lengths))
}

#[pyfunction]
fn with_counts(
    bins: Vec<Py<Bins>>,
    noisy: PyReadonlyArray1<'_, f64>,
    deviation: f64,
) -> PyResult<Vec<Histogram>> {
    let mut rest = noisy.as_slice()?;
    let histogram = |bins: &Py<Bins>| {
        let bins = bins.get().0.clone();
        let noisy = rest.split_off(..bins.is_mixed.len())?.to_vec();
        Some(Histogram(histograms::Histogram {
            bins,
            noisy,
            deviation,
        }))
    };
    let each: Option<_> = bins.iter().map(histogram).collect();
    each.ok_or_else(|| PyValueError::new_err("give a count for each bin"))
}

#[pyclass(frozen, module = "privhull_rs._native.histograms")]
struct Pool(histograms::Pool);

type Reading<'py> = (u8, Option<Vec<f64>>, Option<Bound<'py, PyArray1<f64>>>);

#[pymethods]
impl Pool {
    #[new]
    fn new(
        edges: Vec<f64>,
        shares: Vec<f64>,
        is_tie: Vec<bool>,
        step: f64,
        levels: Vec<f64>,
        policy: Policy,
    ) -> PyResult<Self> {
        let is_shape = edges.len() == shares.len() && edges.len() == is_tie.len() + 1;
        let rises = edges.len() > 1 && edges.is_sorted_by(|low, high| low < high);
        check(
            is_shape && rises && !levels.is_empty(),
            "give a shape and some levels",
        )?;
        let shape = Shape {
            edges,
            shares,
            is_tie,
        };
        Ok(Self(histograms::Pool {
            shape,
            step,
            levels,
            policy,
        }))
    }

    fn even_bins(&self, count: usize) -> Bins {
        Bins(Arc::new(self.0.even_bins(count)))
    }

    fn has_two_scales(&self, bins: &Bins) -> bool {
        bins.0.has_two_scales(&self.0.policy)
    }

    fn plan(
        &self,
        py: Python<'_>,
        firsts: Vec<Py<Histogram>>,
        deviation: f64,
    ) -> PyResult<Vec<(bool, Bins)>> {
        for_cells(py, firsts.len(), firsts.len() * FIT_VALUES, |k| {
            let (is_promising, bins) = self.0.plan(&firsts[k].get().0, deviation);
            (is_promising, Bins(Arc::new(bins)))
        })
    }

    fn read<'py>(
        &self,
        py: Python<'py>,
        cells: Vec<(Option<Py<Histogram>>, Py<Histogram>, bool)>,
        sketched: Vec<f64>,
    ) -> PyResult<Vec<Reading<'py>>> {
        let each = for_cells(py, cells.len(), cells.len() * FIT_VALUES, |k| {
            let (first, last, is_fine) = &cells[k];
            let (first, last) = (first.as_ref().map(|first| &first.get().0), &last.get().0);
            self.0.read(
                first,
                last,
                first.filter(|_| *is_fine).unwrap_or(last),
                &sketched,
            )
        })?;
        let plain = |own: histograms::Reading| {
            let sketch = (!sketched.is_empty()).then(|| PyArray1::from_vec(py, own.sketch));
            (own.breadth as u8, own.values, sketch)
        };
        Ok(each.into_iter().map(plain).collect())
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Bins>()?;
    module.add_class::<Histogram>()?;
    module.add_class::<Pool>()?;
    module.add_function(wrap_pyfunction!(count, module)?)?;
    module.add_function(wrap_pyfunction!(with_counts, module)?)
}
