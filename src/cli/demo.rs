//! `rowgate demo`.

use std::io::{self, Write};

use super::{ListenFlags, Outcome, serve};
use crate::config::Settings;
use crate::embedded::Postgres;
use crate::server::Signals;
use crate::telemetry;

const SAMPLE: &str = include_str!("demo.sql");

const TOUR: &[&str] = &[
    "",
    "/product?price=>20&$sort=price:desc&$limit=3&$select=title,price",
    "/product/1?$expand=category,tag",
    "/customer/1?$expand=profile,purchase/purchase_line",
    "/customer/1/purchase/count",
    "/product/metadata",
];

pub async fn run(flags: &ListenFlags) -> Outcome {
    let signals = Signals::register()?;
    // The file and DATABASE_URL are about someone's real database, so they are not read.
    let mut settings = Settings::from_variables()?;
    flags.apply(&mut settings);
    settings.write.is_enabled = true;
    settings.check_exposure()?;
    telemetry::start_logging(&settings);

    let postgres = tokio::task::block_in_place(|| -> io::Result<Postgres> {
        let postgres = Postgres::start()?;
        postgres.run_script("postgres", SAMPLE)?;
        Ok(postgres)
    })?;
    let server = serve::start(postgres.url("postgres").parse()?, settings).await?;
    let address = server.address()?;
    let tour: String =
        TOUR.iter().map(|path| format!("  curl 'http://{address}/api{path}'\n")).collect();
    let write =
        format!("  curl 'http://{address}/api/tag' --json '{{\"name\": \"sale\"}}' --include\n");
    writeln!(
        io::stdout(),
        "\nA sample shop is up. Try:\n\n{tour}\nWrites are on:\n\n{write}\nCtrl-C stops it and removes its database.\n"
    )?;
    Ok(server.run(signals).await?)
}
