# Every test and measure, on the trades in tests/released/v1.
name: tests
store: store.duckdb
session: {calendar: XNYS}
sources:
  - path: trades/*.csv.gz
    kind: trades
    columns: {time: time, asset: symbol, price: price, correction: correction}
    timezone: America/New_York
    skip_unreadable: 0.01
sampling: [{every: 30m, price: median}, {every: 30m, price: nearest}]
clean: {standard: true, brownlees_gallo: true}
measures: {extra: [subsampled, kernel, two_scale, preaveraged]}
jumps:
  tests: [bns, cpr, minrv, medrv, asj, pz2, pz4, abd, lm, jo, highlow, gumbel]
  alpha: 0.1
  p_values: simulated
  periodicity: {min_days: 100}
