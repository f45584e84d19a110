//! A cell's distribution, as the pool's shape and its own noisy counts suggest.

use super::bins::{Bins, Histogram};
use super::numbers::{below, clip, distinct, steps};
use super::policy::Policy;
use super::shape::Shape;

/// The tilt is smooth, so it is worked out at so many points and is linear between them.
const TILT_POINTS: usize = 48;

pub struct Fit {
    /// That of the values within the pool's edges.
    pub shape: Shape,
    /// The shares of the values that are below those edges, and within them.
    below: f64,
    within: f64,
}

/// A histogram, and which of its bins holds each piece of a fit.
struct Seen<'a> {
    histogram: &'a Histogram,
    bin_of: Vec<usize>,
    /// The first piece of each bin, and then the number of pieces.
    starts: Vec<usize>,
}

impl<'a> Seen<'a> {
    /// The pieces lie between `edges`, among which are those of the bins, and beyond them.
    fn new(histogram: &'a Histogram, edges: &[f64]) -> Self {
        let ends = histogram.bins.edges.iter().map(|&x| below(edges, x) + 1);
        let starts = Vec::from_iter([0].into_iter().chain(ends).chain([edges.len() + 1]));
        let mut bin_of = Vec::with_capacity(edges.len() + 1);
        for (bin, &end) in starts[1..].iter().enumerate() {
            bin_of.resize(end, bin);
        }
        Self {
            histogram,
            bin_of,
            starts,
        }
    }

    fn in_bins(&self, pieces: &[f64]) -> Vec<f64> {
        let sum = |ends: &[usize]| pieces[ends[0]..ends[1]].iter().sum();
        self.starts.windows(2).map(sum).collect()
    }
}

impl Fit {
    /// The pool, tilted smoothly to the first histogram, and then moved towards that and any second.
    ///
    /// A piece moves as far as it could differ by chance, in proportion to the noise: this is the
    /// mean of a normal posterior. The first and last pieces lie beyond the pool's edges.
    pub fn of<'a>(
        pool: &Shape,
        first: &'a Histogram,
        second: Option<&'a Histogram>,
        policy: &Policy,
    ) -> Self {
        let histograms = || [first].into_iter().chain(second);
        let cuts = histograms().flat_map(|each| &each.bins.edges);
        let edges = distinct(pool.edges.iter().chain(cuts).copied().collect());
        let seen = Vec::from_iter(histograms().map(|each| Seen::new(each, &edges)));
        let in_pool = places(&edges, &pool.edges);
        let piece = |k: usize| in_pool[k].clamp(1, pool.is_tie.len()) - 1;
        let shares = (0..edges.len()).map(|k| pool.share_in(piece(k), edges[k]));
        let mut pooled = steps(-policy.beyond_pool, shares, 1.0 + policy.beyond_pool);
        pooled.iter_mut().for_each(|share| *share += 1e-12);

        let mut counts = tilted(&pooled, &seen[0], policy.smoothing_width);
        let variances = variances(&counts, &pooled, &seen, policy.roughness);
        let pulls = pulls(&counts, &variances, &seen);
        for (k, count) in counts.iter_mut().enumerate() {
            let each = seen
                .iter()
                .zip(&pulls)
                .map(|(own, pull)| pull[own.bin_of[k]]);
            *count = (*count + variances[k] * each.sum::<f64>()).max(0.0);
        }
        // Every piece keeps a little, so that the shares rise strictly.
        let least = 1e-9 * (counts.iter().sum::<f64>() + 1.0);
        let mut shares = vec![0.0];
        for k in 1..edges.len() {
            shares.push(shares[k - 1] + counts[k] + least);
        }
        let (before, within) = (counts[0] + least, shares[edges.len() - 1]);
        let all = before + within + counts[edges.len()] + least;
        shares.iter_mut().for_each(|share| *share /= within);
        let is_tie = (1..edges.len()).map(|k| pool.is_tie[piece(k)]).collect();
        Self {
            shape: Shape {
                edges,
                shares,
                is_tie,
            },
            below: before / all,
            within: within / all,
        }
    }

    /// A level of all the values, as a share of `shape`. One beyond its edges is not in 0 to 1.
    pub fn inner(&self, level: f64) -> f64 {
        (level - self.below) / self.within
    }

    pub fn value_at(&self, level: f64) -> f64 {
        self.shape.value_at(clip(self.inner(level), 0.0, 1.0))
    }

    fn level_of(&self, value: f64) -> f64 {
        self.below + self.within * self.shape.share_at(value)
    }

    /// The bin that holds a quantile.
    pub fn bin_at(&self, bins: &Bins, level: f64) -> usize {
        bins.edges
            .partition_point(|&edge| self.level_of(edge) < level)
    }

    pub fn share_of(&self, bins: &Bins, bin: usize) -> f64 {
        let start = bin
            .checked_sub(1)
            .map_or(0.0, |k| self.level_of(bins.edges[k]));
        bins.edges.get(bin).map_or(1.0, |&edge| self.level_of(edge)) - start
    }
}

