//! `rowgate openapi`.

use std::io::{self, BufReader, BufWriter, Write};

use clap::Args;
use jsonformat::Indentation;

use super::callers::identity_of;
use super::command::{Outcome, initialize};
use super::flags::GatewayFlags;
use crate::dialect::kit::openapi::Scope;
use crate::error::did_you_mean;
use crate::reload::{Inputs, Loaded};

pub const EXAMPLES: &str = "Examples:\n  rowgate openapi postgres://localhost/shop --allow-writes > openapi.json\n  rowgate openapi --role web_user --hal";

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    gateway: GatewayFlags,
    /// Describe only what callers with this database role can do [default: what any role can do]
    #[arg(long)]
    role: Option<String>,
    /// Describe the HAL API with this name instead of /api; --hal alone means --hal=main
    #[arg(long, value_name = "NAME", num_args = 0..=1, require_equals = true, default_missing_value = "main")]
    hal: Option<String>,
}

pub async fn run(Arguments { gateway, role, hal }: Arguments) -> Outcome {
    let mut inputs = Inputs::from(gateway);
    let settings = initialize(&mut inputs)?;
    let loaded = Loaded::new(inputs, settings).await?;
    loaded.check()?;
    let snapshot = &loaded.snapshot;
    let settings = &snapshot.settings;
    let identity = identity_of(snapshot, role.as_deref())?;
    let catalog = snapshot.engine.catalog_of(identity.as_ref()).await?;
    let dialect = match hal {
        Some(_) => snapshot.services.named("hal").ok_or("this build has no HAL")?,
        None => snapshot.services.main(),
    };
    let documents = dialect.documents(snapshot.engine.catalog());
    let wanted = hal.unwrap_or_default();
    let Some(base_path) = documents.iter().find(|it| it.name == wanted).map(|it| &it.base_path)
    else {
        let advice = did_you_mean(&wanted, documents.iter().map(|it| it.name.as_str()));
        return Err(format!("there is no HAL API `{wanted}`{advice}").into());
    };
    let scheme = if settings.certificate_file.is_some() { "https" } else { "http" };
    let origin = match &settings.public_url {
        Some(url) => url.to_string(),
        None => format!("{scheme}://{}", settings.listen),
    };
    let has_account = role.map_or(settings.auth.has_credentials(), |role| {
        snapshot.security.authenticator.has_credentials_for(&role)
    });
    let document = dialect.at(base_path).describe(
        identity.as_ref(),
        &catalog,
        settings.access(has_account),
        &Scope::Whole,
    )?;
    let (_, reader) =
        document.served_at(&format!("{}{base_path}", origin.trim_end_matches('/')))?;
    let mut output = BufWriter::new(io::stdout().lock());
    jsonformat::format_reader_writer(BufReader::new(reader), &mut output, Indentation::TwoSpace)?;
    Ok(output.flush()?)
}
