//! Fits a Bayesian model to a daily series, without files or a store.
//!
//! Days are given in raw log returns, as in [`Measures`](crate::measures::Measures). Results are in percent per day,
//! and variances in percent squared.
//!
//! ```
//! use saltus::fit::{Day, Model};
//!
//! // Returns of about 0.5 % for 150 days, and then of about 2 %.
//! let wave = |day: i32| f64::from(day * day).sin() * if day < 150 { 0.007 } else { 0.028 };
//! let days: Vec<Day> = (1..=300).map(|day| Day::from_return(wave(day))).collect();
//!
//! let fit = Model::named("svjd")?.option("jumps", "none")?.seed(7).fit(&days)?;
//!
//! assert!(fit.converged);
//! assert!(fit.parameter("beta").is_some_and(|persistence| persistence.mean > 0.9));
//! assert!(fit.states[250].variance.unwrap() > 5.0 * fit.states[50].variance.unwrap());
//! # Ok::<(), saltus::fit::Error>(())
//! ```

use std::fmt;

use serde::de::{DeserializeOwned, IntoDeserializer};

use crate::models::{self, FEWEST_DAYS, Observation, Sampling, Spec};

/// Why a model cannot be set up or fitted. It displays as a message for people.
///
/// ```
/// use saltus::fit::{Day, ErrorKind, Model};
///
/// let error = Model::named("svjd")?.fit(&[Day::from_return(0.01)]).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::TooFewDays);
/// # Ok::<(), saltus::fit::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

/// What has to change for an [`Error`] to go away.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The model's name, an option, a prior, or the number of chains or draws.
    InvalidSetting,
    /// A day lacks what the model needs, or all returns are the same.
    InvalidData,
    /// There are fewer than 100 days.
    TooFewDays,
    /// The sampler cannot start from these days and priors, as with collinear regressors.
    CannotFit,
}

impl ErrorKind {
    fn because(self, message: impl fmt::Display) -> Error {
        Error { kind: self, message: message.to_string() }
    }
}

impl Error {
    /// For a program to match on.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

fn invalid_setting(message: impl fmt::Display) -> Error {
    ErrorKind::InvalidSetting.because(message)
}

/// One day's observations.
#[derive(Clone, Copy, Debug)]
pub struct Day(Observation);

impl Day {
    /// A day of which only the log return is known. That is enough for `svjd`.
    pub fn from_return(ret: f64) -> Self {
        Self(Observation::from_return(ret))
    }

    /// A day with its log return, its realized variance, a jump-robust variance such as `bv`, and a jump test's verdict.
    pub fn from_measures(ret: f64, rv: f64, robust_variance: f64, is_jump: bool) -> Self {
        Self(Observation::from_measures(ret, rv, robust_variance, is_jump))
    }
}

/// A model and how to sample it. The names and defaults are those of a pipeline's `models`.
#[derive(Clone, Debug)]
pub struct Model {
    spec: Spec,
    sampling: Sampling,
}

fn word<T: DeserializeOwned>(text: &str) -> Result<T, Error> {
    T::deserialize(text.into_deserializer()).map_err(|cause: serde::de::value::Error| invalid_setting(cause))
}

impl Model {
    /// `hawkes`, one of its rivals such as `heston`, `svjd`, `heavy`, `har`, `har-cj` or `har-leverage`.
    pub fn named(name: &str) -> Result<Self, Error> {
        let model: models::Model = word(name)?;
        if model.details_read().is_some() {
            return Err(invalid_setting(format!("`{model}` needs more than a `Day` holds; fit it in a pipeline")));
        }
        Ok(Self { spec: Spec::new(model), sampling: Sampling::default() })
    }

    /// Sets `jumps` or `jump_sizes` of `svjd`, or `jump_measures` of a model that observes jumps.
    pub fn option(mut self, key: &str, value: &str) -> Result<Self, Error> {
        match (key, self.spec.model) {
            ("jumps", models::Model::Svjd) => self.spec.jumps = word(value)?,
            ("jump_sizes", models::Model::Svjd) => self.spec.jump_sizes = word(value)?,
            ("jump_measures", model) if model.observes_jumps() => self.spec.jump_measures = word(value)?,
            (_, model) => return Err(invalid_setting(format!("`{model}` has no option `{key}`"))),
        }
        Ok(self)
    }

    /// Replaces a parameter's prior with one like `beta(2, 10)`. The prior of `a` assumes verdicts at the 1 % level.
    pub fn prior(mut self, parameter: &str, prior: &str) -> Result<Self, Error> {
        self.spec.priors.insert(parameter.into(), prior.parse().map_err(invalid_setting)?);
        self.spec.family(&[]).map_err(invalid_setting)?;
        Ok(self)
    }

    /// A seed gives the same draws on any number of threads.
    #[must_use]
    pub fn seed(mut self, seed: u64) -> Self {
        self.sampling.seed = seed;
        self
    }

    /// The number of chains, which run in parallel.
    #[must_use]
    pub fn chains(mut self, chains: usize) -> Self {
        self.sampling.chains = chains;
        self
    }

    /// Fixes the draws of each chain, after `warmup` that are dropped. Otherwise sampling goes on until it converges.
    #[must_use]
    pub fn draws(mut self, warmup: usize, draws: usize) -> Self {
        self.sampling = Sampling { warmup, min_draws: draws, max_draws: draws, ..self.sampling };
        self
    }

