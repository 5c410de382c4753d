use std::io::BufRead;

use super::*;

fn utc(text: &str) -> Nanos {
    let time = chrono::NaiveDateTime::parse_from_str(&text[..16], "%Y-%m-%d %H:%M").unwrap();
    time.and_utc().timestamp_nanos_opt().unwrap()
}

fn date(text: &str) -> NaiveDate {
    text.parse().unwrap()
}

#[test]
fn exchange_sessions_equal_the_reference() {
    let Some(data) = crate::base::real_data::folder() else { return };
    for (market, name) in [(Market::Xnys, "XNYS"), (Market::Xetr, "XETR")] {
        let file = std::fs::File::open(data.join(format!("reference/sessions_{name}.csv.gz"))).unwrap();
        let lines = std::io::BufReader::new(flate2::read::GzDecoder::new(file)).lines();
        let expected: Vec<Session> = lines
            .skip(1)
            .map(|line| {
                let line = line.unwrap();
                let fields: Vec<&str> = line.split(',').collect();
                Session { date: date(fields[0]), open: utc(fields[1]), close: utc(fields[2]) }
            })
            .collect();
        assert!(expected.len() > 6000);
        for (ours, theirs) in Calendar::of(market).sessions_from(expected[0].date).zip(expected) {
            assert_eq!(ours, theirs, "{name}");
        }
    }
}

#[test]
fn fx_follows_new_york_across_daylight_saving() {
    let fx = Calendar::of(Market::Fx);
    let friday = fx.session(date("2021-03-12")).unwrap();
    assert_eq!((friday.open, friday.close), (utc("2021-03-11 22:00"), utc("2021-03-12 22:00")));
    assert_eq!(fx.session(date("2021-03-14")), None);
    let monday = fx.session(date("2021-03-15")).unwrap();
    assert_eq!((monday.open, monday.close), (utc("2021-03-14 21:00"), utc("2021-03-15 21:00")));
}

#[test]
fn a_local_day_is_as_long_as_its_clock_says() {
    let always = Calendar::custom(Zone::NEW_YORK, 0, 0).on_weekdays([true; 7]);
    let hours = |day| always.session(date(day)).map(|session| (session.close - session.open) / HOUR);
    assert_eq!(["2021-03-14", "2021-06-01", "2021-11-07"].map(hours), [Some(23), Some(24), Some(25)]);
}

#[test]
fn a_later_open_keeps_the_early_close() {
    let late = Calendar::of(Market::Xnys).with_hours(Some(10 * HOUR), None);
    let half_day = late.session(date("2023-11-24")).unwrap();
    assert_eq!((half_day.open, half_day.close), (utc("2023-11-24 15:00"), utc("2023-11-24 18:00")));
}

#[test]
fn only_a_tick_can_be_in_two_sessions() {
    let fx = Calendar::of(Market::Fx);
    let mut finder = SessionFinder::new(&fx);
    let (roll, tuesday, wednesday) = (utc("2021-06-01 21:00"), date("2021-06-01"), date("2021-06-02"));
    assert_eq!(finder.place(roll, roll), Placement::Boundary(tuesday, wednesday));
    assert_eq!(finder.place(roll - MINUTE, roll), Placement::Inside(tuesday));
    assert_eq!(finder.place(roll, roll + MINUTE), Placement::Inside(wednesday));
    assert_eq!(finder.place(roll - MINUTE, roll + MINUTE), Placement::Outside(tuesday));
}
