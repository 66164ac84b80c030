//! `rowgate check`.

mod report;
mod text;

use std::io::{self, Write};

use clap::{Args, ValueEnum};

use super::callers::{api, callers};
use super::command::{Outcome, initialize};
use super::flags::GatewayFlags;
use crate::reload::{Inputs, Loaded};
use crate::review::advice;
use crate::review::findings;
use report::Report;

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    gateway: GatewayFlags,
    /// Exit with status 1 if there is a finding that check.allow does not accept
    #[arg(long)]
    strict: bool,
    /// Also print the indexes that the API lacks, and what makes its row security slow
    #[arg(long)]
    advise: bool,
    /// Report only what callers with this database role can do [default: what any role can do]
    #[arg(long)]
    role: Option<String>,
    /// How to print the report
    #[arg(long, default_value = "text")]
    format: Format,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
}

pub async fn run(Arguments { gateway, strict, advise, role, format }: Arguments) -> Outcome {
    let mut inputs = Inputs::from(gateway);
    let settings = initialize(&mut inputs)?;
    let loaded = Loaded::new(inputs, settings).await?;
    let callers = callers(&loaded.snapshot, role.as_deref()).await?;
    let mut report = Report::new(&loaded, &callers, role.is_some());
    let api = api(&loaded, &callers).await;
    let is_complete = api.is_ok();
    match api {
        Ok(api) => {
            report.narrow_operations(&api.operations());
            report.advice = advise.then(|| advice::advise(&api));
            report.add_findings(findings::find(&api), &loaded, role.is_none());
        }
        Err(reason) => report.warnings.push(format!("the search for leaks was not run: {reason}")),
    }
    let printed = match format {
        Format::Text => text::render(&report),
        Format::Json => serde_json::to_string_pretty(&report)? + "\n",
    };
    io::stdout().write_all(printed.as_bytes())?;
    for warning in &report.warnings {
        eprintln!("warning: {warning}");
    }
    loaded.check()?;
    match report.findings.len() {
        _ if !strict => Ok(()),
        0 if is_complete => Ok(()),
        0 => Err("--strict needs the search for leaks, which could not be run".into()),
        count => {
            Err(format!("findings: {count}; fix each one, or accept it in check.allow").into())
        }
    }
}
