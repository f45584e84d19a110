//! A polytope prepared for the walk, and its membership oracle.

use std::marker::PhantomData;

use nalgebra::DMatrix;
use pulp::{Arch, Simd, WithSimd};

use super::lanes::{Real, lanes, lanes_mut, width};
use crate::work::{self, Cancel, Cancelled};

/// Reflections are tabulated while the table has at most this many entries.
const MIRROR_ENTRIES: usize = 1 << 21;
/// Products in one work item of the oracle.
const BATCH_PRODUCTS: usize = 1 << 20;

/// The polytope `{y : G y <= 1}`.
///
/// A vector `y` is handled *lifted*: first `G y`, then `y`, each padded with zeros to whole
/// vectors. Linear steps act on both parts alike, so a step need not multiply by `G` again.
pub struct Body<T> {
    pub(super) arch: Arch,
    dimension: usize,
    /// The padded length of `G y`.
    pub(super) facets: usize,
    /// The length of a lifted vector.
    pub(super) stride: usize,
    /// `G`, column by column.
    columns: Vec<T>,
    /// For each row `g`, the vector `2 g / |g|²`.
    normals: Vec<T>,
    /// The same vectors lifted; empty if they would take too much room.
    mirrors: Vec<T>,
    /// `0, -1, -2, …`, one for each facet.
    pub(super) labels: Vec<T>,
}

impl<T: Real> Body<T> {
    pub fn new(rows: &DMatrix<f64>) -> Self {
        Self::with_arch(rows, Arch::new())
    }

    /// `rows` is `G`, with fewer than 2^24 rows.
    pub fn with_arch(rows: &DMatrix<f64>, arch: Arch) -> Self {
        let (count, dimension) = rows.shape();
        let width = arch.dispatch(Width::<T>(PhantomData));
        let facets = count.next_multiple_of(width);
        // Entries this small change no sum, and their squares would be slow subnormal numbers.
        let negligible = T::epsilon().into().powi(2);
        let narrow = |x: f64| T::of(if x.abs() < negligible { 0.0 } else { x });
        let mut body = Self {
            arch,
            dimension,
            facets,
            stride: facets + dimension.next_multiple_of(width),
            columns: vec![T::zero(); facets * dimension],
            normals: Vec::with_capacity(count * dimension),
            mirrors: Vec::new(),
            labels: (0..facets).map(|i| T::of(-(i as f64))).collect(),
        };
        for (i, row) in rows.row_iter().enumerate() {
            let scale = 2.0 / row.norm_squared().max(negligible);
            for (j, &entry) in row.iter().enumerate() {
                body.columns[j * facets + i] = narrow(entry);
                body.normals.push(narrow(scale * entry));
            }
        }
        if count * body.stride <= MIRROR_ENTRIES {
            body.mirrors = body.lifted(&body.normals);
        }
        body
    }

    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// For each row-major point `y`, the least `t >= 0` with `y` in `t` times the body.
    pub fn gauges(&self, points: &[T]) -> Vec<T> {
        self.arch.dispatch(Gauges(self, points))
    }

    /// The membership oracle: whether each row-major point is in the body, up to rounding.
    pub fn contains(&self, points: &[T], cancel: &Cancel) -> Result<Vec<bool>, Cancelled> {
        let d = self.dimension;
        let batch = BATCH_PRODUCTS.div_ceil(self.columns.len());
        let parts = work::try_map_ranges(points.len() / d, batch, |range| {
            cancel.check()?;
            Ok(self.gauges(&points[range.start * d..range.end * d]))
        })?;
        Ok(parts.iter().flatten().map(|&t| t <= T::one()).collect())
    }

    /// Row-major `points`, each lifted.
    pub(super) fn lifted(&self, points: &[T]) -> Vec<T> {
        self.arch.dispatch(Lifted(self, points))
    }

