//! The baseline for `hawkes`: Metropolis steps on one parameter or one day at a time, with the default priors.
//! Usage: single_site DAYS.csv SECONDS, where the file has a header and then ret, rv, iv and is_jump in raw units.

use std::time::Instant;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::{Exp1, StandardNormal};

macro_rules! parameters {
    ($($name:ident = $start:expr, $part:ident, $ln_prior:expr;)*) => {
        #[derive(Clone, Copy)]
        struct Values { $($name: f64),* }
        const START: Values = Values { $($name: $start),* };
        type Parameter = (&'static str, fn(&mut Values) -> &mut f64, Part, fn(f64) -> f64);
        const PARAMETERS: &[Parameter] = &[$((stringify!($name), |values| &mut values.$name, Part::$part, $ln_prior)),*];
    };
}

/// The terms of the likelihood that a parameter enters.
#[derive(Clone, Copy)]
enum Part {
    Path,
    Measures,
    Sizes,
    Flags,
    Arrivals,
}

parameters! {
    mu = 0.0, Path, |x| normal(x, 0.25);
    gamma = 0.0, Path, |x| normal(x, 0.04);
    rho = -0.2, Path, |x| beta((x + 1.0) / 2.0, 1.0, 1.0);
    kappa = 0.1, Path, |x| beta(x, 1.0, 1.0);
    theta = 0.5, Path, |x| normal(x.ln(), 2.25) - x.ln();
    sigma_v = 0.15, Path, |x| normal((x / 0.15).ln(), 1.0) - x.ln();
    psi0 = 0.0, Measures, |x| normal(x, 1.0);
    psi1 = 1.0, Measures, |x| normal(x - 1.0, 0.09);
    sigma_iv = 0.4, Measures, inverse_gamma;
    mu_p = -1.0, Sizes, |x| normal(x + 1.0, 4.0);
    gamma_p = 0.2, Sizes, |x| normal(x, 0.25);
    sigma_p = 0.5, Sizes, inverse_gamma;
    sigma_m = 0.5, Sizes, inverse_gamma;
    mu_v = 0.7, Sizes, |x| normal(x.ln(), 1.0) - x.ln();
    a = 0.01, Flags, |x| beta(x, 1.0, 99.0);
    b = 0.7, Flags, |x| beta(x, 7.0, 3.0);
    pi_p = 0.5, Arrivals, |x| beta(x, 5.0, 5.0);
    delta_p = 0.3, Arrivals, |x| beta(x, 1.0, 9.0);
    alpha_p = 0.3, Arrivals, |x| beta(x, 1.0, 1.0);
    beta_p = 0.05, Arrivals, |x| beta(x, 1.0, 1.0);
    delta_v = 0.1, Arrivals, |x| beta(x, 1.0, 9.0);
    alpha_v = 0.3, Arrivals, |x| beta(x, 1.0, 1.0);
    beta_vv = 0.1, Arrivals, |x| beta(x, 1.0, 1.0);
    beta_vp = 0.01, Arrivals, |x| beta(x, 1.0, 1.0);
    beta_vp_neg = 0.01, Arrivals, |x| beta(x, 1.0, 1.0);
}

// Log densities up to constants. Outside their support they are NaN, which every step rejects.
fn normal(deviation: f64, variance: f64) -> f64 {
    -0.5 * (variance.ln() + deviation * deviation / variance)
}

fn beta(x: f64, a: f64, b: f64) -> f64 {
    (a - 1.0) * x.ln() + (b - 1.0) * (1.0 - x).ln()
}

fn inverse_gamma(sd: f64) -> f64 {
    -7.0 * sd.ln() - 1.0 / (sd * sd)
}

fn chance(happened: bool, probability: f64) -> f64 {
    if happened { probability } else { 1.0 - probability }
}

#[derive(Clone, Copy)]
struct Day {
    ret: f64,
    ln_iv: f64,
    flagged: bool,
    measured_size: Option<f64>,
    variance: f64,
    /// −1, 0 or 1.
    sign: f64,
    size: f64,
    variance_jump: f64,
}

impl Values {
    fn inflows(&self) -> [f64; 2] {
        let fed = self.delta_p * (self.beta_vp + self.pi_p * self.beta_vp_neg);
        [self.delta_p * (self.alpha_p - self.beta_p), self.delta_v * (self.alpha_v - self.beta_vv) - fed]
    }

    fn are_allowed(&self) -> bool {
        let [price, variance] = self.inflows();
        let stays_below_one = variance + self.beta_vv + self.beta_vp + self.beta_vp_neg < self.alpha_v;
        self.sigma_v.powi(2) <= 2.0 * self.kappa * self.theta && price > 0.0 && variance > 0.0 && stays_below_one
    }

    fn next_intensities(&self, [price, variance]: [f64; 2], day: &Day) -> [f64; 2] {
        let fed = self.beta_vp * day.sign.abs() - self.beta_vp_neg * day.sign.min(0.0);
        let own = self.beta_vv * f64::from(day.variance_jump > 0.0);
        let inflows = self.inflows();
        [
            inflows[0] + (1.0 - self.alpha_p) * price + self.beta_p * day.sign.abs(),
            inflows[1] + (1.0 - self.alpha_v) * variance + own + fed,
        ]
    }

    fn arrival(&self, [price, variance]: [f64; 2], day: &Day) -> f64 {
        let sign = if day.sign == 0.0 { 1.0 } else { chance(day.sign < 0.0, self.pi_p) };
        (sign * chance(day.sign != 0.0, price) * chance(day.variance_jump > 0.0, variance)).ln()
    }

    /// The day's return, and the step to the next day's variance.
    fn path(&self, day: &Day, next: Option<&Day>) -> f64 {
        let jump = if day.sign == 0.0 { 0.0 } else { day.sign * day.size.exp() };
        let surprise = day.ret - jump - self.mu - self.gamma * day.variance;
        let mean = self.kappa * self.theta
            + (1.0 - self.kappa) * day.variance
            + self.sigma_v * self.rho * surprise
            + day.variance_jump;
        let spread = self.sigma_v.powi(2) * (1.0 - self.rho.powi(2)) * day.variance;
        normal(surprise, day.variance) + next.map_or(0.0, |next| normal(next.variance - mean, spread))
    }

    fn measures(&self, day: &Day) -> f64 {
        normal(day.ln_iv - self.psi0 - self.psi1 * day.variance.ln(), self.sigma_iv.powi(2))
    }

    fn sizes(&self, day: &Day) -> f64 {
        normal(day.size - self.mu_p - self.gamma_p * day.variance, self.sigma_p.powi(2))
            + day.measured_size.map_or(0.0, |measured| normal(measured - day.size, self.sigma_m.powi(2)))
            - if day.variance_jump > 0.0 { self.mu_v.ln() + day.variance_jump / self.mu_v } else { 0.0 }
    }

    fn flags(&self, day: &Day) -> f64 {
        chance(day.flagged, if day.sign == 0.0 { self.a } else { self.b }).ln()
    }

    fn total(&self, part: Part, days: &[Day]) -> f64 {
        let mut intensities = [self.delta_p, self.delta_v];
        let term = |(t, day)| match part {
            Part::Path => self.path(day, days.get(t + 1)),
            Part::Measures => self.measures(day),
            Part::Sizes => self.sizes(day),
            Part::Flags => self.flags(day),
            Part::Arrivals => {
                let next = self.next_intensities(intensities, day);
                self.arrival(std::mem::replace(&mut intensities, next), day)
            }
        };
        days.iter().enumerate().map(term).sum()
    }

    /// What replacing the first of `days` does to the later days' arrivals.
    fn later_days(&self, intensities: [f64; 2], proposed: &Day, days: &[Day]) -> f64 {
        let [mut new, mut old] = [proposed, &days[0]].map(|day| self.next_intensities(intensities, day));
        let mut change = 0.0;
        for day in &days[1..] {
            if (new[0] - old[0]).abs() + (new[1] - old[1]).abs() < 1e-10 {
                break;
            }
            change += self.arrival(new, day) - self.arrival(old, day);
            [new, old] = [new, old].map(|intensities| self.next_intensities(intensities, day));
        }
        change
    }
}

fn sweep_days(p: &Values, days: &mut [Day], random: &mut Xoshiro256PlusPlus) {
    let mut intensities = [p.delta_p, p.delta_v];
    for t in 0..days.len() {
        for site in 0..4 {
            let (old, mut new, step) = (days[t], days[t], random.sample::<f64, _>(StandardNormal));
            let around = |day: &Day| {
                let before = if t == 0 {
                    normal(day.variance.ln(), 2.25) - day.variance.ln()
                } else {
                    p.path(&days[t - 1], Some(day))
                };
                before + p.measures(day) + p.sizes(day) + day.variance.ln()
            };
            let jumps = random.random_bool(intensities[site % 2]);
            match site {
                0 => new.sign = f64::from(jumps) * if random.random_bool(p.pi_p) { -1.0 } else { 1.0 },
                1 => new.variance_jump = f64::from(jumps) * p.mu_v * random.sample::<f64, _>(Exp1),
                2 => new.size += 2.0 * p.sigma_p.min(p.sigma_m) * step,
                _ => new.variance *= (1.5 * p.sigma_v / p.theta.sqrt() * step).exp(),
            }
            let own = match site {
                0 | 1 if (new.sign, new.variance_jump) == (old.sign, old.variance_jump) => continue,
                0 | 1 => p.flags(&new) - p.flags(&old) + p.later_days(intensities, &new, &days[t..]),
                2 => p.sizes(&new) - p.sizes(&old),
                _ => around(&new) - around(&old),
            };
            if -random.sample::<f64, _>(Exp1) < own + p.path(&new, days.get(t + 1)) - p.path(&old, days.get(t + 1)) {
                days[t] = new;
            }
        }
        intensities = p.next_intensities(intensities, &days[t]);
    }
}

/// The mean, and the effective number of draws by the initial positive sequence of Geyer (1992).
fn summarise(draws: &[f64]) -> (f64, f64) {
    let mean = draws.iter().sum::<f64>() / draws.len() as f64;
    let product = |lag: usize| draws.iter().zip(&draws[lag..]).map(|(a, b)| (a - mean) * (b - mean)).sum::<f64>();
    let pairs = (0..draws.len() / 2).map(|i| product(2 * i) + product(2 * i + 1)).take_while(|&pair| pair > 0.0);
    (mean, draws.len() as f64 / (2.0 * pairs.sum::<f64>() / product(0) - 1.0))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [file, seconds, ..] = &arguments[..] else { return Err("usage: single_site DAYS.csv SECONDS".into()) };
    let (seconds, mut days): (f64, _) = (seconds.parse()?, Vec::new());
    for line in std::fs::read_to_string(file)?.lines().skip(1) {
        let [ret, rv, iv, flag] = line.split(',').collect::<Vec<_>>()[..] else {
            return Err(format!("bad row {line}").into());
        };
        let (ret, rv, iv) = (100.0 * ret.parse::<f64>()?, 1e4 * rv.parse::<f64>()?, 1e4 * iv.parse::<f64>()?);
        let measured_size = (rv > iv).then(|| 0.5 * (rv - iv).ln());
        let variance = days.last().map_or(iv, |before: &Day| 0.7 * before.variance + 0.3 * iv);
        days.push(Day {
            ret,
            ln_iv: iv.ln(),
            flagged: flag.parse()?,
            measured_size,
            variance,
            sign: 0.0,
            size: -1.0,
            variance_jump: 0.0,
        });
    }
    let (mut p, mut random, start) = (START, Xoshiro256PlusPlus::seed_from_u64(1), Instant::now());
    let (mut steps, mut draws) = (vec![0.02; PARAMETERS.len()], vec![Vec::new(); PARAMETERS.len()]);
    for sweep in (0u64..).take_while(|_| start.elapsed().as_secs_f64() < seconds) {
        let is_warmup = start.elapsed().as_secs_f64() < 0.15 * seconds;
        sweep_days(&p, &mut days, &mut random);
        for (k, &(_, field, part, ln_prior)) in PARAMETERS.iter().enumerate() {
            let mut q = p;
            *field(&mut q) += steps[k] * random.sample::<f64, _>(StandardNormal);
            let prior = ln_prior(*field(&mut q)) - ln_prior(*field(&mut p));
            let accepts =
                q.are_allowed() && -random.sample::<f64, _>(Exp1) < prior + q.total(part, &days) - p.total(part, &days);
            p = if accepts { q } else { p };
            if is_warmup {
                steps[k] *= (0.02 * (f64::from(accepts) - 0.44)).exp();
            } else if sweep % 10 == 0 {
                draws[k].push(*field(&mut p));
            }
        }
    }
    println!("parameter,mean,ess");
    for (parameter, (mean, ess)) in PARAMETERS.iter().zip(draws.iter().map(|draws| summarise(draws))) {
        println!("{},{mean:.4},{ess:.1}", parameter.0);
    }
    Ok(())
}
