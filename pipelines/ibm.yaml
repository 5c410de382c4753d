# IBM, three ways. Put the files in $SALTUS_DATA/ibm (by default data/raw/ibm).
#
# ticks/*_trade.zip: AlgoSeek trades, a sample of which comes with the GitHub repository QuantConnect/Lean.
# ibm.us.txt: 5-minute bars, free from stooq.com.
# realized_quantities_IBM_cts.csv: daily measures, 2001 to 2017, from the GitHub repository BayerSe/RealizedQuantities.
name: ibm
store: ../out/saltus.duckdb
session: {calendar: XNYS}
sources:
  - asset: IBM
    path: ${SALTUS_DATA:-../data/raw}/ibm/ticks/*_trade.zip
    format: lean-trades

  - asset: IBM-bars
    path: ${SALTUS_DATA:-../data/raw}/ibm/ibm.us.txt
    format: stooq

  - asset: IBM-daily
    path: ${SALTUS_DATA:-../data/raw}/ibm/realized_quantities_IBM_cts.csv
    format: realized-quantities
sampling:
  - {every: 5m, price: median}
  - {every: 5m, price: last}
clean: standard
jumps: {tests: [bns, cpr, minrv, medrv], alpha: 0.01, p_values: calibrated}
models:
  # Only the daily file is long enough, and bipower variation is the only robust measure in it.
  - {name: full, model: hawkes, jump_measures: mixture, assets: [IBM-daily], measure: bns, chains: 4, seed: 1}
  - {model: ensemble, assets: [IBM-daily]}
