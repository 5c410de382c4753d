//! `init` and then `run`, on the kinds of file that invite a wrong reading.

use chrono::{Datelike, Duration, TimeZone, Timelike};

use crate::bar_files::{Bar, HEADER, assert_all_close, bars, bars_from, daily_bars, measures, plain, table, variances};
use crate::input::zip;
use crate::support::Workspace;

/// The pipeline, once it has run without a warning.
#[track_caller]
fn read(files: &[(&str, impl AsRef<[u8]>)]) -> (Workspace, String) {
    let workspace = Workspace::with_files(files);
    let pipeline = workspace.init();
    let run = workspace.measure();
    assert!(run.code == 0 && !run.stderr.lines().any(|line| !line.contains("p-values")), "{pipeline}\n{run:?}");
    (workspace, pipeline)
}

#[track_caller]
fn asks(files: &[(&str, impl AsRef<[u8]>)], key: &str) -> Workspace {
    let workspace = Workspace::with_files(files);
    let pipeline = workspace.init();
    assert!(pipeline.contains(&format!("{key}: ???")), "{pipeline}");
    workspace.measure().exits(2).says(&["p.yaml, line", "is not answered yet"]);
    workspace
}

fn closes_first(bar: &Bar) -> String {
    format!("{},{},{},{},{}", bar.close, bar.high, bar.low, bar.open, bar.volume)
}

#[test]
fn bars_are_read_under_any_header_and_any_stamp() {
    let bars = bars(1, 100.0);
    let stamped = |header: &str, stamp: &dyn Fn(&Bar) -> String| {
        table(header, &bars, |bar| format!("{},{}", stamp(bar), bar.values()))
    };
    let local = |pattern: &'static str| move |bar: &Bar| bar.start.format(pattern).to_string();
    let excel = |bar: &Bar| (25_569.0 + bar.start.and_utc().timestamp() as f64 / 86_400.0).to_string();
    let files = [
        table("Price,Close,High,Low,Open,Volume\nTicker,X,X,X,X,X\nDatetime,,,,,", &bars, |bar| {
            format!("{},{}", bar.utc().to_rfc3339(), closes_first(bar))
        }),
        table("datetime,close_x,high_x,low_x,open_x,volume_x", &bars, |bar| {
            format!("{},{}", bar.start, closes_first(bar))
        }),
        table("Zeit,Schluss,Hoch,Tief,Eröffnung,Stück", &bars, |bar| format!("{},{}", bar.start, closes_first(bar))),
        table("", &bars, |bar| format!("{},{}", bar.start, closes_first(bar))),
        stamped("Date,Time,Open,High,Low,Close,Volume", &local("%m/%d/%Y,%H%M")),
        stamped("timestamp_utc,open,high,low,close,volume", &|bar| bar.utc().naive_utc().to_string()),
        stamped(HEADER, &|bar| bar.utc().naive_utc().to_string()),
        stamped(HEADER, &|bar| bar.utc().with_timezone(&chrono_tz::America::New_York).format("%F %T %Z").to_string()),
        stamped(HEADER, &|bar| (bar.start + Duration::minutes(5)).to_string()),
        stamped(HEADER, &local("%d%b%Y:%T")),
        stamped(HEADER, &excel),
        stamped("time,date,open,high,low,close,volume", &|bar| {
            format!("{},{}", bar.start.num_seconds_from_midnight(), bar.start.and_utc().timestamp() / 86_400 + 3_653)
        }),
        stamped("year,month,day,hour,minute,open,high,low,close,volume", &local("%Y,%-m,%-d,%-H,%-M")),
        stamped(&format!("{HEADER}\n,USD,USD,USD,USD,shares"), &local("%F %T")) + "Total,,,,,1000\n",
        table("date,open,high,low,close,volume,average,barCount", &bars, |bar| {
            format!("{} US/Eastern,{},{},7", bar.start.format("%Y%m%d %T"), bar.values(), bar.open)
        }),
        plain(&bars).lines().map(|line| format!("\"{}\"\n", line.replace(',', "\t"))).collect(),
    ];
    for file in files {
        read(&[("x.csv", file)]).0.assert_variances("X", &bars);
    }
}

