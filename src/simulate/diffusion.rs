//! The continuous-time model of Maneesoonthorn, Forbes and Martin (2017), in percent, with a session as the unit of time.

use crate::math::random::Random;

/// Euler steps in a session, besides those at ticks and jumps.
const STEPS: usize = 720;

#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct Dynamics {
    pub mu: f64,
    pub gamma: f64,
    pub rho: f64,
    pub kappa: f64,
    pub theta: f64,
    pub sigma_v: f64,
    pub mu_v: f64,
    pub mu_p: f64,
    pub gamma_p: f64,
    pub sigma_p: f64,
    pub pi_p: f64,
    pub delta_p: f64,
    pub alpha_p: f64,
    pub beta_p: f64,
    pub delta_v: f64,
    pub alpha_v: f64,
    pub beta_vv: f64,
    pub beta_vp: f64,
    pub beta_vp_neg: f64,
}

impl Dynamics {
    /// Like a large stock: about 16 % volatility a year, and a price jump every eight days.
    pub const STOCK: Self = Self {
        mu: 0.05,
        gamma: -0.03,
        rho: -0.4,
        kappa: 0.1,
        theta: 0.5,
        sigma_v: 0.15,
        mu_v: 0.6,
        mu_p: -0.5,
        gamma_p: 0.15,
        sigma_p: 0.35,
        pi_p: 0.55,
        delta_p: 0.12,
        alpha_p: 0.1,
        beta_p: 0.05,
        delta_v: 0.07,
        alpha_v: 0.06,
        beta_vv: 0.03,
        beta_vp: 0.003,
        beta_vp_neg: 0.004,
    };
}

/// What really happened in a session.
#[derive(Clone, Debug, Default)]
pub struct Truth {
    pub ret: f64,
    pub integrated_variance: f64,
    /// When, as a share of the session, and how far.
    pub price_jumps: Vec<(f64, f64)>,
    pub variance_jumps: usize,
    /// At the open.
    pub price_intensity: f64,
    pub variance_intensity: f64,
}

pub struct Diffusion {
    dynamics: Dynamics,
    variance: f64,
    price_intensity: f64,
    variance_intensity: f64,
}

impl Diffusion {
    pub fn new(dynamics: Dynamics) -> Self {
        let variance = dynamics.theta + dynamics.delta_v * dynamics.mu_v / dynamics.kappa;
        Self { dynamics, variance, price_intensity: dynamics.delta_p, variance_intensity: dynamics.delta_v }
    }

    /// The log price since the open at each of the ascending `times`, which are shares of the session.
    pub fn session(&mut self, times: &[f64], random: &mut Random) -> (Vec<f64>, Truth) {
        let mut truth = Truth {
            price_intensity: self.price_intensity,
            variance_intensity: self.variance_intensity,
            ..Truth::default()
        };
        let (mut prices, mut now) = (Vec::with_capacity(times.len()), 0.0);
        for &time in times.iter().chain(&[1.0]) {
            while now < time {
                let next = time.min(now + 1.0 / STEPS as f64);
                self.advance(next - now, next, &mut truth, random);
                now = next;
            }
            prices.push(truth.ret);
        }
        prices.pop();
        (prices, truth)
    }

    fn advance(&mut self, dt: f64, until: f64, truth: &mut Truth, random: &mut Random) {
        let (d, variance) = (&self.dynamics, self.variance.max(0.0));
        let (sd, shock) = ((variance * dt).sqrt(), random.normal());
        truth.ret += (d.mu + d.gamma * variance) * dt + sd * shock;
        truth.integrated_variance += variance * dt;
        self.variance += d.kappa * (d.theta - variance) * dt
            + d.sigma_v * sd * (d.rho * shock + (1.0 - d.rho * d.rho).sqrt() * random.normal());

        let (price_jumps, variance_jumps) =
            (random.chance(self.price_intensity * dt), random.chance(self.variance_intensity * dt));
        let variance_inflow = d.delta_v * (d.alpha_v - d.beta_vv) - d.delta_p * (d.beta_vp + d.pi_p * d.beta_vp_neg);
        self.price_intensity += (d.delta_p * (d.alpha_p - d.beta_p) - d.alpha_p * self.price_intensity) * dt;
        self.variance_intensity += (variance_inflow - d.alpha_v * self.variance_intensity) * dt;
        if price_jumps {
            let (size, falls) =
                ((d.mu_p + d.gamma_p * variance + d.sigma_p * random.normal()).exp(), random.chance(d.pi_p));
            let jump = if falls { -size } else { size };
            truth.ret += jump;
            truth.price_jumps.push((until, jump));
            self.price_intensity += d.beta_p;
            self.variance_intensity += d.beta_vp + if falls { d.beta_vp_neg } else { 0.0 };
        }
        if variance_jumps {
            self.variance += d.mu_v * random.exponential();
            self.variance_intensity += d.beta_vv;
            truth.variance_jumps += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_run_means_match_their_closed_forms() {
        let (d, mut random) = (Dynamics::STOCK, Random::new(1, "diffusion"));
        let mut diffusion = Diffusion::new(d);
        let days: Vec<Truth> = (0..30_000).map(|_| diffusion.session(&[], &mut random).1).collect();
        let mean = |of: fn(&Truth) -> f64| days.iter().map(of).sum::<f64>() / days.len() as f64;
        // Each bound is about four standard errors.
        assert!((mean(|day| day.price_jumps.len() as f64) - d.delta_p).abs() < 0.016);
        assert!((mean(|day| day.variance_jumps as f64) - d.delta_v).abs() < 0.013);
        assert!((mean(|day| day.integrated_variance) - (d.theta + d.delta_v * d.mu_v / d.kappa)).abs() < 0.09);
    }
}
