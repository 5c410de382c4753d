//! The model written straight from its equations, apart from the sampler and the filter that are tested against it.

use super::*;
use crate::models::hawkes::size_law::TAIL_START;

/// The day's two intensities, from those that the recursions give.
pub fn intensities(parts: Parts, v: &Values, variance: f64, recursive: [f64; 2]) -> [f64; 2] {
    let polynomials = [[P::AlphaP0, P::AlphaP1, P::AlphaP2], [P::AlphaV0, P::AlphaV1, P::AlphaV2]]
        .map(|[a, b, c]| v[a] + v[b] * variance + v[c] * variance * variance);
    match parts.intensity {
        Some(Intensity::Linear | Intensity::Quadratic) => polynomials.map(|x| x.clamp(0.001, 0.999)),
        Some(Intensity::Logistic) => polynomials.map(|x| crate::math::special::logistic(x).clamp(0.001, 0.999)),
        Some(Intensity::Constant | Intensity::SelfExciting) | None => recursive,
    }
}

pub fn next_intensities(v: &Values, [dp, dv]: [f64; 2], np: f64, nv: f64, falls: f64) -> [f64; 2] {
    let fp = v[P::DeltaP] * (v[P::AlphaP] - v[P::BetaP]);
    let fv = v[P::DeltaV] * (v[P::AlphaV] - v[P::BetaVv]) - v[P::DeltaP] * (v[P::BetaVp] + v[P::PiP] * v[P::BetaVpNeg]);
    [
        fp + (1.0 - v[P::AlphaP]) * dp + v[P::BetaP] * np,
        fv + (1.0 - v[P::AlphaV]) * dv + v[P::BetaVv] * nv + np * (v[P::BetaVp] + falls * v[P::BetaVpNeg]),
    ]
}

/// The law of the measured size.
#[derive(Clone, Copy)]
pub struct Measured {
    mode: f64,
    sd: f64,
    has_tail: bool,
}

impl Measured {
    /// `if_jump` is its mean and standard deviation where it measures M.
    pub fn new(
        structure: Structure,
        v: &Values,
        (np, flagged): (f64, bool),
        variance: f64,
        if_jump: (f64, f64),
    ) -> Self {
        let own = |mode, sd, has_tail| Self { mode: v[mode] + 0.5 * variance.ln(), sd: v[sd], has_tail };
        match (structure.is_mixture() && np == 0.0, flagged) {
            (false, _) => Self { mode: if_jump.0, sd: if_jump.1, has_tail: false },
            (true, false) => own(P::MuQuiet, P::SigmaQuiet, true),
            (true, true) => own(P::MuAlarm, P::SigmaAlarm, false),
        }
    }

    /// Of the exponential part and of the normal part, before they are scaled to one.
    fn masses() -> [f64; 2] {
        [ln_normal(TAIL_START, 1.0).exp() / TAIL_START, normal_tail(-TAIL_START)]
    }

    fn draw(self, random: &mut Random) -> f64 {
        let [tail, body] = Self::masses();
        let error = match self.has_tail.then(|| random.chance(tail / (tail + body))) {
            None => random.normal(),
            Some(true) => -TAIL_START - random.exponential() / TAIL_START,
            Some(false) => -TAIL_START + random.normal_excess(-TAIL_START),
        };
        self.mode + self.sd * error
    }

    pub fn density(self, size: f64) -> f64 {
        let (error, [tail, body]) = ((size - self.mode) / self.sd, Self::masses());
        let in_tail = self.has_tail && error < -TAIL_START;
        let height = if in_tail {
            tail * TAIL_START * (TAIL_START * (error + TAIL_START)).exp()
        } else {
            ln_normal(error, 1.0).exp()
        };
        height / self.sd / if self.has_tail { tail + body } else { 1.0 }
    }
}

/// Draws the states and the data. `None` if the variance does not stay positive.
pub fn simulate(
    structure: Structure,
    v: Values,
    count: usize,
    random: &mut Random,
) -> Option<(State, Vec<Observation>)> {
    let mut state = State { values: v, variance: Vec::new(), price_jump: Vec::new(), variance_jump: Vec::new() };
    let (mut variance, mut recursive, mut days) =
        ((INITIAL_SD * random.normal()).exp(), [v[P::DeltaP], v[P::DeltaV]], Vec::new());
    for t in 0..count {
        if variance <= 0.0 {
            return None;
        }
        let [np, nv] =
            intensities(structure.parts, &v, variance, recursive).map(|intensity| f64::from(random.chance(intensity)));
        let (nv, falls) = (if structure.cojumps() { np } else { nv }, f64::from(random.chance(v[P::PiP])));
        let m = v[P::MuP] + v[P::GammaP] * variance + v[P::SigmaP] * random.normal();
        let (z, zv, surprise) = (
            np * (1.0 - 2.0 * falls) * m.exp(),
            nv * v[P::MuV] * random.exponential(),
            variance.sqrt() * random.normal(),
        );
        let ln_iv = v[P::Psi0] + v[P::Psi1] * variance.ln() + v[P::SigmaIv] * random.normal();
        let flagged = random.chance(if np == 1.0 { v[P::B] } else { v[P::A] });
        let measured = Measured::new(structure, &v, (np, flagged), variance, (m, v[P::SigmaM]));
        days.push(structure.observe(&Observation {
            ret: v[P::Mu] + v[P::Gamma] * variance + z + surprise,
            rv: f64::NAN,
            ln_iv,
            flagged,
            ln_jump_size: (t % 4 != 2 || structure.measures == JumpMeasures::Exact).then(|| measured.draw(random)),
            fell: Some(random.chance(if falls == 1.0 { v[P::SignN] } else { v[P::SignP] })),
            ..Observation::default()
        }));
        state.variance.push(variance);
        state.price_jump.push(z);
        state.variance_jump.push(zv);
        variance = v[P::Kappa] * v[P::Theta]
            + (1.0 - v[P::Kappa]) * variance
            + v[P::SigmaV] * v[P::Rho] * surprise
            + v[P::SigmaV] * ((1.0 - v[P::Rho].powi(2)) * variance).sqrt() * random.normal()
            + zv;
        recursive = next_intensities(&v, recursive, np, nv, falls);
    }
    Some((state, days))
}