    /// The coordinates within a lifted vector.
    #[inline(always)]
    pub(super) fn coordinates<'a>(&self, lifted: &'a [T]) -> &'a [T] {
        &lifted[self.facets..][..self.dimension]
    }

    /// Writes the first part of a lifted vector from its coordinates.
    #[inline(always)]
    pub(super) fn complete<S: Simd>(&self, simd: S, lifted: &mut [T]) {
        let (products, point) = lifted.split_at_mut(self.facets);
        let (products, point) = (lanes_mut::<T, S>(products), &point[..self.dimension]);
        let mut done = 0;
        while done < products.len() {
            done += match products.len() - done {
                1 => self.multiply::<S, 1>(simd, point, products, done),
                2 => self.multiply::<S, 2>(simd, point, products, done),
                3 => self.multiply::<S, 3>(simd, point, products, done),
                4 => self.multiply::<S, 4>(simd, point, products, done),
                _ => self.multiply::<S, 5>(simd, point, products, done),
            };
        }
    }

    /// `N` vectors of `G point` from the `first` on, summed in registers. Returns `N`.
    #[inline(always)]
    fn multiply<S: Simd, const N: usize>(
        &self,
        simd: S,
        point: &[T],
        products: &mut [T::Lanes<S>],
        first: usize,
    ) -> usize {
        let columns = lanes::<T, S>(&self.columns);
        let mut sums = [T::splat(simd, T::zero()); N];
        for (j, &y) in point.iter().enumerate() {
            let column = &columns[j * products.len() + first..][..N];
            let y = T::splat(simd, y);
            for (sum, &entry) in sums.iter_mut().zip(column) {
                *sum = T::plus(simd, *sum, T::times(simd, y, entry));
            }
        }
        products[first..first + N].copy_from_slice(&sums);
        N
    }

    /// The lifted vector that a reflection in `facet` takes off a velocity, per unit of `g · v`.
    #[inline(always)]
    pub(super) fn mirror<'a, S: Simd>(
        &'a self,
        simd: S,
        facet: usize,
        scratch: &'a mut [T],
    ) -> &'a [T] {
        if !self.mirrors.is_empty() {
            return &self.mirrors[facet * self.stride..][..self.stride];
        }
        let d = self.dimension;
        scratch[self.facets..][..d].copy_from_slice(&self.normals[facet * d..][..d]);
        self.complete(simd, scratch);
        scratch
    }
}

struct Width<T>(PhantomData<T>);

impl<T: Real> WithSimd for Width<T> {
    type Output = usize;

    fn with_simd<S: Simd>(self, _: S) -> usize {
        width::<T, S>()
    }
}

struct Lifted<'a, T>(&'a Body<T>, &'a [T]);

impl<T: Real> WithSimd for Lifted<'_, T> {
    type Output = Vec<T>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<T> {
        let Self(body, points) = self;
        let d = body.dimension;
        let mut all = vec![T::zero(); points.len() / d * body.stride];
        for (lifted, point) in all.chunks_mut(body.stride).zip(points.chunks(d)) {
            lifted[body.facets..][..d].copy_from_slice(point);
            body.complete(simd, lifted);
        }
        all
    }
}

struct Gauges<'a, T>(&'a Body<T>, &'a [T]);

impl<T: Real> WithSimd for Gauges<'_, T> {
    type Output = Vec<T>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<T> {
        let Self(body, points) = self;
        let mut lifted = vec![T::zero(); body.stride];
        let mut gauges = Vec::with_capacity(points.len() / body.dimension);
        for point in points.chunks_exact(body.dimension) {
            lifted[body.facets..][..body.dimension].copy_from_slice(point);
            body.complete(simd, &mut lifted);
            let mut most = T::splat(simd, T::zero());
            for &product in lanes::<T, S>(&lifted[..body.facets]) {
                most = T::larger(simd, most, product);
            }
            gauges.push(T::largest(simd, most));
        }
        gauges
    }
}
