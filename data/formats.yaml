# Vendor layouts. `source` holds keys of a source, which keys beside `format:` in a pipeline override.
# `saltus init` takes the first entry whose `header` names, first data `line`, `fields` count and file `name` all match,
# and whose columns the data bear out. `session` is the calendar that it proposes, and `ask` what the data cannot tell.
# `symbols` is the column that names the assets of a source without an `asset`; a `wide` file has a column for each.
# `folders` holds what differs under a folder of that name. With `fixed_point`, prices may also be whole multiples of its inverse.
# `codes` are those of a feed from many exchanges: `off_exchange` and `regular` for standard cleaning, `closing` for the auction.

xetra:
  header: [ISIN, Mnemonic, StartPrice, EndPrice]
  session: XETR
  source:
    kind: bars
    columns: {asset: Mnemonic, date: Date, time: Time, open: StartPrice, high: MaxPrice, low: MinPrice, close: EndPrice}
    timezone: UTC
    bar: {length: 1m, stamp: start}

stooq:
  header: [TICKER, PER, DATE, TIME, OPENINT]
  session: XNYS
  symbols: <TICKER>
  source:
    kind: bars
    columns: {date: <DATE>, time: <TIME>, open: <OPEN>, high: <HIGH>, low: <LOW>, close: <CLOSE>}
    time_format: hhmmss
    timezone: Europe/Warsaw
    bar: {length: 5m, stamp: start}

finam:
  header: [TICKER, PER, DATE, TIME, CLOSE]
  ask: Finam stamps the exchange's time or Moscow's, and a bar's end or start, as chosen at download.
  source:
    kind: bars
    columns: {asset: <TICKER>, date: <DATE>, time: <TIME>, open: <OPEN>, high: <HIGH>, low: <LOW>, close: <CLOSE>}
    time_format: hhmmss
    bar: {length: 1m, stamp: end}

metatrader5:
  header: [DATE, TIME, OPEN, CLOSE, TICKVOL]
  session: FX
  ask: &broker "The clock is the broker's. Many use `timezone: America/New_York` with `clock_offset: 7h`."
  source:
    kind: bars
    columns: {date: <DATE>, time: <TIME>, open: <OPEN>, high: <HIGH>, low: <LOW>, close: <CLOSE>}
    bar: {length: 1m, stamp: start}

metatrader5-ticks:
  header: [DATE, TIME, BID, ASK, LAST, VOLUME]
  session: FX
  ask: *broker
  source:
    kind: quotes
    columns: {date: <DATE>, time: <TIME>, bid: <BID>, ask: <ASK>}
    # A row gives only the side that changed.
    one_sided: carry

metatrader4:
  line: "[12]???.??.??,??:??,*"
  fields: [7]
  session: FX
  ask: *broker
  source:
    kind: bars
    columns: {date: 1, time: 2, open: 3, high: 4, low: 5, close: 6}
    bar: {length: 1m, stamp: start}

daily-taq:
  header: [Time, Exchange, Symbol, Trade_Price, Sale_Condition, Trade_Correction_Indicator]
  session: XNYS
  # Regular trades, automatic executions (E), sweeps (F) and odd lots (I). D is FINRA.
  codes: &taq
    off_exchange: [D]
    regular: ["", "@", E, "@E", F, "@F", I, "@I", FI, "@FI"]
    closing: ["6"]
  source:
    kind: trades
    columns: {time: Time, asset: Symbol, price: Trade_Price, size: {if_present: Trade_Volume}, exchange: {if_present: Exchange}, condition: {if_present: Sale_Condition}, correction: {if_present: Trade_Correction_Indicator}}
    timezone: America/New_York

wrds-taq:
  header: [DATE, TIME_M, SYM_ROOT, PRICE]
  session: XNYS
  codes: *taq
  source:
    kind: trades
    columns:
      date: DATE
      time: TIME_M
      asset: SYM_ROOT
      price: PRICE
      asset_suffix: {if_present: SYM_SUFFIX}
      size: {if_present: SIZE}
      exchange: {if_present: EX}
      condition: {if_present: TR_SCOND}
      correction: {if_present: TR_CORR}
    timezone: America/New_York

