//! Prior distributions, as a pipeline writes them: `normal(0, 0.5)`.

use std::fmt;
use std::str::FromStr;

use statrs::function::beta::ln_beta;
use statrs::function::gamma::ln_gamma;

use crate::base::error::{Error, Result, suggest};
use crate::math::random::Random;
use crate::math::special::LN_SQRT_2PI;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Prior {
    Normal {
        mean: f64,
        sd: f64,
    },
    LogNormal {
        median: f64,
        log_sd: f64,
    },
    Uniform {
        low: f64,
        high: f64,
    },
    Beta {
        a: f64,
        b: f64,
    },
    Gamma {
        shape: f64,
        rate: f64,
    },
    /// On the parameter's square, as is usual for a standard deviation.
    InverseGamma {
        shape: f64,
        scale: f64,
    },
}

impl Prior {
    /// The log density up to a constant, and its derivative.
    #[inline]
    pub fn kernel(&self, x: f64) -> (f64, f64) {
        let (low, high) = self.support();
        if !(low < x && x < high) {
            return (f64::NEG_INFINITY, 0.0);
        }
        match *self {
            Self::Normal { mean, sd } => (-0.5 * ((x - mean) / sd).powi(2), (mean - x) / (sd * sd)),
            Self::LogNormal { median, log_sd } => {
                let z = (x / median).ln() / log_sd;
                (-0.5 * z * z - x.ln(), -(z / log_sd + 1.0) / x)
            }
            Self::Uniform { .. } => (0.0, 0.0),
            Self::Beta { a, b } => {
                ((a - 1.0) * x.ln() + (b - 1.0) * (-x).ln_1p(), (a - 1.0) / x - (b - 1.0) / (1.0 - x))
            }
            Self::Gamma { shape, rate } => ((shape - 1.0) * x.ln() - rate * x, (shape - 1.0) / x - rate),
            Self::InverseGamma { shape, scale } => {
                (-(2.0 * shape + 1.0) * x.ln() - scale / (x * x), (2.0 * scale / (x * x) - 2.0 * shape - 1.0) / x)
            }
        }
    }

    pub fn ln_density(&self, x: f64) -> f64 {
        self.kernel(x).0
            + match *self {
                Self::Normal { sd, .. } | Self::LogNormal { log_sd: sd, .. } => -sd.ln() - LN_SQRT_2PI,
                Self::Uniform { low, high } => -(high - low).ln(),
                Self::Beta { a, b } => -ln_beta(a, b),
                Self::Gamma { shape, rate } => shape * rate.ln() - ln_gamma(shape),
                Self::InverseGamma { shape, scale } => shape * scale.ln() - ln_gamma(shape) + std::f64::consts::LN_2,
            }
    }

    pub fn support(&self) -> (f64, f64) {
        match *self {
            Self::Normal { .. } => (f64::NEG_INFINITY, f64::INFINITY),
            Self::Uniform { low, high } => (low, high),
            Self::Beta { .. } => (0.0, 1.0),
            Self::LogNormal { .. } | Self::Gamma { .. } | Self::InverseGamma { .. } => (0.0, f64::INFINITY),
        }
    }

    pub fn draw(&self, random: &mut Random) -> f64 {
        match *self {
            Self::Normal { mean, sd } => mean + sd * random.normal(),
            Self::LogNormal { median, log_sd } => median * (log_sd * random.normal()).exp(),
            Self::Uniform { low, high } => low + (high - low) * random.uniform(),
            Self::Beta { a, b } => random.beta(a, b),
            Self::Gamma { shape, rate } => random.gamma(shape) / rate,
            Self::InverseGamma { shape, scale } => (scale / random.gamma(shape)).sqrt(),
        }
    }
}

