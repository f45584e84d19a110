//! The first cells of a cone: its generators, and the rows that they leave in doubt.

use std::array::from_fn;
use std::borrow::Cow;
use std::cmp::Reverse;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::cell::{Cell, Entry, Roles, Sides, Table};
use super::cone::{Cone, Generator};
use super::frame::HullChart;
use super::rays::{Ray, difference, inner, offset};
use crate::arithmetic::BigInt;
use crate::geometry::cloud::Point;
use crate::work::{Cancel, Cancelled};

/// Settled cells that tile the cone, with the shallowest last.
pub fn first_cells<'a, const D: usize>(
    frame: &'a HullChart,
    cone: &'a Cone,
    cancel: &Cancel,
) -> Result<Vec<Cell<'a, D>>, Cancelled> {
    let mut cells = vec![load(frame, cone, cancel)?];
    let (words, rays) = (cells[0].roles.len(), cells[0].rays.len());
    for line in rays - cone.lines..rays {
        for index in 0..cells.len() {
            cancel.check()?;
            let mut mirrored = cells[index].clone();
            mirrored.rays[line].reverse();
            for sides in &mut mirrored.sides[line * words..][..words] {
                (sides.inside, sides.beyond) = (sides.beyond, sides.inside);
            }
            cells.push(mirrored);
        }
    }
    cells.iter_mut().for_each(Cell::settle);
    cells.sort_by_key(|cell| Reverse(cell.least + cell.most));
    Ok(cells)
}

/// The cell of the cone's generators, not yet settled.
fn load<'a, const D: usize>(
    frame: &'a HullChart,
    cone: &'a Cone,
    cancel: &Cancel,
) -> Result<Cell<'a, D>, Cancelled> {
    let ray = |generator: &Generator| Ray::of(frame, &generator.halfspace);
    let rays: Vec<Ray<D>> = cone.generators.iter().map(ray).collect();
    let origin: [f64; D] = frame.scale(cone.apex);
    let wall = |point: &'a Cow<Point>| Entry {
        point,
        offset: [0.0; D],
        weight: 0,
    };
    let mut entries: Vec<_> = cone.walls.iter().map(wall).collect();
    let (mut least, mut most) = (0, frame.total);
    for (row, &weight) in frame.weights.iter().enumerate() {
        // Most rows are far to one side of every generator. In units of 2^-53 of `size`, the
        // difference is within 10, the ray brings 16 and the product 10.
        let y: &[f64; D] = frame.scaled(row);
        let size: f64 = (0..D).map(|j| y[j].abs() + origin[j].abs()).sum();
        let (vector, doubt) = (difference(y, &origin), 32.0 * f64::EPSILON * size + 1e-290);
        let (mut inside, mut beyond) = (cone.lines == 0, cone.lines == 0);
        for ray in &rays {
            let value = inner(&ray.normal, &vector);
            (inside, beyond) = (inside & (value > doubt), beyond & (value < -doubt));
        }
        least += u32::from(beyond) * weight;
        most -= u32::from(inside) * weight;
        if !(inside | beyond) {
            cancel.check()?;
            entries.push(Entry {
                point: &frame.rows[row],
                offset: offset(frame, (cone.apex, &origin), row),
                weight,
            });
        }
    }
    // Rows in line with the apex mostly put it on further facets, or make the polytope flat.
    if D > 2 && (cone.lines > 0 || rays.len() > D) {
        let paired = merge_lines(cone.apex, &mut entries, cone.walls.len(), cancel)?;
        (least, most) = (least + paired, most - paired);
    }
    let below = |count: usize, word: usize| match count.saturating_sub(64 * word) {
        left @ 0..64 => (1 << left) - 1,
        _ => u64::MAX,
    };
    let roles = |word: usize| Roles {
        open: below(entries.len(), word) & !below(cone.walls.len(), word),
        walls: below(cone.walls.len(), word),
    };
    let roles: Vec<Roles> = (0..entries.len().div_ceil(64)).map(roles).collect();
    let table = Table {
        frame,
        cone,
        entries,
    };
    let mut sides = vec![Sides::default(); rays.len() * roles.len()];
    let generators = rays.iter().zip(&cone.generators);
    for ((ray, generator), sides) in generators.zip(sides.chunks_mut(roles.len())) {
        for (word, sides) in sides.iter_mut().enumerate() {
            cancel.check()?;
            table.place(ray, &generator.halfspace, word, roles[word].open, sides);
        }
        for wall in &generator.inside {
            sides[wall / 64].inside |= 1 << (wall % 64);
        }
    }
    Ok(Cell {
        table: Rc::new(table),
        roles,
        rays,
        sides,
        least,
        most,
    })
}

/// Makes one entry of the rows from `start` on that share a line through `apex`. Returns the
/// weight of the opposite pairs that it cancels: almost every direction has one of each beyond it,
/// but no cell that their hyperplane crosses could count either.
fn merge_lines<const D: usize>(
    apex: &Point,
    entries: &mut Vec<Entry<D>>,
    start: usize,
    cancel: &Cancel,
) -> Result<u32, Cancelled> {
    // The key only finds candidates, and its direction has no pattern.
    let skew: [f64; D] = from_fn(|j| (j as f64 + 2.0).ln().sqrt() * 1e11);
    let mut firsts: FxHashMap<u64, usize> = FxHashMap::default();
    let mut paired = 0;
    for index in start..entries.len() {
        cancel.check()?;
        let entry = entries[index];
        let key = inner(&skew, &entry.offset).abs() as u64;
        let first = *firsts.entry(key).or_insert(index);
        let alignment = inner(&entries[first].offset, &entry.offset);
        let points = [apex, entries[first].point, entry.point];
        if first == index || alignment.abs() < 0.999 || !are_collinear(points) {
            continue;
        }
        entries[index].weight = 0;
        let kept = &mut entries[first];
        if alignment > 0.0 {
            kept.weight += entry.weight;
        } else {
            paired += kept.weight.min(entry.weight);
            let weight = kept.weight.abs_diff(entry.weight);
            let heavier = if entry.weight > kept.weight {
                entry
            } else {
                *kept
            };
            *kept = Entry { weight, ..heavier };
        }
    }
    let mut places = 0..;
    entries.retain(|entry| places.next() < Some(start) || entry.weight > 0);
    Ok(paired)
}

/// For an apex and two rows that differ.
fn are_collinear([apex, a, b]: [&[BigInt]; 3]) -> bool {
    let axis = (1..a.len()).find(|&j| a[j] != b[j]).expect("distinct rows");
    let run = &b[axis] - &a[axis];
    (1..a.len()).filter(|&j| j != axis).all(|j| {
        let rise = &b[j] - &a[j];
        let offset = &rise * &a[axis] - &run * &a[j];
        offset * &apex[0] + &run * &apex[j] == rise * &apex[axis]
    })
}
