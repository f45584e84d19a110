//! Whether a cell is enough like the pool for its bins, and the quantiles that they then give.

use super::bins::{Bins, Histogram};
use super::fit::Fit;
use super::numbers::{clip, steps};
use super::policy::Policy;
use super::shape::Shape;

/// One column in all groups together, and the levels that are wanted of each group.
pub struct Pool {
    pub shape: Shape,
    /// All values are multiples of it, unless it is 0.
    pub step: f64,
    /// At least one, rising.
    pub levels: Vec<f64>,
    pub policy: Policy,
}

/// Whether a cell's values fill more than two neighbouring bins, by its noisy counts.
#[derive(Clone, Copy, PartialEq)]
pub enum Breadth {
    Narrow,
    LikelyWide,
    Wide,
}

pub struct Reading {
    pub breadth: Breadth,
    /// One for each level, or `None` if the bins do not suit the cell.
    pub values: Option<Vec<f64>>,
    /// The fit's quantiles at the further levels that were asked for.
    pub sketch: Vec<f64>,
}

impl Pool {
    pub fn even_bins(&self, count: usize) -> Bins {
        Bins::even(&self.shape, self.step, count, &self.policy)
    }

    /// Whether bins will place the quantiles, even if `first` misplaces them a little; and bins
    /// that are fine near them. `deviation` is that of a count with the cost of both rounds.
    pub fn plan(&self, first: &Histogram, deviation: f64) -> (bool, Bins) {
        let fit = Fit::of(&self.shape, first, None, &self.policy);
        let (least, most) = (
            self.levels[0] / 2.0,
            (1.0 + self.levels[self.levels.len() - 1]) / 2.0,
        );
        let doubts = [-1.0, 0.0, 1.0].map(|side| side * self.policy.level_doubt);
        let about = |level: &f64| doubts.map(|doubt| clip(level + doubt, least, most));
        let near = Vec::from_iter(self.levels.iter().flat_map(about));
        let (_, suits) = self.judge(first, &fit, &near);
        (suits, self.fine_bins(first, &fit, deviation))
    }

    /// `even` is whichever histogram has bins with equal shares of the pool, the last if both do.
    pub fn read(
        &self,
        first: Option<&Histogram>,
        last: &Histogram,
        even: &Histogram,
        sketched: &[f64],
    ) -> Reading {
        let fit = Fit::of(
            &self.shape,
            first.unwrap_or(last),
            first.and(Some(last)),
            &self.policy,
        );
        // The levels at which a smooth count passes the values that NumPy's quantiles interpolate.
        let count = last.total().max(1.0);
        let levels = Vec::from_iter(self.levels.iter().map(|q| q + (0.5 - q) / count));
        let (breadth, suits) = self.judge(even, &fit, &levels);
        let values = levels.iter().map(|&q| shortened(&fit, &last.bins, q));
        let values: Option<Vec<f64>> = values.collect();
        let is_steady = |values: &Vec<f64>| self.is_steady(&fit, last, values);
        Reading {
            breadth,
            values: values
                .filter(|values| suits && is_steady(values))
                .map(|mut values| {
                    values.sort_by(f64::total_cmp);
                    values
                }),
            sketch: sketched.iter().map(|&q| fit.value_at(q)).collect(),
        }
    }

    /// Whether each quantile stays near its value if the noise has moved its level, as it does not
    /// beside a gap. Drawn quantiles have a test of their own, on their exact cells.
    fn is_steady(&self, fit: &Fit, last: &Histogram, values: &[f64]) -> bool {
        let (policy, bins) = (&self.policy, last.noisy.len() as f64);
        let noise = policy.steady_deviations * last.deviation / last.total().max(1.0);
        // Unlike a draw, the fit has quartiles whatever the levels are.
        let (first, end) = (self.levels[0], self.levels[self.levels.len() - 1]);
        let range = fit.value_at(end.max(0.75)) - fit.value_at(first.min(0.25));
        self.levels.iter().zip(values).all(|(&q, &value)| {
            let step = self.step.max(f64::from(value.fract() == 0.0));
            let reach = match range > 0.0 {
                true => policy.near_in_range * range,
                false => policy.near_in_size * value.abs(),
            };
            let doubt = (noise * (bins * q * (1.0 - q)).sqrt()).min(q.min(1.0 - q) / 2.0);
            // Even with no gap a tail may be long, but zero is often a code and is never near.
            let is_near = |level: f64| {
                let tail = match ((level - q) * (q - 0.5) > 0.0, (level - q) * value > 0.0) {
                    (false, _) => 0.0,
                    (true, true) => f64::INFINITY,
                    (true, false) => policy.near_in_range * value.abs(),
                };
                let reach = clip(tail, reach, policy.tail_factor * reach);
                (fit.value_at(level) - value).abs() <= reach + step
            };
            is_near(q - doubt) && is_near(q + doubt)
        })
    }

