//! Finds and reads the definition files.

use std::path::{Path, PathBuf};

use crate::definition::SourceFile;
use crate::text_file;

/// Files with these extensions were probably meant as definitions: an editor has added `.txt`, or
/// the file is in another language.
const WRONG_EXTENSIONS: [&str; 3] = [".toml.txt", ".yaml", ".yml"];

pub fn read_directory(directory: &Path) -> Result<Vec<SourceFile>, String> {
    for path in paths_ending(directory, &WRONG_EXTENSIONS)? {
        tracing::warn!("{} is not read, as its name does not end in .toml", path.display());
    }
    let read = |path: PathBuf| -> Result<SourceFile, String> {
        Ok(SourceFile { text: text_file::read(&path)?, name: path.display().to_string() })
    };
    definition_paths(directory)?.into_iter().map(read).collect()
}

pub fn definition_paths(directory: &Path) -> Result<Vec<PathBuf>, String> {
    paths_ending(directory, &[".toml"])
}

/// Skips names that start with a dot, which are an editor's files or the versions of a Kubernetes
/// volume.
fn paths_ending(directory: &Path, endings: &[&str]) -> Result<Vec<PathBuf>, String> {
    let unreadable = |error: std::io::Error| {
        format!("cannot read the directory {}: {error}", directory.display())
    };
    let mut paths = Vec::new();
    for entry in directory.read_dir().map_err(unreadable)? {
        let entry = entry.map_err(unreadable)?;
        let name = entry.file_name().to_string_lossy().to_lowercase();
        if !name.starts_with('.') && endings.iter().any(|ending| name.ends_with(ending)) {
            paths.push(entry.path());
        }
    }
    paths.sort();
    Ok(paths)
}
