//! Writes a source's files as patterns, so that later files match too.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::draft::quoted;

/// The value of `path`. It matches `paths`, and beside them at most some of the `empty` files.
pub fn of(paths: &BTreeSet<&Path>, empty: &BTreeSet<PathBuf>) -> String {
    let mut written = Vec::new();
    cover(&Vec::from_iter(paths.iter().copied()), empty, &mut written);
    match &written[..] {
        [only] => quoted(only),
        several => {
            format!("[{}\n    ]", several.iter().map(|path| format!("\n      {},", quoted(path))).collect::<String>())
        }
    }
}

/// One pattern if there is one; otherwise one for each branch of the folders; at worst the paths themselves.
fn cover(paths: &[&Path], empty: &BTreeSet<PathBuf>, written: &mut Vec<String>) {
    let parts: Vec<Vec<String>> =
        paths.iter().map(|path| path.iter().map(|part| part.to_string_lossy().into_owned()).collect()).collect();
    if let [only] = paths {
        return written.push(only.to_string_lossy().into_owned());
    }
    let shared = (0..).take_while(|&at| parts.iter().all(|own| at + 1 < own.len() && own[at] == parts[0][at])).count();
    let is_exact = |pattern: &String| {
        let matches = crate::config::matching_paths(pattern).into_iter().flatten().flatten();
        let found: BTreeSet<PathBuf> = matches.filter(|path| !path.is_dir() && !empty.contains(path)).collect();
        found.iter().map(PathBuf::as_path).eq(paths.iter().copied())
    };
    if let Some(pattern) = Some(generalised(&parts, shared)).filter(is_exact) {
        return written.push(pattern);
    }
    // Files of one folder part by their endings.
    let branch = |own: &[String], path: &Path| {
        if shared + 1 < own.len() { own[shared].clone() } else { format!("/{:?}", path.extension()) }
    };
    let mut branches: BTreeMap<String, Vec<&Path>> = BTreeMap::new();
    parts.iter().zip(paths).for_each(|(own, path)| branches.entry(branch(own, path)).or_default().push(path));
    match branches.len() {
        1 => written.extend(paths.iter().map(|path| path.to_string_lossy().into_owned())),
        _ => branches.values().for_each(|branch| cover(branch, empty, written)),
    }
}

/// The first `shared` parts are the same in all.
fn generalised(paths: &[Vec<String>], shared: usize) -> String {
    let mut pattern: PathBuf = paths[0][..shared].iter().map(|part| glob::Pattern::escape(part)).collect();
    if paths.iter().all(|own| own.len() == paths[0].len()) {
        pattern.extend((shared..paths[0].len()).map(|at| wildcard(paths.iter().map(|own| &own[at][..]).collect())));
    } else {
        pattern.extend(["**".into(), wildcard(paths.iter().map(|own| &own[own.len() - 1][..]).collect())]);
    }
    pattern.to_string_lossy().into_owned()
}

/// The words that all names start and end with. Numbers are left open, as later files have others.
fn wildcard(names: Vec<&str>) -> String {
    let first = names[0];
    if names.iter().all(|name| name.starts_with("part-")) {
        return "part-*".into();
    }
    if names.iter().all(|name| *name == first) {
        return glob::Pattern::escape(first);
    }
    let cuts = || first.char_indices().map(|(at, _)| at).chain([first.len()]);
    let start =
        cuts().map(|at| &first[..at]).rfind(|start| names.iter().all(|name| name.starts_with(start))).unwrap_or("");
    let end = cuts()
        .map(|at| &first[at..])
        .find(|end| names.iter().all(|name| name[start.len()..].ends_with(end)))
        .unwrap_or("");
    let is_number_next =
        names.iter().all(|name| name[start.len()..].starts_with(|symbol: char| symbol.is_ascii_digit()));
    let start = if is_number_next {
        start.trim_end_matches(|symbol: char| symbol.is_ascii_digit() || symbol == '-')
    } else {
        start.trim_end_matches(char::is_alphanumeric)
    };
    format!("{}*{}", glob::Pattern::escape(start), glob::Pattern::escape(end.trim_start_matches(char::is_alphanumeric)))
}