impl FromStr for Prior {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parse = || {
            let (family, arguments) = text.trim().strip_suffix(')')?.split_once('(')?;
            let (x, y) = arguments.split_once(',')?;
            let [x, y] = [x, y].map(|number| number.trim().parse::<f64>().ok().filter(|number| number.is_finite()));
            let (x, y) = x.zip(y)?;
            match family.trim() {
                "uniform" if x < y => Some(Self::Uniform { low: x, high: y }),
                _ if y <= 0.0 => None,
                "normal" => Some(Self::Normal { mean: x, sd: y }),
                _ if x <= 0.0 => None,
                "lognormal" => Some(Self::LogNormal { median: x, log_sd: y }),
                "beta" => Some(Self::Beta { a: x, b: y }),
                "gamma" => Some(Self::Gamma { shape: x, rate: y }),
                "inverse_gamma" => Some(Self::InverseGamma { shape: x, scale: y }),
                _ => None,
            }
        };
        parse().ok_or_else(|| format!(
            "`{text}` is not a prior; write, in quotes, normal(mean, sd), lognormal(median, log sd), uniform(low, high), beta(a, b), gamma(shape, rate) or inverse_gamma(shape, scale)"
        ))
    }
}

impl fmt::Display for Prior {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (family, x, y) = match *self {
            Self::Normal { mean, sd } => ("normal", mean, sd),
            Self::LogNormal { median, log_sd } => ("lognormal", median, log_sd),
            Self::Uniform { low, high } => ("uniform", low, high),
            Self::Beta { a, b } => ("beta", a, b),
            Self::Gamma { shape, rate } => ("gamma", shape, rate),
            Self::InverseGamma { shape, scale } => ("inverse_gamma", shape, scale),
        };
        write!(f, "{family}({x}, {y})")
    }
}

/// The values that a parameter can take.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Domain {
    Real,
    Positive,
    /// From 0 to 1.
    Unit,
    /// From −1 to 1.
    Correlation,
}

impl Domain {
    pub fn bounds(self) -> (f64, f64) {
        match self {
            Self::Real => (f64::NEG_INFINITY, f64::INFINITY),
            Self::Positive => (0.0, f64::INFINITY),
            Self::Unit => (0.0, 1.0),
            Self::Correlation => (-1.0, 1.0),
        }
    }

    pub fn contains(self, x: f64) -> bool {
        let (low, high) = self.bounds();
        low < x && x < high
    }

    /// The value at an unconstrained coordinate, its derivative, and the derivative of that one's logarithm.
    #[inline]
    pub fn constrain(self, y: f64) -> [f64; 3] {
        match self {
            Self::Real => [y, 1.0, 0.0],
            Self::Positive => [y.exp(), y.exp(), 1.0],
            Self::Unit => {
                let x = crate::math::special::logistic(y);
                [x, x * (1.0 - x), 1.0 - 2.0 * x]
            }
            Self::Correlation => [y.tanh(), 1.0 - y.tanh().powi(2), -2.0 * y.tanh()],
        }
    }

