//! The rows in coordinates that suit exact work: distinct, short integers that span their space.

use num_integer::Integer as _;
use num_traits::{One, Signed, Zero};
use rustc_hash::FxHashMap;

use crate::arithmetic::BigInt;
use crate::arithmetic::float::approximate;
use crate::arithmetic::integer::max_bits;
use crate::arithmetic::linear::{Span, Vector, combine, dot, primitive, unit};
use crate::geometry::cloud::{Cloud, Point};
use crate::geometry::polytope::{Clipper, Polytope};
use crate::work::{Cancel, Cancelled};

/// The chart is fitted to at most this many rows. It is exact for all, however it is fitted.
const SAMPLE: usize = 256;

/// A column is replaced if the earlier ones predict this many of its leading bits.
const THIN_BITS: u64 = 5;

/// An affine chart of the rows' hull. Depth is the same in the chart as in the world.
pub struct HullChart {
    /// The distinct rows, each as `(1, y_1, …, y_d)`.
    pub rows: Vec<Point>,
    /// Their `y`, row-major, within a relative 2^-52.
    floats: Vec<f64>,
    /// For each column, the bit length of a typical `y`.
    pub spreads: Vec<i64>,
    scaled: Vec<f64>,
    pub weights: Vec<u32>,
    pub total: u32,
    /// The rows of the matrix that takes a point of the chart to the world.
    lift: Vec<Vector>,
    /// The rows of a matrix that takes a point of the hull to the chart.
    chart: Vec<Vector>,
}

impl HullChart {
    /// `cloud` must have a row.
    pub fn new(cloud: &Cloud, cancel: &Cancel) -> Result<Self, Cancelled> {
        let columns = cloud.hull().pivot_columns();
        let (mut rows, weights) = distinct(cloud, &columns, cancel)?;
        // Every denominator is a power of two, so the largest is a multiple of the others.
        let scale = rows.iter().map(|row| &row[0]).max().expect("a row").clone();
        for row in &mut rows {
            cancel.check()?;
            let shift = scale.bits() - row[0].bits();
            row.iter_mut().for_each(|entry| *entry <<= shift);
            row[0] = BigInt::one();
        }
        let mut chart: Vec<_> = columns
            .iter()
            .map(|&j| unit(cloud.dimension() + 1, j))
            .collect();
        chart[1..]
            .iter_mut()
            .flatten()
            .for_each(|entry| *entry *= &scale);
        let mut frame = Self {
            rows,
            floats: Vec::new(),
            spreads: Vec::new(),
            scaled: Vec::new(),
            weights,
            total: cloud.total(),
            lift: Vec::new(),
            chart,
        };
        for j in 1..columns.len() {
            frame.normalise(j, cancel)?;
        }
        frame.thicken(cancel)?;
        frame.spreads = (1..columns.len()).map(|j| frame.spread(j)).collect();
        for row in &frame.rows {
            cancel.check()?;
            for (y, spread) in row[1..].iter().zip(&frame.spreads) {
                frame.floats.push(approximate(y, 0));
                frame.scaled.push(approximate(y, -spread));
            }
        }
        frame.lift = invert(&frame.chart, cloud.hull());
        Ok(frame)
    }

    /// Centres column `j` on its median and divides out its common step.
    fn normalise(&mut self, j: usize, cancel: &Cancel) -> Result<(), Cancelled> {
        let mut column: Vec<&BigInt> = self.sample().map(|row| &row[j]).collect();
        column.sort_unstable();
        let centre = column[column.len() / 2].clone();
        let mut step = BigInt::ZERO;
        for row in &mut self.rows {
            cancel.check()?;
            row[j] -= &centre;
            if step.is_zero() || !(step.is_one() || row[j].is_multiple_of(&step)) {
                step = step.gcd(&row[j]);
            }
        }
        if !step.is_one() {
            for row in &mut self.rows {
                cancel.check()?;
                row[j] /= &step;
            }
        }
        let centred = combine(&BigInt::one(), &self.chart[j], &-centre, &self.chart[0]);
        self.chart
            .iter_mut()
            .flatten()
            .for_each(|entry| *entry *= &step);
        self.chart[j] = centred;
        Ok(())
    }

    /// Replaces each column that the earlier ones nearly determine by what they miss of it. On a
    /// thin, tilted cloud floats could otherwise decide no sign.
    fn thicken(&mut self, cancel: &Cancel) -> Result<(), Cancelled> {
        let mut span = Span::of(self.chart.len(), [&self.rows[0]]);
        let mut residuals = Vec::new();
        for j in 1..self.chart.len() {
            // The normal involves column j and those before it.
            let normal = span.normals()[0].clone();
            let heights = self.sample().map(|row| (dot(&normal, row).abs(), row));
            let (height, farthest) = heights.max().expect("a row");
            if height.is_zero() {
                break;
            }
            let terms = normal[j].bits() + max_bits(self.sample().map(|row| &row[j]));
            if terms > height.bits() + THIN_BITS {
                // Dropping these bits changes each term by under 1/16 of the height.
                let longest = max_bits(self.sample().flat_map(|row| &row[..=j]));
                let spare = height.bits().saturating_sub(longest + 5);
                let rounded = normal.iter().map(|a| a >> spare);
                residuals.push((j, primitive(rounded.collect())));
            }
            span.insert(farthest);
        }
        for (j, normal) in residuals.into_iter().rev() {
            for row in &mut self.rows {
                cancel.check()?;
                row[j] = dot(&normal, row);
            }
            self.chart[j] = transposed_product(&self.chart, &normal);
            self.normalise(j, cancel)?;
        }
        Ok(())
    }

