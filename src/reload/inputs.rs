//! The files that a gateway is made from.

use std::collections::BTreeSet;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::directory::{definition_paths, read_directory};
use crate::config::{PostgrestSources, Settings, Sources};
use crate::database::{Monitor, SetupError};
use crate::definition::{Definitions, Problem, SourceFile};
use crate::dialect::parse_definitions;
use crate::text_file;

const DEFAULT_DIRECTORY: &str = "schemas";

pub struct Inputs {
    pub sources: Sources,
    /// The directory that the settings named when they were last read.
    named_directory: Option<PathBuf>,
    /// The key and certificate files that the settings have named so far.
    named_files: BTreeSet<PathBuf>,
    /// Definitions that take the place of the default directory.
    built_in: Option<Vec<SourceFile>>,
}

/// Differs whenever a file is written, replaced, added or removed.
#[derive(Default, PartialEq, Eq)]
pub struct FileStamps(Vec<(PathBuf, Option<[i128; 4]>)>);

impl Inputs {
    pub fn new(sources: Sources, built_in: Option<Vec<SourceFile>>) -> Self {
        Self { sources, named_directory: None, named_files: BTreeSet::new(), built_in }
    }

    pub fn settings(&mut self) -> Result<Settings, String> {
        let settings = self.sources.load()?;
        self.named_directory.clone_from(&settings.schemas_dir);
        // The files of earlier settings are still watched, because the new settings may yet be
        // refused.
        self.named_files.extend(settings.files().cloned());
        Ok(settings)
    }

    /// Fetches the settings that the database has, if the sources take any. Returns whether they have changed.
    pub async fn read_stored_settings(&mut self, monitor: &Monitor) -> Result<bool, SetupError> {
        let Some(sources) = self.sources.postgrest.as_mut().filter(|it| it.reads_database) else {
            return Ok(false);
        };
        let names = PostgrestSources::stored_names();
        let mut stored = monitor.stored_settings(&names, sources.pre_config.as_ref()).await?;
        // The login's role can name another function.
        if let Some(other) = sources.other_pre_config(&stored) {
            stored = monitor.stored_settings(&names, Some(&other)).await?;
        }
        Ok(std::mem::replace(&mut sources.stored, stored) != sources.stored)
    }

    /// Reads and parses the definition files. A missing directory or a half-written file is an
    /// error, because losing the `served` definitions would expose all that they hide.
    pub fn definitions(&self, served: &Definitions) -> Result<Definitions, Vec<Problem>> {
        let is_required = self.named_directory.is_some() || !served.files.is_empty();
        let files = match self.directory() {
            Some(directory) if is_required || directory.is_dir() => {
                read_directory(directory).map_err(|reason| vec![Problem::error(reason)])?
            }
            _ => self.built_in.clone().unwrap_or_default(),
        };
        let has_entries = |file: &SourceFile| !text_file::is_empty_toml(&file.text);
        let is_emptied = |file: &&SourceFile| {
            !has_entries(file)
                && served.files.iter().any(|old| old.name == file.name && has_entries(old))
        };
        if let Some(file) = files.iter().find(is_emptied) {
            let message = format!(
                "{} has become empty; if that is intended, put the line `[catalog]` in the file",
                file.name
            );
            return Err(vec![Problem::error(message)]);
        }
        if !files.iter().any(has_entries) && served.files.iter().any(has_entries) {
            let message = "every definition file has gone; if that is intended, keep one file with the line `[catalog]` in it";
            return Err(vec![Problem::error(message)]);
        }
        parse_definitions(files)
    }

    pub fn directory(&self) -> Option<&Path> {
        match &self.named_directory {
            Some(directory) => Some(directory),
            None if self.built_in.is_some() => None,
            None => Some(Path::new(DEFAULT_DIRECTORY)),
        }
    }

    pub fn stamp(&self) -> FileStamps {
        let stamped = |path: PathBuf| {
            let stamp = path.metadata().ok().map(|it| {
                [it.ino().into(), it.len().into(), it.ctime().into(), it.ctime_nsec().into()]
            });
            (path, stamp)
        };
        FileStamps(self.files().map(stamped).collect())
    }

    /// A file is replaced by a rename in its directory, or by a swap of a link on the way to it.
    pub fn directories_to_watch(&self) -> BTreeSet<PathBuf> {
        let paths = self.files().chain(self.directory().map(Path::to_owned));
        let both =
            paths.flat_map(|path| [path.canonicalize(), std::path::absolute(path)]).flatten();
        let parents = both.filter_map(|path| Some(path.parent()?.to_owned()));
        let all: BTreeSet<PathBuf> = parents.chain(self.directory().map(Path::to_owned)).collect();
        all.iter().filter_map(|path| path.canonicalize().ok()).collect()
    }

    fn files(&self) -> impl Iterator<Item = PathBuf> {
        let definitions = self.directory().and_then(|directory| definition_paths(directory).ok());
        self.sources
            .file
            .iter()
            .chain(self.sources.postgrest.iter().flat_map(|it| &it.file))
            .chain(&self.named_files)
            .cloned()
            .chain(definitions.unwrap_or_default())
    }
}