wrds-taq-quotes:
  header: [DATE, TIME_M, SYM_ROOT, BID, ASK]
  session: XNYS
  source:
    kind: quotes
    columns: {date: DATE, time: TIME_M, asset: SYM_ROOT, asset_suffix: {if_present: SYM_SUFFIX}, bid: BID, ask: ASK, exchange: {if_present: EX}}
    timezone: America/New_York

highfrequency-trades:
  header: [DT, EX, SYMBOL, COND, PRICE, CORR]
  session: XNYS
  codes: *taq
  source:
    kind: trades
    columns: {time: DT, asset: SYMBOL, price: PRICE, size: {if_present: SIZE}, exchange: {if_present: EX}, condition: {if_present: COND}, correction: {if_present: CORR}}
    timezone: America/New_York

highfrequency-quotes:
  header: [DT, EX, SYMBOL, BID, OFR]
  session: XNYS
  source:
    kind: quotes
    columns: {time: DT, asset: SYMBOL, bid: BID, ask: OFR, exchange: {if_present: EX}}
    timezone: America/New_York

refinitiv-trades:
  header: [RIC, Date-Time, Type, Price]
  source:
    kind: trades
    columns: {time: Date-Time, asset: "#RIC", type: Type, price: Price}
    types: [Trade]

refinitiv-quotes:
  header: [RIC, Date-Time, Type, Bid Price, Ask Price]
  source:
    kind: quotes
    columns: {time: Date-Time, asset: "#RIC", type: Type, bid: Bid Price, ask: Ask Price}
    types: [Quote]
    one_sided: carry

polygon-trades:
  header: [ticker, conditions, correction, price, sip_timestamp]
  session: XNYS
  # TAQ's, in Polygon's numbers. 41 is exempt from the trade-through rule, and comes with sweeps.
  codes: {off_exchange: ["4"], regular: ["", "0", "3", "14", "37", "41"], closing: ["8", "19"]}
  source:
    kind: trades
    columns: {time: sip_timestamp, asset: ticker, price: price, size: {if_present: size}, exchange: {if_present: exchange}, condition: {if_present: conditions}, correction: {if_present: correction}}

polygon-quotes:
  header: [ticker, bid_price, ask_price, sip_timestamp]
  session: XNYS
  source:
    kind: quotes
    columns: {time: sip_timestamp, asset: ticker, bid: bid_price, ask: ask_price}

polygon-minutes:
  header: [ticker, open, close, window_start]
  session: XNYS
  source:
    kind: bars
    columns: {time: window_start, asset: ticker, open: open, high: high, low: low, close: close}
    bar: {length: 1m, stamp: start}

databento:
  header: [ts_event, action, price, symbol]
  fixed_point: 1e9
  source:
    kind: trades
    columns: {time: ts_event, asset: symbol, type: action, price: price, size: {if_present: size}}
    types: [T]

dukascopy:
  header: [Local time, Ask, Bid, AskVolume]
  session: FX
  source:
    kind: quotes
    columns: {time: Local time, bid: Bid, ask: Ask}

interactive-brokers:
  header: [date, open, high, low, close, barCount]
  source:
    kind: bars
    columns: {time: date, open: open, high: high, low: low, close: close}
    bar: {stamp: start}

# pandas writes three header rows: the names, the symbol, and the name of the first column.
yfinance:
  header: [Price, Ticker, Datetime, Close]
  source:
    kind: bars
    columns: {time: 1, open: Open, high: High, low: Low, close: Close}
    bar: {stamp: start}

yahoo:
  header: [Date, Close, Adj Close]
  source:
    kind: daily
    columns: {date: Date, close: Adj Close}

yfinance-daily:
  header: [Price, Ticker, Date, Close]
  source:
    kind: daily
    columns: {date: 1, open: Open, high: High, low: Low, close: Close}

