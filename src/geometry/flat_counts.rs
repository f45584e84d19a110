//! Exact counts of the rows on flats: the paper's `c(f)` and `M_j`.
//!
//! Rows are homogeneous vectors. Taken modulo a flat, those that lie on one flat of the next
//! dimension become parallel, and a sort finds them. For `j`-flats and `n` distinct rows that
//! takes time of the order of `n^(j+1) log n`, and no general position is assumed.

use std::cmp::Ordering;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use rustc_hash::FxHashSet;

use super::cloud::{Cloud, Point};
use crate::arithmetic::determinant::elimination_bits;
use crate::arithmetic::float::scale;
use crate::arithmetic::integer::{Integer, max_bits};
use crate::arithmetic::linear::{Span, negated, primitive};
use crate::with_width;
use crate::work::{self, Cancel, Cancelled};

/// Slopes whose floats differ by this share are in the order of their floats: each is within
/// 2^-51 of its true value.
const SLOPE_ERROR: f64 = 1e-14;
/// The first rows of flats are dealt into this many work items.
const PARTS: usize = 64;

/// A flat, as the indices of rows that span it, and the number of rows on it.
#[derive(Clone)]
struct Counted {
    basis: Vec<usize>,
    count: u32,
}

/// `M_j`: the most rows on one flat of at most `j < d` dimensions.
///
/// Here and in [`heavy_flats`], the rows must be whole numbers from 0 to 2^53.
pub fn largest_count(cloud: &Cloud, j: usize, cancel: &Cancel) -> Result<u32, Cancelled> {
    if cloud.hull().rank() <= j + 1 {
        return Ok(cloud.total());
    }
    let record = AtomicU32::new(0);
    search(cloud, j, &record, true, cancel)?;
    Ok(record.into_inner())
}

/// Every `j`-flat that rows span and that holds more than `above` of them, in a fixed order:
/// the span of its points, and its number of rows.
pub fn heavy_flats(
    cloud: &Cloud,
    j: usize,
    above: u32,
    cancel: &Cancel,
) -> Result<Vec<(Span, u32)>, Cancelled> {
    if cloud.hull().rank() == j + 1 && cloud.total() > above {
        return Ok(vec![(cloud.hull().clone(), cloud.total())]);
    }
    let mut found = search(cloud, j, &AtomicU32::new(above), false, cancel)?;
    // A flat is also met from its later rows, with only a part of its count.
    found.sort_by_key(|flat| std::cmp::Reverse(flat.count));
    let (mut seen, mut flats) = (FxHashSet::default(), Vec::new());
    for flat in found {
        cancel.check()?;
        let rows = flat.basis.iter().map(|&row| cloud.point(row));
        let span = Span::of(cloud.dimension() + 1, rows);
        let canonical = |(normal, &free): (&Point, &usize)| match normal[free] < 0.into() {
            true => primitive(negated(normal)),
            false => primitive(normal.clone()),
        };
        let normals = span.normals().iter().zip(span.free_columns());
        let key: Vec<_> = normals.map(canonical).collect();
        if seen.insert(key) {
            flats.push((span, flat.count));
        }
    }
    Ok(flats)
}

fn search(
    cloud: &Cloud,
    j: usize,
    bar: &AtomicU32,
    raise: bool,
    cancel: &Cancel,
) -> Result<Vec<Counted>, Cancelled> {
    let search = FlatSearch {
        j,
        bar,
        raise,
        cancel,
    };
    let largest = cloud.floats().iter().fold(1.0, |most, &x| x.max(most));
    // A comparison forms the same differences of products as one more step of elimination.
    let bits = elimination_bits(max_bits([&(largest as u64).into()]), j + 1);
    with_width!(bits, T => search.run::<T>(cloud))
}

/// Non-zero vectors modulo some flat. Each stands for `weight` rows, among them `row`.
struct Quotient<T> {
    size: usize,
    entries: Vec<T>,
    members: Vec<Member>,
    /// The last pivot, by which Bareiss's next step divides.
    divisor: T,
}

struct Member {
    row: u32,
    weight: u32,
    /// Where the vector starts in the entries, and its first non-zero coordinate.
    start: usize,
    pivot: usize,
    /// About the next coordinate over that one.
    slope: f64,
}

impl<T: Integer> Quotient<T> {
    fn new(size: usize, divisor: T, capacity: usize) -> Self {
        Self {
            size,
            entries: Vec::with_capacity(capacity * size),
            members: Vec::with_capacity(capacity),
            divisor,
        }
    }

