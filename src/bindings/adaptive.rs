//! `_native.adaptive`: dealt rows, their votes, and envelopes on flats.

use std::sync::Arc;

use itertools::Itertools;
use numpy::{PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::convert::check_shape;
use super::random::{Base, Lattice, Masses, Rng};
use super::runtime::run_sized;
use crate::arithmetic::linear::Vector;
use crate::arithmetic::{BigInt, BigRational};
use crate::geometry::cloud::{Cloud, Point};
use crate::geometry::depth::{Probe, witnesses};
use crate::geometry::equations::Equations;
use crate::geometry::votes::{self, Tally};
use crate::samplers::{deal::deal, envelope, mesh};

/// Whether any one step on so many rows takes milliseconds at most.
fn is_brief(rows: usize, dimension: usize) -> bool {
    rows <= [8000, 4000, 12].get(dimension - 1).copied().unwrap_or(0)
}

fn is_small(cloud: &Cloud) -> bool {
    is_brief(cloud.len(), cloud.dimension())
}

#[pyclass(frozen, module = "privhull_rs._native.adaptive")]
struct Ballots {
    ballots: votes::Ballots,
    tally: Tally,
}

#[pymethods]
impl Ballots {
    #[new]
    fn new(
        py: Python<'_>,
        rows: PyReadonlyArray2<'_, f64>,
        sides: Vec<u64>,
        slots: Option<u32>,
        kept: u32,
        rng: &mut Rng,
    ) -> PyResult<Self> {
        let (count, dimension) = (rows.shape()[0], rows.shape()[1]);
        check_shape(count.max(slots.unwrap_or(0) as usize), dimension)?;
        if dimension != sides.len() || slots == Some(0) || !rows.is_c_contiguous() {
            return Err(PyValueError::new_err("the rows do not match the grid"));
        }
        let rows = rows.as_slice()?;
        run_sized(py, is_brief(count, dimension), |cancel| {
            let ballots = deal(rows, dimension, (slots, kept), &mut rng.0, cancel)?;
            let on_grid =
                |(&x, &side): (&f64, &u64)| x as i64 as f64 == x && x as i64 as u64 <= side;
            if !ballots
                .cloud
                .floats()
                .chunks_exact(dimension)
                .all(|row| row.iter().zip(&sides).all(on_grid))
            {
                return Err(PyValueError::new_err(
                    "the rows were not rounded to the grid",
                ));
            }
            let tally = Tally::new(&ballots, cancel)?;
            Ok(Self { ballots, tally })
        })?
    }

    fn most_votes(&self) -> u32 {
        self.tally.most(&self.ballots)
    }

    fn count_zeros(&self, py: Python<'_>, columns: Vec<(u64, usize)>) -> PyResult<Vec<Vec<u32>>> {
        let cloud = &self.ballots.cloud;
        let count = |cancel: &_| mesh::count_zeros(cloud, &columns, cancel);
        Ok(run_sized(py, cloud.len() < 1 << 16, count)??)
    }

    fn flats_above(&self, py: Python<'_>, floor: u32) -> PyResult<Vec<(Vec<Vector>, u32)>> {
        let brief = is_small(&self.ballots.cloud);
        let flats = run_sized(py, brief, |cancel| {
            self.tally.above(&self.ballots, floor, cancel)
        })??;
        Ok(flats
            .into_iter()
            .map(|(flat, bound)| (flat.into_vectors(), bound))
            .collect())
    }

    fn section(
        &self,
        py: Python<'_>,
        equations: Vec<Vector>,
        chart: Vec<usize>,
    ) -> PyResult<Section> {
        let section = run_sized(py, is_small(&self.ballots.cloud), |cancel| match equations
            .is_empty()
        {
            true => Ok(self.ballots.whole()),
            false => self
                .ballots
                .section(&Equations::new(equations), &chart, cancel),
        });
        Ok(Section(section??))
    }
}

#[pyclass(frozen, module = "privhull_rs._native.adaptive")]
struct Section(votes::Section);

#[pymethods]
impl Section {
    #[getter]
    fn votes(&self) -> u32 {
        self.0.votes
    }

    fn reaches(&self, py: Python<'_>, point: Point, score: u32) -> PyResult<bool> {
        match &self.0.cloud {
            Some(cloud) if score <= self.0.votes => {
                let below = |probe: &mut Probe, limit| Ok(Vec::from_iter(probe.below(limit)?));
                let test = |cancel: &_| witnesses(cloud, (&point, score), cancel, below);
                Ok(run_sized(py, is_small(cloud), test)??.is_empty())
            }
            _ => Ok(score <= self.0.votes),
        }
    }

    fn envelope(&self, lattice: &Lattice, base: &Base, prior: BigRational) -> PyResult<Envelope> {
        let cloud: Arc<Cloud> = self
            .0
            .cloud
            .clone()
            .ok_or_else(|| PyValueError::new_err("a point has no envelope"))?;
        Ok(Envelope(envelope::Envelope::new(
            cloud,
            self.0.votes,
            lattice.0.clone(),
            base.0.clone(),
            &prior,
        )))
    }
}

#[pyclass(module = "privhull_rs._native.adaptive")]
struct Envelope(envelope::Envelope);

#[pymethods]
impl Envelope {
    fn masses(&self) -> Masses {
        Masses(self.0.masses().cloned().collect())
    }

    fn add_mesh(
        &mut self,
        axes: Vec<(BigInt, BigInt, BigInt)>,
        parts: BigInt,
        cap: u32,
        prior: BigRational,
    ) {
        let (firsts, spacings, counts) = axes.into_iter().multiunzip();
        let mesh = mesh::Mesh {
            firsts,
            spacings,
            counts,
            parts,
        };
        self.0.add_mesh(mesh, cap, &prior);
    }

    fn attempt(&mut self, py: Python<'_>, band: usize, rng: &mut Rng) -> PyResult<Option<Point>> {
        let brief = is_small(self.0.cloud());
        Ok(run_sized(py, brief, |cancel| {
            self.0.attempt(band, &mut rng.0, cancel)
        })??)
    }

    fn cost(&self) -> (u64, u64, u64, u64, u64) {
        let cost = self.0.cost;
        (
            cost.draws,
            cost.fits,
            cost.probes,
            cost.searches,
            cost.visits,
        )
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Ballots>()?;
    module.add_class::<Section>()?;
    module.add_class::<Envelope>()
}
