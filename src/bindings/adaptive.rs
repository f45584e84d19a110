//! `_native.adaptive`: dealt rows, their votes, and envelopes on flats.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use itertools::Itertools;
use numpy::{PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::convert::check_shape;
use super::random::{Base, Lattice, Masses, Pick, Ratio, Rng, locate};
use super::runtime::run_sized;
use super::team::Team;
use crate::arithmetic::float::is_whole;
use crate::arithmetic::linear::Vector;
use crate::arithmetic::rounding::FARTHEST;
use crate::arithmetic::{BigInt, BigRational};
use crate::geometry::cloud::{Cloud, Point};
use crate::geometry::depth::{Probe, witnesses};
use crate::geometry::equations::Equations;
use crate::geometry::votes::{self, Tally};
use crate::samplers::{deal::deal, envelope, mesh, weights};
use crate::work::{self, Cancel, Cancelled};

const ROUNDS_PER_CALL: usize = 256;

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
    /// No flat has more votes.
    most_votes: u32,
    tally: OnceLock<Tally>,
}

impl Ballots {
    fn tally(&self, cancel: &Cancel) -> Result<&Tally, Cancelled> {
        if let Some(tally) = self.tally.get() {
            return Ok(tally);
        }
        let tally = Tally::new(&self.ballots, cancel)?;
        Ok(self.tally.get_or_init(|| tally))
    }
}

#[pymethods]
impl Ballots {
    #[new]
    fn new(
        py: Python<'_>,
        rows: PyReadonlyArray2<'_, f64>,
        slots: u32,
        rng: &mut Rng,
    ) -> PyResult<Self> {
        let (count, dimension) = (rows.shape()[0], rows.shape()[1]);
        check_shape(count.max(slots as usize), dimension)?;
        if slots == 0 || !rows.is_c_contiguous() {
            return Err(PyValueError::new_err(
                "a deal needs contiguous rows and a slot",
            ));
        }
        let rows = rows.as_slice()?;
        run_sized(py, is_brief(count, dimension), |cancel| {
            let ballots = deal(rows, dimension, slots, &mut rng.0, cancel)?;
            let is_on_grid = |&x: &f64| is_whole(x) && x.abs() <= FARTHEST;
            let are_on_grid = |rows: Range<usize>| {
                let cells = &ballots.cloud.floats()[rows.start * dimension..rows.end * dimension];
                cells.iter().all(is_on_grid).then_some(()).ok_or(())
            };
            if work::try_map_ranges(ballots.cloud.len(), 1 << 16, are_on_grid).is_err() {
                return Err(PyValueError::new_err(
                    "the rows were not rounded to the grid",
                ));
            }
            let mut dealt = Self {
                most_votes: 0,
                tally: OnceLock::new(),
                ballots,
            };
            dealt.most_votes = match votes::rough_bound(&dealt.ballots, cancel)? {
                Some(bound) => bound,
                None => dealt.tally(cancel)?.most(&dealt.ballots),
            };
            Ok(dealt)
        })?
    }

    fn most_votes(&self) -> u32 {
        let tallied = self.tally.get().map(|tally| tally.most(&self.ballots));
        self.most_votes.min(tallied.unwrap_or(u32::MAX))
    }

    fn count_zeros(&self, py: Python<'_>, columns: Vec<(u64, usize)>) -> PyResult<Vec<Vec<u32>>> {
        let cloud = &self.ballots.cloud;
        let count = |cancel: &_| mesh::count_zeros(cloud, &columns, cancel);
        Ok(run_sized(py, cloud.len() < 1 << 16, count)??)
    }

    fn flats_above(&self, py: Python<'_>, floor: u32) -> PyResult<Vec<(Vec<Vector>, u32)>> {
        let brief = is_small(&self.ballots.cloud);
        let flats = run_sized(py, brief, |cancel| {
            self.tally(cancel)?.above(&self.ballots, floor, cancel)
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

    fn envelope(
        &self,
        lattice: &Lattice,
        base: &Base,
        prior: Ratio,
        cap: u32,
    ) -> PyResult<Envelope> {
        let cloud: Arc<Cloud> = self
            .0
            .cloud
            .clone()
            .ok_or_else(|| PyValueError::new_err("a point has no envelope"))?;
        Ok(Envelope(envelope::Envelope::new(
            cloud,
            self.0.votes.min(cap),
            lattice.0.clone(),
            base.0.clone(),
            &prior.0,
        )))
    }
}

#[pyclass(frozen, module = "privhull_rs._native.adaptive")]
struct WeightedMesh {
    mesh: Arc<mesh::Mesh>,
    prior: BigRational,
}

#[pymethods]
impl WeightedMesh {
    #[new]
    fn new(axes: Vec<(BigInt, BigInt, BigInt)>, parts: BigInt, prior: BigRational) -> Self {
        let (firsts, spacings, counts) = axes.into_iter().multiunzip();
        let mesh = Arc::new(mesh::Mesh {
            firsts,
            spacings,
            counts,
            parts,
        });
        Self { mesh, prior }
    }
}

#[pyclass(module = "privhull_rs._native.adaptive")]
struct Envelope(envelope::Envelope);

#[pymethods]
impl Envelope {
    fn masses(&self) -> Masses {
        Masses(self.0.masses().cloned().collect())
    }

    fn add_mesh(&mut self, mesh: &WeightedMesh, cap: u32) {
        self.0.add_mesh(mesh.mesh.clone(), cap, &mesh.prior);
    }

    fn attempt(&mut self, py: Python<'_>, band: usize, rng: &mut Rng) -> PyResult<Option<Point>> {
        let brief = is_small(self.0.cloud());
        Ok(run_sized(py, brief, |cancel| {
            self.0.attempt(band, &mut rng.0, cancel)
        })??)
    }

    /// Rounds against the masses of `others`, until one picks those or keeps a point. Gives that
    /// pick, that point, or now and then neither, so that the caller can serve signals.
    fn rounds(
        &mut self,
        py: Python<'_>,
        others: Vec<PyRef<'_, Masses>>,
        rng: &mut Rng,
    ) -> PyResult<(Option<Pick>, Option<Point>)> {
        let groups = Vec::from_iter(others.iter().map(|group| &group.0[..]));
        // Rounds take long enough that a team gains by running them beside its other threads.
        let brief = is_small(self.0.cloud()) && Team::current().is_none();
        let (envelope, rng) = (&mut self.0, &mut rng.0);
        let rounds = |cancel: &Cancel| {
            for _ in 0..ROUNDS_PER_CALL {
                let mut masses = Vec::from_iter(envelope.masses());
                let own = masses.len();
                masses.extend(groups.iter().copied().flatten());
                let index = weights::choose(rng, &masses).expect("level 0 has a mass");
                if index >= own {
                    return Ok((Some(locate(&groups, index - own)), None));
                } else if let Some(point) = envelope.attempt(index, rng, cancel)? {
                    return Ok((None, Some(point)));
                }
            }
            Ok::<_, Cancelled>((None, None))
        };
        Ok(run_sized(py, brief, rounds)??)
    }

    fn work(&self) -> (u64, u64, u64, u64, u64) {
        let work = self.0.work;
        (
            work.draws,
            work.fits,
            work.probes,
            work.searches,
            work.visits,
        )
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Ballots>()?;
    module.add_class::<Section>()?;
    module.add_class::<WeightedMesh>()?;
    module.add_class::<Envelope>()
}
