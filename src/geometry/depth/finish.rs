//! Exact endings for a cell that halving does not resolve.
//!
//! The rows' planes cut the directions into open cones, on each of which the count is constant.
//! Every cone has an edge: a *vertex*, orthogonal to `rank - 1` independent rows or walls. So it
//! is enough to look around every vertex. There the count is that of the strictly positive rows,
//! plus the least count, one dimension down, of the rows orthogonal to it.

use num_bigint::Sign;
use num_traits::{Signed, Zero};

use super::frame::{Frame, apply};
use super::problem::{Incumbent, Problem, Rows};
use super::table::Cell;
use super::{ZOOM_STRETCH, kernels, solve};
use crate::arithmetic::BigInt;
use crate::arithmetic::float::to_integers;
use crate::arithmetic::linear::{Span, Vector, dot, negated, primitive, unit};
use crate::geometry::equations::Equations;
use crate::geometry::simplex::{Constraint, maximise_until};
use crate::work::Cancelled;

/// Past this many nested problems a cell's vertices are listed, which always ends.
const MAX_NESTING: usize = 64;

/// So many vertices are listed in a few milliseconds.
pub const FEW_VERTICES: f64 = 300.0;

/// So many rows are tried on each side in turn.
const FEW_ROWS: usize = 6;

/// The undecided rows of one cell, and the weight that is positive all over it.
pub struct Task<'a> {
    pub problem: &'a Problem<'a>,
    pub incumbent: &'a Incumbent<'a>,
    pub rows: &'a [u32],
    pub base: u32,
}

