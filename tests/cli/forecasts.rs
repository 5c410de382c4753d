//! Several models on the same data: their comparison, forecasts and draws.

use crate::real_data;
use crate::support::{TRADES, Workspace, records};

const SHORT: &str = "chains: 2, warmup: 60, draws: 100, forecast: {training_days: 120, refit_every: 30}";

fn with_models(models: &[&str], keys: &str) -> Workspace {
    let workspace = Workspace::simulated("--days 170 --ticks 600");
    let entries: String = models.iter().map(|model| format!("\n  - {{model: {model}, {SHORT}, {keys}}}")).collect();
    workspace.write("p.yaml", format!("{TRADES}models:{entries}"));
    workspace
}

#[test]
fn every_model_is_fitted_ranked_and_judged() {
    let models = [
        "hawkes",
        "hawkes-no-threshold",
        "hawkes-no-feedback",
        "cojump",
        "hawkes-price-only",
        "state-linear",
        "state-quadratic",
        "state-logistic",
        "constant-intensity",
        "heston",
        "rgarch-linear",
        "rgarch-log",
        "svjd",
        "har",
        "har-cj",
        "har-leverage",
        "har-q",
        "har-semi",
        "heavy",
        "hawkes, name: mixture, jump_measures: mixture",
        "hawkes, name: signed, jump_measures: signed",
        "hawkes, name: exact, jump_measures: exact",
        "hawkes, name: medrv, measure: medrv",
    ];
    let workspace = with_models(&models, "seed: 1");
    workspace.run().exits(3);
    assert_eq!(
        workspace.value(
            "SELECT string_agg(n::VARCHAR ORDER BY n) FROM (SELECT count(*) AS n FROM model_comparison GROUP BY data)"
        ),
        "1,1,1,1,1,3,10"
    );
    assert_eq!(workspace.value("SELECT count(*) FROM model_comparison WHERE rank = 1 AND log_bayes_factor = 0"), 7);
    assert_eq!(workspace.value("SELECT string_agg(fit ORDER BY fit) FROM model_comparison WHERE log_marginal_likelihood_return_iv = log_marginal_likelihood"), "heston,rgarch-linear,rgarch-log");
    let sound = "SELECT count(*) FROM forecasts WHERE variance > 0 AND es_01 > var_01 AND var_01 > 0 AND fitted_through < date AND (log_score IS NULL) = (date > '2020-09-02')";
    assert_eq!(workspace.value(sound), models.len() * 51);
    assert_eq!(
        workspace.value(
            "SELECT count(*) FROM forecast_evaluation WHERE n_days = 50 AND kupiec_p > 0 AND christoffersen_p > 0"
        ),
        models.len()
    );
    assert_eq!(
        workspace.value(
            "SELECT string_agg(loss ORDER BY loss) FROM forecast_comparison WHERE fit = 'hawkes' AND other_fit = 'har'"
        ),
        "qlike,return"
    );
    let mismatch = "SELECT max(abs(difference - n_days * mean_advantage)) FROM cumulative_log_scores s JOIN forecast_comparison c USING (fit, other_fit)
                    WHERE part = loss AND date = '2020-09-02'";
    assert!(workspace.number(mismatch) < 1e-9);
}

#[test]
fn later_data_change_no_filtered_state_and_no_forecast() {
    let workspace = with_models(
        &["hawkes", "state-logistic", "svjd, jump_sizes: student", "rgarch-log", "har-cj"],
        "marginal_likelihood: false",
    );
    let up_to_the_date = || {
        workspace.saltus("run p.yaml --full").exits(3);
        workspace.dump(&["filtered_states WHERE date <= '2020-07-20'", "forecasts WHERE date <= '2020-07-20'"])
            + &workspace
                .dump(&["(SELECT fit, variance, jump_prob, var_01, es_01 FROM forecasts WHERE date = '2020-07-21')"])
    };
    let before = up_to_the_date();
    assert!(before.lines().count() > 150);
    let text = workspace.read("trades/SIM1.csv");
    let (earlier, later) = text.split_at(text.find("2020-07-21").unwrap());
    for changed in [later.replace(",N,0", ",N,1"), String::new()] {
        workspace.write("trades/SIM1.csv", format!("{earlier}{changed}"));
        assert!(up_to_the_date() == before);
    }
}

