//! What the last sessions of all assets tell about one asset's next.

use std::sync::Mutex;

use chrono::{Days, NaiveDate};
use foldhash::HashMap;

use crate::base::time::{DAY, Nanos, midnight};
use crate::market::calendar::Calendar;
use crate::models::Observation;
use crate::models::har::MONTH;

/// An asset's last session counts for so many calendar days, which bridges weekends and holidays.
const DAYS_OF_VALIDITY: usize = 5;

/// Of one session, or the mean of several. Each is about zero on an ordinary day.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct News {
    /// ln rv against that of the week before.
    pub surprise: f64,
    /// The week's ln rv against the month's.
    pub turbulence: f64,
    /// The standardised return, and its size.
    pub ret: f64,
    pub size: f64,
}

impl News {
    pub fn values(self) -> [f64; 4] {
        [self.surprise, self.turbulence, self.ret, self.size]
    }

    fn combine(self, other: Self, join: impl Fn(f64, f64) -> f64) -> Self {
        Self {
            surprise: join(self.surprise, other.surprise),
            turbulence: join(self.turbulence, other.turbulence),
            ret: join(self.ret, other.ret),
            size: join(self.size, other.size),
        }
    }
}

#[derive(Clone, Copy, Default)]
struct NewsSum {
    sum: News,
    count: f64,
}

impl NewsSum {
    fn plus(self, other: Self) -> Self {
        Self { sum: self.sum.combine(other.sum, |a, b| a + b), count: self.count + other.count }
    }
}

/// The assets with the same trading hours.
struct SameHours {
    /// Without one, a session may last its whole day in UTC.
    calendar: Option<Calendar>,
    /// Of each asset's last session up to the date.
    by_date: HashMap<NaiveDate, NewsSum>,
    /// What the whole panel tells these assets before each date, as far as one of them has asked.
    told: Mutex<HashMap<NaiveDate, News>>,
}

impl SameHours {
    fn has_closed(&self, date: NaiveDate, time: Nanos) -> bool {
        match &self.calendar {
            Some(calendar) => calendar.session(date).is_none_or(|session| session.close + calendar.grace <= time),
            None => midnight(date) + DAY <= time,
        }
    }
}

/// For each calendar day, the news of one asset's last session up to it.
pub struct AssetNews(Vec<(NaiveDate, News)>);

impl AssetNews {
    pub fn of(dates: &[NaiveDate], days: &[Observation]) -> Self {
        let mut by_date = Vec::new();
        for (t, past) in super::past::after_each(days).iter().enumerate().skip(MONTH) {
            let is_latest = |date: &NaiveDate| dates.get(t + 1).is_none_or(|next| date < next);
            let valid = dates[t].iter_days().take(DAYS_OF_VALIDITY).take_while(is_latest);
            by_date.extend(valid.map(|date| (date, past.news)));
        }
        Self(by_date)
    }
}

/// It holds sums, so its size does not grow with the number of assets.
#[derive(Default)]
pub struct Panel(Vec<SameHours>);

impl Panel {
    /// The order in which assets are added decides the last digits, so it has to be the same in each run.
    /// All are added before any asks for news.
    pub fn add(&mut self, calendar: Option<&Calendar>, news: &AssetNews) {
        let place = self.place_of(calendar).unwrap_or_else(|| {
            self.0.push(SameHours { calendar: calendar.cloned(), by_date: HashMap::default(), told: Mutex::default() });
            self.0.len() - 1
        });
        for &(date, news) in &news.0 {
            let total = self.0[place].by_date.entry(date).or_default();
            *total = total.plus(NewsSum { sum: news, count: 1.0 });
        }
    }

    fn place_of(&self, calendar: Option<&Calendar>) -> Option<usize> {
        self.0.iter().position(|group| group.calendar.as_ref() == calendar)
    }

    pub fn news_before_each(&self, dates: impl Iterator<Item = NaiveDate>, calendar: Option<&Calendar>) -> Vec<News> {
        let unshared = Mutex::default();
        let told = self.place_of(calendar).map_or(&unshared, |place| &self.0[place].told);
        let mut told = told.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        dates.map(|date| *told.entry(date).or_insert_with(|| self.news_before(date, calendar))).collect()
    }

    /// The mean over the assets' last sessions of an earlier date that have closed when this one opens.
    fn news_before(&self, date: NaiveDate, calendar: Option<&Calendar>) -> News {
        let open = calendar.and_then(|calendar| calendar.session(date)).map_or(midnight(date), |session| session.open);
        let latest = |group: &SameHours| {
            let mut earlier = (1..=3).filter_map(|days| date.checked_sub_days(Days::new(days)));
            group.by_date.get(&earlier.find(|&earlier| group.has_closed(earlier, open))?).copied()
        };
        let NewsSum { sum, count } = self.0.iter().filter_map(latest).fold(NewsSum::default(), NewsSum::plus);
        sum.combine(News::default(), |sum, _| sum / count.max(1.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::market::calendar::Market;

    #[test]
    fn a_session_that_is_still_trading_at_the_open_is_not_used() {
        // Calm days, and a storm on a Tuesday.
        let storm = NaiveDate::from_ymd_opt(2024, 3, 5).unwrap();
        let dates: Vec<NaiveDate> = (storm - Days::new(40)).iter_days().take(45).collect();
        let day = |date: &NaiveDate| Observation {
            ret: 1.0,
            rv: if *date == storm { 9.0 } else { 1.0 },
            ..Observation::default()
        };
        let knows_storm = |peer: Option<Market>, own: Option<Market>, days_later| {
            let mut panel = Panel::default();
            panel.add(peer.map(Calendar::of).as_ref(), &AssetNews::of(&dates, &Vec::from_iter(dates.iter().map(day))));
            panel.news_before(storm + Days::new(days_later), own.map(Calendar::of).as_ref()).surprise > 2.0
        };
        let [new_york, frankfurt, fx, all_day] =
            [Market::NEW_YORK, Market::FRANKFURT, Market::FX, Market::ALWAYS_OPEN].map(Some);
        assert!(knows_storm(new_york, frankfurt, 1) && knows_storm(new_york, fx, 1) && knows_storm(None, None, 1));
        assert!(!knows_storm(frankfurt, new_york, 0) && !knows_storm(None, None, 0));
        // Wednesday's FX session opens at 22:00 UTC on Tuesday.
        assert!(!knows_storm(all_day, fx, 1) && !knows_storm(None, fx, 1) && knows_storm(all_day, fx, 2));
    }
}
