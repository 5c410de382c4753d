//! Forecast correlations: fading means of the products of standardised daily returns, as in Engle (2002).

/// In days. The first follows a change, and the second is the level that it returns to. They weigh the same.
const HALF_LIVES: [f64; 2] = [20.0, 250.0];
/// In standard deviations. A single crash would otherwise set the correlations for weeks.
const LARGEST_ERROR: f64 = 4.0;

/// Sums of outer products, and so positive semidefinite whatever days are missing.
pub struct CorrelationMemory {
    /// For each half-life, the lower triangle by rows.
    products: [Vec<f64>; 2],
    total_weights: [f64; 2],
}

fn place(a: usize, b: usize) -> usize {
    a.max(b) * (a.max(b) + 1) / 2 + a.min(b)
}

impl CorrelationMemory {
    pub fn new(assets: usize) -> Self {
        Self { products: HALF_LIVES.map(|_| vec![0.0; place(assets, 0)]), total_weights: [0.0; 2] }
    }

    /// Each error is an asset's return over its forecast standard deviation. An unknown one counts as zero.
    pub fn learn(&mut self, errors: impl Iterator<Item = f64>) {
        let known = |error: f64| if error.is_finite() { error.clamp(-LARGEST_ERROR, LARGEST_ERROR) } else { 0.0 };
        let errors: Vec<f64> = errors.map(known).collect();
        for ((products, total), half_life) in self.products.iter_mut().zip(&mut self.total_weights).zip(HALF_LIVES) {
            let kept = 0.5f64.powf(half_life.recip());
            *total = kept * *total + 1.0;
            for (a, own) in errors.iter().enumerate() {
                let row = &mut products[place(a, 0)..=place(a, a)];
                row.iter_mut().zip(&errors).for_each(|(sum, other)| *sum = kept * *sum + own * other);
            }
        }
    }

    /// NaN until both assets have moved.
    pub fn correlation(&self, a: usize, b: usize) -> f64 {
        let mean = |a, b| {
            self.products.iter().zip(self.total_weights).map(|(sums, total)| sums[place(a, b)] / total).sum::<f64>()
        };
        mean(a, b) / (mean(a, a) * mean(b, b)).sqrt()
    }
}
