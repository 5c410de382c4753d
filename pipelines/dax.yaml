# The DAX and three of its stocks. Put the files in $SALTUS_DATA/dax (by default data/raw/dax).
#
# *.parquet: 1-minute bars of the DAX CFD (GRX/EUR at histdata.com), as converted in the GitHub repository
#   piinutbutter/dataScienceProjektGr3. For the vendor's own zip files, use `format: histdata-m1`.
# xetra/*.csv: the Deutsche Börse Public Dataset, for non-commercial use; see the GitHub repository Deutsche-Boerse/dbg-pds.
name: dax
store: ../out/saltus.duckdb
session: {calendar: XETR}
sources:
  - asset: DAX
    path: ${SALTUS_DATA:-../data/raw}/dax/*.parquet
    kind: bars
    columns: {time: datetime, open: open, high: high, low: low, close: close}
    timezone: America/New_York
    bar: {length: 1m, stamp: start}

  - assets: [ADS, LHA, DBK]  # Adidas, Lufthansa, Deutsche Bank
    path: ${SALTUS_DATA:-../data/raw}/dax/xetra/*.csv
    format: xetra
sampling:
  - {every: 5m, price: median}
  - {every: 5m, price: last}
clean: standard
jumps: {tests: [bns, cpr, minrv, medrv], alpha: 0.01, p_values: calibrated}
models:
  - {name: full, model: hawkes, jump_measures: mixture, assets: [DAX], measure: cpr, grid: 5m-median, chains: 4, seed: 1}
  - {model: ensemble, assets: [DAX]}
