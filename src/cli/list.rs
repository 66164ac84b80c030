//! `rowgate list`.

use std::io::{self, Write};

use clap::ValueEnum;

use crate::config::setting_names;
use crate::error::Code;
use crate::review::findings;

#[derive(Clone, Copy, ValueEnum)]
pub enum Subject {
    /// The name of each setting, as in gateway.toml
    Settings,
    /// The HTTP status and the code of each error
    Errors,
    /// The code of each finding of `rowgate check`
    Findings,
}

pub fn run(subject: Subject) -> io::Result<()> {
    let lines: String = match subject {
        Subject::Settings => setting_names().iter().map(|name| format!("{name}\n")).collect(),
        Subject::Findings => findings::Code::names().map(|name| format!("{name}\n")).collect(),
        Subject::Errors => {
            Code::ALL.iter().map(|code| format!("{} {}\n", code.status(), code.name())).collect()
        }
    };
    io::stdout().write_all(lines.as_bytes())
}
