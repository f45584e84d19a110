//! A cell's distribution, as the pool's shape and its own noisy counts suggest.

use std::ops::Range;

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

/// A histogram, and which pieces of a fit each of its bins holds.
struct Seen<'a> {
    histogram: &'a Histogram,
    /// The first piece of each bin, and then the number of pieces.
    starts: Vec<usize>,
}

impl<'a> Seen<'a> {
    /// The pieces lie between `edges`, among which are those of the bins, and beyond them.
    fn new(histogram: &'a Histogram, edges: &[f64]) -> Self {
        let ends = histogram.bins.edges.iter().map(|&x| below(edges, x) + 1);
        let starts = Vec::from_iter([0].into_iter().chain(ends).chain([edges.len() + 1]));
        Self { histogram, starts }
    }

    /// The pieces of each bin.
    fn bins(&self) -> impl Iterator<Item = Range<usize>> {
        self.starts.windows(2).map(|ends| ends[0]..ends[1])
    }

    fn in_bins(&self, pieces: &[f64]) -> Vec<f64> {
        self.bins().map(|bin| pieces[bin].iter().sum()).collect()
    }

    /// Adds to each of the `sums` its piece's weight times its bin's factor.
    fn add(&self, sums: &mut [f64], weights: &[f64], factors: impl IntoIterator<Item = f64>) {
        for (bin, factor) in self.bins().zip(factors) {
            let terms = sums[bin.clone()].iter_mut().zip(&weights[bin]);
            terms.for_each(|(sum, weight)| *sum += weight * factor);
        }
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
        let mut shape = pool.cut_at(&distinct(cuts.copied().collect()));
        let seen = Vec::from_iter(histograms().map(|each| Seen::new(each, &shape.edges)));
        let shares = shape.shares.iter().copied();
        let mut pooled = steps(-policy.beyond_pool, shares, 1.0 + policy.beyond_pool);
        pooled.iter_mut().for_each(|share| *share += 1e-12);

        let mut counts = tilted(&pooled, &seen[0], policy.smoothing_width);
        let variances = variances(&counts, &pooled, &seen, policy.roughness);
        for (own, pulls) in seen.iter().zip(pulls(&counts, &variances, &seen)) {
            own.add(&mut counts, &variances, pulls);
        }
        counts.iter_mut().for_each(|count| *count = count.max(0.0));
        // Every piece keeps a little, so that the shares rise strictly.
        let (least, mut within) = (1e-9 * (counts.iter().sum::<f64>() + 1.0), 0.0);
        shape.shares[0] = 0.0;
        for (share, count) in shape.shares.iter_mut().zip(&counts).skip(1) {
            within += count + least;
            *share = within;
        }
        shape.shares.iter_mut().for_each(|share| *share /= within);
        let before = counts[0] + least;
        let all = before + within + counts[shape.edges.len()] + least;
        Self {
            shape,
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
    let (mut expected, density) = (pooled.to_vec(), 1.0 / spacing);
    for (share, middle) in expected.iter_mut().zip(middles(pooled)) {
        let place = middle * density;
        let k = (place as u32).min(TILT_POINTS as u32 - 2);
        let (low, high) = (tilt[k as usize], tilt[k as usize + 1]);
        *share = (*share * (low + (place - f64::from(k)) * (high - low))).max(0.0);
    }
    expected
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
    let (mut variances, in_first) = (expected.to_vec(), seen[0].in_bins(expected));
    let roughnesses = in_first.iter().map(|count| roughness * count);
    seen[0].add(&mut variances, expected, roughnesses);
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
        own.add(&mut variances, pooled, (0..noisy.len()).map(excess));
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
    // The bin of each histogram that holds the piece `start`.
    let (mut bins, mut start, mut steps) = ([0; 2], 0, Vec::new());
    while start < variances.len() {
        let ends = [0, 1].map(|h| {
            seen.get(h)
                .map_or(usize::MAX, |own| own.starts[bins[h] + 1])
        });
        let end = ends[0].min(ends[1]);
        let mut overlap: f64 = variances[start..end].iter().sum();
        for (turn, h) in (0..seen.len()).filter(|&h| ends[h] == end).enumerate() {
            let (bin, pivot) = (bins[h], noises[h][bins[h]] + overlap);
            if turn == 0 && seen.len() == 2 {
                let (part, other) = (overlap / pivot, bins[1 - h]);
                noises[1 - h][other] += part * noises[h][bin];
                surprises[1 - h][other] -= part * surprises[h][bin];
                steps.push((h, bin, other, part));
            }
            surprises[h][bin] /= pivot;
            (bins[h], overlap) = (bin + 1, 0.0);
        }
        start = end;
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
                    .map(|(s, p)| p[below(&s.histogram.bins.edges, k as f64)])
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
