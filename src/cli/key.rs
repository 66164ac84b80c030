//! `rowgate key`.

use std::fs::{File, OpenOptions, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::Value;
use toml_writer::{ToTomlKey, ToTomlValue};

use super::command::Outcome;
use crate::auth::{AccountsFile, Secret, role_name};
use crate::config::{Flags, Sources};
use crate::text_file;

const DEFAULT_FILE: &str = "keys.toml";
const MIN_PASSWORD_LENGTH: usize = 8;
const SET_GROUP_ID: u32 = 0o2000;

#[derive(Args)]
pub struct Arguments {
    /// The caller's name, which is the user name for HTTP Basic and the claim `sub`
    name: String,
    /// The database role that the caller's requests run as
    #[arg(long)]
    role: String,
    /// Extra claims for row-level security policies to read, as a JSON object
    #[arg(long, value_name = "JSON")]
    claims: Option<String>,
    /// Read a password from standard input and store its hash, instead of making an API key
    #[arg(long)]
    password_stdin: bool,
    /// The settings file. The caller is added to the file that its auth.keys_file names [default: gateway.toml, if it exists]
    #[arg(long, value_name = "FILE", env = "ROWGATE_CONFIG")]
    config: Option<PathBuf>,
}

/// Only the key goes to standard output, for a script to take.
pub fn run(Arguments { name, role, claims, password_stdin, config }: Arguments) -> Outcome {
    if name.is_empty() || name.contains(|letter: char| letter == ':' || letter.is_control()) {
        return Err("a name cannot be empty, or contain a colon or a control character".into());
    }
    let role = role_name(&role).map_err(|reason| format!("--role {reason}"))?;
    let claims = claims.as_deref().map(inline_table).transpose()?;
    let configured = Sources::new(config, Flags::default()).load()?.auth.keys_file;
    let path = configured.clone().unwrap_or(DEFAULT_FILE.into());
    let text = if path.exists() { text_file::read(&path)? } else { String::new() };
    if AccountsFile::parse(&text, &path)?.caller.contains_key(&name) {
        return Err(format!(
            "{} has a caller `{name}` already; remove it first, or choose another name",
            path.display()
        )
        .into());
    }
    if std::fs::read(&path).is_ok_and(|bytes| bytes.contains(&0)) {
        return Err(format!(
            "{} is UTF-16; save it as UTF-8 so that a caller can be added to it",
            path.display()
        )
        .into());
    }

    let secret = if password_stdin { read_password()? } else { Secret::new_key()? };
    let name = name.to_toml_key();
    let role = role.to_toml_value();
    let hash = secret.hash()?;
    let claims = claims.map(|claims| format!("claims = {claims}\n")).unwrap_or_default();
    let entry = format!("[caller.{name}]\nrole = {role}\nhash = \"{hash}\"\n{claims}");
    let written = open_for_append(&path).and_then(|mut file| {
        file.write_all(format!("{}{entry}", if text.is_empty() { "" } else { "\n" }).as_bytes())
    });
    written.map_err(|error| format!("cannot write to {}: {error}", path.display()))?;
    if let Secret::Key(key) = secret {
        writeln!(io::stdout(), "{key}")?;
    }
    eprintln!(
        "A hash of the key or password is now in {}. The secret itself is not stored, and cannot be shown again.",
        path.display()
    );
    if configured.is_none() {
        eprintln!(
            "The gateway reads that file only with `keys_file = \"{DEFAULT_FILE}\"` under [auth] in gateway.toml."
        );
    }
    Ok(())
}

/// Only its owner can read a new file, unless the directory is setgid. A setgid directory is shared
/// with a service, so its group must be able to read the keys.
fn open_for_append(path: &Path) -> io::Result<File> {
    let is_new = !path.exists();
    let directory = std::path::absolute(path)?.with_file_name("");
    let file = OpenOptions::new().append(true).create(true).mode(0o600).open(path)?;
    if is_new && directory.metadata()?.mode() & SET_GROUP_ID != 0 {
        file.set_permissions(Permissions::from_mode(0o640))?;
    }
    Ok(file)
}

/// The claims are an inline table, so that each caller is one block that can be deleted whole.
fn inline_table(json: &str) -> Result<String, String> {
    let claims: serde_json::Map<String, Value> = serde_json::from_str(json)
        .map_err(|error| format!("--claims must be a JSON object: {error}"))?;
    let table = json_to_toml(Value::Object(claims))
        .ok_or("--claims cannot contain a null, or a number that does not fit in 64 bits")?;
    Ok(table.to_string())
}

fn json_to_toml(json: Value) -> Option<toml::Value> {
    Some(match json {
        Value::Null => return None,
        Value::Bool(flag) => flag.into(),
        Value::String(text) => text.into(),
        Value::Number(number) => match number.as_i64() {
            Some(whole) => whole.into(),
            None => number.as_f64().filter(|it| it.abs() < i64::MAX as f64)?.into(),
        },
        Value::Array(items) => {
            items.into_iter().map(json_to_toml).collect::<Option<Vec<_>>>()?.into()
        }
        Value::Object(members) => {
            let member = |(name, value): (String, Value)| Some((name, json_to_toml(value)?));
            toml::Value::Table(members.into_iter().map(member).collect::<Option<_>>()?)
        }
    })
}

fn read_password() -> Result<Secret, String> {
    let line = io::stdin()
        .lines()
        .next()
        .transpose()
        .map_err(|error| format!("cannot read the password: {error}"))?;
    match line {
        Some(password) if password.chars().count() >= MIN_PASSWORD_LENGTH => {
            Ok(Secret::Password(password))
        }
        _ => Err(format!("the password must have at least {MIN_PASSWORD_LENGTH} characters")),
    }
}