    pub fn unconstrain(self, x: f64) -> f64 {
        match self {
            Self::Real => x,
            Self::Positive => x.ln(),
            Self::Unit => crate::math::special::logit(x),
            Self::Correlation => x.atanh(),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct ParameterPrior {
    pub name: &'static str,
    pub domain: Domain,
    pub prior: Prior,
}

/// A model's parameters with their priors, in the order in which they are reported.
#[derive(Clone, Debug)]
pub struct Priors(pub Vec<ParameterPrior>);

impl Priors {
    /// From names, domains and priors as a pipeline writes them.
    pub fn from_table(table: &[(&'static str, Domain, &str)]) -> Self {
        Self(
            table
                .iter()
                .map(|&(name, domain, prior)| ParameterPrior {
                    name,
                    domain,
                    prior: prior.parse().expect("a default prior is well formed"),
                })
                .collect(),
        )
    }

    pub fn place(&self, name: &str) -> Option<usize> {
        self.0.iter().position(|parameter| parameter.name == name)
    }

    pub fn names(&self) -> Vec<&'static str> {
        self.0.iter().map(|parameter| parameter.name).collect()
    }

    /// The log density of the product, which is zero outside the parameters' domains.
    pub fn ln_density(&self, values: &[f64]) -> f64 {
        self.0
            .iter()
            .zip(values)
            .map(|(p, &x)| if p.domain.contains(x) { p.prior.ln_density(x) } else { f64::NEG_INFINITY })
            .sum()
    }

    pub fn draw(&self, random: &mut Random) -> Vec<f64> {
        self.0.iter().map(|parameter| parameter.prior.draw(random)).collect()
    }

    /// The `given` values if they are possible, or else scattered `guesses` where the priors support them.
    /// As attempts fail, more values come from the priors instead.
    pub fn start(
        &self,
        given: Option<&[f64]>,
        guesses: &[(&str, f64)],
        allows: impl Fn(&[f64]) -> bool,
        random: &mut Random,
    ) -> Result<Vec<f64>> {
        let attempt = |attempt: u32| {
            let value = |p: &ParameterPrior| {
                let guess = guesses.iter().find(|guess| guess.0 == p.name).map(|&(_, guess)| match p.domain {
                    Domain::Real => guess * (0.25 * random.normal()).exp(),
                    domain @ (Domain::Positive | Domain::Unit | Domain::Correlation) => {
                        domain.constrain(domain.unconstrain(guess) + 0.25 * random.normal())[0]
                    }
                });
                let usable = guess.filter(|&guess| {
                    p.prior.kernel(guess).0.is_finite() && !random.chance(f64::from(attempt) / 100_000.0)
                });
                usable.unwrap_or_else(|| p.prior.draw(random))
            };
            self.0.iter().map(value).collect::<Vec<_>>()
        };
        let mut candidates = given.map(<[f64]>::to_vec).into_iter().chain((0..200_000).map(attempt));
        candidates
            .find(|values| self.ln_density(values).is_finite() && allows(values))
            .ok_or_else(super::family::no_room)
    }

    pub fn coordinates(&self, values: &[f64]) -> Vec<f64> {
        self.0.iter().zip(values).map(|(parameter, &x)| parameter.domain.unconstrain(x)).collect()
    }

    /// The values at these coordinates, and the log Jacobian.
    pub fn at(&self, coordinates: &[f64]) -> (Vec<f64>, f64) {
        let (values, slopes): (Vec<f64>, Vec<f64>) =
            self.0.iter().zip(coordinates).map(|(p, &y)| p.domain.constrain(y)).map(|[x, slope, _]| (x, slope)).unzip();
        (values, slopes.iter().product::<f64>().ln())
    }

    pub fn set(&mut self, name: &str, prior: Prior) -> Result<()> {
        let names = self.names();
        let unknown = || Error::new(format!("the model has no parameter `{name}`"), suggest(name, &names));
        let parameter = self.0.iter_mut().find(|parameter| parameter.name == name).ok_or_else(unknown)?;
        let ((low, high), (least, most)) = (parameter.domain.bounds(), prior.support());
        if most <= low || least >= high {
            return Err(Error::new(
                format!("{prior} leaves no room for `{name}`"),
                format!("give it mass between {low} and {high}"),
            ));
        }
        parameter.prior = prior;
        Ok(())
    }

    pub fn iter(&self) -> impl Iterator<Item = (&'static str, Prior)> {
        self.0.iter().map(|parameter| (parameter.name, parameter.prior))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_density_integrates_to_one_and_matches_its_draws_and_its_slope() {
        let mut random = crate::math::random::Random::new(1, "priors");
        for text in [
            "normal(1, 0.5)",
            "lognormal(2, 0.3)",
            "uniform(-1, 2)",
            "beta(7, 3)",
            "gamma(3, 2)",
            "inverse_gamma(3, 1)",
        ] {
            let prior: Prior = text.parse().unwrap();
            assert_eq!(prior.to_string(), text);
            let integral = |f: &dyn Fn(f64) -> f64| {
                (-50_000..300_000)
                    .map(|i| (f64::from(i) + 0.5) * 1e-4)
                    .map(|x| f(x) * prior.ln_density(x).exp() * 1e-4)
                    .sum::<f64>()
            };
            assert!((integral(&|_| 1.0) - 1.0).abs() < 1e-6, "{text}");
            let mean = (0..100_000).map(|_| prior.draw(&mut random)).sum::<f64>() / 1e5;
            assert!((mean - integral(&|x| x)).abs() < 0.012, "{text}");
            let slope = (prior.kernel(0.6 + 1e-6).0 - prior.kernel(0.6 - 1e-6).0) / 2e-6;
            assert!((slope - prior.kernel(0.6).1).abs() < 1e-6, "{text}");
        }
    }
}
