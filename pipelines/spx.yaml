# The S&P 500, as an index and as a CFD. Put the files in $SALTUS_DATA/spx (by default data/raw/spx).
#
# SPX_Index_unprocessed.csv: 15-minute index bars, 2008 to 2020, from the GitHub repository
#   ysayeed/AFM-423-GPR2-Realized-Volatility-Modelling.
# HISTDATA_*.zip: 1-minute bars of SPX/USD in the "Generic ASCII" layout, free from histdata.com.
name: spx
store: ../out/saltus.duckdb
session: {calendar: XNYS}
sources:
  - asset: SPX
    path: ${SALTUS_DATA:-../data/raw}/spx/SPX_Index_unprocessed.csv
    kind: bars
    columns: {time: Date, open: Open, high: High, low: Low, close: Close}
    timezone: America/New_York
    bar: {length: 15m, stamp: start}
    # An index opens on stale prices. To skip them: session: {calendar: XNYS, open: "09:45"}
    sampling:
      - {every: 15m, price: median}
      - {every: 15m, price: last}

  - asset: SPX-CFD
    path: ${SALTUS_DATA:-../data/raw}/spx/HISTDATA_COM_ASCII_SPXUSD_M12018.zip
    format: histdata-m1
  - asset: SPX-CFD
    path: ${SALTUS_DATA:-../data/raw}/spx/HISTDATA_COM_ASCII_SPXUSD_M12019.zip
    format: histdata-m1
    # This year's clock is New York's, but changes on Europe's dates.
    timezone: Europe/London
    clock_offset: -5h
sampling:
  - {every: 5m, price: median}
  - {every: 5m, price: last}
clean: standard
jumps: {tests: [bns, cpr, minrv, medrv], alpha: 0.01, p_values: calibrated}
models:
  - {name: full, model: hawkes, jump_measures: mixture, measure: cpr, chains: 4, seed: 1}
  - {model: ensemble}
