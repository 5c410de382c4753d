# Every model with very short chains, and every asymptotic p-value, on the trades in tests/released/v1.
name: models
store: store.duckdb
session: {calendar: XNYS}
sources:
  - path: trades/SIM1.csv.gz
    kind: trades
    columns: {time: time, asset: symbol, price: price, correction: correction}
    timezone: America/New_York
sampling: {every: 30m, price: last}
clean: standard
jumps: {tests: [bns, cpr, minrv, medrv, asj, pz2, pz4, abd, lm, jo, highlow, gumbel], alpha: 0.1}
models:
  - {model: hawkes, chains: 2, warmup: 10, draws: 40, forecast: {training_days: 108}}
  - {model: hawkes-no-threshold, chains: 2, warmup: 10, draws: 40, forecast: {training_days: 108}}
  - {model: hawkes-no-feedback, chains: 2, warmup: 10, draws: 40, forecast: {training_days: 108}}
  - {model: cojump, chains: 2, warmup: 10, draws: 40, forecast: {training_days: 108}}
  - {model: hawkes-price-only, chains: 2, warmup: 10, draws: 40, forecast: {training_days: 108}}
  - {model: state-linear, chains: 2, warmup: 10, draws: 40, forecast: {training_days: 108}}
  - {model: state-quadratic, chains: 2, warmup: 10, draws: 40, forecast: {training_days: 108}}
  - {model: state-logistic, chains: 2, warmup: 10, draws: 40, forecast: {training_days: 108}}
  - {model: constant-intensity, chains: 2, warmup: 10, draws: 40, forecast: {training_days: 108}}
  - {model: heston, chains: 2, warmup: 10, draws: 40, forecast: {training_days: 108}}
  - {model: rgarch-linear, chains: 2, warmup: 10, draws: 40, forecast: {training_days: 108}}
  - {model: rgarch-log, chains: 2, warmup: 10, draws: 40, forecast: {training_days: 108}}
  - {model: svjd, chains: 2, warmup: 10, draws: 40, forecast: {training_days: 108}}
  - {model: har, chains: 2, warmup: 10, draws: 40, forecast: {training_days: 108}}
  - {model: har-cj, chains: 2, warmup: 10, draws: 40, forecast: {training_days: 108}}
  - {model: hawkes, name: signed, jump_measures: signed, chains: 2, warmup: 10, draws: 40, forecast: {training_days: 108}}
  - {model: hawkes, name: exact, jump_measures: exact, chains: 2, warmup: 10, draws: 40, forecast: {training_days: 108}}
  - {model: svjd, name: student, jumps: poisson, jump_sizes: student, chains: 2, warmup: 10, draws: 40, forecast: {training_days: 108}}
  - {model: svjd, name: scaled, jump_sizes: scaled, chains: 2, warmup: 10, draws: 40, forecast: {training_days: 108}}
gates: {convergence: false}
