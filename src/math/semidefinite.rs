//! Makes a covariance matrix positive semidefinite.

use nalgebra::DMatrix;

pub fn correlation(covariances: &DMatrix<f64>, a: usize, b: usize) -> f64 {
    covariances[(a, b)] / (covariances[(a, a)] * covariances[(b, b)]).sqrt()
}

/// Sets the negative eigenvalues of the correlations to zero, and scales back to the same variances (Rebonato and
/// Jäckel, 2000). A matrix that has none is returned as it is.
pub fn project(covariances: DMatrix<f64>) -> DMatrix<f64> {
    let size = covariances.nrows();
    // An asset whose price never moves is correlated with nothing.
    let known =
        |a, b| Some(correlation(&covariances, a, b)).filter(|value| value.is_finite()).unwrap_or(f64::from(a == b));
    let mut eigen = DMatrix::from_fn(size, size, known).symmetric_eigen();
    if eigen.eigenvalues.min() >= 0.0 {
        return covariances;
    }
    eigen.eigenvalues.apply(|value| *value = value.max(0.0));
    let clipped = eigen.recompose();
    let scale = |a: usize, b: usize| (covariances[(a, a)] * covariances[(b, b)]).sqrt();
    DMatrix::from_fn(size, size, |a, b| correlation(&clipped, a.max(b), a.min(b)).clamp(-1.0, 1.0) * scale(a, b))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_papers_example_gives_its_result_and_keeps_the_variances() {
        let (correlations, sds) =
            (DMatrix::from_row_slice(3, 3, &[1.0, 0.9, 0.7, 0.9, 1.0, 0.3, 0.7, 0.3, 1.0]), [1.0, 2.0, 0.5]);
        let projected = project(DMatrix::from_fn(3, 3, |a, b| correlations[(a, b)] * sds[a] * sds[b]));
        for (a, b, expected) in [(0, 1, 0.89402), (0, 2, 0.69632), (1, 2, 0.30097)] {
            assert!((correlation(&projected, a, b) - expected).abs() < 1e-5, "{projected}");
        }
        assert_eq!(projected.diagonal().as_slice(), [1.0, 4.0, 0.25]);
        let sound = DMatrix::from_row_slice(2, 2, &[1.0, 0.3, 0.3, 2.0]);
        assert_eq!(project(sound.clone()), sound);
    }
}
