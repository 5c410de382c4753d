# Currencies, in sessions from 17:00 to 17:00 New York. Put the files in $SALTUS_DATA/fx (by default data/raw/fx).
#
# minute/HISTDATA_*.zip: 1-minute bars in the "Generic ASCII" layout, free from histdata.com.
# ticks/*_quote.zip: FXCM quotes, a sample of which comes with the GitHub repository QuantConnect/Lean.
# daily/DEX*.csv: the Federal Reserve's noon rates, free from fred.stlouisfed.org.
name: fx
store: ../out/saltus.duckdb
session: {calendar: FX}
sources:
  - asset: EURUSD
    path: ${SALTUS_DATA:-../data/raw}/fx/minute/HISTDATA_COM_ASCII_EURUSD_M12018.zip
    format: histdata-m1
  - asset: USDJPY
    path: ${SALTUS_DATA:-../data/raw}/fx/minute/HISTDATA_COM_ASCII_USDJPY_M12018.zip
    format: histdata-m1

  # The clock of 2019 is New York's, but changes on Europe's dates.
  - asset: EURUSD
    path: ${SALTUS_DATA:-../data/raw}/fx/minute/HISTDATA_COM_ASCII_EURUSD_M12019.zip
    format: histdata-m1
    timezone: Europe/London
    clock_offset: -5h
  - asset: USDJPY
    path: ${SALTUS_DATA:-../data/raw}/fx/minute/HISTDATA_COM_ASCII_USDJPY_M12019.zip
    format: histdata-m1
    timezone: Europe/London
    clock_offset: -5h

  - asset: EURUSD-ticks
    path: ${SALTUS_DATA:-../data/raw}/fx/ticks/*_quote.zip
    format: lean-fx-quotes

  # The four pairs and the dates of Fičura and Witzany (2019).
  - asset: EURUSD-daily
    path: ${SALTUS_DATA:-../data/raw}/fx/daily/DEXUSEU.csv
    format: fred
    from: 1999-11-01
    to: 2015-06-12
  - asset: GBPUSD-daily
    path: ${SALTUS_DATA:-../data/raw}/fx/daily/DEXUSUK.csv
    format: fred
    from: 1999-11-01
    to: 2015-06-12
  - asset: USDCHF-daily
    path: ${SALTUS_DATA:-../data/raw}/fx/daily/DEXSZUS.csv
    format: fred
    from: 1999-11-01
    to: 2015-06-12
  - asset: USDJPY-daily
    path: ${SALTUS_DATA:-../data/raw}/fx/daily/DEXJPUS.csv
    format: fred
    from: 1999-11-01
    to: 2015-06-12
sampling:
  - {every: 5m, price: median}
  - {every: 5m, price: last}
clean: standard
jumps: {tests: [bns, cpr, minrv, medrv], alpha: 0.01, p_values: calibrated}
models:
  - {name: full, model: hawkes, jump_measures: mixture, assets: [EURUSD, USDJPY], measure: cpr, chains: 4, seed: 1}
  - {name: svjd, model: svjd, jump_sizes: student, grid: daily, chains: 4, seed: 1}
  - {model: ensemble, assets: [EURUSD, USDJPY]}
