//! What holds for the prices of any market. `init` tests its guesses with it, and `run` a pipeline.

use std::ops::AddAssign;

/// With fewer cases, nothing is concluded.
const FEWEST_CASES: u32 = 20;

/// How many of some cases have a trait.
#[derive(Clone, Copy, Debug, Default)]
pub struct Votes {
    pub yes: u32,
    pub all: u32,
}

impl Votes {
    pub fn add(&mut self, has_trait: bool) {
        *self += Self { yes: has_trait.into(), all: 1 };
    }

    /// NaN without a case.
    pub fn share(self) -> f64 {
        f64::from(self.yes) / f64::from(self.all)
    }

    /// Whether the share is above `limit`, in enough cases.
    pub fn exceed(self, limit: f64) -> bool {
        self.all >= FEWEST_CASES && self.share() > limit
    }

    pub fn against(self) -> Self {
        Self { yes: self.all - self.yes, ..self }
    }
}

impl AddAssign for Votes {
    fn add_assign(&mut self, other: Self) {
        (self.yes, self.all) = (self.yes.saturating_add(other.yes), self.all.saturating_add(other.all));
    }
}

impl FromIterator<bool> for Votes {
    fn from_iter<I: IntoIterator<Item = bool>>(cases: I) -> Self {
        let mut votes = Self::default();
        cases.into_iter().for_each(|has_trait| votes.add(has_trait));
        votes
    }
}

/// Whether a bar's open lies nearer to the close before, than its close does to the open before. Each bar is its open and
/// its close. `None` if neither does.
pub fn opens_at_close([earlier_open, earlier_close]: [f64; 2], [open, close]: [f64; 2]) -> Option<bool> {
    let (gap, gap_if_swapped) = ((open - earlier_close).abs(), (close - earlier_open).abs());
    gap.partial_cmp(&gap_if_swapped).filter(|order| order.is_ne()).map(std::cmp::Ordering::is_lt)
}

/// From this share of such bars on, open and close are the right way round. A gap is as a rule smaller than two bars and a gap.
pub const CLEAR_OPENS: f64 = 0.65;

/// Whether the next value is of quite another size, as among returns or volumes but not prices.
pub fn is_leap(earlier: f64, later: f64) -> bool {
    const LARGEST_FACTOR: f64 = 1.25;
    !(1.0 / LARGEST_FACTOR..=LARGEST_FACTOR).contains(&(later / earlier).abs())
}

/// Whether prices in time order keep hopping between levels, as those of several assets do.
pub fn hop_between_levels(prices: &[f64]) -> bool {
    const SMALLEST_HOP: f64 = 0.05;
    // On a penny stock, a few price steps are more than that.
    const FEWEST_STEPS: f64 = 20.0;
    let is_far = |pair: &&[f64]| (pair[1] - pair[0]).abs() > SMALLEST_HOP * pair[0].min(pair[1]);
    if 5 * prices.windows(2).filter(is_far).count() < prices.len() {
        return false;
    }
    let mut levels = prices.to_vec();
    levels.sort_by(f64::total_cmp);
    let step = levels.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > 0.0).fold(f64::INFINITY, f64::min);
    prices
        .windows(2)
        .map(|pair| is_far(&pair) && (pair[1] - pair[0]).abs() > FEWEST_STEPS * step)
        .collect::<Votes>()
        .exceed(0.2)
}

/// How daily returns compare with the variances that are said to be theirs.
#[derive(Clone, Copy, Debug, Default)]
pub struct MeasureScale {
    /// Days whose return or standard deviation is above 20 %.
    huge: Votes,
    /// Returns of more than a standard deviation; 32 % of normal ones are.
    large: Votes,
    /// Returns of less than a quarter of one; 20 % are.
    small: Votes,
}

impl MeasureScale {
    pub fn add(&mut self, ret: f64, variance: f64) {
        if variance > 0.0 && ret.abs() > 0.0 {
            self.huge.add(variance.max(ret * ret) > 0.04);
            self.large.add(ret * ret > variance);
            self.small.add(16.0 * ret * ret < variance);
        }
    }

    pub fn is_huge(&self) -> bool {
        self.huge.exceed(0.5)
    }

    pub fn is_mismatched(&self) -> bool {
        self.large.exceed(0.8) || self.small.exceed(0.75)
    }
}

impl AddAssign for MeasureScale {
    fn add_assign(&mut self, other: Self) {
        self.huge += other.huge;
        self.large += other.large;
        self.small += other.small;
    }
}
