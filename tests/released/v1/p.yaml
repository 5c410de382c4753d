# Fills every table, with chains far too short to converge.
name: released
store: store.duckdb
session: {calendar: XNYS}
sources:
  - path: trades/*.csv.gz
    kind: trades
    columns: {time: time, asset: symbol, price: price, correction: correction}
    timezone: America/New_York
    skip_unreadable: 0.01
sampling: [{every: 30m, price: median}, {every: 30m, price: last}]
clean: standard
measures: {extra: [subsampled, kernel, two_scale, preaveraged]}
jumps: {tests: [bns, cpr, abd, lm, highlow], alpha: 0.1, p_values: simulated}
models:
  - {name: full, model: hawkes, chains: 2, warmup: 40, draws: 60, forecast: {training_days: 100, refit_every: 12}}
  - {model: svjd, chains: 2, warmup: 40, draws: 60, forecast: false, priors: {mu: "normal(0, 1)"}}
  - {model: har, chains: 2, draws: 60, forecast: {training_days: 100}}
gates: {convergence: false}
