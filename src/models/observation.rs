//! What a day tells a model, and which parts of that a model describes.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use strum::VariantArray;

/// What one day tells a model. What the data lack is NaN.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Observation {
    pub ret: f64,
    pub rv: f64,
    pub ln_iv: f64,
    /// Whether the jump test rejected.
    pub flagged: bool,
    /// m̃ = ½ ln(rv − IV), where rv > IV.
    pub ln_jump_size: Option<f64>,
    /// Whether the return is negative, for the models that take that as the jump's sign.
    pub fell: Option<bool>,
    /// Empty unless the model reads them.
    pub details: Details,
}

/// The further measures of a day, in the units of its other ones.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Details {
    pub quarticity: Option<f64>,
    pub bv: Option<f64>,
    pub rs_neg: Option<f64>,
    pub ret_overnight: Option<f64>,
}

/// Which `Details` a model reads.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum DetailsRead {
    Quarticity,
    Semivariances,
    /// Whichever the day has.
    Any,
}

impl DetailsRead {
    /// `None` if the model cannot do with this day.
    pub fn choose(self, all: Details) -> Option<Details> {
        Some(match self {
            Self::Quarticity => Details { quarticity: Some(all.quarticity?), ..Details::default() },
            Self::Semivariances => Details { rs_neg: Some(all.rs_neg?), ..Details::default() },
            Self::Any => all,
        })
    }
}

impl Observation {
    /// From measures in raw log-return units.
    pub fn from_measures(ret: f64, rv: f64, iv: f64, flagged: bool) -> Self {
        let ln_jump_size = (rv > iv).then(|| 0.5 * (1e4 * (rv - iv)).ln());
        let (fell, details) = (Some(ret < 0.0), Details::default());
        Self { ret: 100.0 * ret, rv: 1e4 * rv, ln_iv: (1e4 * iv).ln(), flagged, ln_jump_size, fell, details }
    }

    pub fn from_return(ret: f64) -> Self {
        Self::from_measures(ret, f64::NAN, f64::NAN, false)
    }

    /// The day's variance as far as it is known: rv, or else the squared return.
    pub fn realized(&self) -> f64 {
        if self.rv.is_nan() { self.ret * self.ret } else { self.rv }
    }

    /// How much less precise rv is than with a constant variance: √quarticity / rv − 1.
    pub fn excess_noise(&self) -> Option<f64> {
        Some(self.details.quarticity?.sqrt() / self.rv - 1.0)
    }

    /// The upward less the downward semivariance, as a share of rv.
    pub fn signed_variation(&self) -> Option<f64> {
        Some(1.0 - 2.0 * self.details.rs_neg? / self.rv)
    }
}

/// How a model takes the measured jumps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema, VariantArray)]
#[serde(rename_all = "lowercase")]
pub enum JumpMeasures {
    /// The verdict and the size, both with error.
    #[default]
    Noisy,
    /// As `Noisy`, but only a day with a jump measures a jump's size. On the others that measure has a law of its own.
    Mixture,
    /// Also the return's sign, as a noisy measure of the jump's.
    Signed,
    /// Verdict, size and sign as the truth.
    Exact,
}

/// What a model's likelihood is a density of. Only models that agree on it can be compared.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Observed {
    Return,
    ReturnAndRv,
    ReturnAndIv,
    ReturnIvAndJumps(JumpMeasures),
}

impl Observed {
    /// As in `fits.observations`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Return => "return",
            Self::ReturnAndRv => "return, rv",
            Self::ReturnAndIv => "return, iv",
            Self::ReturnIvAndJumps(JumpMeasures::Noisy | JumpMeasures::Mixture) => "return, iv, jumps",
            Self::ReturnIvAndJumps(JumpMeasures::Signed) => "return, iv, jumps, sign",
            Self::ReturnIvAndJumps(JumpMeasures::Exact) => "return, iv, exact jumps",
        }
    }

    /// `None` unless some model observes this.
    pub fn named(name: &str) -> Option<Self> {
        let with_options = |&model| {
            JumpMeasures::VARIANTS
                .iter()
                .map(move |&jump_measures| super::Spec { jump_measures, ..super::Spec::new(model) })
        };
        super::Model::VARIANTS.iter().flat_map(with_options).map(|spec| spec.observed()).find(|own| own.name() == name)
    }

    /// Whether the values depend on which jump test supplied them.
    pub fn depends_on_test(self) -> bool {
        match self {
            Self::Return | Self::ReturnAndRv => false,
            Self::ReturnAndIv | Self::ReturnIvAndJumps(_) => true,
        }
    }
}
