//! Every critical halfspace, by one angular sweep around each ridge: a flat spanned by `d - 1` rows.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use num_traits::Signed;
use rustc_hash::FxHashMap;

use crate::arithmetic::float::scale;
use crate::arithmetic::integer::{Integer, max_bits, sum_bits};
use crate::arithmetic::linear::{Span, unit};
use crate::geometry::cells::HullChart;
use crate::geometry::cloud::Cloud;
use crate::geometry::polytope::plane::{MAX_DIMENSION, exact_cross};
use crate::with_width;
use crate::work::{Cancel, Cancelled, try_map};

/// The ridges are dealt into this many parts, whatever the number of threads.
const PARTS: usize = 32;

/// Slopes whose float keys differ by more than this are in the order of their keys. Each key is
/// three roundings and two truncations, so under 4 units, from its true value.
const KEY_ERROR: u64 = 16;

/// The critical halfspaces of rows that span their space: about `n^d / d!` of them.
pub struct Critical {
    pub(super) frame: HullChart,
    /// By the number of rows strictly outside, lists of records. A record is `d` rows that span
    /// the boundary, then twice the number of rows on it, plus 1 if the halfspace is the negative
    /// side of their cross product.
    pub(super) records: BTreeMap<u32, Vec<Vec<u32>>>,
    /// The most rows on one boundary.
    pub(super) most_on: u32,
}

impl Critical {
    /// `None` if the rows lie on a hyperplane, so that no region has an interior.
    pub fn new(cloud: &Cloud, cancel: &Cancel) -> Result<Option<Self>, Cancelled> {
        if !cloud.hull().normals().is_empty() {
            return Ok(None);
        }
        assert!(
            cloud.dimension() <= MAX_DIMENSION,
            "error bounds stop there"
        );
        Self::of(HullChart::new(cloud, cancel)?, None, cancel).map(Some)
    }

    /// With a `level`, only the halfspaces that are critical there are kept.
    pub(super) fn of(
        frame: HullChart,
        level: Option<u32>,
        cancel: &Cancel,
    ) -> Result<Self, Cancelled> {
        let d = frame.dimension();
        // A row's coordinate around a ridge is a d × d minor that has a column of ones.
        let bits = (d as u64 - 1).max(1) * max_bits(frame.rows.iter().flatten())
            + sum_bits((1..=d).product());
        let parts = with_width!(bits, T => sweep_all::<T>(&frame, bits, level, cancel))?;
        let mut records: BTreeMap<u32, Vec<Vec<u32>>> = BTreeMap::new();
        let mut most_on = 0;
        for (outside, list) in parts.into_iter().flatten() {
            most_on = (list.chunks(d + 1)).fold(most_on, |most, record| most.max(record[d] / 2));
            records.entry(outside).or_default().push(list);
        }
        Ok(Self {
            frame,
            records,
            most_on,
        })
    }

    /// The number of halfspaces kept: those with few enough rows outside to bound some region.
    pub fn count(&self) -> usize {
        let words: usize = self.records.values().flatten().map(Vec::len).sum();
        words / (self.frame.dimension() + 1)
    }
}

type Records = FxHashMap<u32, Vec<u32>>;

fn sweep_all<T: Integer>(
    frame: &HullChart,
    bits: u64,
    level: Option<u32>,
    cancel: &Cancel,
) -> Result<Vec<Records>, Cancelled> {
    let rows: Vec<T> = frame.rows.iter().flatten().map(T::from_big).collect();
    let size = frame.dimension() - 1;
    try_map(if size == 0 { 1 } else { PARTS }, |part| {
        let mut sweep = Sweep {
            frame,
            rows: &rows,
            products_fit: 2 * bits <= 127,
            limit: level.unwrap_or_else(|| frame.depth_limit()),
            reach: level.unwrap_or(0),
            spokes: Vec::new(),
            order: Vec::new(),
            records: Records::default(),
        };
        let mut ridge: Vec<usize> = (0..size).collect();
        for index in 0.. {
            if index % PARTS == part {
                cancel.check()?;
                sweep.around(&ridge);
            }
            // The last row ends no ridge, since a later row must complete the boundary.
            if !advance(&mut ridge, frame.rows.len() - 1) {
                break;
            }
        }
        sweep.records.values_mut().for_each(Vec::shrink_to_fit);
        Ok(sweep.records)
    })
}

/// Steps to the next increasing tuple of numbers below `limit`, if there is one.
fn advance(tuple: &mut [usize], limit: usize) -> bool {
    let size = tuple.len();
    let Some(i) = (0..size).rfind(|&i| tuple[i] + size - i < limit) else {
        return false;
    };
    tuple[i] += 1;
    (i + 1..size).for_each(|j| tuple[j] = tuple[j - 1] + 1);
    true
}

/// A row as seen along the ridge, which looks like the origin of a plane. It is reflected in the
/// origin if need be, so that `y > 0`, or `y = 0` and `x > 0`.
struct Spoke<T> {
    x: T,
    y: T,
    reflected: bool,
    row: u32,
}

impl<T: Integer> Spoke<T> {
    /// An integer that grows with `x / y`, up to [`KEY_ERROR`].
    fn key(&self) -> i64 {
        let ((above, x), (below, y)) = (self.x.leading(), self.y.leading());
        let slope = scale(x as f64 / y as f64, above as i64 - below as i64).to_bits() as i64;
        if self.x < T::default() { -slope } else { slope }
    }

