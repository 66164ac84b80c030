//! How every command starts and ends.

use std::error::Error;

use crate::config::Settings;
use crate::reload::Inputs;
use crate::telemetry;

pub type Outcome = Result<(), Box<dyn Error>>;

/// Reads the settings, and starts logging as they say.
pub fn initialize(inputs: &mut Inputs) -> Result<Settings, String> {
    let settings = inputs.settings()?;
    settings.check()?;
    telemetry::start_logging(&settings);
    for warning in inputs.sources.postgrest.iter().flat_map(|it| &it.warnings) {
        tracing::warn!("{warning}");
    }
    Ok(settings)
}

/// A name from the database must not start a line of its own, or send a command to the terminal.
pub fn on_one_line(text: &str) -> String {
    text.replace(char::is_control, " ")
}
