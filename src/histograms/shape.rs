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

    pub fn share_at(&self, value: f64) -> f64 {
        self.share_in(self.piece_of(value), value)
    }

    /// [`Self::share_at`], for a value whose piece is known.
    pub fn share_in(&self, k: usize, value: f64) -> f64 {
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