    fn push(&mut self, row: u32, weight: u32, vector: impl Iterator<Item = T>) {
        let start = self.entries.len();
        self.entries.extend(vector);
        let vector = &self.entries[start..];
        let pivot = vector.iter().position(|entry| *entry != T::default());
        let pivot = pivot.expect("parallel vectors were merged");
        let slope = vector.get(pivot + 1).map_or(0.0, |next| {
            let ((above, top), (below, bottom)) = (next.leading(), vector[pivot].leading());
            let size = scale(top as f64 / bottom as f64, above as i64 - below as i64);
            let negative = (*next < T::default()) != (vector[pivot] < T::default());
            if negative { -size } else { size }
        });
        self.members.push(Member {
            row,
            weight,
            start,
            pivot,
            slope,
        });
    }

    /// Sorts the vectors by direction, and merges the parallel ones.
    fn merged(mut self) -> Self {
        let (entries, size) = (&self.entries, self.size);
        let order = |a: &Member, b: &Member| {
            if a.pivot != b.pivot {
                return a.pivot.cmp(&b.pivot);
            }
            if (a.slope - b.slope).abs() > SLOPE_ERROR * a.slope.abs() {
                return a.slope.total_cmp(&b.slope);
            }
            let (u, v, p) = (&entries[a.start..], &entries[b.start..], a.pivot);
            let compare =
                |i: usize| (u[i].clone() * v[p].clone()).cmp(&(v[i].clone() * u[p].clone()));
            let first = (p + 1..size).map(compare).find(|order| order.is_ne());
            match (u[p] < T::default()) == (v[p] < T::default()) {
                true => first.unwrap_or(Ordering::Equal),
                false => first.unwrap_or(Ordering::Equal).reverse(),
            }
        };
        self.members.sort_unstable_by(order);
        self.members.dedup_by(|later, kept| {
            let parallel = order(later, kept).is_eq();
            kept.weight += if parallel { later.weight } else { 0 };
            parallel
        });
        self
    }

    /// The members after the one at `index`, modulo it.
    fn modulo(&self, index: usize) -> Self {
        let (chosen, later) = (&self.members[index], &self.members[index + 1..]);
        let (u, p) = (&self.entries[chosen.start..], chosen.pivot);
        let mut quotient = Self::new(self.size - 1, u[p].clone(), later.len());
        let divide = self.divisor != T::from(1);
        for member in later {
            let v = &self.entries[member.start..];
            let minor = |i: usize| {
                let cross = v[i].clone() * u[p].clone() - u[i].clone() * v[p].clone();
                if divide {
                    cross / self.divisor.clone()
                } else {
                    cross
                }
            };
            let vector = (0..self.size).filter(|&i| i != p).map(minor);
            quotient.push(member.row, member.weight, vector);
        }
        quotient.merged()
    }

    fn weight_from(&self, index: usize) -> u32 {
        self.members[index..].iter().map(|m| m.weight).sum()
    }
}

/// A search for the `j`-flats with more rows than `bar`. It lists them, or else raises the bar.
struct FlatSearch<'a> {
    j: usize,
    bar: &'a AtomicU32,
    raise: bool,
    cancel: &'a Cancel,
}

impl FlatSearch<'_> {
    fn run<T: Integer>(&self, cloud: &Cloud) -> Result<Vec<Counted>, Cancelled> {
        let mut rows = Quotient::new(cloud.dimension() + 1, T::from(1), cloud.len());
        for index in 0..cloud.len() {
            let vector = [1.0].iter().chain(cloud.row(index));
            let vector = vector.map(|&x| T::from(x as i64));
            rows.push(index as u32, cloud.weight(index), vector);
        }
        let points = rows.merged();
        let parts = work::try_map(PARTS, |part| {
            let (mut basis, mut found) = (Vec::new(), Vec::new());
            for index in (part..points.members.len()).step_by(PARTS) {
                self.extend(&points, index, 0, &mut basis, &mut found)?;
            }
            Ok(found)
        })?;
        Ok(parts.concat())
    }

    /// Adds member `index` to the flat of `basis`, which holds `count` rows, then later members.
    fn extend<T: Integer>(
        &self,
        quotient: &Quotient<T>,
        index: usize,
        count: u32,
        basis: &mut Vec<usize>,
        found: &mut Vec<Counted>,
    ) -> Result<(), Cancelled> {
        let member = &quotient.members[index];
        let (count, bar) = (count + member.weight, self.bar.load(Relaxed));
        basis.push(member.row as usize);
        if basis.len() <= self.j {
            self.cancel.check()?;
            if count + quotient.weight_from(index + 1) > bar {
                let next = quotient.modulo(index);
                for index in 0..next.members.len() {
                    self.extend(&next, index, count, basis, found)?;
                }
            }
        } else if count > bar && self.raise {
            self.bar.fetch_max(count, Relaxed);
        } else if count > bar {
            let basis = basis.clone();
            found.push(Counted { basis, count });
        }
        basis.pop();
        Ok(())
    }
}
