//! A run that yields little says why, once.

use crate::bar_files::{Bar, bars, daily_bars, plain, table};
use crate::input::single;
use crate::support::Workspace;

#[test]
fn days_that_are_not_usable_are_counted_explained_and_gated() {
    let mornings: Vec<Bar> = bars(1, 100.0).chunks(78).flat_map(|day| day[..30].to_vec()).collect();
    let keys = "kind: trades, timezone: America/New_York, columns: {time: 1, price: 5}";
    let workspace = single("{calendar: XNYS}", keys, &plain(&mornings));
    workspace.run().exits(0).says(&["A: no day is usable: of 4 on 5m-last, 1 `partial`, 3 `sparse`", "session.breaks"]);
    workspace.write("p.yaml", workspace.read("p.yaml") + "\ngates: {min_usable: 0.5}");
    workspace.run().exits(3).says(&["0 of 3 days are usable", "min_usable"]);
    workspace.write("a.csv", plain(&bars(1, 100.0)));
    workspace.run().exits(0);
}

#[test]
fn many_assets_give_one_warning_of_a_kind_and_an_overview() {
    let of_asset = |asset: u32| {
        let factor = |day: &Bar| if asset < 30 { f64::from(1 + day.volume % 5).powi(3) } else { 1.0 };
        table("", &daily_bars(asset.into(), 100.0), |day| {
            format!("{},S{asset:02},{}", day.start.date(), day.close * factor(day))
        })
    };
    let workspace = Workspace::with_files(&[("x.csv", (0..40).map(of_asset).collect::<String>())]);
    let source = "{path: in/x.csv, kind: daily, columns: {date: 1, asset: 2, close: 3}}";
    workspace.write("p.yaml", format!("store: store.duckdb\nsources: [{source}]\ngates: {{min_usable: 0.5}}"));
    let run =
        workspace.run().exits(3).says(&["as in a split", "Likewise 29 more: S01, S02, S03, S04, S05 and 24 more"]);
    assert_eq!(run.stderr.lines().count(), 3, "{}", run.stderr);
    let lead: Vec<&str> = run.stdout.lines().skip(1).take(3).collect();
    assert!(
        lead[0].contains("40 assets, with 3200 days") && lead[1].contains("attention: 30 with most days unusable"),
        "{lead:?}"
    );
}

#[test]
fn a_type_of_file_that_is_not_read_is_named() {
    for (start, name) in [
        (&b"\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1\0\0"[..], "Excel workbook of the old kind"),
        (b"\x89HDF\r\n\x1A\n\0", "HDF5"),
        (b"\x80\x05\x95\0", "pickle"),
        (b"<!DOCTYPE html>\n<html>", "web page"),
        (&crate::input::gzip(b"X\n\0\0\0\x03"), "R data file"),
        (br#"{"chart": {"close": [1, 2], "time": [3, 4]}}"#, "one object"),
    ] {
        let workspace = single("{calendar: XNYS}", "format: fred", "");
        workspace.write("a.csv", start);
        for command in ["init a.csv", "run p.yaml"] {
            workspace.saltus(command).exits(1).says(&["a.csv", name]);
        }
    }
}