    fn compare(&self, other: &Self, products_fit: bool) -> Ordering {
        if products_fit {
            (self.x.clone() * other.y.clone()).cmp(&(other.x.clone() * self.y.clone()))
        } else {
            (self.x.to_big() * other.y.to_big()).cmp(&(other.x.to_big() * self.y.to_big()))
        }
    }
}

struct Sweep<'a, T> {
    frame: &'a HullChart,
    rows: &'a [T],
    products_fit: bool,
    /// A halfspace is kept if fewer than `limit` rows are outside it, and `reach` or more are not
    /// strictly inside.
    limit: u32,
    reach: u32,
    spokes: Vec<Spoke<T>>,
    /// Keys, each with an index into `spokes`.
    order: Vec<(i64, u32)>,
    records: Records,
}

impl<T: Integer> Sweep<'_, T> {
    /// Records the hyperplanes through `ridge` whose first basis, in the order of the rows, begins
    /// with it. So each hyperplane is recorded once.
    fn around(&mut self, ridge: &[usize]) {
        let (frame, d) = (self.frame, self.frame.dimension());
        let span = Span::of(d + 1, ridge.iter().map(|&i| &frame.rows[i]));
        if span.rank() < ridge.len() {
            return;
        }
        let Some(on_ridge) = self.project(ridge, &span) else {
            return;
        };
        // The determinant of (ridge, p, q) is a fixed multiple of x(p) y(q) - y(p) x(q), which is
        // positive for the unit vectors of the two free columns.
        let free = span.free_columns();
        let axis = unit(d + 1, free[0]);
        let vector = |i: usize| ridge.get(i).map_or(&axis[..], |&row| &frame.rows[row]);
        let mirrored = exact_cross(d, vector)[free[1]].is_negative();

        // A row is on the positive side of a spoke if it comes earlier, or later and is reflected.
        let weight = |spoke: &Spoke<T>| frame.weights[spoke.row as usize];
        let mut positive: u32 = self.spokes.iter().filter(|s| s.reflected).map(weight).sum();
        let spokes = &self.spokes;
        let exact = |a: &(i64, u32), b: &(i64, u32)| {
            spokes[a.1 as usize].compare(&spokes[b.1 as usize], self.products_fit)
        };
        self.order.sort_unstable_by_key(|entry| entry.0);
        for close in self
            .order
            .chunk_by_mut(|a, b| a.0.abs_diff(b.0) <= KEY_ERROR)
        {
            close.sort_unstable_by(exact);
            for tied in close.chunk_by(|a, b| exact(a, b).is_eq()) {
                let (mut weights, mut first) = ([0, 0], &spokes[tied[0].1 as usize]);
                for spoke in tied.iter().map(|entry| &spokes[entry.1 as usize]) {
                    weights[usize::from(spoke.reflected)] += weight(spoke);
                    first = if spoke.row < first.row { spoke } else { first };
                }
                positive -= weights[1];
                if ridge.last().is_none_or(|&last| last < first.row as usize) {
                    let on = on_ridge + weights[0] + weights[1];
                    let negative = frame.total - on - positive;
                    for (outside, negate) in [(negative, false), (positive, true)] {
                        if outside < self.limit && outside + on >= self.reach {
                            let list = self.records.entry(outside).or_default();
                            list.extend(ridge.iter().map(|&row| row as u32));
                            let negate = negate ^ mirrored ^ first.reflected;
                            list.extend([first.row, 2 * on + u32::from(negate)]);
                        }
                    }
                }
                positive += weights[0];
            }
        }
    }

    /// Fills `spokes` and `order`, and returns the number of rows on the ridge; or `None` if
    /// earlier rows span the same flat.
    fn project(&mut self, ridge: &[usize], span: &Span) -> Option<u32> {
        let (frame, zero) = (self.frame, T::default());
        let size = frame.dimension() + 1;
        let [across, up] = [0, 1].map(|i| {
            let normal = &span.normals()[i];
            let terms = (1..size).map(|j| (j, T::from_big(&normal[j])));
            let terms: Vec<_> = terms.filter(|term| term.1 != zero).collect();
            (T::from_big(&normal[0]), terms)
        });
        let mut on_ridge = 0;
        self.spokes.clear();
        self.order.clear();
        for (index, row) in self.rows.chunks_exact(size).enumerate() {
            let [x, y] = [&across, &up].map(|(offset, terms)| {
                let add = |sum, (j, factor): &(usize, T)| sum + factor.clone() * row[*j].clone();
                terms.iter().fold(offset.clone(), add)
            });
            if x == zero && y == zero {
                let before = ridge.partition_point(|&member| member <= index);
                if before < ridge.len() && !ridge.contains(&index) {
                    let earlier = ridge[..before].iter().map(|&i| &frame.rows[i]);
                    if !Span::of(size, earlier).contains(&frame.rows[index]) {
                        return None;
                    }
                }
                on_ridge += frame.weights[index];
                continue;
            }
            let reflected = y < zero || (y == zero && x < zero);
            let (x, y) = if reflected { (-x, -y) } else { (x, y) };
            let spoke = Spoke {
                x,
                y,
                reflected,
                row: index as u32,
            };
            self.order.push((spoke.key(), self.spokes.len() as u32));
            self.spokes.push(spoke);
        }
        Some(on_ridge)
    }
}