/// For the piece up to each of `edges`, and the one beyond them, how many `cuts` are below it.
fn places(edges: &[f64], cuts: &[f64]) -> Vec<usize> {
    let mut passed = 0;
    let place = |edge: &f64| {
        passed += cuts[passed..].iter().take_while(|&cut| cut < edge).count();
        passed
    };
    edges.iter().chain(&[f64::INFINITY]).map(place).collect()
}

/// Each piece's share of the pool, times the values for each share in the bins near it.
fn tilted(pooled: &[f64], seen: &Seen, width: f64) -> Vec<f64> {
    let spacing = pooled.iter().sum::<f64>() / (TILT_POINTS - 1) as f64;
    let (step, mut near) = (spacing / width, [(0.0, 0.0); TILT_POINTS]);
    let (slowing, in_bins) = ((-step * step).exp(), seen.in_bins(pooled));
    for ((middle, share), count) in middles(&in_bins).zip(&in_bins).zip(&seen.histogram.noisy) {
        // A normal curve at even steps: the ratio of neighbours changes by a fixed factor.
        let z = middle / width;
        let (mut weight, mut ratio) = ((-z * z / 2.0).exp(), (step * (z - step / 2.0)).exp());
        for (counts, shares) in &mut near {
            (*counts, *shares) = (*counts + weight * count, *shares + weight * share);
            (weight, ratio) = (weight * ratio, ratio * slowing);
        }
    }
    let tilt = near.map(|(counts, shares)| counts / shares);
    let expected = |(middle, share): (f64, &f64)| {
        let place = middle / spacing;
        let k = (place as usize).min(TILT_POINTS - 2);
        (share * (tilt[k] + (place - k as f64) * (tilt[k + 1] - tilt[k]))).max(0.0)
    };
    middles(pooled).zip(pooled).map(expected).collect()
}

/// Of some lengths that are laid end to end.
fn middles(lengths: &[f64]) -> impl Iterator<Item = f64> {
    lengths.iter().scan(0.0, |end, length| {
        *end += length;
        Some(*end - length / 2.0)
    })
}

/// How far each piece's count may be from the smooth one, squared.
fn variances(expected: &[f64], pooled: &[f64], seen: &[Seen], roughness: f64) -> Vec<f64> {
    let in_first = seen[0].in_bins(expected);
    let rough = |(count, &bin): (&f64, &usize)| count * (1.0 + roughness * in_first[bin]);
    let mut variances = Vec::from_iter(expected.iter().zip(&seen[0].bin_of).map(rough));
    for own in seen {
        let [counts, doubts, shares] = [expected, &variances, pooled].map(|x| own.in_bins(x));
        let Histogram {
            noisy, deviation, ..
        } = own.histogram;
        // A count that is far from the smooth one is no accident of the noise.
        let excess = |bin: usize| {
            let excess =
                (noisy[bin] - counts[bin]).powi(2) - 9.0 * (deviation.powi(2) + doubts[bin]);
            excess.max(0.0) / shares[bin]
        };
        let excess = Vec::from_iter((0..noisy.len()).map(excess));
        for (k, &bin) in own.bin_of.iter().enumerate() {
            variances[k] += pooled[k] * excess[bin];
        }
    }
    variances
}

