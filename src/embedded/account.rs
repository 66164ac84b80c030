//! The user that the server runs as. PostgreSQL refuses root, so root uses an unprivileged user.

use std::ffi::OsStr;
use std::io;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use nix::unistd::{User, geteuid};

use super::command::run_checked;

/// `None` is the present user.
pub struct Account(Option<User>);

impl Account {
    pub fn for_server() -> io::Result<Self> {
        if !geteuid().is_root() {
            return Ok(Self(None));
        }
        let user =
            ["nobody", "postgres"].into_iter().find_map(|name| User::from_name(name).ok()?);
        user.map(|user| Self(Some(user))).ok_or_else(|| {
            io::Error::other(
                "PostgreSQL does not run as root, and there is no user `nobody` to run it as",
            )
        })
    }

    /// Changes the owner of a file, or of a directory and all that is in it.
    pub fn chown(&self, path: &Path) -> io::Result<()> {
        let Some(user) = &self.0 else { return Ok(()) };
        let owner = format!("{}:{}", user.uid, user.gid);
        run_checked(Command::new("chown").args(["-R", &owner]).arg(path))
    }

    pub fn command(&self, program: impl AsRef<OsStr>, directory: &Path) -> Command {
        let mut command = Command::new(program);
        clear_variables(&mut command).current_dir(directory).env("LC_ALL", "C");
        if let Some(user) = &self.0 {
            command.uid(user.uid.as_raw()).gid(user.gid.as_raw());
        }
        command
    }
}

/// Any `PG*` variables are meant for some other server.
pub fn clear_variables(command: &mut Command) -> &mut Command {
    for (name, _) in std::env::vars_os() {
        if name.as_encoded_bytes().starts_with(b"PG") {
            command.env_remove(name);
        }
    }
    command
}
