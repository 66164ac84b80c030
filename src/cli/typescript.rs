//! `rowgate typescript`.

use std::io::{self, Write};

use clap::Args;

use super::callers::identity_of;
use super::command::{Outcome, initialize};
use super::flags::GatewayFlags;
use crate::reload::{Inputs, Loaded};
use crate::typescript::{self, Source};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    gateway: GatewayFlags,
    /// Describe only what this database role can do [default: what any role can do]
    #[arg(long)]
    role: Option<String>,
}

pub async fn run(Arguments { gateway, role }: Arguments) -> Outcome {
    let mut inputs = Inputs::from(gateway);
    let settings = initialize(&mut inputs)?;
    let loaded = Loaded::new(inputs, settings).await?;
    loaded.check()?;
    let snapshot = &loaded.snapshot;
    let catalog =
        snapshot.engine.catalog_of(identity_of(snapshot, role.as_deref())?.as_ref()).await?;
    let takes_writes = snapshot.settings.write.is_enabled;
    if !takes_writes {
        eprintln!(
            "note: writes are off, so the client can only read; if the gateway allows writes, add --allow-writes"
        );
    }
    let source = Source {
        catalog: &catalog,
        takes_writes,
        path: snapshot.services.home(),
        suffix: snapshot.services.home_suffix(),
    };
    Ok(io::stdout().write_all(typescript::client(source).as_bytes())?)
}