#[test]
fn headers_in_other_code_pages_are_read() {
    let bars = bars(2, 100.0);
    for (encoding, header) in [
        (encoding_rs::GBK, "时间,收盘价,最高价,最低价,开盘价,成交量"),
        (encoding_rs::SHIFT_JIS, "日時,終値,高値,安値,始値,出来高"),
        (encoding_rs::EUC_KR, "시간,종가,고가,저가,시가,거래량"),
        (encoding_rs::WINDOWS_1251, "Время,Закрытие,Максимум,Минимум,Открытие,Объем"),
    ] {
        let text = table(header, &bars, |bar| format!("{},{}", bar.start, closes_first(bar)));
        let (workspace, pipeline) = read(&[("x.csv", encoding.encode(&text).0)]);
        assert!(pipeline.contains(&format!("encoding: {}  # Verified", encoding.name())), "{pipeline}");
        workspace.assert_variances("X", &bars);
    }
}

#[test]
fn daily_rows_are_known_by_their_dates() {
    let days = daily_bars(1, 100.0);
    let counted = |before_1970: i64| {
        table("date,close", &days, |day| {
            format!("{},{}", day.start.and_utc().timestamp() / 86_400 + before_1970, day.close)
        })
    };
    let files = [
        table("Price,Close,High,Low,Open,Volume\nTicker,X,X,X,X,X\nDate,,,,,", &days, |day| {
            format!("{},{}", day.start.date(), closes_first(day))
        }),
        table("Date,Open,High,Low,Close,Volume", &days, |day| format!("{}+01:00,{}", day.start, day.values())),
        table("<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>,<OPENINT>", &days, |day| {
            format!("X,D,{},000000,{},0", day.start.format("%Y%m%d"), day.values())
        }),
        counted(25_569),
        counted(3_653),
        table("Index,X.Close", &days, |day| format!("{},{}", day.start.date(), day.close)),
        table("date,close", &days, |day| format!("{},{}", day.start.and_utc().timestamp() + 3_653 * 86_400, day.close)),
    ];
    for file in files {
        let (workspace, _) = read(&[("x.csv", file)]);
        workspace.assert_returns("X", &days);
        assert_eq!(workspace.value("SELECT min(date) FROM daily_measures"), "2023-01-02");
    }
}

#[test]
fn a_wide_file_gives_an_asset_for_each_column() {
    let assets = [("C", daily_bars(1, 50.0)), ("IBM", daily_bars(2, 100.0)), ("7203.T", daily_bars(3, 2_000.0))];
    let rows = |header: &str, values: fn(&Bar) -> f64, more: &[fn(&Bar) -> f64]| {
        let row = |day: &Bar| {
            let at = assets[0].1.iter().position(|own| own.start == day.start).unwrap();
            let cells = [values]
                .into_iter()
                .chain(more.iter().copied())
                .flat_map(|value| assets.iter().map(move |asset| value(&asset.1[at]).to_string()));
            format!("{},{}", day.start.date(), cells.collect::<Vec<_>>().join(","))
        };
        table(header, &assets[0].1, row)
    };
    let of_pandas = "Price,Close,Close,Close,Open,Open,Open\nTicker,C,IBM,7203.T,C,IBM,7203.T\nDate,,,,,,";
    for file in [rows("Date,C,IBM,7203.T", |day| day.close, &[]), rows(of_pandas, |day| day.close, &[|day| day.open])] {
        let (workspace, _) = read(&[("prices.csv", file)]);
        assets.iter().for_each(|(asset, days)| workspace.assert_returns(asset, days));
    }
}

