//! What the viewer has to tell. It goes to standard error too.

use nexsplat_cli::tell;
use std::time::{Duration, Instant};

const NEWS_LASTS: Duration = Duration::from_secs(4);

#[derive(Default)]
pub struct Notices {
    /// It stays until it is dismissed or another file is opened.
    pub error: Option<String>,
    news: Option<(String, Instant)>,
}

impl Notices {
    pub fn fail(&mut self, error: &anyhow::Error) {
        let message = format!("{error:#}");
        tell!("error: {message}");
        self.error = Some(message);
    }

    /// Shows that memory ran out, unless an error is showing already. Returns true if none was.
    pub fn note_shortage(&mut self, error: nexsplat_engine::Error) -> bool {
        let is_new = self.error.is_none();
        if is_new {
            self.fail(&error.into());
        }
        is_new
    }

    pub fn say(&mut self, news: String) {
        tell!("{news}");
        self.news = Some((news, Instant::now() + NEWS_LASTS));
    }

    /// It stays for longer than news.
    pub fn warn(&mut self, warning: &str) {
        tell!("warning: {warning}");
        self.news = Some((warning.to_owned(), Instant::now() + 3 * NEWS_LASTS));
    }

    /// With the time that it has left.
    pub fn news(&self) -> Option<(&str, Duration)> {
        let (news, end) = self.news.as_ref()?;
        Some((news, end.checked_duration_since(Instant::now())?))
    }
}
