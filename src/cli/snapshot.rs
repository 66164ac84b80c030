//! `rowgate snapshot` and `rowgate diff`.

use std::error::Error;
use std::io::{self, Write};
use std::path::PathBuf;

use clap::Args;

use super::callers::{api, callers};
use super::command::{Outcome, initialize, on_one_line};
use super::flags::GatewayFlags;
use crate::reload::{Inputs, Loaded};
use crate::review::snapshot::{Change, Facts, Impact, compare, describe};
use crate::text_file;

const HEADINGS: [(Impact, &str); 3] = [
    (Impact::Breaking, "Breaking"),
    (Impact::Exposed, "Newly exposed"),
    (Impact::Harmless, "Harmless"),
];

#[derive(Args)]
pub struct DiffArguments {
    /// A file that `rowgate snapshot` has written
    snapshot: PathBuf,
    #[command(flatten)]
    gateway: GatewayFlags,
    /// Also exit with status 1 if anything is newly exposed
    #[arg(long)]
    strict: bool,
}

pub async fn take(gateway: GatewayFlags) -> Outcome {
    let loaded = load(gateway).await?;
    loaded.check()?;
    let callers = callers(&loaded.snapshot, None).await?;
    Ok(io::stdout().write_all(describe(&api(&loaded, &callers).await?).to_text().as_bytes())?)
}

pub async fn diff(DiffArguments { snapshot, gateway, strict }: DiffArguments) -> Outcome {
    // A URL in the place of the file may have a password, which no message must repeat.
    if snapshot.to_string_lossy().contains("://") {
        return Err("the snapshot file comes before the database URL, as in `rowgate diff api.snapshot postgres://localhost/shop`".into());
    }
    let old = Facts::parse(&text_file::read(&snapshot)?)
        .map_err(|complaint| format!("{}{complaint}", snapshot.display()))?;
    let loaded = load(gateway).await?;
    let callers = callers(&loaded.snapshot, None).await?;
    let changes = compare(&old, &describe(&api(&loaded, &callers).await?), &callers);
    io::stdout().write_all(render(&changes).as_bytes())?;
    loaded.check()?;
    match changes.first().map(|it| it.impact) {
        Some(Impact::Breaking) => Err("the API has changed in ways that break its clients".into()),
        Some(Impact::Exposed) if strict => Err(
            "the API exposes more than the snapshot does; if that is intended, take a new snapshot"
                .into(),
        ),
        _ => Ok(()),
    }
}

async fn load(gateway: GatewayFlags) -> Result<Loaded, Box<dyn Error>> {
    let mut inputs = Inputs::from(gateway);
    let settings = initialize(&mut inputs)?;
    let takes_writes = settings.write.is_enabled;
    let loaded = Loaded::new(inputs, settings).await?;
    if !takes_writes {
        eprintln!(
            "note: writes are off, so this covers only reads; if the gateway allows writes, add --allow-writes"
        );
    }
    Ok(loaded)
}

fn render(changes: &[Change]) -> String {
    if changes.is_empty() {
        return "The API has not changed.\n".into();
    }
    let section = |&(impact, heading): &(Impact, &str)| {
        let items =
            String::from_iter(changes.iter().filter(|it| it.impact == impact).map(render_change));
        (!items.is_empty()).then(|| format!("{heading}\n{items}"))
    };
    Vec::from_iter(HEADINGS.iter().filter_map(section)).join("\n")
}

fn render_change(change: &Change) -> String {
    let roles = Vec::from_iter(change.roles.iter().map(String::as_str)).join(", ");
    let mut text = format!("  {}\n", on_one_line(&format!("{} For: {roles}.", change.sentence)));
    if let Some(definition) = &change.definition {
        text += "    To keep the old name or key in the API:\n";
        text.extend(definition.lines().map(|line| format!("      {line}\n")));
    }
    text
}
