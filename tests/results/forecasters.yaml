# The models that only forecast, and longer horizons, on the trades in tests/released/v1.
name: forecasters
store: store.duckdb
session: {calendar: XNYS}
sources:
  - path: trades/SIM1.csv.gz
    kind: trades
    columns: {time: time, asset: symbol, price: price, correction: correction}
    timezone: America/New_York
sampling: {every: 30m, price: last}
forecast: {horizons: [1, 5]}
models:
  - {model: har-leverage, chains: 2, draws: 40, forecast: {training_days: 108}}
  - {model: har-q, chains: 2, draws: 40, forecast: {training_days: 108}}
  - {model: har-semi, chains: 2, draws: 40, forecast: {training_days: 108}}
  - {model: heavy, chains: 2, warmup: 10, draws: 40, forecast: {training_days: 108}}
  - {model: ensemble, members: [own, heavy], forecast: {training_days: 104}}
gates: {convergence: false}
