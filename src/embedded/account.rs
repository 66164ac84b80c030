//! Whom the server runs as. PostgreSQL refuses root, so root steps down.

use std::ffi::OsStr;
use std::io;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use nix::unistd::{User, geteuid};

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
            io::Error::other("PostgreSQL does not run as root, and there is no user `nobody`")
        })
    }

    /// Hands over a file, or a directory with all that is in it.
    pub fn give(&self, path: &Path) -> io::Result<()> {
        self.0.as_ref().map_or(Ok(()), |user| {
            let owner = format!("{}:{}", user.uid, user.gid);
            super::succeed(Command::new("chown").args(["-R", &owner]).arg(path))
        })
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
    let names = std::env::vars_os().map(|(name, _)| name);
    names
        .filter(|name| name.as_encoded_bytes().starts_with(b"PG"))
        .fold(command, Command::env_remove)
}
