//! Warnings and logs on standard error: one line for each event and each finished phase.

use std::fmt::{self, Write as _};
use std::io::Write as _;
use std::time::Instant;

use anstyle::{AnsiColor, Style};
use tracing::field::Field;
use tracing::span::{Attributes, Id, Record};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::{EnvFilter, LevelFilter};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};
use tracing_subscriber::registry::LookupSpan;
use tracing_subscriber::util::SubscriberInitExt;

use super::progress;

pub(super) fn start(verbosity: u8) {
    let level = ["warn", "info", "debug", "trace"][usize::from(verbosity.min(3))];
    let wishes = std::env::var("RUST_LOG").unwrap_or_default();
    let directives = if verbosity > 0 { [&wishes, level] } else { [level, &wishes] };
    let filter = EnvFilter::builder().parse_lossy(directives.join(","));
    tracing_subscriber::registry()
        .with(Log.with_filter(filter))
        .with(progress::start().with_filter(LevelFilter::INFO))
        .init();
}

struct Log;

struct Phase {
    start: Instant,
    fields: Fields,
}

#[derive(Default)]
struct Fields(String);

impl tracing::field::Visit for Fields {
    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        let _ = match field.name() {
            "message" => write!(self.0, " {value:?}"),
            name => write!(self.0, " {name}={value:?}"),
        };
    }
}

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for Log {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let mut fields = Fields::default();
        event.record(&mut fields);
        let (label, style) = match *event.metadata().level() {
            Level::ERROR => return print_error(fields.0.trim_start()),
            Level::WARN => ("warning", AnsiColor::Yellow.on_default().bold()),
            Level::INFO => ("info", Style::new().dimmed()),
            _ => ("debug", Style::new().dimmed()),
        };
        print_line(label, style, &fields.0);
    }

    fn on_new_span(&self, attributes: &Attributes<'_>, id: &Id, context: Context<'_, S>) {
        let mut fields = Fields::default();
        attributes.record(&mut fields);
        if let Some(span) = context.span(id) {
            span.extensions_mut().insert(Phase { start: Instant::now(), fields });
        }
    }

    fn on_record(&self, id: &Id, values: &Record<'_>, context: Context<'_, S>) {
        if let Some(span) = context.span(id)
            && let Some(phase) = span.extensions_mut().get_mut::<Phase>()
        {
            values.record(&mut phase.fields);
        }
    }

    fn on_close(&self, id: Id, context: Context<'_, S>) {
        if let Some(span) = context.span(&id)
            && let Some(Phase { start, fields }) = span.extensions().get::<Phase>()
        {
            let names: Vec<&str> = span.scope().from_root().map(|span| span.name()).collect();
            let milliseconds = start.elapsed().as_secs_f64() * 1000.0;
            let text = format!(" {milliseconds:8.1} ms  {}{}", names.join(" > "), fields.0);
            print_line("time", Style::new().dimmed(), &text);
        }
    }
}

/// Prints an error, whatever the log level is.
pub(super) fn print_error(message: &str) {
    print_line("error", AnsiColor::Red.on_default().bold(), &format!(" {message}"));
}

pub(super) fn print_note(message: &str) {
    print_line("note", Style::new().bold(), &format!(" {message}"));
}

/// Prints to standard error, replacing control characters: `text` may quote the analysed program.
fn print_line(label: &str, style: Style, text: &str) {
    let text = text.replace(|c: char| c.is_control() && c != '\n', "\u{fffd}");
    progress::while_hidden(|| {
        // Ignore write errors: a broken log must not stop the run.
        let _ = writeln!(anstream::stderr(), "{style}{label}:{style:#}{text}");
    });
}
