//! A local search for directions with few rows, from given starts. It proves only upper bounds.
//!
//! On skewed or partly discrete tables the least counts lie in narrow valleys, which boxes find
//! late. But a valley moves little with the query, so a direction that was good for one point is a
//! good start for the next. Each step takes the best of many directions along one random line.

use itertools::Itertools;
use nalgebra::{DMatrix, DVector};
use pulp::{Simd, WithSimd};
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

use super::cell::Cell;
use super::frame::{Frame, unit_floats};
use super::kernels::{self, Marks};
use super::problem::Problem;
use super::table::Table;
use super::witness::Witness;
use crate::arithmetic::BigInt;
use crate::arithmetic::float::TINY;
use crate::work::{Cancel, Cancelled};

/// A descent takes so many steps, times the square of the rank.
const STEPS: usize = 8;
/// A step's line is shorter than a direction by up to so many halvings.
const OCTAVES: f32 = 7.0;
/// Two directions whose entries all differ by less than this are in one valley.
const SAME_VALLEY: f32 = 0.1;
/// The directions that a step compares, evenly spaced along its line.
const STOPS: usize = 64;
/// Directions are rounded to multiples of one over this, which keeps their integers short.
const FINENESS: f32 = (1 << 20) as f32;

/// The cells of some `normals`, which are in the data's coordinates, from the fewest rows up.
pub fn ranked(problem: &Problem, table: &Table, normals: &[&[BigInt]]) -> Vec<Cell> {
    let (arch, mut marks) = (problem.query.arch, Box::<Marks>::default());
    let mut cells = in_frame(&problem.frame, normals).map(single).collect_vec();
    cells.sort_by_cached_key(|cell| kernels::narrow(arch, table, cell, &mut marks, None).centre);
    cells
}

/// The halfspaces with fewer than `limit` rows that descents from the first of the [`ranked`]
/// `starts` end in, and the rows visited.
pub fn run(
    problem: &Problem,
    (table, base): (&Table, u32),
    limit: u32,
    starts: &[Cell],
    cancel: &Cancel,
) -> Result<(Vec<Witness>, u64), Cancelled> {
    let (rank, arch, mut marks) = (table.rank, problem.query.arch, Box::<Marks>::default());
    let steps = STEPS * rank * rank;
    let mut descent = Descent::new(table, limit.into());
    let mut ends = Vec::new();
    for cell in starts.iter().take(rank + 2) {
        let mut direction = cell.centre.clone();
        for step in 0..steps {
            cancel.check()?;
            // The line towards another good direction often runs along the valley.
            let other = descent.rng.random_range(0..starts.len());
            let other = (step % 2 == 1).then(|| &starts[other].centre[..]);
            arch.dispatch(Step(&mut descent, &mut direction, other));
        }
        let end = single(direction);
        let counts = kernels::narrow(arch, table, &end, &mut marks, None);
        ends.push((base + counts.centre, end));
    }
    let visits = 4 * ends.len() * steps * table.len;
    ends.retain(|own| own.0 < limit);
    ends.sort_by_key(|own| own.0);
    // Descents often end in one valley, and a second cut there would only slow the linear programs.
    let is_beside = |a: &Cell, b: &Cell| {
        let mut pairs = a.centre.iter().zip(&b.centre);
        pairs.all(|(x, y)| (x - y).abs() < SAME_VALLEY)
    };
    let is_new = |k: usize| !ends[..k].iter().any(|own| is_beside(&own.1, &ends[k].1));
    let ends = (0..ends.len())
        .filter(|&k| is_new(k))
        .map(|k| ends[k].clone())
        .collect_vec();
    let witness = |(count, cell): (u32, Cell)| Witness {
        count,
        direction: problem.direction(&cell.exact_centre()),
    };
    Ok((ends.into_iter().map(witness).collect(), visits as u64))
}

/// The cell of one direction, which is rounded after its largest entry is made 1.
fn single(direction: Vec<f32>) -> Cell {
    let size = direction.iter().fold(0.0, |size: f32, x| size.max(x.abs()));
    let rounded = |x: &f32| (x / size * FINENESS).round() / FINENESS;
    Cell {
        centre: direction.iter().map(rounded).collect(),
        half: vec![0.0; direction.len()],
        ..Cell::default()
    }
}

