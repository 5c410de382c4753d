# The whole job on the trades that `saltus simulate` writes. `saltus demo` does both.
name: demo-simulated
store: ../out/demo.duckdb
report: true
truth: ${SALTUS_SIMULATED:-../out/simulated}
session: {calendar: XNYS}
sources:
  - path: ${SALTUS_SIMULATED:-../out/simulated}/trades/*.csv
    kind: trades
    columns: {time: time, asset: symbol, price: price, correction: correction}
    timezone: America/New_York
sampling:
  - {every: 5m, price: median}
  - {every: 1m, price: last}
  - {every: 5m, price: last}
  - {every: 15m, price: last}
clean: standard
jumps: {tests: [bns, cpr, minrv, medrv], alpha: 0.01, p_values: calibrated}
models:
  - {name: full, model: hawkes, jump_measures: mixture, measure: cpr, chains: 4, seed: 1}
  - {model: har}
  - {model: ensemble}
