//! Gathers warnings of one kind, so that each kind is given once, with a count.

use std::collections::BTreeMap;
use std::fmt::Display;

const MOST_NAMED: usize = 5;

#[derive(Default)]
pub struct Warnings {
    /// By kind: the first one's text, and the subjects of the others.
    kinds: BTreeMap<String, (String, Vec<String>)>,
}

impl Warnings {
    /// `subject` is such as an asset or a file, and leads the text.
    pub fn add(&mut self, kind: &str, subject: impl Display, text: impl Display) {
        match self.kinds.get_mut(kind) {
            Some((_, others)) => others.push(subject.to_string()),
            None => drop(self.kinds.insert(kind.to_owned(), (format!("{subject}: {text}"), Vec::new()))),
        }
    }

    pub fn give(self) {
        self.give_as("");
    }

    pub fn give_as(self, lead: &str) {
        for (text, others) in self.kinds.into_values() {
            match others.len() {
                0 => tracing::warn!("{lead}{text}"),
                count => tracing::warn!("{lead}{text}. Likewise {count} more: {}", first_few(&others)),
            }
        }
    }
}

/// As in `A, B, C, D, E and 12 more`.
pub fn first_few(items: &[impl Display]) -> String {
    let named: Vec<String> = items.iter().take(MOST_NAMED).map(ToString::to_string).collect();
    match items.len() - named.len() {
        0 => named.join(", "),
        more => format!("{} and {more} more", named.join(", ")),
    }
}
