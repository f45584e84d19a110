//! What an envelope remembers in order to choose its next step. The law depends on none of it.

use crate::samplers::weights::Base;

const MOST_BOLDNESS: u32 = 16;

/// What an envelope has cost so far. It depends on the data, so only benchmarks look at it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Work {
    pub draws: u64,
    pub fits: u64,
    pub probes: u64,
    /// Probes that needed the full search.
    pub searches: u64,
    /// Rows visited by all probes.
    pub visits: u64,
}

pub struct Steering {
    /// Half the typical distance, in levels, from the top to a point of the mechanism.
    pub tolerance: u32,
    /// The greatest depth that a probe seemed to have.
    pub reached: u32,
    /// Whether the heuristic search has missed a shallow point.
    pub has_missed: bool,
    /// The next probe goes down from the top by the gap to `reached`, over this.
    boldness: u32,
    /// Probes since `reached` or the top last moved.
    pub stalls: usize,
    /// How many rejecting directions have been turned to pass through rows.
    pub snaps: usize,
}

impl Steering {
    pub fn new(base: &Base, dimension: usize) -> Self {
        Self {
            tolerance: (dimension as f64 / 2.0 / base.logarithm()).min(1e9) as u32,
            reached: 0,
            has_missed: false,
            boldness: MOST_BOLDNESS,
            stalls: 0,
            snaps: 0,
        }
    }

    /// The level in whose middle to probe next. What is left of the very top is one corner of the
    /// cuts, which jumps about. The first probe is near the columns' medians.
    pub fn level_to_probe(&self, top: u32) -> u32 {
        let parts = if self.reached == 0 {
            256
        } else {
            self.boldness
        };
        top - (top - self.reached) / parts
    }

    /// Learns from a probe that left this `top`, given `reached` and the top `before` it. Where
    /// depth changes ever faster towards the deepest point, probes near the top only creep there
    /// from one side, and bisection is quicker.
    pub fn learn(&mut self, before: (u32, u32), top: u32) {
        let (gap, left) = (before.1 - before.0, top.saturating_sub(self.reached));
        if left < gap / 4 {
            self.boldness = (2 * self.boldness).min(MOST_BOLDNESS);
        } else if left > gap / 2 && self.reached > before.0 && top < before.1 {
            self.boldness = (self.boldness / 2).max(2);
        }
    }

    /// Makes the next rejecting direction snap to the rows.
    pub fn snap_next(&mut self) {
        self.stalls = usize::MAX / 2;
    }
}
