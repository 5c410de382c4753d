//! Warnings and errors, on standard error.

use tracing::{Event, Level, Subscriber};
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::registry::LookupSpan;

use super::arguments::LogFormat;

/// JSON logs also tell of each step.
pub fn start(format: LogFormat) {
    let level = if format == LogFormat::Json { Level::INFO } else { Level::WARN };
    let builder =
        tracing_subscriber::fmt().with_max_level(level).with_writer(std::io::stderr).log_internal_errors(false);
    // It fails only if the calling program has its own subscriber, which then gets the events.
    let _ = builder.event_format(format).try_init();
}

impl<S: Subscriber + for<'a> LookupSpan<'a>, N: for<'a> FormatFields<'a> + 'static> FormatEvent<S, N> for LogFormat {
    fn format_event(
        &self,
        context: &FmtContext<'_, S, N>,
        mut writer: Writer<'_>,
        event: &Event<'_>,
    ) -> std::fmt::Result {
        let mut message = String::new();
        context.format_fields(Writer::new(&mut message), event)?;
        let level = match *event.metadata().level() {
            Level::ERROR => "error",
            Level::WARN => "warning",
            _ => "info",
        };
        match self {
            Self::Text => writeln!(writer, "{level}: {}", super::render::print::printable(&message)),
            Self::Json => writeln!(
                writer,
                "{}",
                serde_json::json!({"time": chrono::Utc::now(), "level": level, "message": message})
            ),
        }
    }
}
