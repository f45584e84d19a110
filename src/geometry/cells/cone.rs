//! The directions in which a vertex of a polytope is extreme, described exactly.
//!
//! A direction is a halfspace whose boundary passes through the vertex. It is in the cone if it
//! holds the vertex's neighbours, so each of those is a *wall*.

use std::borrow::Cow;

use num_traits::{Signed, Zero};

use crate::arithmetic::BigInt;
use crate::arithmetic::linear::{Span, Vector, combine, unit};
use crate::geometry::cloud::Point;
use crate::geometry::polytope::plane::{exact_sum, meet};
use crate::geometry::polytope::{Corner, Halfspace};

/// An extreme ray of a cone.
pub struct Generator<'a> {
    pub halfspace: Cow<'a, Halfspace>,
    /// The walls that are strictly inside it. The others are on its boundary.
    pub inside: Vec<usize>,
}

pub struct Cone<'a> {
    pub apex: &'a Point,
    pub walls: Vec<Cow<'a, Point>>,
    pub generators: Vec<Generator<'a>>,
    /// The negatives of this many of the last generators are in the cone too: they are the
    /// equations of a flat polytope. Each has an axis for a wall, on which the others are zero.
    pub lines: usize,
}

impl<'a> Cone<'a> {
    /// Every direction through `apex`.
    pub fn everywhere(apex: &'a Point) -> Self {
        let mut cone = Self {
            apex,
            walls: Vec::new(),
            generators: Vec::new(),
            lines: 0,
        };
        cone.add_lines();
        cone
    }

    pub fn at(corner: &Corner<'a>) -> Self {
        let neighbours: Vec<Corner> = corner.neighbours().collect();
        let inside = |plane: &u32| -> Vec<usize> {
            let is_off = |&wall: &usize| !neighbours[wall].planes.contains(plane);
            (0..neighbours.len()).filter(is_off).collect()
        };
        let mut sets: Vec<_> = corner
            .planes
            .iter()
            .map(inside)
            .zip(corner.cone())
            .collect();
        sets.sort_by_key(|(inside, _)| inside.len());
        let is_flat = sets.first().is_some_and(|(inside, _)| inside.is_empty());
        // A facet holds a maximal set of the neighbours, short of all.
        let mut generators: Vec<Generator> = Vec::new();
        for (inside, halfspace) in sets {
            let covers = |facet: &Generator| facet.inside.iter().all(|wall| inside.contains(wall));
            if !inside.is_empty() && !generators.iter().any(covers) {
                let halfspace = Cow::Borrowed(halfspace);
                generators.push(Generator { halfspace, inside });
            }
        }
        let mut cone = Self {
            apex: corner.point,
            walls: neighbours.iter().map(|n| Cow::Borrowed(n.point)).collect(),
            generators,
            lines: 0,
        };
        if is_flat {
            cone.add_lines();
        }
        cone
    }

    /// A halfspace, of either sign, through the apex and `points`. Those are walls and then rows,
    /// and leave it one direction.
    pub fn halfspace_through(&self, mut points: Vec<&'a [BigInt]>) -> Halfspace {
        let is_wall = |wall: usize, point: &[BigInt]| std::ptr::eq(&self.walls[wall][..], point);
        let d = self.apex.len() - 1;
        let is_simple = self.lines == 0 && self.generators.len() == d;
        let walls = points.partition_point(|p| (0..self.walls.len()).any(|w| is_wall(w, p)));
        if walls == 0 || !is_simple {
            // Rows come first, as they are short and the first vectors enter the most products.
            points.reverse();
            points.push(self.apex);
            return meet(&points);
        }
        // Walls are far longer than generators, and those that are on the walls span the answer.
        let (walls, rows) = points.split_at(walls);
        let is_on = |g: &&Generator| !walls.iter().any(|wall| is_wall(g.inside[0], wall));
        let face = Vec::from_iter(self.generators.iter().filter(is_on).map(|g| &*g.halfspace));
        if let [only] = face[..] {
            return only.clone();
        }
        let slacks = |row: &&[BigInt]| {
            let slack = |h: &&Halfspace| exact_sum(h.iter().zip(*row));
            face.iter().map(slack).collect()
        };
        let slacks: Vec<Vector> = rows.iter().map(slacks).collect();
        let weights = meet(&Vec::from_iter(slacks.iter().map(|row| &row[..])));
        let entry = |j: usize| exact_sum(face.iter().map(|h| &h[j]).zip(&weights));
        (0..=d).map(entry).collect()
    }

    /// Adds the equations of the flat through the apex and the walls.
    fn add_lines(&mut self) {
        let size = self.apex.len();
        let walls = self.walls.iter().map(|wall| &**wall);
        let span = Span::of(size, std::iter::once(self.apex).chain(walls));
        for (normal, &axis) in span.normals().iter().zip(span.free_columns()) {
            let sign = normal[axis].signum();
            let line: Halfspace = normal.iter().map(|a| a * &sign).collect();
            for generator in &mut self.generators {
                let excess: BigInt = -&generator.halfspace[axis];
                if !excess.is_zero() {
                    let reduced = combine(&line[axis], &generator.halfspace, &excess, &line);
                    generator.halfspace = Cow::Owned(reduced);
                }
            }
            self.generators.push(Generator {
                halfspace: Cow::Owned(line),
                inside: vec![self.walls.len()],
            });
            self.walls.push(Cow::Owned(unit(size, axis)));
            self.lines += 1;
        }
    }
}