oxford-man:
  header: [Symbol, rv5, open_to_close, bv, medrv, rsv]
  ask: "`returns_per_day` is 78, for five minutes in New York; other markets' sessions are shorter or longer."
  source:
    kind: measures
    columns: {date: 1, asset: Symbol, ret: open_to_close, rv: rv5, bv: {if_present: bv}, medrv: {if_present: medrv}, rs_neg: {if_present: rsv}}
    returns_per_day: 78

ecb:
  header: [Date, USD, JPY, GBP, CHF]
  wide: true
  source:
    kind: daily
    columns: {date: Date, close: USD}

realized-quantities:
  header: [r_oc, rvol, bvol]
  source:
    kind: measures
    columns:
      date: 1
      ret: r_oc
      rv: rvol
      bv: bvol
      ret_close_to_close: {if_present: r_cc}
      rs_neg: {if_present: rvol_m}
      rs_pos: {if_present: rvol_p}
      rkurt: {if_present: rk}
    units: volatility
    returns_per_day: 78

lobster:
  name: "*_????-??-??_*_message_*"
  session: XNYS
  source:
    kind: trades
    columns: {time: 1, type: 2, size: 4, price: 5}
    # Executions of visible and of hidden orders.
    types: ["4", "5"]
    time_format: seconds
    date_in_name: true
    price_divisor: 10000
    timezone: America/New_York

lean-bars:
  name: "[12]???????_*trade*"
  fields: [6]
  session: XNYS
  # Only shares and options have their prices multiplied.
  folders: &lean
    equity: {}
    oanda: {session: FX, source: {timezone: UTC, price_divisor: 1}}
    fxcm: {session: FX, source: {timezone: UTC-05:00, price_divisor: 1}}
    crypto: {session: 24x7, source: {timezone: UTC, price_divisor: 1}}
    future: {session: CMES, source: {timezone: UTC, price_divisor: 1}}
    india: {session: XNSE, source: {timezone: Asia/Kolkata}}
  source: &lean-bars
    kind: bars
    columns: {time: 1, open: 2, high: 3, low: 4, close: 5}
    time_format: milliseconds
    date_in_name: true
    price_divisor: 10000
    timezone: America/New_York
    bar: {length: 1m, stamp: start}

lean-quote-bars:
  name: "[12]???????_*quote*"
  fields: [11]
  session: XNYS
  ask: These are the bids' bars. The asks' are in columns 7 to 10.
  folders: *lean
  source: *lean-bars

lean-trades:
  name: "[12]???????_*trade*"
  fields: [6]
  session: XNYS
  folders: *lean
  source:
    kind: trades
    columns: {time: 1, price: 2, size: 3, exchange: 4, condition: 5, suspicious: 6}
    time_format: milliseconds
    date_in_name: true
    price_divisor: 10000
    timezone: America/New_York

lean-quotes:
  name: "[12]???????_*quote*"
  fields: [8]
  session: XNYS
  folders: *lean
  source:
    kind: quotes
    columns: {time: 1, bid: 2, ask: 4, exchange: 6, condition: 7, suspicious: 8}
    time_format: milliseconds
    date_in_name: true
    price_divisor: 10000
    timezone: America/New_York
    one_sided: carry

lean-fx-quotes:
  name: "[12]???????_*quote*"
  fields: [3]
  session: FX
  folders: *lean
  source:
    kind: quotes
    columns: {time: 1, bid: 2, ask: 3}
    time_format: milliseconds
    date_in_name: true
    timezone: UTC-05:00

histdata-m1:
  line: "???????? ??????;*;0"
  fields: [6]
  session: FX
  ask: &histdata "From 2019 the clock changes on Europe's dates; then use `timezone: Europe/London` with `clock_offset: -5h`."
  source:
    kind: bars
    columns: {time: 1, open: 2, high: 3, low: 4, close: 5}
    # The vendor says fixed EST, but the stamps follow daylight saving.
    timezone: America/New_York
    bar: {length: 1m, stamp: start}

