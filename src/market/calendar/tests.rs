use std::io::BufRead;

use super::*;
use crate::base::time::{HOUR, MINUTE};

fn utc(text: &str) -> Nanos {
    let time = chrono::NaiveDateTime::parse_from_str(&text[..16], "%Y-%m-%d %H:%M").unwrap();
    time.and_utc().timestamp_nanos_opt().unwrap()
}

fn date(text: &str) -> NaiveDate {
    text.parse().unwrap()
}

/// Each is a row's fields.
fn reference(name: &str) -> Option<Vec<Vec<String>>> {
    let file = std::fs::File::open(crate::base::real_data::folder()?.join(format!("reference/sessions_{name}.csv.gz")));
    let lines = std::io::BufReader::new(flate2::read::GzDecoder::new(file.unwrap())).lines();
    Some(lines.skip(1).map(|line| line.unwrap().split(',').map(String::from).collect()).collect())
}

/// Each row is a date, and the times at which trading starts and stops.
fn assert_sessions(code: &str, rows: &[&[String]]) {
    assert!(rows.len() > 3_000);
    for (ours, row) in Calendar::of(code.parse().unwrap()).sessions_from(date(&rows[0][0])).zip(rows) {
        let times: Vec<Nanos> = row[1..].iter().filter(|time| !time.is_empty()).map(|time| utc(time)).collect();
        assert_eq!(Some(ours), Session::of_stretches(date(&row[0]), times.as_chunks().0), "{code}");
    }
}

#[test]
fn exchange_sessions_equal_the_reference() {
    let Some(world) = reference("world") else { return };
    for rows in world.chunk_by(|a, b| a[0] == b[0]) {
        assert_sessions(&rows[0][0], &rows.iter().map(|row| &row[1..]).collect::<Vec<_>>());
    }
    for code in ["XNYS", "XETR"] {
        assert_sessions(code, &reference(code).unwrap().iter().map(|row| &row[..3]).collect::<Vec<_>>());
    }
}

#[test]
fn every_calendar_has_an_ordinary_number_of_sessions_in_each_year() {
    for market in Market::all().filter(|&market| market != Market::ALWAYS_OPEN) {
        let dates: Vec<NaiveDate> =
            Calendar::of(market).sessions_from(date("2013-01-01")).map(|own| own.date).take(4_000).collect();
        for year in 2013..=2027 {
            assert!(
                (238..=261).contains(&dates.iter().filter(|date| date.year() == year).count()),
                "{market} in {year}"
            );
        }
    }
}

#[test]
fn a_night_session_belongs_to_the_next_trading_day() {
    let own = OwnHours { open: Some(21 * HOUR), breaks: Some(vec![[HOUR, 9 * HOUR]]), ..OwnHours::default() };
    let mut metals = Calendar { own, ..Calendar::of("XSHG".parse().unwrap()) };
    let placed = |calendar: &Calendar, time| SessionFinder::new(calendar).place(utc(time), utc(time));
    // Friday evening and Saturday morning in Shanghai, and the evening before a week of holidays.
    for (time, session) in
        [("2024-03-08 13:30", "2024-03-11"), ("2024-03-08 16:30", "2024-03-11"), ("2024-09-30 13:30", "2024-10-08")]
    {
        assert_eq!(placed(&metals, time), Placement::Inside(date(session)));
    }
    assert_eq!(metals.day_session_after_holiday(date("2024-10-08")).unwrap().length(), 6 * HOUR);
    assert_eq!(metals.day_session_after_holiday(date("2024-03-11")), None);
    assert_eq!(placed(&metals, "2024-03-10 13:30"), Placement::Outside(date("2024-03-10")));
    metals.own.night = Night::PreviousDay;
    assert_eq!(placed(&metals, "2024-03-10 13:30"), Placement::Inside(date("2024-03-11")));
}

#[test]
fn currencies_may_trade_at_christmas_and_need_not() {
    let fx = Calendar::of(Market::FX);
    assert!(fx.session(date("2024-12-25")).is_some());
    assert!(fx.follows(date("2024-12-24"), date("2024-12-26")) && fx.follows(date("2024-12-25"), date("2024-12-26")));
    assert!(!fx.follows(date("2024-12-23"), date("2024-12-26")));
}

#[test]
fn fx_follows_new_york_across_daylight_saving() {
    let fx = Calendar::of(Market::FX);
    let friday = fx.session(date("2021-03-12")).unwrap();
    assert_eq!((friday.open, friday.close), (utc("2021-03-11 22:00"), utc("2021-03-12 22:00")));
    assert_eq!(fx.session(date("2021-03-14")), None);
    let monday = fx.session(date("2021-03-15")).unwrap();
    assert_eq!((monday.open, monday.close), (utc("2021-03-14 21:00"), utc("2021-03-15 21:00")));
}

#[test]
fn a_local_day_is_as_long_as_its_clock_says() {
    let always = Calendar { weekdays: [true; 7], ..Calendar::custom("America/New_York".parse().unwrap(), 0, 0) };
    let hours = |day| always.session(date(day)).map(|session| (session.close - session.open) / HOUR);
    assert_eq!(["2021-03-14", "2021-06-01", "2021-11-07"].map(hours), [Some(23), Some(24), Some(25)]);
}

#[test]
fn a_later_open_keeps_the_early_close() {
    let late =
        Calendar { own: OwnHours { open: Some(10 * HOUR), ..OwnHours::default() }, ..Calendar::of(Market::NEW_YORK) };
    let half_day = late.session(date("2023-11-24")).unwrap();
    assert_eq!((half_day.open, half_day.close), (utc("2023-11-24 15:00"), utc("2023-11-24 18:00")));
}

#[test]
fn only_a_tick_can_be_in_two_sessions() {
    let fx = Calendar::of(Market::FX);
    let mut finder = SessionFinder::new(&fx);
    let (roll, tuesday, wednesday) = (utc("2021-06-01 21:00"), date("2021-06-01"), date("2021-06-02"));
    assert_eq!(finder.place(roll, roll), Placement::Boundary(tuesday, wednesday));
    assert_eq!(finder.place(roll - MINUTE, roll), Placement::Inside(tuesday));
    assert_eq!(finder.place(roll, roll + MINUTE), Placement::Inside(wednesday));
    assert_eq!(finder.place(roll - MINUTE, roll + MINUTE), Placement::Outside(tuesday));
}
