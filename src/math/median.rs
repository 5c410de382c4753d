//! The median, by selection.

/// The median of a non-empty slice, which it reorders.
pub fn median(values: &mut [f64]) -> f64 {
    let count = values.len();
    // Positive numbers are in the order of their bits, which compare faster.
    if values.iter().fold(true, |all, value| all & value.is_sign_positive()) {
        bytemuck::cast_slice_mut::<f64, u64>(values).select_nth_unstable(count / 2);
    } else {
        values.select_nth_unstable_by(count / 2, f64::total_cmp);
    }
    let (below, middle) = (&values[..count / 2], values[count / 2]);
    if count % 2 == 1 { middle } else { middle.midpoint(below.iter().copied().fold(f64::NEG_INFINITY, f64::max)) }
}
