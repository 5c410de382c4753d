//! Turns a dependency's panic on bad input into a value, without printing it.

use std::cell::Cell;
use std::panic::{self, UnwindSafe};
use std::sync::Once;

thread_local! {
    static CONTAINING: Cell<bool> = const { Cell::new(false) };
}

pub fn contain<T>(work: impl FnOnce() -> T + UnwindSafe) -> Option<T> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            // Polars passes a panic of its own threads on to the caller.
            let in_polars = std::thread::current().name().is_some_and(|name| name.starts_with("polars"));
            if !CONTAINING.get() && !in_polars {
                report(info);
            }
        }));
    });
    CONTAINING.set(true);
    let result = panic::catch_unwind(work);
    CONTAINING.set(false);
    result.ok()
}
