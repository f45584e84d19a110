//! Exact endings for a cell that halving does not resolve.
//!
//! The rows' planes cut the directions into open cones, on each of which the count is constant.
//! Every cone has an edge: a *vertex*, orthogonal to `rank - 1` independent rows or walls. So it
//! is enough to look around every vertex. There the count is that of the strictly positive rows,
//! plus the least count, one dimension down, of the rows orthogonal to it.

use num_bigint::Sign;
use num_traits::{Signed, Zero};

use super::cell::Cell;
use super::flats::HeavyFlat;
use super::frame::{Frame, apply};
use super::incumbent::Incumbent;
use super::kernels;
use super::problem::{Problem, Rows, ZOOM_STRETCH};
use super::query::SHORT_QUERY;
use super::table::Table;
use crate::arithmetic::BigInt;
use crate::arithmetic::float::{self, to_integers};
use crate::arithmetic::integer::max_bits;
use crate::arithmetic::linear::{Span, Vector, dot, negated, primitive, unit};
use crate::geometry::cloud::Point;
use crate::geometry::equations::Equations;
use crate::geometry::simplex::{Constraint, maximise_until};
use crate::work::Cancelled;

/// Past this many nested problems a cell's vertices are listed, which always ends.
const MAX_NESTING: usize = 64;

/// Setting up a nested problem takes about as long as visiting so many rows.
pub const VISITS_PER_PROBLEM: u64 = 500_000;
/// Setting up a nested problem takes about as long as listing so many vertices.
const VERTICES_PER_PROBLEM: i64 = 20;
/// Finding the rank of a cell's rows takes as long as listing so many vertices.
const VERTICES_PER_RANK: i64 = 2;

/// So many vertices are listed in a few milliseconds.
pub const FEW_VERTICES: f64 = 300.0;

/// The undecided rows of one cell, and the weight that is positive all over it.
pub struct Task<'a> {
    pub problem: &'a Problem<'a>,
    pub incumbent: &'a Incumbent<'a>,
    pub rows: &'a [u32],
    pub base: u32,
}

/// What [`Task::by_flat`] has found.
pub enum ByFlat {
    Finished,
    /// Half of the undecided rows or more, but not all, are on one flat through the query.
    MostlyOnOne,
    Open,
}

/// The work of listing: the most vertices that so many rows and walls can have, up to sign, each
/// counted once for every ten vectors that it is checked against.
pub fn listing_cost(vectors: usize, rank: usize) -> f64 {
    (1..rank)
        .map(|k| (vectors + 1).saturating_sub(k) as f64 / k as f64)
        .product::<f64>()
        * (vectors as f64 / 10.0).max(1.0)
}

/// The sides of `cell`, as vectors whose product with its directions is negative or zero.
fn sides(cell: &Cell) -> Vec<Vector> {
    let rank = cell.centre.len();
    let side = |axis: usize, sign: f64| {
        let edge = f64::from(cell.centre[axis]) + sign * f64::from(cell.half[axis]);
        let mut wall = vec![0.0; rank];
        wall[axis] = sign;
        wall[cell.face] = -sign * edge * f64::from(cell.centre[cell.face]);
        to_integers(wall)
    };
    (0..rank)
        .filter(|&axis| axis != cell.face)
        .flat_map(|axis| [side(axis, 1.0), side(axis, -1.0)])
        .collect()
}

fn lifted_wall(wall: &Vector) -> Vector {
    [&[BigInt::ZERO], &wall[..]].concat()
}

