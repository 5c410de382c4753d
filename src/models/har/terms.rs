//! The regressors of each HAR model, from the month before a day.

use crate::models::Observation;

const PAST_DAYS: [usize; 3] = [1, 5, 22];
pub const MONTH: usize = PAST_DAYS[2];

/// What a model adds to the logarithms of the last day's, week's and month's mean rv.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum HarTerms {
    Plain,
    /// The jumps, taken out of rv: HAR-CJ of Andersen, Bollerslev and Diebold (2007).
    Jumps,
    /// The mean returns where they are negative (Corsi and Renò, 2012).
    Leverage,
    /// Less weight on the last day where its rv is noisy: HARQ of Bollerslev, Patton and Quaedvlieg (2016).
    Quarticity,
    /// The last day's signed variation (Patton and Sheppard, 2015).
    Semivariances,
}

impl HarTerms {
    /// Of the coefficients, in the order of `regressors`.
    pub fn names(self) -> Vec<&'static str> {
        let added: &[&str] = match self {
            Self::Plain => &[],
            Self::Jumps => &["jump_daily", "jump_weekly", "jump_monthly"],
            Self::Leverage => &["leverage_daily", "leverage_weekly", "leverage_monthly"],
            Self::Quarticity => &["quarticity"],
            Self::Semivariances => &["signed_variation"],
        };
        [&["intercept", "daily", "weekly", "monthly"], added].concat()
    }

    pub fn regressors(self, month: &[Observation]) -> Vec<f64> {
        let jump = |day: &Observation| {
            if self == Self::Jumps && day.flagged { (day.rv - day.ln_iv.exp()).max(0.0) } else { 0.0 }
        };
        let [daily, weekly, monthly] = means(month, |day| day.rv - jump(day)).map(f64::ln);
        let (mut regressors, last) = (vec![1.0, daily, weekly, monthly], &month[MONTH - 1]);
        match self {
            Self::Plain => {}
            Self::Jumps => regressors.extend(means(month, jump).map(f64::ln_1p)),
            Self::Leverage => regressors.extend(means(month, |day| day.ret).map(|mean| mean.min(0.0))),
            // Against the month, so that the term does not depend on the unit of rv.
            Self::Quarticity => regressors.push(last.excess_noise().unwrap_or(f64::NAN) * (daily - monthly)),
            Self::Semivariances => regressors.push(last.signed_variation().unwrap_or(f64::NAN)),
        }
        regressors
    }
}

fn means(month: &[Observation], part: impl Fn(&Observation) -> f64) -> [f64; 3] {
    PAST_DAYS.map(|days| month[MONTH - days..].iter().map(&part).sum::<f64>() / days as f64)
}