histdata-ticks:
  line: "???????? ?????????,*"
  fields: [4]
  session: FX
  ask: *histdata
  source:
    kind: quotes
    columns: {time: 1, bid: 2, ask: 3}
    timezone: America/New_York

histdata-parquet:
  name: "*_M1_[12]???.parquet"
  header: [datetime, open, high, low, close]
  session: FX
  ask: *histdata
  source:
    kind: bars
    columns: {time: datetime, open: open, high: high, low: low, close: close}
    timezone: America/New_York
    bar: {length: 1m, stamp: start}

ninjatrader:
  line: "???????? ??????;*"
  fields: [6]
  source:
    kind: bars
    columns: {time: 1, open: 2, high: 3, low: 4, close: 5}
    timezone: UTC
    bar: {length: 1m, stamp: end}

truefx:
  line: "???/???,???????? *"
  fields: [4]
  session: FX
  source:
    kind: quotes
    columns: {asset: 1, time: 2, bid: 3, ask: 4}
    timezone: UTC

binance-klines:
  line: "1????????????*,*999,*"
  fields: [12]
  session: 24x7
  source:
    kind: bars
    columns: {time: 1, open: 2, high: 3, low: 4, close: 5}
    bar: {length: 1m, stamp: start}

binance-aggtrades:
  line: "*,*,*,*,*,1????????????*,[tf]*e"
  fields: [7, 8]
  session: 24x7
  source:
    kind: trades
    columns: {price: 2, size: 3, time: 6}

binance-trades:
  line: "*,1????????????*,[tf]*e"
  fields: [6, 7]
  session: 24x7
  source:
    kind: trades
    columns: {price: 2, size: 3, time: 5}

crsp:
  header: [PERMNO, date, TICKER, PRC]
  ask: "A ticker can pass from one company to another; `columns: {asset: PERMNO}` tells them apart."
  source:
    kind: daily
    columns: {date: date, asset: TICKER, close: PRC}
    minus_sign: midpoint

fred:
  name: "DEX*"
  fields: [2]
  source:
    kind: daily
    columns: {date: 1, close: 2}

# Many vendors share the layouts below, so init asks whether the clock is right.

alpha-vantage:
  header: [timestamp, open, high, low, close, volume]
  line: "????-??-?? ??:??:??,*"
  name: "*min*"
  session: XNYS
  ask: &shared Other vendors use this layout too. Are the time zone and the stamp right for yours?
  source:
    kind: bars
    columns: {time: timestamp, open: open, high: high, low: low, close: close}
    timezone: America/New_York
    bar: {length: 5m, stamp: start}

firstrate:
  line: "????-??-?? ??:??:??,*"
  name: "*_*min*.txt"
  fields: [5, 6]
  session: XNYS
  ask: *shared
  source:
    kind: bars
    columns: {time: 1, open: 2, high: 3, low: 4, close: 5}
    timezone: America/New_York
    bar: {length: 1m, stamp: start}

kibot:
  line: "??/??/????,??:??,*"
  name: "*.txt"
  fields: [7]
  session: XNYS
  ask: *shared
  source:
    kind: bars
    columns: {date: 1, time: 2, open: 3, high: 4, low: 5, close: 6}
    date_order: mdy
    timezone: America/New_York
    bar: {length: 1m, stamp: start}

kibot-ticks:
  line: "??/??/????,??:??:??*"
  name: "*.txt"
  fields: [4, 6]
  session: XNYS
  ask: *shared
  source:
    kind: trades
    columns: {date: 1, time: 2, price: 3}
    date_order: mdy
    timezone: America/New_York

ohlc:
  header: [Date, Open, High, Low, Close]
  line: "????-??-?? *:*"
  ask: Does a stamp mark its bar's start? If not, add `stamp` as `end` to `bar`.
  source:
    kind: bars
    columns: {time: Date, open: Open, high: High, low: Low, close: Close}
    bar: {stamp: start}