#[test]
fn exported_draws_are_the_ones_summarised() {
    let workspace = with_models(&["svjd", "har"], "marginal_likelihood: false");
    workspace.run().exits(3);
    workspace.saltus("draws --store store.duckdb").exits(2).says(&["--fit har", "--fit svjd"]);
    let mean = workspace.number("SELECT mean FROM fit_parameters WHERE fit = 'svjd' AND parameter = 'beta'");
    let rows = records(&workspace.saltus("draws --store store.duckdb --fit svjd").exits(0).stdout);
    assert_eq!([".chain", ".iteration", ".draw"].map(|column| rows[199][column].as_str()), ["2", "100", "200"]);
    assert!((rows.iter().map(|row| row["beta"].parse::<f64>().unwrap()).sum::<f64>() / 200.0 - mean).abs() < 1e-12);
    workspace.saltus("draws --store store.duckdb --fit svjd --output d.json").exits(0);
    assert_eq!(
        serde_json::from_str::<serde_json::Value>(&workspace.read("d.json")).unwrap()["posterior"]["beta"][1][99],
        rows[199]["beta"].parse::<f64>().unwrap()
    );
}

fn fred(file: &str, model: &str) -> Option<Workspace> {
    let (path, workspace) = (real_data::folder()?.join(format!("fx/daily/{file}.csv")), Workspace::new());
    let source = format!("{{asset: A, path: {}, format: fred, from: 1999-11-01, to: 2015-06-12}}", path.display());
    workspace.write(
        "p.yaml",
        format!(
            "store: store.duckdb\nsources: [{source}]\nmodels: [{{model: svjd, marginal_likelihood: false, {model}}}]"
        ),
    );
    Some(workspace)
}

#[test]
fn plain_stochastic_volatility_agrees_with_stochvol() {
    for (file, published) in [
        ("DEXUSUK", [("beta", 0.9924, 0.0026), ("gamma", 0.078, 0.010)]),
        ("DEXJPUS", [("beta", 0.967, 0.010), ("gamma", 0.160, 0.025)]),
    ] {
        let Some(workspace) = fred(file, "jumps: none, forecast: false") else { return };
        workspace.run().exits(0);
        for (name, mean, sd) in published {
            let ours = &workspace.query(&format!("FROM fit_parameters WHERE parameter = '{name}'"))[0];
            assert!(
                (ours["mean"].as_f64().unwrap() - mean).abs() < 0.5 * sd
                    && (ours["sd"].as_f64().unwrap() / sd - 1.0).abs() < 0.15,
                "{ours}"
            );
        }
    }
}

#[test]
fn the_swiss_franc_has_more_than_two_jumps_and_the_filter_survives_it() {
    let Some(workspace) = fred("DEXSZUS", "jump_sizes: student, chains: 2, draws: 500, forecast: {from: 2015-01-01}")
    else {
        return;
    };
    workspace.run().exits(3);
    assert!(workspace.number("SELECT count(*) FROM fit_states WHERE price_jump_prob > 0.5") > 5.0);
    assert_eq!(
        workspace
            .value("SELECT price_jump_prob > 0.99 AND variance < 2 FROM filtered_states WHERE date = '2015-01-15'"),
        true
    );
    assert_eq!(workspace.value("SELECT count(*) - count(log_score) FROM forecasts WHERE actual_return IS NOT NULL"), 0);
}

#[test]
fn the_filter_follows_october_2008() {
    let (Some(data), workspace) = (real_data::folder(), Workspace::new()) else { return };
    let model = "chains: 2, draws: 200, warmup: 200, marginal_likelihood: false, forecast: {from: 2008-09-01}";
    crate::panels::write_panel(&workspace, &data, "spx", "chains: 4", model);
    workspace.saltus("run p.yaml --store store.duckdb --asset SPX --to 2008-12-31").exits(3);
    let autumn = &workspace.query("SELECT corr(ln(s.variance), ln(actual_rv)) AS fit, strftime(arg_max(date, s.variance), '%Y-%m') AS peak, count(*) - count(log_score) AS lost
                                   FROM filtered_states s JOIN forecasts USING (fit, date) WHERE fit = 'full'")[0];
    assert!(autumn["fit"].as_f64().unwrap() > 0.8 && autumn["peak"] == "2008-10" && autumn["lost"] == 0, "{autumn}");
}
