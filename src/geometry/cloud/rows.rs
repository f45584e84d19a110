//! Rows of exact numbers, with float approximations for the fast stages.

use std::sync::OnceLock;

use crate::arithmetic::BigInt;
use crate::arithmetic::float::{approximate, decode, is_whole, shift, to_integers};
use crate::arithmetic::linear::{Span, Vector, primitive};
use crate::geometry::equations::Equations;
use crate::work::{Cancel, Cancelled};

/// A rational point in homogeneous form `(w, w x_1, …, w x_d)`, with `w > 0`.
pub type Point = Vector;

/// A multiset of rows in `d >= 1` dimensions, with fewer than 2^30 rows.
#[derive(Clone, Debug)]
pub struct Cloud {
    dimension: usize,
    floats: Vec<f64>,
    wide: Option<Wide>,
    weights: Option<Vec<u32>>,
    total: u32,
    hull: OnceLock<Span>,
    is_whole: OnceLock<bool>,
}

/// Integer coordinates that do not all fit a float.
#[derive(Clone, Debug)]
struct Wide {
    exact: Vec<BigInt>,
    remainders: Vec<f64>,
}

impl Cloud {
    /// Row-major finite floats, taken at their exact values.
    pub fn from_floats(dimension: usize, floats: Vec<f64>) -> Self {
        Self {
            dimension,
            total: (floats.len() / dimension) as u32,
            floats,
            wide: None,
            weights: None,
            hull: OnceLock::new(),
            is_whole: OnceLock::new(),
        }
    }

    /// As [`Self::from_floats`], with each row repeated a positive number of times.
    pub fn from_weighted(dimension: usize, floats: Vec<f64>, weights: Vec<u32>) -> Self {
        Self {
            total: weights.iter().sum(),
            weights: weights.iter().any(|&weight| weight != 1).then_some(weights),
            ..Self::from_floats(dimension, floats)
        }
    }

    /// Row-major integers of any size.
    pub fn from_integers(dimension: usize, exact: Vec<BigInt>) -> Self {
        let floats: Vec<f64> = exact.iter().map(|value| approximate(value, 0)).collect();
        let remainder = |(value, &float): (&BigInt, &f64)| {
            let (mantissa, exponent) = decode(float);
            approximate(&(value - shift(mantissa.into(), exponent)), 0)
        };
        let remainders: Vec<f64> = exact.iter().zip(&floats).map(remainder).collect();
        let fits = floats.iter().all(|x| x.is_finite()) && remainders.iter().all(|&x| x == 0.0);
        Self {
            wide: (!fits).then_some(Wide { exact, remainders }),
            ..Self::from_floats(dimension, floats)
        }
    }

    /// Some of the stored rows, with their weights. The cloud has no [`Self::remainders`].
    pub fn part(&self, rows: &[u32]) -> Self {
        let rows = rows.iter().map(|&row| row as usize);
        let mut floats = Vec::with_capacity(rows.len() * self.dimension);
        (rows.clone()).for_each(|row| floats.extend_from_slice(self.row(row)));
        Self::from_weighted(
            self.dimension,
            floats,
            rows.map(|row| self.weight(row)).collect(),
        )
    }

    /// Whether every coordinate is a whole number that a float holds.
    pub fn is_whole(&self) -> bool {
        *self
            .is_whole
            .get_or_init(|| self.wide.is_none() && self.floats.iter().all(|&x| is_whole(x)))
    }

    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The number of stored rows; see [`Self::total`] for the size of the multiset.
    pub fn len(&self) -> usize {
        self.floats.len() / self.dimension
    }

    pub fn is_empty(&self) -> bool {
        self.floats.is_empty()
    }

    /// The number of rows, repeats included.
    pub fn total(&self) -> u32 {
        self.total
    }

    /// How often each stored row occurs; `None` means once each.
    pub fn weights(&self) -> Option<&[u32]> {
        self.weights.as_deref()
    }

    #[inline]
    pub fn weight(&self, index: usize) -> u32 {
        self.weights().map_or(1, |weights| weights[index])
    }

    /// All coordinates, row-major. They are exact unless there are [`Self::remainders`].
    pub fn floats(&self) -> &[f64] {
        &self.floats
    }

    #[inline]
    pub fn row(&self, index: usize) -> &[f64] {
        &self.floats[index * self.dimension..][..self.dimension]
    }

    /// What [`Self::floats`] misses of each coordinate, within a relative error of 2^-52. A
    /// coordinate beyond the range of floats shows there as infinite.
    pub fn remainders(&self) -> Option<&[f64]> {
        self.wide.as_ref().map(|wide| &wide.remainders[..])
    }

    /// A row's exact value.
    pub fn point(&self, index: usize) -> Point {
        match &self.wide {
            Some(wide) => std::iter::once(&BigInt::from(1))
                .chain(&wide.exact[index * self.dimension..][..self.dimension])
                .cloned()
                .collect(),
            None => point_from_floats(self.row(index)),
        }
    }

    /// The span of the rows as [`Point`]s. Its rank is one more than their affine dimension.
    pub fn hull(&self) -> &Span {
        let hull = self.find_hull(usize::MAX, &Cancel::default());
        hull.ok().flatten().expect("nothing stops it")
    }

    /// Finds [`Self::hull`] so that it can be stopped; `None` as soon as its rank passes `most`.
    pub fn find_hull(&self, most: usize, cancel: &Cancel) -> Result<Option<&Span>, Cancelled> {
        if self.hull.get().is_none() {
            let (mut span, mut rows) = (Span::new(self.dimension + 1), 0..self.len());
            // Once a row is on the flat so far, many may be, and equations tell that sooner.
            let mut flat: Option<Equations> = None;
            while !span.normals().is_empty()
                && let Some(index) = rows.next()
            {
                cancel.check()?;
                let row = self.row(index);
                let is_plain = self.wide.is_none() && row.iter().all(|&x| is_whole(x));
                if is_plain && flat.as_ref().is_some_and(|flat| flat.hold(row)) {
                    continue;
                } else if span.try_insert(&self.point(index), cancel)? {
                    flat = None;
                } else if is_plain {
                    let normals = span.normals().iter().cloned().map(primitive);
                    flat = Some(Equations::new(normals.collect()));
                }
                if span.rank() > most {
                    return Ok(None);
                }
            }
            self.hull.get_or_init(|| span);
        }
        Ok(self.hull.get().filter(|hull| hull.rank() <= most))
    }
}

/// Finite floats as an exact [`Point`].
pub fn point_from_floats(coordinates: &[f64]) -> Point {
    to_integers(std::iter::once(1.0).chain(coordinates.iter().copied()))
}