#[test]
fn symbols_are_found_in_columns_folders_names_and_archives() {
    let (first, second) = (bars(1, 100.0), bars(2, 101.0));
    let both = |header: &str, row: &dyn Fn(&str, &Bar) -> String| {
        table(header, &first, |bar| row("AAA", bar)) + &table("", &second, |bar| row("BBB", bar))
    };
    let stooq_row = |symbol: &str, bar: &Bar| {
        format!(
            "{symbol},5,{},{},0",
            bar.utc().with_timezone(&chrono_tz::Europe::Warsaw).format("%Y%m%d,%H%M%S"),
            bar.values()
        )
    };
    let stooq = "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>,<OPENINT>";
    let member = |symbol: &str, bars: &[Bar]| table(stooq, bars, |bar| stooq_row(symbol, bar));
    let by_day = |name: &dyn Fn(&str, String) -> String| -> Vec<(String, Vec<u8>)> {
        let days = [("AAA", &first), ("BBB", &second)]
            .into_iter()
            .flat_map(|(symbol, bars)| bars.chunks(78).map(move |day| (symbol, day)));
        let of_day = |day: &[Bar]| table(HEADER, day, |bar| format!("{},{}", bar.start.time(), bar.values()));
        days.map(|(symbol, day)| (name(symbol, day[0].start.date().to_string()), of_day(day).into_bytes())).collect()
    };
    let one = |content: Vec<u8>| vec![("all".to_owned(), content)];
    for files in [
        one(both(&format!("{HEADER},ts_code"), &|symbol, bar| format!("{},{},{symbol}", bar.start, bar.values()))
            .into()),
        one(both("", &|symbol, bar| format!("{symbol},{},{}", bar.start, bar.values())).into()),
        one(both(stooq, &stooq_row).into()),
        one(zip(&[
            ("us/aaa.txt", member("AAA", &first).as_bytes()),
            ("us/bbb.txt", member("BBB", &second).as_bytes()),
        ])),
        by_day(&|symbol, date| format!("symbol={symbol}/date={date}/part-0.csv")),
        by_day(&|symbol, date| format!("date={date}/venue=N/symbol={symbol}/part-0.csv")),
        by_day(&|symbol, date| format!("{symbol}/{date}.csv")),
        by_day(&|symbol, date| format!("bars_{symbol}_{date}.csv")),
    ] {
        let (workspace, pipeline) = read(&files.iter().map(|(name, content)| (&name[..], content)).collect::<Vec<_>>());
        assert_eq!(pipeline.matches("/in/").count(), 1, "{pipeline}");
        workspace.assert_variances("AAA", &first);
        workspace.assert_variances("BBB", &second);
    }
}

#[test]
fn a_date_may_be_split_between_folders_and_the_file() {
    let bars = bars_from("2023-09-27", 6, 1, 100.0);
    let months = || bars.chunk_by(|a, b| a.start.month() == b.start.month());
    let by_number = months().map(|month| {
        let row = |bar: &Bar| format!("{},{}", bar.start.format("%-d,%T"), bar.values());
        (month[0].start.format("year=%Y/month=%-m/ibm.csv").to_string(), table(&format!("day,{HEADER}"), month, row))
    });
    let by_name = months().map(|month| (month[0].start.format("ibm_%B.csv").to_string(), plain(month)));
    for files in [by_number.collect::<Vec<_>>(), by_name.collect()] {
        let files: Vec<_> = files.iter().map(|(name, content)| (&name[..], content)).collect();
        read(&files).0.assert_variances("IBM", &bars);
    }
}

#[test]
fn files_become_one_asset_only_if_their_names_and_rows_agree() {
    let (bars, other) = (bars(1, 100.0), bars(2, 100.0));
    let [early, late] = [&bars[..156], &bars[156..]].map(plain);
    read(&[("ibm_2024-03-08.csv", &early), ("ibm_2024-03-12.csv", &late)]).0.assert_variances("IBM", &bars);
    let symbols = [
        ("nasdaq/MAR.csv", plain(&bars)),
        ("nyse/KO.csv", plain(&other)),
        ("nyse/GE.csv", plain(&self::bars(3, 50.0))),
    ];
    read(&symbols).0.assert_variances("MAR", &bars);
    asks(&[("north.csv", &early), ("south.csv", &late)], "asset");
    asks(&[("ibm_1.csv", plain(&bars)), ("ibm_2.csv", plain(&other))], "asset");
}

#[test]
fn an_id_is_not_taken_for_the_time() {
    let bars = bars(1, 30_000.0);
    let trades = |header: &str| {
        let id = |bar: &Bar| 1_500_000_000 + bar.start.and_utc().timestamp() / 300 % 10_000;
        table(header, &bars, |bar| {
            format!(
                "{},{},0.1,{},{},{},true",
                id(bar),
                bar.close,
                2 * id(bar),
                2 * id(bar) + 1,
                bar.utc().timestamp_millis()
            )
        })
    };
    for header in ["agg_trade_id,price,quantity,first_trade_id,last_trade_id,transact_time,is_buyer_maker", ""] {
        let workspace = Workspace::with_files(&[("BTCUSDT-aggTrades-2024-03.csv", trades(header))]);
        assert!(workspace.init().contains("format: binance-aggtrades"));
        // A coin that trades only in New York's hours has no usable day.
        workspace.measure().exits(3);
        assert_eq!(workspace.value("SELECT min(date) FROM daily_measures WHERE asset = 'BTCUSDT'"), "2024-03-08");
    }
}

