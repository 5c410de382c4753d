# Vendor layouts. Each entry holds keys of a source; keys beside `format:` in a pipeline override them.

fred:
  kind: daily
  columns: {date: 1, close: 2}

histdata-m1:
  kind: bars
  columns: {time: 1, open: 2, high: 3, low: 4, close: 5}
  # The vendor says fixed EST, but the stamps follow daylight saving.
  timezone: America/New_York
  bar: {length: 1m, stamp: start}

lean-fx-quotes:
  kind: quotes
  columns: {time: 1, bid: 2, ask: 3}
  time_format: milliseconds
  date_in_name: true
  timezone: UTC-05:00

lean-trades:
  kind: trades
  columns: {time: 1, price: 2, size: 3, exchange: 4, condition: 5}
  time_format: milliseconds
  date_in_name: true
  price_divisor: 10000
  timezone: America/New_York

stooq:
  kind: bars
  columns: {date: <DATE>, time: <TIME>, open: <OPEN>, high: <HIGH>, low: <LOW>, close: <CLOSE>}
  time_format: hhmmss
  timezone: Europe/Warsaw
  bar: {length: 5m, stamp: start}

xetra:
  kind: bars
  columns: {asset: Mnemonic, date: Date, time: Time, open: StartPrice, high: MaxPrice, low: MinPrice, close: EndPrice}
  timezone: UTC
  bar: {length: 1m, stamp: start}
