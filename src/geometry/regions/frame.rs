//! The rows in coordinates that suit exact work: distinct, short integers that span their space.

use num_integer::Integer as _;
use num_traits::{One, Signed, Zero};
use rustc_hash::FxHashMap;

use crate::arithmetic::BigInt;
use crate::arithmetic::float::approximate;
use crate::arithmetic::linear::{Span, Vector, dot, primitive, unit};
use crate::geometry::cloud::{Cloud, Point};
use crate::geometry::polytope::{Clipper, Halfspace, Polytope};

/// An affine chart of the rows' hull. Depth is the same in the chart as in the world.
pub struct Frame {
    /// The distinct rows, each as `(1, y_1, …, y_d)`.
    pub rows: Vec<Point>,
    /// Their `y`, row-major, within a relative 2^-52.
    floats: Vec<f64>,
    pub weights: Vec<u32>,
    pub total: u32,
    /// The rows of the matrix that takes a point of the chart to the world.
    lift: Vec<Vector>,
    /// The rows of a matrix that takes a point of the hull to the chart.
    chart: Vec<Vector>,
}

impl Frame {
    /// `cloud` must have a row.
    pub fn new(cloud: &Cloud) -> Self {
        let columns = cloud.hull().pivot_columns();
        let size = cloud.dimension() + 1;
        let (mut rows, weights) = distinct(cloud, &columns);
        // Every denominator is a power of two, so the largest is a multiple of the others.
        let scale = rows.iter().map(|row| &row[0]).max().expect("a row").clone();
        for row in &mut rows {
            let shift = scale.bits() - row[0].bits();
            row.iter_mut().for_each(|entry| *entry <<= shift);
            row[0] = BigInt::one();
        }
        // Each chart coordinate is (scale · x - centre) / step. All share one denominator.
        let axes: Vec<_> = (1..columns.len())
            .map(|j| normalise(&mut rows, j))
            .collect();
        let denominator: BigInt = axes.iter().map(|(_, step)| step).product();
        let mut chart = vec![vec![BigInt::ZERO; size]; columns.len()];
        for (j, (centre, step)) in (1..).zip(&axes) {
            let factor = &denominator / step;
            chart[j][0] = -centre * &factor;
            chart[j][columns[j]] = &scale * factor;
        }
        chart[0][0] = denominator;
        let floats = rows.iter().flat_map(|row| &row[1..]);
        Self {
            floats: floats.map(|y| approximate(y, 0)).collect(),
            rows,
            weights,
            total: cloud.total(),
            lift: invert(&chart, cloud.hull()),
            chart,
        }
    }

    pub fn dimension(&self) -> usize {
        self.chart.len() - 1
    }

    #[inline]
    pub fn floats(&self, row: usize) -> &[f64] {
        &self.floats[row * self.dimension()..][..self.dimension()]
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

    pub fn point_to_world(&self, point: &Point) -> Point {
        self.lift.iter().map(|row| dot(row, point)).collect()
    }

    pub fn to_world(&self, polytope: Polytope) -> Polytope {
        polytope.mapped(
            self.lift.len() - 1,
            |point| self.point_to_world(point),
            |halfspace| transposed_product(&self.chart, halfspace),
        )
    }
}

fn transposed_product(matrix: &[Vector], vector: &[BigInt]) -> Vector {
    let entry = |j: usize| matrix.iter().zip(vector).map(|(row, x)| &row[j] * x).sum();
    (0..matrix[0].len()).map(entry).collect()
}

/// The distinct rows on `columns`, in order of appearance, and how often each occurs.
fn distinct(cloud: &Cloud, columns: &[usize]) -> (Vec<Point>, Vec<u32>) {
    let mut places: FxHashMap<Point, usize> = FxHashMap::default();
    let mut weights = Vec::new();
    for index in 0..cloud.len() {
        let place = *places.entry(cloud.point(index)).or_insert(weights.len());
        weights.resize(weights.len().max(place + 1), 0);
        weights[place] += cloud.weight(index);
    }
    let mut rows = vec![Vec::new(); weights.len()];
    for (mut point, place) in places {
        rows[place] = columns
            .iter()
            .map(|&j| std::mem::take(&mut point[j]))
            .collect();
    }
    (rows, weights)
}

/// Centres column `j` on its median and divides out its common step. Returns the two.
fn normalise(rows: &mut [Point], j: usize) -> (BigInt, BigInt) {
    let mut column: Vec<&BigInt> = rows.iter().map(|row| &row[j]).collect();
    let centre = (*column.select_nth_unstable(rows.len() / 2).1).clone();
    let mut step = BigInt::ZERO;
    for row in rows.iter_mut() {
        row[j] -= &centre;
        if step.is_zero() || !(step.is_one() || row[j].is_multiple_of(&step)) {
            step = step.gcd(&row[j]);
        }
    }
    if !step.is_one() {
        rows.iter_mut().for_each(|row| row[j] /= &step);
    }
    (centre, step)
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
