//! Every study computes what the paper, or the theory, says that it should.

use crate::support::Workspace;

/// A cell of a study's output. Tolerances are about four Monte Carlo standard errors.
struct Figure {
    /// How the table's title starts, and the row's label.
    table: &'static str,
    row: &'static str,
    /// From 0.
    column: usize,
    /// `None` for the published figure, which stands beside ours.
    expected: Option<f64>,
    tolerance: f64,
}

fn published(table: &'static str, row: &'static str, column: usize, tolerance: f64) -> Figure {
    Figure { table, row, column, expected: None, tolerance }
}

fn known(table: &'static str, row: &'static str, column: usize, expected: f64, tolerance: f64) -> Figure {
    Figure { table, row, column, expected: Some(expected), tolerance }
}

fn assert_study(study: &str, replications: usize, figures: &[Figure]) {
    let output = Workspace::new().saltus(&format!("study {study} --replications {replications}")).exits(0).stdout;
    for Figure { table, row, column, expected, tolerance } in figures {
        let mut lines = output.lines().skip_while(|line| !line.starts_with(table));
        let cells = lines.find_map(|line| line.strip_prefix(&format!("  {row}  "))).unwrap();
        let cell = cells.split("  ").map(str::trim).filter(|cell| !cell.is_empty()).nth(*column).unwrap();
        let mut numbers = cell.split([' ', '(', ')']).filter_map(|number| number.parse::<f64>().ok());
        let (ours, expected) = (numbers.next().unwrap(), expected.or(numbers.next()).unwrap());
        assert!((ours - expected).abs() <= *tolerance, "{study}, {table}, {row}: {ours} against {expected}");
    }
}

#[test]
fn the_quick_studies_reproduce_their_figures() {
    // The paper has only a plot. Without a jump bns flags 1.3 % of days, and pz2 hardly misses the largest one.
    assert_study("mfm20-power", 400, &[known("Section", "bns", 4, 0.013, 0.023), known("Section", "pz2", 0, 1.0, 0.1)]);
    assert_study(
        "mfm20-accuracy",
        5,
        &[published("Table 2", "H1 bns", 0, 0.05), published("Table 2", "H1 medrv", 0, 0.05)],
    );
    assert_study(
        "lm",
        100,
        &[published("Table II:", "constant 1", 4, 0.2), published("Table II:", "constant 4", 5, 0.15)],
    );
    assert_study("thesis", 20, &[published("Table 9", "5m lm", 0, 0.1), published("Table 9", "5m lm", 5, 0.25)]);
    assert_study("fw-lm", 20, &[published("Table 2", "16", 0, 0.04), published("Table 2", "16", 9, 0.04)]);
}

#[test]
#[ignore = "takes half a CPU hour; `make studies` runs it"]
fn the_long_studies_reproduce_their_figures() {
    let simulated = "% of days without a jump flagged at 1 %, simulated";
    assert_study("size", 2_500, &[known(simulated, "cpr", 4, 1.0, 0.8), known(simulated, "lm", 4, 1.0, 0.8)]);
    let adjusted = "% of days without a jump flagged at 1 %, simulated and adjusted";
    assert_study("periodicity", 2_500, &[known(adjusted, "lm", 4, 1.0, 0.8)]);
    let calibrated = "% of days without a jump flagged at 1 %, on 5m-last";
    assert_study("rough-markets", 2_500, &[1, 2, 3, 4].map(|market| known(calibrated, "cpr", market, 1.0, 0.8)));
    assert_study("fw-svjd", 1, &[published("Table 7", "in sample", 9, 0.15)]);
    assert_study(
        "mfm20-inference",
        1,
        &[known("Table 5", "delta_p", 2, 0.105, 0.06), known("Table 5", "mu_p", 2, 1.0, 0.3)],
    );
}
