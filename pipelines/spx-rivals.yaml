# The twelve models of Maneesoonthorn, Forbes and Martin (2017), ranked on the S&P 500. spx.yaml says where to get the file.
# Remove `forecast: false` to backtest a model too.
name: spx-rivals
store: ../out/saltus.duckdb
session: {calendar: XNYS}
sources:
  - asset: SPX
    path: ${SALTUS_DATA:-../data/raw}/spx/SPX_Index_unprocessed.csv
    kind: bars
    columns: {time: Date, open: Open, high: High, low: Low, close: Close}
    timezone: America/New_York
    bar: {length: 15m, stamp: start}
sampling: {every: 15m, price: median}
clean: standard
jumps: {tests: [cpr], alpha: 0.01, p_values: calibrated}
models:
  - {model: hawkes, jump_measures: mixture, forecast: false}
  - {model: hawkes-no-threshold, jump_measures: mixture, forecast: false}
  - {model: hawkes-no-feedback, jump_measures: mixture, forecast: false}
  - {model: cojump, jump_measures: mixture, forecast: false}
  - {model: hawkes-price-only, jump_measures: mixture, forecast: false}
  - {model: state-linear, jump_measures: mixture, forecast: false}
  - {model: state-quadratic, jump_measures: mixture, forecast: false}
  - {model: state-logistic, jump_measures: mixture, forecast: false}
  - {model: constant-intensity, jump_measures: mixture, forecast: false}
  - {model: heston, forecast: false}
  - {model: rgarch-linear, forecast: false}
  - {model: rgarch-log, forecast: false}