/// For each bin of one or two histograms, how far it moves a piece of variance 1.
///
/// That is the inverse of the bins' covariance, times their surprises. Two bins covary only where
/// they overlap, and a bin that ends overlaps one later bin at most. So Gaussian elimination from
/// left to right takes one step for each bin.
fn pulls(expected: &[f64], variances: &[f64], seen: &[Seen]) -> Vec<Vec<f64>> {
    let (mut noises, mut surprises) = (Vec::new(), Vec::new());
    for own in seen {
        let Histogram {
            noisy, deviation, ..
        } = own.histogram;
        let pairs = noisy.iter().zip(own.in_bins(expected));
        surprises.push(Vec::from_iter(pairs.map(|(count, smooth)| count - smooth)));
        noises.push(vec![deviation.powi(2) + 1e-3; noisy.len()]);
    }
    let (mut overlap, mut steps) = (0.0, Vec::new());
    for (k, variance) in variances.iter().enumerate() {
        overlap += variance;
        let ends = |h: &usize| seen[*h].bin_of.get(k + 1) != Some(&seen[*h].bin_of[k]);
        for (turn, h) in (0..seen.len()).filter(ends).enumerate() {
            let bin = seen[h].bin_of[k];
            let (pivot, other) = (
                noises[h][bin] + overlap,
                seen.get(1 - h).filter(|_| turn == 0),
            );
            let (part, other) = (overlap / pivot, other.map(|own| own.bin_of[k]));
            if let Some(other) = other {
                noises[1 - h][other] += part * noises[h][bin];
                surprises[1 - h][other] -= part * surprises[h][bin];
            }
            surprises[h][bin] /= pivot;
            steps.extend(other.map(|other| (h, bin, other, part)));
            overlap = 0.0;
        }
    }
    for (h, bin, other, part) in steps.into_iter().rev() {
        surprises[h][bin] -= part * surprises[1 - h][other];
    }
    surprises
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;

    #[test]
    fn the_pulls_solve_the_normal_equations() {
        let histogram = |edges: &[f64], noisy: &[f64], deviation| Histogram {
            bins: Arc::new(Bins {
                edges: edges.to_vec(),
                is_mixed: vec![true; noisy.len()],
            }),
            noisy: noisy.to_vec(),
            deviation,
        };
        let both = [
            histogram(
                &[0.0, 2.0, 3.0, 4.0, 7.0],
                &[1.0, 9.0, -2.0, 4.0, 30.0, 0.0],
                2.0,
            ),
            histogram(
                &[0.0, 1.0, 4.0, 5.0, 6.0, 7.0],
                &[0.0, 3.0, 8.0, 20.0, 1.0, 5.0, 2.0],
                0.5,
            ),
        ];
        let edges = Vec::from_iter((0..8).map(f64::from));
        let expected = Vec::from_iter((0..9).map(|k| f64::from(k * 5 % 7)));
        let variances = Vec::from_iter((0..9).map(|k| f64::from(1 + k * 3 % 5)));
        let seen = both.each_ref().map(|each| Seen::new(each, &edges));
        for seen in [&seen[..1], &seen[..]] {
            let pulls = pulls(&expected, &variances, seen);
            let pull = |k: usize| {
                seen.iter()
                    .zip(&pulls)
                    .map(|(s, p)| p[s.bin_of[k]])
                    .sum::<f64>()
            };
            let moved = Vec::from_iter((0..9).map(|k| expected[k] + variances[k] * pull(k)));
            for (own, pulls) in seen.iter().zip(&pulls) {
                let Histogram {
                    noisy, deviation, ..
                } = own.histogram;
                for (bin, count) in own.in_bins(&moved).into_iter().enumerate() {
                    let left = noisy[bin] - count - (deviation.powi(2) + 1e-3) * pulls[bin];
                    assert!(left.abs() < 1e-9);
                }
            }
        }
    }
}
