//! What a fit says of the price jumps, in terms that do not depend on the model.

pub const NAMES: [&str; 3] = ["median_size", "share_of_days", "share_of_variance"];

/// From one draw of each day's jump, which is zero where there is none, and of its variance without that.
pub fn of_draw(jumps: &[f64], variances: &[f64]) -> [f64; 3] {
    let mut sizes: Vec<f64> = jumps.iter().filter(|&&jump| jump != 0.0).map(|jump| jump.abs()).collect();
    let squares: f64 = sizes.iter().map(|size| size * size).sum();
    let median = if sizes.is_empty() { 0.0 } else { crate::math::median::median(&mut sizes) };
    [median, sizes.len() as f64 / jumps.len() as f64, squares / (squares + variances.iter().sum::<f64>())]
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_worked_example() {
        assert_eq!(super::of_draw(&[0.0, -1.0, 0.0, 3.0], &[7.5; 4]), [2.0, 0.5, 0.25]);
        assert_eq!(super::of_draw(&[0.0; 2], &[1.0; 2]), [0.0; 3]);
    }
}
