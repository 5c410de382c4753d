# What headers call each kind of column, for `saltus init`, which then tests the column's values.
# Case, accents, spaces and punctuation do not count. A header that is one of the `names` has that role; of several such columns,
# the earlier name wins. Otherwise it has the first role, from the top, one of whose `words` it contains, as `close_x` does.
# Chinese, Japanese and Korean words count anywhere in a header.

unused:
  names: [index, no, nr, n, row, vw, wap, oi, per, tape]
  words: [id, seq, sequence, number, num, count, unnamed, change, chg, pct, percent, prev, previous, pre, vwap, average, avg, sma, ema,
    interest, openint, dividends, splits, turnover, notional, spread, factor, limit, strike, delta, updated, created, modified,
    variation, variacion, variacao, veranderung, vortag, 涨, 跌, 幅, 额, 前收, 昨收, 换手, 持仓, 均价, 序号, 前日, 代金, 대비, 등락, 대금]
size:
  names: [volume, size, vol, qty, quantity, shares, v]
  words: [volume, size, vol, qty, quantity, amount, siz, bidsiz, asksiz, ofrsiz, tickvol, volumen, stuck, stucke, umsatz, quantite, cantidad, quantidade, volumi,
    wolumen, hacim, объем, объём, 成交量, 出来高, 数量, 거래량]
contract:
  names: [contract, contractmonth, instrumentid, localsymbol, expiry, expiration, maturity]
  words: [contract, expiry, expiration, maturity, 合约, 限月]
year: {names: [year, yr, yyyy, jahr, annee, ano, anno, rok, год, 年]}
month: {names: [month, mo, monat, mois, mes, mese, месяц, 月]}
day: {names: [day, dd, tag, jour, dia, giorno, день, 日]}
hour: {names: [hour, hours, hr, hh, stunde, heure, hora, ora, час, 时, 時]}
minute: {names: [minute, minutes, min, minuto, минута, 分]}
second: {names: [second, seconds, sec, ss, sekunde, seconde, segundo, секунда, 秒]}
time:
  names: [timestamp, datetime, time, tsevent, date, tradetime, transacttime, opentime, dt, ts, t, epoch, unix, tradingday, tradedate]
  words: [timestamp, datetime, time, date, dt, ts, utc, gmt, datum, zeit, uhrzeit, zeitstempel, heure, horodatage, fecha, hora, data, ora, orario,
    czas, tijd, tid, tarih, saat, дата, время, 时间, 時間, 日期, 交易日, 日付, 時刻, 日時, 날짜, 일자, 시간, 일시]
exchange: {names: [exchange, ex, venue]}
condition: {names: [condition, conditions, cond, salecondition]}
correction: {names: [correction, corr]}
label:
  words: [side, direction, type, flag, flags, action, maker, exchange, venue, market, condition, cond, currency, status, sector, 方向, 性质]
ret:
  names: [ret, return, returns, logret, logreturn, opentoclose, roc, r]
  words: [ret, return, returns, logret, rendite, rendement, retorno, 收益]
rv:
  names: [rv, rv5, realizedvariance, realisedvariance, rvar, rvol, realizedvolatility, realisedvolatility, realizedvol, variance, volatility]
  words: [rv, rvar, rvol, variance, volatility, 已实现]
bv: {names: [bv, bv5, bpv, bpv5, bvol, bipower, bipowervariation]}
bid:
  names: [bid, bidprice, bestbid, bidpx]
  words: [bid, geld, geldkurs, achat, compra, denaro, 买一价, 买价, 買気配, 매수]
ask:
  names: [ask, askprice, bestask, askpx, offer, ofr]
  words: [ask, offer, ofr, brief, briefkurs, vente, venta, venda, lettera, 卖一价, 卖价, 売気配, 매도]
adjusted_close: {names: [adjclose, adjustedclose, closeadj, closeadjusted, 調整後終値]}
open:
  names: [open, o, openprice, first, startprice]
  words: [open, opening, eroffnung, eroffnungskurs, erster, ouverture, ouv, apertura, abertura, otwarcie, acilis, откр, открытие, открытия, 开盘, 開盤, 始値, 시가]
high:
  names: [high, h, highprice, max, maxprice]
  words: [high, highest, max, hoch, tageshoch, hochst, hochstkurs, haut, maximo, maxima, massimo, najwyzszy, hoog, hogsta, yuksek, макс, максимум, 最高, 高値, 고가]
low:
  names: [low, l, lowprice, min, minprice]
  words: [low, lowest, min, tief, tagestief, tiefst, tiefstkurs, bas, minimo, minima, najnizszy, laag, lagsta, dusuk, мин, минимум, 最低, 安値, 저가]
close:
  names: [close, c, closeprice, closelast, endprice]
  words: [close, closing, schluss, schlusskurs, cloture, fermeture, cierre, fechamento, chiusura, zamkniecie, slot, slotkoers, stangning, kapanis,
    закр, закрытие, закрытия, 收盘, 收盤, 終値, 종가]
price:
  names: [price, tradeprice, last, lastprice, px, prc, p, mid, value, rate]
  words: [price, px, last, mid, ltp, kurs, preis, zuletzt, prix, cours, dernier, precio, ultimo, preco, prezzo, cena, koers, fiyat, цена, 价, 價, 価格, 値, 가격, 현재가, 체결가]
asset:
  names: [symbol, ticker, sym, asset, tscode, ric, pair, instrument, mnemonic, isin, permno, stock, stockcode, security, secid, simbolo, symbole, тикер,
    代码, 股票代码, 证券代码, 銘柄コード, コード, 종목코드]
  words: [symbol, ticker, sym, asset, instrument, stock, security, code, name, wkn, 代码, 代號, 名称, 銘柄, 종목]
