//! The keys of a source as `init` writes them, each with the ground for it.

use std::fmt::{self, Display};

use crate::config::UNANSWERED;

#[derive(Clone)]
pub enum Ground {
    /// It needs no comment.
    Plain,
    /// How the data bear it out.
    Verified(String),
    /// What the user should make sure of.
    Doubt(String),
}

#[derive(Clone)]
pub struct KeyLine {
    pub key: &'static str,
    pub value: String,
    pub ground: Ground,
}

impl KeyLine {
    pub fn plain(key: &'static str, value: impl Display) -> Self {
        Self { key, value: value.to_string(), ground: Ground::Plain }
    }

    pub fn verified(key: &'static str, value: impl Display, how: impl Display) -> Self {
        Self { ground: Ground::Verified(how.to_string()), ..Self::plain(key, value) }
    }

    pub fn doubtful(key: &'static str, value: impl Display, question: impl Display) -> Self {
        Self { ground: Ground::Doubt(question.to_string()), ..Self::plain(key, value) }
    }

    /// A run stops until the user has answered it.
    pub fn open(key: &'static str, question: impl Display) -> Self {
        Self::doubtful(key, UNANSWERED, question)
    }
}

impl Display for KeyLine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // A header may hold anything, and must not end the comment.
        let one_line =
            |text: &str| text.replace(|symbol: char| symbol.is_control() || "\u{2028}\u{2029}".contains(symbol), " ");
        write!(f, "{}: {}", self.key, self.value)?;
        match &self.ground {
            Ground::Plain => Ok(()),
            Ground::Verified(how) => write!(f, "  # Verified: {}.", one_line(how)),
            Ground::Doubt(question) => write!(f, "  # CHECK: {}", one_line(question)),
        }
    }
}

/// JSON's strings are YAML's too.
pub fn quoted(text: &str) -> String {
    serde_json::json!(text).to_string()
}

/// Why the data could not be interpreted.
pub enum Obstacle {
    /// Several readings fit; the question for the user.
    Undecided(String),
    /// None does; what the data lack.
    Lacking(&'static str),
}