    /// Fits at least 100 consecutive days.
    pub fn fit(&self, days: &[Day]) -> Result<Fit, Error> {
        let days: Vec<Observation> = days.iter().map(|day| day.0).collect();
        self.check(&days)?;
        let posterior = self
            .spec
            .family(&days)
            .and_then(|family| family.fit(&days, &self.sampling, &|_| {}))
            .map_err(|cause| ErrorKind::CannotFit.because(cause))?;
        let parameters = posterior.parameters.iter().enumerate().map(|(k, summary)| Parameter {
            name: summary.name,
            mean: summary.mean,
            sd: summary.sd,
            hpd: summary.hpd,
            ess: summary.ess(),
            rhat: summary.rhat,
            draws: posterior.draws.iter().map(|chain| chain.iter().map(|draw| draw[k]).collect()).collect(),
        });
        let known = |value: f64| value.is_finite().then_some(value);
        let states = posterior.states.iter().map(|day| State {
            variance: known(day.variance.mean),
            price_jump_prob: known(day.price_jump.mean),
            variance_jump_prob: known(day.variance_jump.mean),
            price_intensity: known(day.price_intensity.mean),
            variance_intensity: known(day.variance_intensity.mean),
        });
        Ok(Fit { parameters: parameters.collect(), states: states.collect(), converged: posterior.converged })
    }

    fn check(&self, days: &[Observation]) -> Result<(), Error> {
        let model = self.spec.model;
        let lacks = |day: &Observation| {
            let has_rv = day.rv.is_finite() && day.rv > 0.0;
            !day.ret.is_finite()
                || (model.needs_variance() && !has_rv)
                || (model.needs_measure() && !day.ln_iv.is_finite())
        };
        if let Some(index) = days.iter().position(lacks) {
            let needs = if model.needs_variance() { " and positive variances" } else { "" };
            Err(ErrorKind::InvalidData
                .because(format!("`{model}` needs a finite return{needs}, which the day at index {index} lacks")))
        } else if days.len() < FEWEST_DAYS {
            Err(ErrorKind::TooFewDays
                .because(format!("there are {} days, and a fit needs at least {FEWEST_DAYS}", days.len())))
        } else if days.iter().all(|day| day.ret == days[0].ret) {
            Err(ErrorKind::InvalidData.because("all returns are the same"))
        } else if self.sampling.chains == 0 || self.sampling.max_draws < 8 {
            Err(invalid_setting("a fit needs at least one chain of 8 draws"))
        } else {
            Ok(())
        }
    }
}

/// A posterior.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fit {
    /// In the model's order.
    pub parameters: Vec<Parameter>,
    /// One for each day, given all days.
    pub states: Vec<State>,
    /// Whether every parameter has R-hat < 1.01 and an effective sample size of at least 400.
    pub converged: bool,
}

impl Fit {
    /// The parameter of this name, if the model has it.
    pub fn parameter(&self, name: &str) -> Option<&Parameter> {
        self.parameters.iter().find(|parameter| parameter.name == name)
    }
}

/// One parameter's posterior.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Parameter {
    /// As in the table `fit_parameters`.
    pub name: &'static str,
    /// The mean of the draws.
    pub mean: f64,
    /// Their standard deviation.
    pub sd: f64,
    /// The shortest interval that holds 95 % of them.
    pub hpd: (f64, f64),
    /// The smaller of the bulk and the tail effective sample size.
    pub ess: f64,
    /// Rank-normalised split R-hat.
    pub rhat: f64,
    /// The draws, by chain.
    pub draws: Vec<Vec<f64>>,
}

/// Posterior means for one day. A value is `None` where the model does not define it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct State {
    /// The variance without price jumps.
    pub variance: Option<f64>,
    /// The probability that the day has a price jump.
    pub price_jump_prob: Option<f64>,
    /// The probability that the variance jumps between this day and the next.
    pub variance_jump_prob: Option<f64>,
    /// The chance of a price jump, given the days before.
    pub price_intensity: Option<f64>,
    /// The chance of a variance jump, given the days before.
    pub variance_intensity: Option<f64>,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unfit_input_is_refused_with_its_cause() {
        let mut days: Vec<Day> = (0..120).map(|day| Day::from_return(0.01 * f64::from(day).sin())).collect();
        let is_refused = |model: Model, days: &[Day], kind, phrase: &str| {
            model.fit(days).is_err_and(|error| error.kind() == kind && error.to_string().contains(phrase))
        };
        let svjd = || Model::named("svjd").unwrap();
        assert!(is_refused(Model::named("hawkes").unwrap(), &days, ErrorKind::InvalidData, "positive variances"));
        assert!(is_refused(svjd(), &days[..99], ErrorKind::TooFewDays, "at least 100"));
        assert!(is_refused(svjd().chains(0), &days, ErrorKind::InvalidSetting, "one chain"));
        assert!(is_refused(svjd(), &[Day::from_return(0.0); 120], ErrorKind::InvalidData, "the same"));
        let without_jumps =
            |day| Day::from_measures(f64::from(day).sin(), 2.0 + f64::from(day * day).cos(), 1.0, false);
        let quiet: Vec<Day> = (0..120).map(without_jumps).collect();
        assert!(is_refused(Model::named("har-cj").unwrap(), &quiet, ErrorKind::CannotFit, "collinear"));
        days[7] = Day::from_return(f64::NAN);
        assert!(is_refused(svjd(), &days, ErrorKind::InvalidData, "index 7"));
        assert!(Model::named("hawks").unwrap_err().to_string().contains("hawkes"));
        for setting in
            [Model::named("hawks"), svjd().option("jump_measures", "exact"), svjd().prior("kappa", "beta(1, 1)")]
        {
            assert_eq!(setting.unwrap_err().kind(), ErrorKind::InvalidSetting);
        }
    }
}
