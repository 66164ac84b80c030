//! Runs a program to its end.

use std::io;
use std::process::{Command, Stdio};

/// The error of a program that fails holds its standard error.
pub fn run_checked(command: &mut Command) -> io::Result<()> {
    let program = command.get_program().to_string_lossy().into_owned();
    let failed = |why: &str| io::Error::other(format!("{program} failed: {}", why.trim()));
    let output =
        command.stdin(Stdio::null()).output().map_err(|error| failed(&error.to_string()))?;
    if output.status.success() {
        Ok(())
    } else {
        Err(failed(&String::from_utf8_lossy(&output.stderr)))
    }
}