/// About the directions of `frame` that act as `normals` do. Some may be left out.
pub fn in_frame(frame: &Frame, normals: &[&[BigInt]]) -> impl Iterator<Item = Vec<f32>> {
    let (rank, d) = (frame.rank(), frame.largest.len());
    let used = (0..d).filter(|&j| frame.largest[j] > TINY).collect_vec();
    let entry = |k: usize, i: usize| frame.high[i * d + used[k]] / frame.largest[used[k]];
    let factors = (used.len() == rank).then(|| DMatrix::from_fn(rank, rank, entry).lu());
    normals.iter().filter_map(move |normal| {
        let normal = unit_floats(normal);
        let scaled = used.iter().map(|&j| normal[j] / frame.largest[j]);
        let solved = (factors.as_ref()?).solve(&DVector::from_iterator(rank, scaled))?;
        let unit = Vec::from_iter(solved.iter().map(|x| (x / solved.amax()) as f32));
        unit.iter().all(|x| x.is_finite()).then_some(unit)
    })
}

struct Descent<'a> {
    table: &'a Table,
    /// Only steering depends on it.
    rng: SmallRng,
    /// For each row, its product with the direction and with the line, and the stop it changes at.
    heights: Vec<f32>,
    slopes: Vec<f32>,
    places: Vec<f32>,
}

impl<'a> Descent<'a> {
    fn new(table: &'a Table, seed: u64) -> Self {
        Self {
            rng: SmallRng::seed_from_u64(seed),
            heights: vec![0.0; table.len],
            slopes: vec![0.0; table.len],
            places: vec![0.0; table.len],
            table,
        }
    }

    /// Moves `direction` to the best stop on a line of random length: a random line, or that
    /// towards `other`. Its largest entry stays at 1.
    #[inline(always)]
    fn step(&mut self, direction: &mut [f32], other: Option<&[f32]>) {
        let spacing = (-self.rng.random_range(0.0..OCTAVES)).exp2() * 2.0 / STOPS as f32;
        let noise = if other.is_some() { 0.05 } else { 1.0 };
        let entry = |j: usize| {
            let towards = other.map_or(0.0, |other| other[j] - direction[j]);
            spacing * (towards + noise * self.rng.random_range(-1.0..1.0))
        };
        let line = Vec::from_iter((0..direction.len()).map(entry));
        // A row that is nearly orthogonal to the direction counts, as it will at the end.
        self.heights.fill(2.0 * kernels::slack(direction.len()));
        self.slopes.fill(0.0);
        for (j, (&along, &across)) in direction.iter().zip(&line).enumerate() {
            let sums = self.heights.iter_mut().zip(&mut self.slopes);
            for ((height, slope), &x) in sums.zip(self.table.column(j)) {
                (*height, *slope) = (*height + along * x, *slope + across * x);
            }
        }
        // Adding this leaves a whole number in the low bits, without a slow conversion.
        const ROUNDER: f32 = (1 << 23) as f32;
        let rows = self.heights.iter().zip(&self.slopes);
        for (place, (height, slope)) in self.places.iter_mut().zip(rows) {
            let crossing = (STOPS / 2) as f32 + 0.5 - height / slope;
            let crossing = if crossing > 0.0 { crossing } else { 0.0 };
            *place = ROUNDER
                + if crossing < STOPS as f32 {
                    crossing
                } else {
                    STOPS as f32
                };
        }
        // Most rows change beyond the ends. Four sets of sums keep them from waiting for each
        // other.
        let (mut changes, weights) = ([[0i32; 2 * STOPS]; 4], self.table.weights());
        for (k, (place, slope)) in self.places.iter().zip(&self.slopes).enumerate() {
            let weight = weights.map_or(1, |weights| weights[k]) as i32;
            let sign = 1 | (slope.to_bits() as i32 >> 31);
            changes[k % 4][place.to_bits() as usize % (2 * STOPS)] += sign * weight;
        }
        // Ties are broken at random, so that a descent wanders across a plateau.
        let (mut count, mut best, salt) = (0, (i64::MAX, 0), self.rng.random::<u32>() | 1);
        for stop in 0..STOPS {
            count += changes.iter().map(|own| i64::from(own[stop])).sum::<i64>();
            let key = (count << 32) + i64::from(salt.wrapping_mul(stop as u32 + 1));
            best = if key < best.0 { (key, stop) } else { best };
        }
        let distance = best.1 as f32 - (STOPS / 2) as f32;
        let moved = |j: usize| direction[j] + distance * line[j];
        let size = (0..line.len()).fold(0.0, |size: f32, j| size.max(moved(j).abs()));
        if size > 0.01 {
            let pairs = direction.iter_mut().zip(&line);
            pairs.for_each(|(x, across)| *x = (*x + distance * across) / size);
        }
    }
}

/// A closure would not be inlined into the code that may use vector instructions.
struct Step<'a, 'b>(&'a mut Descent<'b>, &'a mut [f32], Option<&'a [f32]>);

impl WithSimd for Step<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        self.0.step(self.1, self.2);
    }
}