impl Task<'_> {
    /// The problem's walls that may cross `cell`.
    fn crossing_walls(&self, cell: &Cell) -> Vec<Vector> {
        let slack = kernels::slack(self.problem.rank());
        let walls = self.problem.walls.iter().zip(self.problem.rounded_walls());
        walls
            .filter(|(_, rounded)| cell.range(rounded).1 >= -slack)
            .map(|(wall, _)| wall.clone())
            .collect()
    }

    /// A point as `(w, w x)` in the frame. A wall is `(0, wall)`, and a vertex is the last entries
    /// of a normal to the query and some of these. The query can have thousands of bits, and this
    /// way it enters once instead of in every row.
    fn lifted(&self, point: &Point) -> Vector {
        [
            vec![point[0].clone()],
            apply(&self.problem.frame.matrix, &point[1..]),
        ]
        .concat()
    }

    fn lifted_row(&self, index: u32) -> Vector {
        self.lifted(&self.problem.query.cloud.point(index as usize))
    }

    /// Looks for a flat with many of the undecided rows, which are those of `table`, and finishes
    /// `cell` if that flat settles it. `turn` varies the look.
    pub fn by_flat(&self, cell: &Cell, table: &Table, turn: usize) -> Result<ByFlat, Cancelled> {
        let (Problem { query, flats, .. }, rank) = (self.problem, self.problem.rank());
        let Some(flat) = flats.discover(query, table, turn, self.incumbent.cancel)? else {
            return Ok(ByFlat::Open);
        };
        let on = self.rows.iter().filter(|&&row| flat.holds(row)).count();
        let (all_are_on, has_whole_flat) = (on == self.rows.len(), on == flat.rows.len());
        // The only vertex of rows on a hyperplane is its normal, where none of them is decided.
        let lacks_vertex = self.problem.nesting == 0 && (flat.rank + 1 < rank || !has_whole_flat);
        let lacking = self.incumbent.limit().saturating_sub(self.base);
        let is_finished = (all_are_on && lacks_vertex)
            || (has_whole_flat
                && flats.reaches(&flat, lacking, || self.depth_on(&flat, lacking))?)
            || (all_are_on && self.by_rank(cell)?);
        Ok(if is_finished {
            ByFlat::Finished
        } else if !all_are_on && 2 * on >= self.rows.len() {
            ByFlat::MostlyOnOne
        } else {
            ByFlat::Open
        })
    }

    /// The query's depth among the rows of `flat`, or `limit` if that is less. `None` if the
    /// search's ration runs out.
    fn depth_on(&self, flat: &HeavyFlat, limit: u32) -> Result<Option<u32>, Cancelled> {
        let Problem {
            query,
            flats,
            solve,
            ..
        } = *self.problem;
        let rows = Rows::Listed(&flat.rows);
        let frame = Frame::of_columns(query, &rows.sample(15), &flat.columns);
        let problem = Problem {
            rows,
            nesting: 1,
            ..Problem::new(query, flats, solve, frame)
        };
        let incumbent = self.incumbent.beside(limit);
        solve(&problem.fully_whitened(), &incumbent)?;
        Ok(incumbent.has_ration().then(|| incumbent.limit()))
    }

    /// Finishes `cell` if its rows and walls have one vertex or none, and says whether it did.
    pub fn by_rank(&self, cell: &Cell) -> Result<bool, Cancelled> {
        self.incumbent
            .spend(VISITS_PER_PROBLEM / 10 + 30 * self.rows.len() as u64);
        self.incumbent.consume(VERTICES_PER_RANK);
        let Problem { query, frame, .. } = self.problem;
        let (walls, origin) = (self.crossing_walls(cell), self.lifted(query.point));
        let mut span = Span::of(frame.rank() + 1, walls.iter().map(lifted_wall));
        // The rows' own flat so far. Its equations are short, and dismiss rows on a grid quickly.
        let mut seen = Span::new(query.point.len());
        let mut flat: Option<Equations> = None;
        for &index in self.rows {
            self.incumbent.cancel.check()?;
            let row = query.cloud.row(index as usize);
            let is_whole =
                query.cloud.remainders().is_none() && row.iter().all(|&x| float::is_whole(x));
            if is_whole && flat.as_ref().is_some_and(|flat| flat.hold(row)) {
                continue;
            }
            let point = query.cloud.point(index as usize);
            if seen.insert(&point) {
                flat = None;
                if span.insert(&self.lifted(&point))
                    && span.normals().len() + usize::from(span.contains(&origin)) <= 1
                {
                    return Ok(false);
                }
            } else if is_whole && flat.is_none() {
                flat = Some(Equations::new(
                    seen.normals().iter().cloned().map(primitive).collect(),
                ));
            }
        }
        span.insert(&origin);
        if let [normal] = span.normals() {
            let sides = sides(cell);
            for vertex in [normal[1..].to_vec(), negated(&normal[1..])] {
                if sides.iter().all(|side| !dot(side, &vertex).is_positive()) {
                    self.around(&vertex, self.rows, &walls, self.base)?;
                }
            }
        }
        Ok(!span.normals().is_empty())
    }

    /// Finishes `cell` as a problem of its own, in a frame that magnifies it and then spreads its
    /// rows by up to `max_stretch`. If its vertices are few, they are listed instead.
    pub fn by_zooming(&self, cell: &Cell, max_stretch: f64) -> Result<(), Cancelled> {
        let rank = self.problem.rank();
        let (walls, sides) = (self.crossing_walls(cell), sides(cell));
        let few = if self.problem.nesting == 0 {
            20.0
        } else {
            FEW_VERTICES
        };
        if self.problem.nesting >= MAX_NESTING
            || listing_cost(self.rows.len() + walls.len(), rank) <= few
        {
            return self.by_listing(&walls, &sides);
        }
        if !walls.is_empty() && !self.meets_inside(cell, &walls)? {
            return Ok(());
        }
        // A row's value at the centre, and its reach along each other axis.
        let entries = (0..rank * rank).map(|at| match (at / rank, at % rank) {
            (i, j) if i == cell.face => f64::from(cell.centre[j]),
            (i, j) if i == j => f64::from(cell.half[j]),
            _ => 0.0,
        });
        let local: Vec<Vector> = to_integers(entries)
            .chunks(rank)
            .map(<[_]>::to_vec)
            .collect();
        self.within([walls, sides].concat(), &local, max_stretch)
    }

    /// Whether a direction of `cell` is strictly inside all `walls`, by a linear program that
    /// maximises one more variable, the least clearance.
    fn meets_inside(&self, cell: &Cell, walls: &[Vector]) -> Result<bool, Cancelled> {
        let rank = cell.centre.len();
        let reaches = cell
            .centre
            .iter()
            .zip(&cell.half)
            .flat_map(|(c, h)| [c + h, h - c]);
        let ends = to_integers(reaches.chain([1.0, 0.0]).map(f64::from));
        let axes =
            (0..=rank).flat_map(|axis| [unit(rank + 1, axis), negated(&unit(rank + 1, axis))]);
        let cleared = walls.iter().map(|wall| [&wall[..], &[1.into()]].concat());
        let (normals, zero): (Vec<Vector>, _) = (axes.chain(cleared).collect(), BigInt::ZERO);
        let offsets = ends.iter().chain(std::iter::repeat(&zero));
        let constraints: Vec<_> = normals
            .iter()
            .zip(offsets)
            .map(|(normal, offset)| Constraint { normal, offset })
            .collect();
        let best = maximise_until(&unit(rank + 1, rank), &constraints, self.incumbent.cancel)?.ok();
        Ok(best.is_some_and(|point| point[rank + 1].is_positive()))
    }

    /// Solves for the directions inside `walls`, which span the frame, starting from `map`.
    pub fn within(
        &self,
        walls: Vec<Vector>,
        map: &[Vector],
        max_stretch: f64,
    ) -> Result<(), Cancelled> {
        self.incumbent.spend(VISITS_PER_PROBLEM);
        self.incumbent.consume(VERTICES_PER_PROBLEM);
        let parent = self.problem;
        let alike = 10 * self.rows.len() >= 9 * parent.rows.len();
        let problem = Problem {
            frame: parent.frame.then(map),
            walls: walls.iter().map(|wall| apply(map, wall)).collect(),
            repeats: if alike { parent.repeats + 1 } else { 0 },
            ..self.child(self.rows, self.base)
        };
        (problem.solve)(&problem.whitened(max_stretch), self.incumbent)
    }

    fn child<'b>(&'b self, rows: &'b [u32], base: u32) -> Problem<'b> {
        Problem {
            rows: Rows::Listed(rows),
            base,
            nesting: self.problem.nesting + 1,
            ..self.problem.clone()
        }
    }

    /// Visits every vertex of the rows and `walls` that lies within `sides`.
    pub fn by_listing(&self, walls: &[Vector], sides: &[Vector]) -> Result<(), Cancelled> {
        let is_corner = self.problem.nesting > 0 && !sides.is_empty();
        // A guess is not worth the exact arithmetic.
        if !self.incumbent.goal.is_rigorous() && is_corner {
            return Ok(());
        }
        self.incumbent.spend(VISITS_PER_PROBLEM);
        let query = self.problem.query;
        let rows = self.rows.iter().map(|&index| self.lifted_row(index));
        let vectors: Vec<Vector> = rows.chain(walls.iter().map(lifted_wall)).collect();
        let origin = self.lifted(query.point);
        // A short query goes first: it may be tied with the rows, and then fewer spans differ.
        let is_short = max_bits(query.point) <= SHORT_QUERY;
        let start = Span::of(origin.len(), is_short.then_some(&origin));
        let mut visit = |span: &Span| {
            let mut span = span.clone();
            span.insert(&origin);
            let [normal] = span.normals() else {
                return Ok(());
            };
            for normal in [normal.clone(), negated(normal)] {
                let vertex = &normal[1..];
                if sides
                    .iter()
                    .chain(walls)
                    .any(|wall| dot(wall, vertex).is_positive())
                {
                    continue;
                }
                let (mut base, mut on) = (self.base, Vec::new());
                for (&index, row) in self.rows.iter().zip(&vectors) {
                    match dot(row, &normal).sign() {
                        Sign::Plus => base += query.cloud.weight(index as usize),
                        Sign::NoSign => on.push(index),
                        Sign::Minus => {}
                    }
                }
                let touching: Vec<Vector> = walls
                    .iter()
                    .filter(|wall| dot(wall, vertex).is_zero())
                    .cloned()
                    .collect();
                self.around(&vertex.to_vec(), &on, &touching, base)?;
            }
            Ok(())
        };
        self.extend(
            &start,
            self.problem.rank() - 1,
            (&vectors, 0),
            &mut Vec::new(),
            &mut visit,
        )
    }

    /// Calls `visit` once for each span that is `span` and `more` of `vectors[from..]`, and that
    /// holds none of the `skipped` vectors.
    fn extend(
        &self,
        span: &Span,
        more: usize,
        (vectors, from): (&[Vector], usize),
        skipped: &mut Vec<usize>,
        visit: &mut impl FnMut(&Span) -> Result<(), Cancelled>,
    ) -> Result<(), Cancelled> {
        self.incumbent.cancel.check()?;
        if self.base >= self.incumbent.limit()
            || skipped.iter().any(|&i| span.contains(&vectors[i]))
        {
            return Ok(());
        }
        // A product of long integers takes about the square of their length.
        let bits = max_bits(span.normals().iter().flatten()) as i64;
        self.incumbent.consume(1 + (bits / 512).pow(2));
        if more == 0 {
            return visit(span);
        }
        let before = skipped.len();
        for next in from..(vectors.len() + 1).saturating_sub(more) {
            let mut larger = span.clone();
            if larger.insert(&vectors[next]) {
                self.extend(&larger, more - 1, (vectors, next + 1), skipped, visit)?;
                skipped.push(next);
            }
        }
        skipped.truncate(before);
        Ok(())
    }

    /// Solves for the directions next to `vertex`, given the rows and walls orthogonal to it.
    fn around(
        &self,
        vertex: &Vector,
        rows: &[u32],
        walls: &[Vector],
        base: u32,
    ) -> Result<(), Cancelled> {
        if base >= self.incumbent.limit() {
            return Ok(());
        }
        // Those vectors are known from their other coordinates.
        let dropped = (0..vertex.len())
            .max_by_key(|&j| vertex[j].bits())
            .expect("rank is 2 or more");
        fn without<T: Clone>(items: &[T], index: usize) -> Vec<T> {
            [&items[..index], &items[index + 1..]].concat()
        }
        let problem = Problem {
            frame: Frame::new(without(&self.problem.frame.matrix, dropped)),
            walls: walls.iter().map(|wall| without(wall, dropped)).collect(),
            prefix: self.problem.direction(vertex),
            repeats: 0,
            ..self.child(rows, base)
        };
        (problem.solve)(&problem.whitened(ZOOM_STRETCH), self.incumbent)
    }
}
