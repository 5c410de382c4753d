//! Paths in a pipeline: environment variables, and where relative ones start.

use std::path::{Component, Path, PathBuf};

use rayon::prelude::*;

use crate::base::error::{Error, Result};

/// What a pattern in a pipeline matches. A wildcard leaves out hidden files.
pub fn matching_paths(pattern: &str) -> Result<glob::Paths, glob::PatternError> {
    glob::glob_with(pattern, glob::MatchOptions { require_literal_leading_dot: true, ..glob::MatchOptions::new() })
}

/// A path as the folder it starts from and the rest, which alone may hold wildcards.
#[derive(Clone, Debug, PartialEq)]
pub struct Rooted {
    root: PathBuf,
    rest: String,
    written: String,
    /// Where the pipeline file is.
    folder: PathBuf,
}

/// A file that a pattern matches.
pub struct NamedPath {
    /// Its path as the pipeline would write it, with variables, which stays the same when folders move.
    pub name: String,
    pub path: PathBuf,
}

impl Rooted {
    /// Expands `~/`, `${NAME}` and `${NAME:-default}`. A relative path starts at the pipeline's `folder`,
    /// unless a variable names a folder that exists from the working directory.
    pub fn new(written: &str, folder: &Path) -> Result<Self> {
        let written = if cfg!(windows) { written.to_owned() } else { written.replace('\\', "/") };
        let written = written.strip_prefix("~/").map_or(written.clone(), |rest| format!("${{HOME}}/{rest}"));
        let (mut root, mut rest, mut unread) = (folder.to_owned(), String::new(), written.as_str());
        while let Some((before, after)) = unread.split_once("${") {
            let (inside, after) = after
                .split_once('}')
                .ok_or_else(|| Error::new(format!("`{written}` has an unclosed ${{"), "add the }"))?;
            let (name, default) =
                inside.split_once(":-").map_or((inside, None), |(name, default)| (name, Some(default)));
            rest.push_str(before);
            unread = after;
            match (std::env::var(name).ok().filter(|value| !value.is_empty()), default) {
                (Some(value), _) if rest.is_empty() && after.starts_with('/') && Path::new(&value).is_dir() => {
                    (root, unread) = (value.into(), after.trim_start_matches('/'));
                }
                (Some(value), _) => rest.push_str(&value),
                (None, Some(default)) => rest.push_str(default),
                (None, None) => {
                    let remedy = format!("set it, or give a default as in ${{{name}:-../data}}");
                    return Err(Error::new(format!("the environment variable {name} is not set"), remedy));
                }
            }
        }
        Ok(Self { root, rest: rest + unread, written: written.clone(), folder: folder.to_owned() })
    }

    pub fn path(&self) -> PathBuf {
        tidy(&self.root.join(&self.rest))
    }

    /// What is written up to the last `/` before any wildcard, without looking inside variables.
    fn written_folder(&self) -> &str {
        let (mut end, mut in_variable) = (0, false);
        for (at, symbol) in self.written.char_indices() {
            match symbol {
                '{' if self.written[..at].ends_with('$') => in_variable = true,
                '}' => in_variable = false,
                '/' if !in_variable => end = at + 1,
                '*' | '?' | '[' if !in_variable => break,
                _ => {}
            }
        }
        &self.written[..end]
    }

    /// The matching files, by name.
    pub fn files(&self) -> Result<Vec<NamedPath>> {
        let literal = self.path();
        if literal.is_file() {
            return Ok(vec![NamedPath { name: self.written.clone(), path: literal }]);
        }
        let pattern = Path::new(&glob::Pattern::escape(&self.root.to_string_lossy())).join(&self.rest);
        let matches = matching_paths(&pattern.to_string_lossy()).map_err(|cause| {
            Error::new(format!("`{}` is not a valid pattern: {}", self.rest, cause.msg), "use *, ?, [a-z] and /**/")
        })?;
        let paths = matches.map(|entry| entry.map_err(|cause| Error::io("list", cause.path(), cause.error())));
        let files: Vec<PathBuf> = paths
            .collect::<Result<Vec<_>>>()?
            .par_iter()
            .filter(|path| !path.is_dir())
            .map(|path| tidy(path))
            .collect();
        if files.is_empty() {
            let remedy = if literal.is_dir() {
                "it is a folder; add /*.csv or the like"
            } else {
                "correct `path`, or put the files there"
            };
            return Err(Error::new(format!("no file matches {}", literal.display()), remedy));
        }
        let written_folder = self.written_folder();
        let folder = Self::new(written_folder, &self.folder)?.path();
        let named = |path: PathBuf| {
            let name = match path.strip_prefix(&folder) {
                Ok(rest) if rest.is_relative() => format!("{written_folder}{}", rest.display()),
                _ => std::path::absolute(&path).as_ref().unwrap_or(&path).display().to_string(),
            };
            NamedPath { name, path }
        };
        Ok(files.into_iter().map(named).collect())
    }
}

/// Removes `.` and `folder/..` for the sake of messages, where no link makes that wrong.
fn tidy(path: &Path) -> PathBuf {
    let mut tidied = PathBuf::new();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if tidied.file_name().is_some() && !tidied.is_symlink() => drop(tidied.pop()),
            other => tidied.push(other),
        }
    }
    tidied
}