    /// The upper quartile of the bit lengths in column `j`, zeros aside.
    fn spread(&self, j: usize) -> i64 {
        let lengths = self.sample().map(|row| row[j].bits() as i64);
        let mut lengths: Vec<i64> = lengths.filter(|&bits| bits > 0).collect();
        lengths.sort_unstable();
        lengths.get(3 * lengths.len() / 4).copied().unwrap_or(0)
    }

    fn sample(&self) -> impl Iterator<Item = &Point> {
        self.rows.iter().step_by(self.rows.len().div_ceil(SAMPLE))
    }

    pub fn dimension(&self) -> usize {
        self.chart.len() - 1
    }

    #[inline]
    pub fn floats(&self, row: usize) -> &[f64] {
        &self.floats[row * self.dimension()..][..self.dimension()]
    }

    /// A row's `y`, each over 2 to its spread: within a relative 2^-52, barring underflow.
    #[inline(always)]
    pub fn scaled<const D: usize>(&self, row: usize) -> &[f64; D] {
        &self.scaled.as_chunks().0[row]
    }

    /// A point as [`Self::scaled`] gives a row, within a relative 2^-50.
    pub fn scale<const D: usize>(&self, point: &Point) -> [f64; D] {
        let below = point[0].bits() as i64;
        let denominator = approximate(&point[0], -below);
        std::array::from_fn(|j| approximate(&point[j + 1], -below - self.spreads[j]) / denominator)
    }

    /// No point is deeper. Some hyperplane through it holds no other row, and one side of that
    /// has at most half of the rest.
    pub fn depth_limit(&self) -> u32 {
        (self.total + self.weights.iter().max().expect("a row")) / 2
    }

    /// The least box that holds the rows.
    pub fn bounding_box(&self) -> Clipper {
        let side = |j: usize| {
            let column = || self.rows.iter().map(|row| &row[j]);
            let ends = column().min().cloned().zip(column().max().cloned());
            ends.expect("a row")
        };
        Clipper::new(&(1..=self.dimension()).map(side).collect::<Vec<_>>())
    }

    /// A point of the rows' hull.
    pub fn point_to_chart(&self, point: &Point) -> Point {
        self.chart.iter().map(|row| dot(row, point)).collect()
    }

    pub fn halfspace_to_world(&self, halfspace: &[BigInt]) -> Vector {
        transposed_product(&self.chart, halfspace)
    }

    fn point_to_world(&self, point: &Point) -> Point {
        self.lift.iter().map(|row| dot(row, point)).collect()
    }

    pub fn to_world(&self, polytope: Polytope) -> Polytope {
        polytope.mapped(
            self.lift.len() - 1,
            |point| self.point_to_world(point),
            |halfspace| self.halfspace_to_world(halfspace),
        )
    }
}

fn transposed_product(matrix: &[Vector], vector: &[BigInt]) -> Vector {
    let entry = |j: usize| matrix.iter().zip(vector).map(|(row, x)| &row[j] * x).sum();
    (0..matrix[0].len()).map(entry).collect()
}

/// The distinct rows on `columns`, in order of appearance, and how often each occurs.
fn distinct(
    cloud: &Cloud,
    columns: &[usize],
    cancel: &Cancel,
) -> Result<(Vec<Point>, Vec<u32>), Cancelled> {
    let mut places: FxHashMap<Point, usize> = FxHashMap::default();
    let mut weights = Vec::new();
    for index in 0..cloud.len() {
        cancel.check()?;
        let place = *places.entry(cloud.point(index)).or_insert(weights.len());
        weights.resize(weights.len().max(place + 1), 0);
        weights[place] += cloud.weight(index);
    }
    let mut rows = vec![Vec::new(); weights.len()];
    for (mut point, place) in places {
        cancel.check()?;
        rows[place] = columns
            .iter()
            .map(|&j| std::mem::take(&mut point[j]))
            .collect();
    }
    Ok((rows, weights))
}

/// The rows of a positive multiple of the map that undoes `chart` on `hull`.
fn invert(chart: &[Vector], hull: &Span) -> Vec<Vector> {
    // The pairs (x, y) with x in the hull and y = chart · x form a space whose basis, as `Span`
    // gives it, has a multiple of the identity for its y.
    let (inner, outer) = (chart.len(), chart[0].len());
    let padding = vec![BigInt::ZERO; inner];
    let in_hull = hull
        .normals()
        .iter()
        .map(|normal| [&normal[..], &padding].concat());
    let charted = (0..inner).map(|j| {
        let minus_y = unit(inner, j).into_iter().map(|entry| -entry);
        chart[j].iter().cloned().chain(minus_y).collect()
    });
    let graph = Span::of(outer + inner, in_hull.chain(charted));
    let sign = graph.normals()[0][outer].signum();
    let entries = (0..outer).flat_map(|i| graph.normals().iter().map(move |basis| &basis[i]));
    let entries = primitive(entries.map(|entry| entry * &sign).collect());
    entries.chunks(inner).map(<[BigInt]>::to_vec).collect()
}