#[test]
fn a_layout_that_only_looks_like_a_vendors_is_read_by_its_values() {
    let bars = bars(1, 100.0);
    let like_kibot =
        table("", &bars, |bar| format!("{},{},{}", bar.start.format("%m/%d/%Y,%T"), bar.close, bar.close + 0.01));
    let like_histdata =
        table("", &bars, |bar| format!("{},{},{},0", bar.start.format("%Y%m%d %H%M%S000"), bar.close, bar.volume));
    for (file, kind) in [(like_kibot, "kind: quotes"), (like_histdata, "kind: trades")] {
        let (_, pipeline) = read(&[("x.txt", file)]);
        assert!(pipeline.contains(kind), "{pipeline}");
    }
}

#[test]
fn leans_zone_and_scale_follow_the_market_in_the_path() {
    let day = bars_from("2024-03-05", 1, 1, 100.0);
    let scaled =
        |bar: &Bar| [bar.open, bar.high, bar.low, bar.close].map(|price| (1e4 * price).round().to_string()).join(",");
    let minutes = table("", &day, |bar| {
        format!("{},{},{}", 1_000 * bar.start.num_seconds_from_midnight(), scaled(bar), bar.volume)
    });
    let (workspace, _) =
        read(&[("equity/usa/spy/20240305_trade.zip", zip(&[("20240305_spy_minute_trade.csv", minutes.as_bytes())]))]);
    workspace.assert_variances("SPY", &day);
    assert_eq!(workspace.number("SELECT max(high) FROM bars"), day.iter().map(|bar| bar.high).fold(0.0, f64::max));

    for (market, first_bucket) in [("oanda", "2024-03-05 12:00:00"), ("fxcm", "2024-03-05 17:00:00")] {
        let workspace =
            Workspace::with_files(&[(&format!("{market}/eurusd/20240305_quote.csv")[..], "43199000,1.1,1.2\n")]);
        workspace.write("p.yaml", format!("store: store.duckdb\nsession: {{calendar: FX}}\nsources: [{{asset: E, path: in/{market}/*/*, format: lean-fx-quotes}}]"));
        workspace.run().exits(0);
        assert_eq!(workspace.value("SELECT time::VARCHAR FROM bars WHERE n_obs = 1"), first_bucket);
    }
}

#[test]
fn ready_made_measures_are_no_prices() {
    let expected = variances(&bars_from("2023-01-02", 60, 1, 100.0));
    for file in
        [measures(",log_ret,rv5", 1.0, false), measures("day,a,b", 1.0, false), measures("date,ret,rv", 1.0, true)]
    {
        assert_all_close(&read(&[("x.csv", file)]).0.series("X", "rv"), &expected);
    }
    let library = measures(",open_to_close,rv5,Symbol,bv,medrv,rsv", 1.0, false)
        .replace("\n2023", ",.SPX,,,\n2023")
        .replacen(",.SPX,,,", "", 1);
    let (workspace, pipeline) = read(&[("x.csv", library.trim_end().to_owned() + ",.SPX,,,\n")]);
    assert!(pipeline.contains("format: oxford-man"));
    assert_all_close(&workspace.series(".SPX", "rv"), &expected);

    let workspace = asks(&[("x.csv", measures("date,ret,rv", 100.0, false))], "percent");
    workspace.write("p.yaml", workspace.read("p.yaml").replace("???", "true"));
    workspace.measure().exits(0);
    assert_all_close(&workspace.series("X", "rv"), &expected);

    let returns: String = measures("date,price,x", 1.0, false)
        .lines()
        .map(|line| format!("{}\n", line.rsplit_once(',').unwrap().0))
        .collect();
    let workspace = Workspace::new();
    workspace.write("x.csv", returns);
    workspace.saltus("init x.csv").exits(1).says(&["returns but no prices"]);
}

