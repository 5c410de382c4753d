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
models:
  - {model: hawkes, forecast: false}
  - {model: hawkes-no-threshold, forecast: false}
  - {model: hawkes-no-feedback, forecast: false}
  - {model: cojump, forecast: false}
  - {model: hawkes-price-only, forecast: false}
  - {model: state-linear, forecast: false}
  - {model: state-quadratic, forecast: false}
  - {model: state-logistic, forecast: false}
  - {model: constant-intensity, forecast: false}
  - {model: heston, forecast: false}
  - {model: rgarch-linear, forecast: false}
  - {model: rgarch-log, forecast: false}
