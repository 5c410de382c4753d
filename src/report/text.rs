//! Numbers, dates and tables on the page. What is unknown stays blank.

use maud::{Markup, html};

use crate::base::time::date_of_epoch_day;

fn known(value: f64, show: impl FnOnce() -> String) -> String {
    if value.is_finite() { show().replace('-', "−") } else { String::new() }
}

pub fn rounded(value: f64) -> String {
    known(value, || crate::base::rounding::significant(value, 3))
}

pub fn fixed(value: f64, decimals: usize) -> String {
    known(value, || format!("{value:.decimals$}"))
}

pub fn percent(share: f64) -> String {
    known(share, || format!("{:.1} %", 100.0 * share))
}

pub fn date(epoch_day: f64) -> String {
    if epoch_day.is_finite() { date_of_epoch_day(epoch_day as i32).to_string() } else { String::new() }
}

/// Each row is its cells.
pub fn table(titles: &[&str], rows: impl IntoIterator<Item = Markup>) -> Markup {
    html! {
        div.scrolls { table {
            thead { tr { @for title in titles { th { (title) } } } }
            tbody { @for cells in rows { tr { (cells) } } }
        } }
    }
}

/// A table that takes the place of a chart.
pub fn panel(caption: &str, content: Markup) -> Markup {
    html! { figure { figcaption { (caption) } (content) } }
}