    /// The breadth, and whether the bins can place the quantiles. They can place any that is a tie.
    fn judge(&self, even: &Histogram, fit: &Fit, levels: &[f64]) -> (Breadth, bool) {
        let bins = &even.bins;
        let holding = Vec::from_iter(levels.iter().map(|&level| fit.bin_at(bins, level)));
        if !holding.iter().any(|&bin| bins.is_mixed[bin]) {
            return (Breadth::Wide, true);
        }
        let is_blurred = |&bin: &usize| {
            let is_full = bins.is_mixed[bin] && fit.share_of(bins, bin) >= self.policy.fullest_bin;
            is_full || bins.leaps(bin, &self.policy)
        };
        let breadth = self.breadth(even);
        (
            breadth,
            breadth != Breadth::Narrow && !holding.iter().any(is_blurred),
        )
    }

    /// Values that fill only two bins may be in a band of any width. Ties say nothing of that.
    fn breadth(&self, even: &Histogram) -> Breadth {
        let (bins, policy, count) = (&even.bins, &self.policy, even.total());
        let each = even.noisy.iter().zip(&bins.is_mixed);
        let mixed = Vec::from_iter(each.filter(|(_, is_mixed)| **is_mixed).map(|(&n, _)| n));
        let spare = mixed.iter().sum::<f64>() - policy.outside_pair * count;
        let noise = even.deviation * ((mixed.len() - 2) as f64).sqrt();
        // A narrow band may also lie on both sides of a single value's bin.
        let is_outnumbered =
            |pair: &[f64]| spare - pair[0] - pair[1] > policy.surely_outside_deviations * noise;
        if mixed.windows(2).all(is_outnumbered) {
            return Breadth::Wide;
        }
        let in_pool = steps(0.0, bins.edges.iter().map(|&x| self.shape.share_at(x)), 1.0);
        let (crowd, (least, most)) = (bins.crowd(&even.noisy), policy.small_crowds);
        let small = clip(policy.crowd_over_pool * bins.crowd(&in_pool), least, most);
        match spare - crowd > policy.outside_deviations * noise || crowd < small * count {
            true => Breadth::LikelyWide,
            false => Breadth::Narrow,
        }
    }

    /// They are fine as far from each level as the first histogram may be off.
    fn fine_bins(&self, first: &Histogram, fit: &Fit, deviation: f64) -> Bins {
        let (policy, levels) = (&self.policy, self.levels.len() as f64);
        let (count, bins) = (first.total().max(1.0), first.noisy.len() as f64);
        let doubt = bins * first.deviation.powi(2) / 5.0 + count / bins / 6.0;
        let reach = policy.fine_reach * doubt.sqrt();
        // That which balances the noise of the bins against the blur within one.
        let spacing = (policy.fine_spacing * (levels * reach).sqrt() * deviation).max(1.0);
        let each = (2.0 * reach / spacing)
            .min(policy.most_bins / levels)
            .ceil();
        let width = 2.0 * reach / count / each;
        let about = |&level: &f64| {
            (0..=each as usize).map(move |k| fit.inner(level + (k as f64 - each / 2.0) * width))
        };
        let mut shares = Vec::from_iter(self.levels.iter().flat_map(about));
        shares.sort_by(f64::total_cmp);
        // Where the reaches of two levels overlap, one cut serves both.
        shares.dedup_by_key(|share| (*share * 2.0 / width).floor());
        Bins::at(
            &fit.shape,
            self.step,
            shares.into_iter().map(|share| clip(share, 0.0, 1.0)),
        )
    }
}

/// A quantile, within its bin, and to a hundredth of its piece of the fit: the bin itself may span
/// a gap. `None` if it is beyond the bins.
fn shortened(fit: &Fit, bins: &Bins, level: f64) -> Option<f64> {
    let (bin, mut value) = (fit.bin_at(bins, level), fit.value_at(level));
    let (low, high) = (*bins.edges.get(bin.checked_sub(1)?)?, *bins.edges.get(bin)?);
    let piece = fit.shape.piece_of(value);
    if bins.is_mixed[bin] && !fit.shape.is_tie[piece] {
        let (start, end) = (fit.shape.edges[piece], fit.shape.edges[piece + 1]);
        let power = (end - start).log10().floor() - 2.0;
        let decimal = format!("{}e{power}", (value / 10f64.powf(power)).round());
        value = clip(decimal.parse().unwrap_or(value), start, end);
    }
    Some(clip(value, low.next_up(), high))
}
