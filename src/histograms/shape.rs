//! A distribution function that is linear between its edges.

use super::numbers::{below, clip};

/// A *piece* holds the values above one edge and up to the next. A heavy tie has one of its own.
pub struct Shape {
    /// At least two, rising.
    pub edges: Vec<f64>,
    /// The share of the values up to each edge. It rises from 0 to 1.
    pub shares: Vec<f64>,
    pub is_tie: Vec<bool>,
}

impl Shape {
    pub fn piece_of(&self, value: f64) -> usize {
        below(&self.edges, value).clamp(1, self.is_tie.len()) - 1
    }

    pub fn piece_at(&self, share: f64) -> usize {
        below(&self.shares, share).clamp(1, self.is_tie.len()) - 1
    }

    /// The same distribution, with the rising `cuts` among its edges.
    pub fn cut_at(&self, cuts: &[f64]) -> Self {
        let room = self.edges.len() + cuts.len();
        let (mut edges, mut shares) = (Vec::with_capacity(room), Vec::with_capacity(room));
        let (mut is_tie, mut done) = (Vec::with_capacity(room), 0);
        for cut in cuts.iter().map(Some).chain([None]) {
            let next = cut.map_or(self.edges.len(), |&cut| below(&self.edges, cut));
            edges.extend_from_slice(&self.edges[done..next]);
            shares.extend_from_slice(&self.shares[done..next]);
            is_tie.extend((done..next).map(|edge| self.is_tie[edge.max(1) - 1]));
            if let Some(&cut) = cut.filter(|&cut| self.edges.get(next) != Some(cut)) {
                edges.push(cut);
                shares.push(self.share_at(cut));
                is_tie.push(self.is_tie[self.piece_of(cut)]);
            }
            done = next;
        }
        // Each flag is for the piece that ends at an edge, and none ends at the first.
        is_tie.remove(0);
        Self {
            edges,
            shares,
            is_tie,
        }
    }

    pub fn share_at(&self, value: f64) -> f64 {
        let k = self.piece_of(value);
        let (low, high) = (self.edges[k], self.edges[k + 1]);
        let part = (clip(value, low, high) - low) / (high - low);
        (self.shares[k] + part * (self.shares[k + 1] - self.shares[k])).min(self.shares[k + 1])
    }

    pub fn value_at(&self, share: f64) -> f64 {
        let k = self.piece_at(share);
        let (low, high) = (self.edges[k], self.edges[k + 1]);
        let part = (share - self.shares[k]) / (self.shares[k + 1] - self.shares[k]);
        // Without a step, a tie's piece holds one float. With one, its middle is the tie.
        match self.is_tie[k] {
            true if low.next_up() == high => high,
            true => low / 2.0 + high / 2.0,
            false => clip(low * (1.0 - part) + high * part, low, high),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cuts_add_edges_and_leave_the_distribution_as_it_is() {
        let shape = Shape {
            edges: vec![0.0, 2.0, 4.0, 8.0],
            shares: vec![0.0, 0.25, 0.5, 1.0],
            is_tie: vec![false, true, false],
        };
        let cut = shape.cut_at(&[-1.0, 0.0, 1.0, 3.0, 4.0, 9.0]);
        assert_eq!(cut.edges, [-1.0, 0.0, 1.0, 2.0, 3.0, 4.0, 8.0, 9.0]);
        assert_eq!(cut.shares, [0.0, 0.0, 0.125, 0.25, 0.375, 0.5, 1.0, 1.0]);
        assert_eq!(cut.is_tie, [false, false, false, true, true, false, false]);
    }
}
