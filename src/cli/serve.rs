//! `rowgate serve`.

use std::error::Error;

use super::command::{Outcome, initialize};
use crate::config::Settings;
use crate::reload::{Inputs, Loaded};
use crate::server::{Server, Signals};
use crate::telemetry;

pub async fn run(mut inputs: Inputs) -> Outcome {
    let mut signals = Signals::register()?;
    let settings = initialize(&mut inputs)?;
    let server = tokio::select! {
        server = start(inputs, settings) => server?,
        () = signals.stop_requested() => return Ok(()),
    };
    server.run(signals).await
}

pub async fn start(inputs: Inputs, settings: Settings) -> Result<Server, Box<dyn Error>> {
    telemetry::start_tracing();
    Ok(Server::bind(Loaded::if_possible(inputs, settings).await?)?)
}
