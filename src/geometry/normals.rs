//! Depth along a list of normals: the fewest rows on one side of a point, along any of them.

/// A normal, and the rows' heights along it in rising order.
pub type Normal<'a> = (&'a [f64], &'a [f32]);

pub struct Normals<'a>(Vec<Normal<'a>>);

/// Rounded as the rows' heights were. The caller's numbers are whole, so the sum is exact.
fn height(normal: &[f64], point: &[f64]) -> f32 {
    normal.iter().zip(point).map(|(a, b)| a * b).sum::<f64>() as f32
}

impl<'a> Normals<'a> {
    pub fn new(normals: Vec<Normal<'a>>) -> Self {
        Self(normals)
    }

    pub fn depth(&self, point: &[f64]) -> usize {
        let side = |&(normal, rows): &Normal<'_>| {
            let own = height(normal, point);
            let above = rows.len() - rows.partition_point(|&row| row < own);
            above.min(rows.partition_point(|&row| row <= own))
        };
        self.0.iter().map(side).min().unwrap_or(0)
    }

    /// Whether the point's depth is at least this. A normal that shows it is not moves forward in
    /// the list, so most points are soon ruled out by the first one or two.
    pub fn reaches(&mut self, point: &[f64], depth: usize) -> bool {
        if depth == 0 || self.0.is_empty() {
            return depth == 0;
        }
        let rules_out = |&(normal, rows): &Normal<'_>| {
            let own = height(normal, point);
            depth > rows.len() || own < rows[depth - 1] || rows[rows.len() - depth] < own
        };
        let place = self.0.iter().position(rules_out);
        if let Some(place) = place {
            self.0[place / 8..=place].rotate_right(1);
        }
        place.is_none()
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;
    use crate::samplers::random::{Rng, index};

    #[test]
    fn both_answers_are_those_of_a_count_of_tied_rows() {
        let mut rng = Rng::seed_from_u64(0);
        let mut pairs = |count: usize| {
            let mut cell = || f64::from(index(&mut rng, 7)) - 3.0;
            Vec::from_iter((0..count).map(|_| [cell(), cell()]))
        };
        let (ways, points) = (pairs(20), pairs(100));
        for rows in [0, 1, 2, 30].map(&mut pairs) {
            let along = |way: &[f64; 2]| {
                let mut heights = Vec::from_iter(rows.iter().map(|row| height(way, row)));
                heights.sort_by(f32::total_cmp);
                heights
            };
            let heights = Vec::from_iter(ways.iter().map(along));
            let list = ways.iter().zip(&heights).map(|(a, b)| (&a[..], &b[..]));
            let mut normals = Normals::new(list.collect());
            for p in &points {
                let on_side = |[a, b]: [f64; 2]| {
                    let is_in = |x: &&[f64; 2]| a * (x[0] - p[0]) + b * (x[1] - p[1]) >= 0.0;
                    rows.iter().filter(is_in).count()
                };
                let sides = ways.iter().flat_map(|&[a, b]| [[a, b], [-a, -b]]);
                let depth = sides.map(on_side).min().unwrap();
                assert_eq!(normals.depth(p), depth);
                assert!((0..rows.len() + 2).all(|k| normals.reaches(p, k) == (k <= depth)));
            }
        }
    }
}