#[test]
fn seconds_since_1960_are_known_by_their_weekdays() {
    let bars = bars_from("2014-03-03", 5, 1, 100.0);
    let file =
        table(HEADER, &bars, |bar| format!("{},{}", bar.start.and_utc().timestamp() + 3_653 * 86_400, bar.values()));
    let (workspace, _) = read(&[("x.csv", file)]);
    workspace.assert_variances("X", &bars);
    assert_eq!(workspace.value("SELECT min(date) FROM daily_measures"), "2014-03-03");
    workspace.write("p.yaml", workspace.read("p.yaml").replace("sas-datetime", "unix-local"));
    workspace.measure().says(&["misses the calendar", "rows on Sun and none on Fri", "time_format"]);
}

#[test]
fn the_weekend_tells_the_clock_of_a_currency() {
    let mut walk = crate::minutes::Walk::new(1);
    let minutes = [walk.minutes("2024-07-11 17:00", 1_440), walk.minutes("2024-07-14 17:00", 1_440)].concat();
    let file = |zone: chrono_tz::Tz, days: &dyn Fn(u32) -> bool| {
        let stamp = |start| {
            chrono_tz::America::New_York.from_local_datetime(&start).unwrap().with_timezone(&zone).naive_local()
        };
        let rows = minutes
            .iter()
            .filter(|minute| days(minute.start.day()))
            .map(|minute| format!("{},{}\n", stamp(minute.start), minute.close));
        format!("time,price\n{}", rows.collect::<String>())
    };
    let (workspace, pipeline) = read(&[("x.csv", file(chrono_tz::UTC, &|_| true))]);
    assert!(pipeline.contains("timezone: UTC  # Verified"), "{pipeline}");
    workspace.write("p.yaml", workspace.read("p.yaml").replace("timezone: UTC", "timezone: UTC-05:00"));
    workspace.measure().says(&["its week starts and stops 5 h later", "timezone"]);
    asks(&[("x.csv", file(chrono_tz::UTC, &|day| day < 13))], "timezone");
}

#[test]
fn a_formats_columns_may_be_absent_and_its_prices_whole_numbers() {
    let day = bars_from("2024-03-05", 1, 1, 100.0);
    let closes: Vec<f64> = day.iter().map(|bar| bar.close).collect();
    let end = |bar: &Bar| bar.start + Duration::minutes(5);
    let nanos = |bar: &Bar| (bar.utc() + Duration::minutes(5)).timestamp_nanos_opt().unwrap();
    let wrds =
        table("DATE,TIME_M,SYM_ROOT,PRICE", &day, |bar| format!("{},X,{}", end(bar).format("%F,%-H:%M:%S"), bar.close));
    let databento =
        table("ts_event,action,price,size,symbol", &day, |bar| format!("{},T,{:.0},5,X", nanos(bar), 1e9 * bar.close));
    let polygon = table("ticker,conditions,correction,price,sip_timestamp", &day, |bar| {
        format!("X,\"14,41\",0,{},{}", bar.close, nanos(bar))
    });
    let taq = table("Time|Exchange|Symbol|Sale Condition|Trade Price|Trade Correction Indicator", &day, |bar| {
        format!("{}000000000|N|X|@|{}|00", end(bar).format("%H%M%S"), bar.close)
    });
    for file in [wrds.clone(), databento, polygon, taq.clone() + "END|20240305|78|||\n"] {
        let (workspace, pipeline) = read(&[("trades_20240305", file)]);
        assert!(pipeline.contains("format: "), "{pipeline}");
        let found = workspace.query("SELECT price FROM bars WHERE grid = '5m-last' ORDER BY time");
        assert_all_close(&found.iter().map(|row| row["price"].as_f64().unwrap()).collect::<Vec<_>>(), &closes);
    }
    let workspace = Workspace::with_files(&[("trades_20240305", taq + "END|20240305|79|||\n")]);
    workspace.init();
    workspace.measure().exits(1).says(&["counts 79 rows, but it has 78", "trust: [row_count]"]);

    let (workspace, _) = read(&[("trades.csv", wrds)]);
    workspace.write("p.yaml", workspace.read("p.yaml").replace("clean: standard", "clean: {exchanges: [N]}"));
    workspace.measure().exits(1).says(&["no column `EX`"]);
}
