//! libpq's password file and service file.

use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use super::conninfo::Keywords;
use crate::text_file;

/// The password of the first line whose host, port, database and user each match or are `*`.
pub fn password(file: &Path, wanted: [&str; 4]) -> Option<String> {
    if file.metadata().ok()?.permissions().mode() & 0o077 != 0 {
        tracing::warn!(
            "{} is ignored, since other users can read it; give it the mode 0600",
            file.display()
        );
        return None;
    }
    let text = text_file::read_lossy(file).ok()?;
    let mut entries = text.lines().filter(|line| !line.starts_with('#')).map(fields);
    let fits = |entry: &Vec<String>| {
        entry.len() > wanted.len()
            && entry.iter().zip(wanted).all(|(own, wanted)| own == "*" || own == wanted)
    };
    entries.find(fits).map(|mut entry| entry.swap_remove(wanted.len()))
}

fn fields(line: &str) -> Vec<String> {
    let mut fields = Vec::new();
    let mut field = String::new();
    let mut characters = line.chars();
    while let Some(character) = characters.next() {
        match character {
            ':' => fields.push(std::mem::take(&mut field)),
            '\\' => field.push(characters.next().unwrap_or('\\')),
            other => field.push(other),
        }
    }
    fields.push(field);
    fields
}

pub fn service(
    name: &str,
    home: &Path,
    variable: impl Fn(&str) -> Option<String>,
) -> Result<Keywords, String> {
    let own = variable("PGSERVICEFILE").map_or(home.join(".pg_service.conf"), PathBuf::from);
    let shared =
        variable("PGSYSCONFDIR").map(|directory| Path::new(&directory).join("pg_service.conf"));
    let header = format!("[{name}]");
    for file in [Some(&own), shared.as_ref()].into_iter().flatten().filter(|file| file.exists()) {
        let text = text_file::read(file)?;
        let mut lines = text.lines().map(str::trim).filter(|line| !line.starts_with('#'));
        if lines.any(|line| line == header) {
            let pairs = lines
                .take_while(|line| !line.starts_with('['))
                .filter_map(|line| line.split_once('='));
            return Ok(pairs
                .map(|(keyword, value)| (keyword.trim().to_owned(), value.trim().to_owned()))
                .collect());
        }
    }
    Err(format!("the connection service is not defined in {}", own.display()))
}
