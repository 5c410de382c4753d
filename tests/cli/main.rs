//! End-to-end tests of the `saltus` command, in one binary to save linking.

mod activity_grids;
mod bar_files;
mod calibrated;
mod changes;
mod checks;
mod cleaning;
mod correlated_trades;
mod covariance;
mod covariance_updates;
mod daily_panel;
mod dead_ends;
mod ensembles;
mod errors;
mod feeds;
mod file_types;
mod fits;
mod forecasts;
mod forms;
mod futures;
mod incremental;
mod init;
mod init_layouts;
mod input;
mod jumps;
mod layers;
mod liquidity;
mod markets;
mod minutes;
mod names;
mod operations;
mod panels;
#[path = "../../src/base/real_data.rs"]
mod real_data;
#[path = "../released/v1/library.rs"]
mod released_library;
mod repair;
mod report;
mod risk;
mod runs;
mod sql;
mod stale;
mod studies;
mod support;
mod trading_day;
mod upgrades;
mod versions;
