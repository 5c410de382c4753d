//! Breaks, night sessions and the world's calendars.

use crate::minutes::{self, Minute, Walk, assert_close, by_date, realized_variance};
use crate::support::{Workspace, records};

/// Shanghai's hours, with a move of 3 % up or down over each lunch break.
fn with_lunch(dates: &[String]) -> Vec<Vec<Minute>> {
    let mut walk = Walk::new(1);
    let day = |(i, date): (usize, &String)| {
        let morning = walk.minutes(&format!("{date} 09:30"), 120);
        walk.price *= (if i % 2 == 0 { 0.03f64 } else { -0.03 }).exp();
        [morning, walk.minutes(&format!("{date} 13:00"), 120)].concat()
    };
    dates.iter().enumerate().map(day).collect()
}

fn sessions(arguments: &str) -> Vec<String> {
    let listed = Workspace::new().saltus(&format!("calendar {arguments}")).exits(0).stdout;
    records(&listed).into_iter().map(|row| row["date"].clone()).collect()
}

#[test]
fn no_return_crosses_a_lunch_break_and_a_pipeline_without_one_is_told() {
    let days = with_lunch(&sessions("XSHG --from 2024-03-04 --to 2024-03-08"));
    let hours = r#"timezone: Asia/Shanghai, open: "09:30", close: "15:00""#;
    let workspace = minutes::workspace(&days.concat(), &minutes::pipeline("Asia/Shanghai", &format!("{{{hours}}}")));
    workspace.run().exits(0).says(&["no day is usable", "`session.breaks`"]);
    for session in ["{calendar: XSHG}".to_owned(), format!(r#"{{{hours}, breaks: [["11:30", "13:00"]]}}"#)] {
        let pipeline =
            minutes::pipeline("Asia/Shanghai", &session).replace("last}]", "last}, {every: 5m, price: median}]");
        workspace.write("p.yaml", pipeline + "measures: {extra: [subsampled, kernel, two_scale, preaveraged]}");
        assert_eq!(workspace.run().exits(0).stderr, "");
        assert_eq!(by_date(&workspace, "status || n_returns"), ["ok48 ok46"; 5].join(" "));
        let first = &workspace.query("FROM daily_measures ORDER BY date, grid")[0];
        assert_close(first["rv"].as_f64().unwrap(), realized_variance(&days[0], 5));
        assert_close(first["ret_breaks"].as_f64().unwrap(), 0.03);
        // The move over the break would make each of them 15 times the variance.
        assert!(
            workspace.number("SELECT max(greatest(rv, rrange, rv_sub, rk, tsrv, parv)) FROM daily_measures")
                < 2.0 * 240.0 * 25e-8
        );
    }
    let proposed = workspace.saltus("init bars/x.csv").exits(0).stdout;
    assert!(proposed.contains("calendar: XSHG"), "{proposed}");
}

#[test]
fn false_alarms_stay_at_their_level_with_a_large_move_over_each_break() {
    let days = with_lunch(&sessions("XSHG --from 2016-01-01 --to 2022-03-31"));
    let pipeline =
        minutes::pipeline("Asia/Shanghai", "{calendar: XSHG}").replace("last}]", "last}, {every: 5m, price: median}]");
    let jumps = "jumps: {tests: [bns, cpr, medrv, abd, lm, gumbel], alpha: 0.05, p_values: calibrated}";
    let workspace = minutes::workspace(&days.concat(), &(pipeline + jumps));
    workspace.run().exits(0);
    let shares = workspace.query("SELECT grid, test, avg(is_jump::INTEGER) AS share FROM daily_jumps GROUP BY ALL");
    // The standard error is 0.56 %.
    assert!(
        shares.len() == 12 && shares.iter().all(|row| (0.03..0.07).contains(&row["share"].as_f64().unwrap())),
        "{shares:?}"
    );
}

#[test]
fn a_jump_after_the_break_is_found_at_its_time() {
    let mut days = with_lunch(&sessions("XSHG --from 2024-03-04 --to 2024-03-22"));
    let last = days.last_mut().unwrap();
    // In the minute from 14:00.
    last[180].close *= 1.02;
    last[181..].iter_mut().for_each(|minute| (minute.open, minute.close) = (1.02 * minute.open, 1.02 * minute.close));
    let pipeline = minutes::pipeline("Asia/Shanghai", "{calendar: XSHG}").replace("price: last", "price: median");
    let jumps = "jumps: {tests: [abd, lm, highlow, lm-noise], alpha: 0.001, p_values: simulated}";
    let workspace = minutes::workspace(&days.concat(), &(pipeline + jumps));
    workspace.run().exits(0);
    let largest = "SELECT test, strftime(arg_max(time, size), '%H:%M') AS time FROM intraday_jumps WHERE date = '2024-03-22' GROUP BY 1";
    let times = workspace.query(largest);
    assert!(
        times.len() >= 3 && times.iter().all(|row| ("05:55"..="06:05").contains(&row["time"].as_str().unwrap())),
        "{times:?}"
    );
    workspace.saltus("report --store store.duckdb --output r.html").exits(0);
    assert!(workspace.read("r.html").contains("hours of trading"));
}

#[test]
fn friday_night_belongs_to_monday_and_a_night_before_a_holiday_may_be_missing() {
    let mut walk = Walk::new(1);
    let mut day = |night: Option<&str>, date: &str| {
        let by_day =
            [("09:00", 75), ("10:30", 60), ("13:30", 90)].map(|(time, count)| (format!("{date} {time}"), count));
        let stretches = night.map(|night| (format!("{night} 21:00"), 120)).into_iter().chain(by_day);
        stretches.flat_map(|(start, count)| walk.minutes(&start, count)).collect::<Vec<_>>()
    };
    // 4 and 5 April are holidays.
    let days = [
        day(Some("2024-03-29"), "2024-04-01"),
        day(Some("2024-04-02"), "2024-04-03"),
        day(None, "2024-04-08"),
        day(None, "2024-04-09"),
    ];
    let session =
        r#"{calendar: XSHG, open: "21:00", breaks: [["23:00", "09:00"], ["10:15", "10:30"], ["11:30", "13:30"]]}"#;
    let workspace = minutes::workspace(&days.concat(), &minutes::pipeline("Asia/Shanghai", session));
    workspace.run().exits(0);
    assert_eq!(by_date(&workspace, "day(date) || status || n_returns"), "1ok69 3ok69 8ok45 9sparse69");
    assert_close(workspace.number("SELECT rv FROM daily_measures ORDER BY date"), realized_variance(&days[0], 5));
}

#[test]
fn the_time_of_day_is_learnt_on_both_sides_of_a_change_of_hours() {
    let (mut walk, dates) = (Walk::new(1), sessions("XTKS --from 2024-09-02 --to 2024-12-30"));
    let day = |date: &String| {
        let afternoon = if date.as_str() < "2024-11-05" { 150 } else { 180 };
        [walk.minutes(&format!("{date} 09:00"), 150), walk.minutes(&format!("{date} 12:30"), afternoon)].concat()
    };
    let days: Vec<Vec<Minute>> = dates.iter().map(day).collect();
    let pipeline =
        minutes::pipeline("Asia/Tokyo", "{calendar: XTKS}") + "jumps: {tests: [bns], periodicity: {min_days: 20}}";
    let workspace = minutes::workspace(&days[..75].concat(), &pipeline);
    workspace.run().exits(0);
    workspace.write("bars/y.csv", minutes::csv(&days[75..].concat()));
    workspace.run().exits(0);
    assert_eq!(workspace.value("SELECT count(*) FROM daily_jumps WHERE p_value IS NULL"), 40);
    workspace.saltus("run p.yaml --store fresh.duckdb").exits(0);
    assert_eq!(workspace.differing_results("store.duckdb", "fresh.duckdb"), [""; 0]);
}

#[test]
fn calendars_are_listed_and_say_what_they_do_not_know() {
    let workspace = minutes::workspace(
        &Walk::new(1).minutes("2040-03-05 08:00", 510),
        &minutes::pipeline("Europe/London", "{calendar: XLON}"),
    );
    workspace.saltus("calendar").exits(0).says(&["XNSE", "09:00-11:30, 12:30-15:30"]);
    let listed = workspace.saltus("calendar XHKG --from 2024-12-23 --to 2024-12-26 --local").exits(0).stdout;
    let expected = [
        "2024-12-23,2024-12-23 09:30,2024-12-23 12:00,2024-12-23 13:00,2024-12-23 16:00",
        "2024-12-24,2024-12-24 09:30,,,2024-12-24 12:00",
    ];
    assert_eq!(listed.lines().skip(1).collect::<Vec<_>>(), expected);
    workspace.saltus("calendar XLOM").exits(2).says(&["XLON"]);
    workspace.saltus("calendar XSHG --from 2040-01-01").exits(0).says(&["only its standing rules"]);
    workspace.run().exits(0).says(&["X: some days lie beyond the calendar XLON"]);
}

#[test]
fn christmas_is_no_missing_session_of_a_currency() {
    let mut walk = Walk::new(1);
    let days = [walk.minutes("2024-12-23 17:00", 1_440), walk.minutes("2024-12-25 17:00", 1_440)];
    let pipeline = minutes::pipeline("America/New_York", "{calendar: FX}") + "gates: {max_missing_sessions: 0}";
    let workspace = minutes::workspace(&days.concat(), &pipeline);
    workspace.run().exits(0);
    assert_eq!(by_date(&workspace, "ret_overnight"), "- 0.0");
}

#[test]
fn init_proposes_the_calendar_of_a_suffix_or_of_the_hours() {
    let workspace = Workspace::new();
    for (name, start, count, code) in [
        ("MC.PA.csv", "09:00", 510, "XPAR"),
        ("sz000001_1min.csv", "09:30", 10, "XSHG"),
        ("a.csv", "08:00", 510, "XLON"),
        ("b.csv", "09:15", 375, "XNSE"),
        ("c.csv", "04:00", 960, "XNYS"),
    ] {
        workspace.write(name, minutes::csv(&Walk::new(1).minutes(&format!("2024-03-05 {start}"), count)));
        workspace.saltus(&format!("init {name}")).exits(0).says(&[&format!("calendar: {code}")]);
    }
}