/// The most vertices that so many rows and walls can have, up to sign.
pub fn vertex_bound(vectors: usize, rank: usize) -> f64 {
    (1..rank)
        .map(|k| (vectors + 1).saturating_sub(k) as f64 / k as f64)
        .product()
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

    /// Finishes `cell` if its rows and walls have one vertex or none, and says whether it did.
    pub fn by_rank(&self, cell: &Cell) -> Result<bool, Cancelled> {
        let Problem { query, frame, .. } = self.problem;
        let walls = self.crossing_walls(cell);
        let mut span = Span::of(frame.rank(), &walls);
        // Most rows are dismissed by their own short coordinates, without the query's long ones.
        let mut hull = Span::new(query.cloud.dimension() + 1);
        let mut flat: Option<Equations> = None;
        for &index in self.rows {
            self.incumbent.cancel.check()?;
            let row = query.cloud.row(index as usize);
            let is_whole = query.cloud.remainders().is_none()
                && row.iter().all(|&x| x.abs() <= 9e15 && x as i64 as f64 == x);
            if is_whole
                && let Some(flat) = &flat
                && flat.hold(row)
            {
                continue;
            }
            if hull.insert(&query.cloud.point(index as usize)) {
                span.insert(&frame.exact(query, index));
                flat = None;
            } else if is_whole && flat.is_none() {
                flat = Some(Equations::new(
                    hull.normals().iter().cloned().map(primitive).collect(),
                ));
            }
            if span.normals().is_empty() {
                return Ok(false);
            }
        }
        match span.normals() {
            [] => return Ok(false),
            [normal] => {
                let sides = sides(cell);
                for vertex in [normal.clone(), negated(normal)] {
                    if sides.iter().all(|side| !dot(side, &vertex).is_positive()) {
                        self.around(&vertex, self.rows, &walls, self.base)?;
                    }
                }
            }
            _ => {}
        }
        Ok(true)
    }

    /// Finishes `cell` as a problem of its own, in a frame that magnifies it and then spreads its
    /// rows by up to `max_stretch`. If its vertices or its rows are few, they are listed instead.
    pub fn by_zooming(&self, cell: &Cell, max_stretch: f64) -> Result<(), Cancelled> {
        let rank = self.problem.rank();
        let (walls, sides) = (self.crossing_walls(cell), sides(cell));
        let few = if self.problem.nesting == 0 {
            20.0
        } else {
            FEW_VERTICES
        };
        if self.problem.nesting >= MAX_NESTING
            || vertex_bound(self.rows.len() + walls.len(), rank) <= few
        {
            return self.by_listing(&walls, &sides);
        }
        if self.rows.len() <= FEW_ROWS {
            return self.by_signs(cell, self.rows, &mut walls.clone(), self.base);
        }
        if !walls.is_empty() && self.direction_inside(cell, &walls)?.is_none() {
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

    /// Tries each of `rows` on either side, as one more wall. Its cost does not grow with the walls.
    fn by_signs(
        &self,
        cell: &Cell,
        rows: &[u32],
        walls: &mut Vec<Vector>,
        base: u32,
    ) -> Result<(), Cancelled> {
        if base >= self.incumbent.limit() {
            return Ok(());
        }
        let Some(inside) = self.direction_inside(cell, walls)? else {
            return Ok(());
        };
        let Some((&row, rest)) = rows.split_first() else {
            self.incumbent
                .offer(base, || self.problem.direction(&inside));
            return Ok(());
        };
        let Problem { query, frame, .. } = self.problem;
        let offset = frame.exact(query, row);
        for (wall, weight) in [
            (offset.clone(), 0),
            (negated(&offset), query.cloud.weight(row as usize)),
        ] {
            walls.push(wall);
            self.by_signs(cell, rest, walls, base + weight)?;
            walls.pop();
        }
        Ok(())
    }

    /// A direction of `cell` that is strictly inside all `walls`, by a linear program that
    /// maximises one more variable, the least clearance.
    fn direction_inside(&self, cell: &Cell, walls: &[Vector]) -> Result<Option<Vector>, Cancelled> {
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
        Ok(best
            .filter(|point| point[rank + 1].is_positive())
            .map(|point| point[1..=rank].to_vec()))
    }

    /// Solves for the directions inside `walls`, which span the frame, starting from `map`.
    pub fn within(
        &self,
        walls: Vec<Vector>,
        map: &[Vector],
        max_stretch: f64,
    ) -> Result<(), Cancelled> {
        let parent = self.problem;
        let alike = 10 * self.rows.len() >= 9 * parent.rows.len();
        let problem = Problem {
            frame: parent.frame.then(map),
            walls: walls.iter().map(|wall| apply(map, wall)).collect(),
            repeats: if alike { parent.repeats + 1 } else { 0 },
            ..self.child(self.rows, self.base)
        };
        solve(&problem.whitened(max_stretch), self.incumbent)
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
        let Problem { query, frame, .. } = self.problem;
        let rows = self.rows.iter().map(|&index| frame.exact(query, index));
        let vectors: Vec<Vector> = rows.chain(walls.iter().cloned()).collect();
        let mut visit = |normal: &Vector| {
            let products: Vec<BigInt> = vectors.iter().map(|z| dot(z, normal)).collect();
            let (of_rows, of_walls) = products.split_at(self.rows.len());
            for (vertex, sign) in [(normal.clone(), Sign::Plus), (negated(normal), Sign::Minus)] {
                let positive = |product: &BigInt| product.sign() == sign;
                if of_walls.iter().any(positive) || sides.iter().any(|s| positive(&dot(s, normal)))
                {
                    continue;
                }
                let rows = || self.rows.iter().zip(of_rows);
                let above = rows().filter(|(_, product)| positive(product));
                let weight: u32 = above.map(|(&i, _)| query.cloud.weight(i as usize)).sum();
                let on: Vec<u32> = rows()
                    .filter(|row| row.1.is_zero())
                    .map(|row| *row.0)
                    .collect();
                let touching = walls.iter().zip(of_walls).filter(|wall| wall.1.is_zero());
                let touching: Vec<Vector> = touching.map(|wall| wall.0.clone()).collect();
                self.around(&vertex, &on, &touching, self.base + weight)?;
            }
            Ok(())
        };
        self.extend(
            &Span::new(frame.rank()),
            &vectors,
            0,
            &mut Vec::new(),
            &mut visit,
        )
    }

    /// Calls `visit` once for each hyperplane that `span` and some of `vectors[from..]` span, and
    /// that holds none of the `skipped` vectors.
    fn extend(
        &self,
        span: &Span,
        vectors: &[Vector],
        from: usize,
        skipped: &mut Vec<usize>,
        visit: &mut impl FnMut(&Vector) -> Result<(), Cancelled>,
    ) -> Result<(), Cancelled> {
        self.incumbent.cancel.check()?;
        if self.base >= self.incumbent.limit()
            || skipped.iter().any(|&i| span.contains(&vectors[i]))
        {
            return Ok(());
        }
        if let [normal] = span.normals() {
            return visit(normal);
        }
        let before = skipped.len();
        for next in from..(vectors.len() + 2).saturating_sub(span.normals().len()) {
            let mut larger = span.clone();
            if larger.insert(&vectors[next]) {
                self.extend(&larger, vectors, next + 1, skipped, visit)?;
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
        solve(&problem.whitened(ZOOM_STRETCH), self.incumbent)
    }
}
