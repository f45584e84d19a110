//! Bins that are cut from a shape.

use std::sync::Arc;

use super::numbers::{below, below_each, clip, distinct};
use super::policy::Policy;
use super::shape::Shape;

/// Each holds the values above one edge and up to the next. One more lies beyond each end.
pub struct Bins {
    pub edges: Vec<f64>,
    /// For each bin, whether it may hold different values.
    pub is_mixed: Vec<bool>,
}

pub struct Histogram {
    pub bins: Arc<Bins>,
    pub noisy: Vec<f64>,
    /// That of each count's noise.
    pub deviation: f64,
}

impl Histogram {
    pub fn total(&self) -> f64 {
        self.noisy.iter().sum()
    }
}

impl Bins {
    /// All values are multiples of `step`, unless that is 0.
    fn new(edges: Vec<f64>, step: f64) -> Self {
        let edges = distinct(edges);
        let is_mixed = |e: &[f64]| e[0].next_up() != e[1] && e[1] - e[0] >= 1.5 * step;
        let inner = edges.windows(2).map(is_mixed);
        let is_mixed = [true].into_iter().chain(inner).chain([true]).collect();
        Self { edges, is_mixed }
    }

    /// Cut at these shares of a shape. A cut that falls on a tie gives it a bin of its own.
    pub fn at(shape: &Shape, step: f64, shares: impl Iterator<Item = f64>) -> Self {
        let (least, most) = (shape.edges[0], shape.edges[shape.is_tie.len()]);
        let mut edges = vec![least];
        for share in [0.0].into_iter().chain(shares).chain([1.0]) {
            let (piece, mut cut) = (shape.piece_at(share), shape.value_at(share));
            if shape.is_tie[piece] {
                edges.extend(&shape.edges[piece..piece + 2]);
            } else if 0.0 < share && share < 1.0 {
                if step > 0.0 {
                    cut = ((cut / step).floor() + 0.5) * step;
                }
                edges.push(clip(cut, least, most));
            }
        }
        edges.push(most);
        Self::new(edges, step)
    }

    /// With equal shares. One more cut parts the small end of a leap from the rest of it.
    pub fn even(shape: &Shape, step: f64, count: usize, policy: &Policy) -> Self {
        let plain = Self::at(shape, step, (1..count).map(|k| k as f64 / count as f64));
        let mut edges = plain.edges.clone();
        for bin in plain.inner().filter(|&bin| plain.leaps(bin, policy)) {
            let (low, high) = (plain.edges[bin - 1], plain.edges[bin]);
            let reach = policy.leap_reach * plain.least_width_near(bin);
            let is_low_smaller = low.abs() < high.abs();
            edges.push(if is_low_smaller {
                low + reach
            } else {
                high - reach
            });
        }
        Self::new(edges, step)
    }

    /// A value that is missing is in no bin, and any other is in exactly one.
    pub fn count(&self, values: &[f64]) -> Vec<i64> {
        let mut counts = vec![0; self.is_mixed.len()];
        let (blocks, rest) = values.as_chunks::<8>();
        for block in blocks {
            for (bin, value) in below_each(&self.edges, block).into_iter().zip(block) {
                counts[bin] += i64::from(!value.is_nan());
            }
        }
        for &value in rest {
            counts[below(&self.edges, value)] += i64::from(!value.is_nan());
        }
        counts
    }

    /// The most in two neighbouring bins, leaving out those of a single value.
    pub fn crowd(&self, counts: &[f64]) -> f64 {
        let mixed = |bin: usize| if self.is_mixed[bin] { counts[bin] } else { 0.0 };
        let pairs = (1..counts.len()).map(|bin| mixed(bin - 1) + mixed(bin));
        pairs.fold(f64::NEG_INFINITY, f64::max)
    }

    /// Whether a bin reaches to another scale, as over a gap, so that its values have any size.
    pub fn leaps(&self, bin: usize, policy: &Policy) -> bool {
        !self.inner().contains(&bin) || {
            let smaller = self.edges[bin - 1].abs().min(self.edges[bin].abs());
            self.width(bin) > policy.leap_factor * (smaller + self.least_width_near(bin))
        }
    }

    /// Whether a gap lies among the bins: in one leap, or spread over several wide ones.
    pub fn has_two_scales(&self, policy: &Policy) -> bool {
        let mixed = self.inner().filter(|&bin| self.is_mixed[bin]);
        let widths = mixed.map(|bin| self.width(bin));
        let least = widths.clone().fold(f64::INFINITY, f64::min);
        widths.fold(0.0, f64::max) / policy.uneven_bins > least
            || self.inner().any(|bin| self.leaps(bin, policy))
    }

    /// The bins that have two edges.
    fn inner(&self) -> std::ops::Range<usize> {
        1..self.edges.len()
    }

    fn width(&self, bin: usize) -> f64 {
        self.edges[bin] - self.edges[bin - 1]
    }

    /// Among an inner bin and its neighbours, those of a single value apart.
    fn least_width_near(&self, bin: usize) -> f64 {
        let is_mixed = |other: &usize| self.is_mixed[bin] && self.is_mixed[*other];
        let before = (1..bin).rfind(is_mixed);
        let after = (bin + 1..self.edges.len()).find(is_mixed);
        let others = before.into_iter().chain(after).map(|k| self.width(k));
        others.fold(self.width(bin), f64::min)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_value_is_counted_in_the_bin_that_a_scan_of_the_edges_finds() {
        let odd = [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, -0.0];
        let halves = (-3..90).map(|k| f64::from(k) / 2.0);
        let values = Vec::from_iter(odd.into_iter().chain(halves).chain(odd));
        for edges in 1..40 {
            let bins = Bins::new((0..edges).map(f64::from).collect(), 0.0);
            let mut expected = vec![0; bins.is_mixed.len()];
            for &value in values.iter().filter(|value| !value.is_nan()) {
                expected[bins.edges.iter().filter(|&&edge| edge < value).count()] += 1;
            }
            assert_eq!(bins.count(&values), expected);
        }
    }
}
