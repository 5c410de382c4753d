# The whole job on simulated trades. `make demo` runs it; by hand, from the project's folder:
#
#   saltus simulate && saltus run pipelines/demo.yaml
name: demo-simulated
store: ../out/demo.duckdb
session: {calendar: XNYS}
sources:
  - path: ${SALTUS_SIMULATED:-../out/simulated}/trades/*.csv
    kind: trades
    columns: {time: time, asset: symbol, price: price, correction: correction}
    timezone: America/New_York
sampling:
  - {every: 5m, price: median}
  - {every: 5m, price: last}
clean: standard
jumps: {tests: [bns, cpr, minrv, medrv], alpha: 0.01}
models:
  - {name: full, model: hawkes, measure: cpr, chains: 4, seed: 1}
