//! `_native.random`: the generator, exact weighted choices and the public lattice.

use std::sync::Arc;

use pyo3::exceptions::PyValueError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyInt};
use rand::{Rng as _, SeedableRng};

use crate::arithmetic::{BigInt, BigRational};
use crate::geometry::cloud::Point;
use crate::samplers::{lattice, noise, random, weights};

/// An integer. Under the stable ABI, PyO3 converts a big one by several calls to Python's methods.
/// Most fit a word, and need none.
struct Whole(BigInt);

impl FromPyObject<'_, '_> for Whole {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let short = value.extract::<i64>().map(BigInt::from);
        short.or_else(|_| value.extract()).map(Self)
    }
}

impl<'py> IntoPyObject<'py> for Whole {
    type Target = PyInt;
    type Output = Bound<'py, PyInt>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        match i64::try_from(&self.0) {
            Ok(short) => Ok(PyInt::new(py, short)),
            Err(_) => self.0.into_pyobject(py),
        }
    }
}

/// A `Fraction`. It is in lowest terms already, which PyO3 would spend long on checking.
pub struct Ratio(pub BigRational);

impl FromPyObject<'_, '_> for Ratio {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let pair = value.call_method0(intern!(value.py(), "as_integer_ratio"))?;
        let (Whole(numerator), Whole(denominator)) = pair.extract()?;
        Ok(Self(BigRational::new_raw(numerator, denominator)))
    }
}

#[pyclass(module = "privhull_rs._native.random")]
pub struct Rng(pub random::Rng);

#[pymethods]
impl Rng {
    #[new]
    fn new(key: [u8; 32]) -> Self {
        Self(random::Rng::from_seed(key))
    }

    fn split(&mut self) -> Self {
        Self(random::split(&mut self.0))
    }

    /// The keys that so many calls of [`Self::split`] would use.
    fn keys<'py>(&mut self, py: Python<'py>, count: usize) -> Bound<'py, PyBytes> {
        let mut keys = vec![0; 32 * count];
        self.0.fill_bytes(&mut keys);
        PyBytes::new(py, &keys)
    }

    fn geometric(&mut self, rate: Ratio) -> PyResult<Whole> {
        check_rate(&rate.0)?;
        Ok(Whole(noise::geometric(&mut self.0, &rate.0)))
    }

    fn below(&mut self, limit: Whole) -> PyResult<Whole> {
        if limit.0 <= BigInt::ZERO {
            return Err(PyValueError::new_err("the limit must be positive"));
        }
        Ok(Whole(random::below(&mut self.0, &limit.0)))
    }

    fn choose(&mut self, groups: Vec<PyRef<'_, Masses>>) -> PyResult<Pick> {
        let groups = Vec::from_iter(groups.iter().map(|group| &group.0[..]));
        let masses = Vec::from_iter(groups.iter().copied().flatten());
        let index = weights::choose(&mut self.0, &masses).ok_or_else(no_mass)?;
        Ok(locate(&groups, index))
    }

    fn picks_first(&mut self, ticket: u32, pair: &Masses) -> PyResult<bool> {
        match &pair.0[..] {
            [first, second] if !first.is_zero() && !second.is_zero() => {
                Ok(weights::picks_first(&mut self.0, ticket, first, second))
            }
            _ => Err(PyValueError::new_err("give two positive masses")),
        }
    }
}

fn no_mass() -> PyErr {
    PyValueError::new_err("every mass is zero")
}

/// A group of masses, and a place in it.
pub type Pick = (usize, usize);

/// Where the mass with this number is.
pub fn locate(groups: &[&[weights::Mass]], mut index: usize) -> Pick {
    let mut group = 0;
    while index >= groups[group].len() {
        index -= groups[group].len();
        group += 1;
    }
    (group, index)
}

fn check_rate(rate: &BigRational) -> PyResult<()> {
    match rate.numer() > &BigInt::ZERO {
        true => Ok(()),
        false => Err(PyValueError::new_err("the rate must be positive")),
    }
}

#[pyclass(frozen, module = "privhull_rs._native.random")]
pub struct Masses(pub Vec<weights::Mass>);

#[pyclass(frozen, module = "privhull_rs._native.random")]
pub struct Base(pub Arc<weights::Base>);

#[pymethods]
impl Base {
    #[new]
    fn new(base: Ratio) -> PyResult<Self> {
        let (numerator, denominator) = base.0.into();
        weights::Base::new(numerator, denominator)
            .map(Self)
            .ok_or_else(|| PyValueError::new_err("the base must be above 1"))
    }

    fn masses(&self, terms: Vec<(Whole, Whole, u32)>) -> PyResult<Masses> {
        let mass = |(Whole(numerator), Whole(denominator), k)| {
            if numerator < BigInt::ZERO || denominator <= BigInt::ZERO {
                return Err(PyValueError::new_err("a mass cannot be negative"));
            }
            Ok(weights::power_mass(&self.0, numerator, denominator, k))
        };
        terms
            .into_iter()
            .map(mass)
            .collect::<PyResult<_>>()
            .map(Masses)
    }

    fn level(&self, rng: &mut Rng, high: u32) -> u32 {
        self.0.level(&mut rng.0, weights::Levels { low: 0, high })
    }
}

#[pyclass(frozen, module = "privhull_rs._native.random")]
pub struct Lattice(pub lattice::Lattice);

#[pymethods]
impl Lattice {
    #[new]
    fn new(sides: Vec<u64>) -> PyResult<Self> {
        if !sides.iter().all(|side| (1..=1 << 53).contains(side)) {
            return Err(PyValueError::new_err("a side has 1 to 2^53 steps"));
        }
        Ok(Self(lattice::Lattice::new(&sides)))
    }

    #[getter]
    fn fineness(&self) -> u64 {
        self.0.fineness()
    }

    fn point(&self, indices: Vec<BigInt>) -> PyResult<Point> {
        if indices.len() != self.0.dimension() {
            return Err(PyValueError::new_err("give one index for each side"));
        }
        Ok(self.0.point(&indices))
    }

    fn draw(&self, rng: &mut Rng) -> Point {
        self.0.draw(&mut rng.0)
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Rng>()?;
    module.add_class::<Masses>()?;
    module.add_class::<Base>()?;
    module.add_class::<Lattice>()
}
