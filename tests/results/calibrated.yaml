# The twin, the tests on all ticks and the mixture, on the trades in tests/released/v1.
name: calibrated
store: store.duckdb
session: {calendar: XNYS}
sources:
  - path: trades/*.csv.gz
    assets: [SIM1]
    kind: trades
    columns: {time: time, asset: symbol, price: price, correction: correction}
    timezone: America/New_York
    skip_unreadable: 0.01
sampling: {every: 30m, price: median}
clean: standard
jumps: {tests: [cpr, lm, highlow, preaveraged, lm-noise], alpha: 0.1, p_values: calibrated}
models:
  - {model: hawkes, jump_measures: mixture, chains: 2, warmup: 20, draws: 40, forecast: false}
gates: {convergence: false}
