//! `rowgate demo`.

use std::io::{self, Write};

use super::command::{Outcome, initialize};
use super::{migrate, serve};
use crate::config::{Flags, Sources};
use crate::definition::SourceFile;
use crate::embedded::Postgres;
use crate::reload::Inputs;
use crate::server::Signals;

const LOGIN: &str = "shop";
const SAMPLE: &str = concat!(
    include_str!("demo.sql"),
    include_str!("demo_suppliers.sql"),
    include_str!("demo_extensions.sql")
);
const DEFINITIONS: [(&str, &str); 3] = [
    ("schemas/demo/queries.toml", include_str!("../../schemas/demo/queries.toml")),
    ("schemas/demo/sets.toml", include_str!("../../schemas/demo/sets.toml")),
    ("schemas/demo/suppliers.toml", include_str!("../../schemas/demo/suppliers.toml")),
];

const SETTINGS: &[(&str, &str)] = &[("read.explain", "true"), ("dialect.mcp.enabled", "true")];

const EXAMPLE_PATHS: &[&str] = &[
    "/api",
    "/api/product?price=>20&$sort=price:desc&$limit=3&$select=title,price",
    "/api/product/1?$expand=category,tag",
    "/api/customer/1?$expand=profile,purchase/purchase_line",
    "/api/customer/1/purchase/count",
    "/api/product/metadata",
    "/api/reviews?$expand=product($select=title)",
    "/api/$queries/top_customers?since=2025-04-01",
    "/persistence/v2.0/postgres/entity/product/4",
    "/v1/product?sortby=price:desc&size=2",
    "/v1/suppliers?name=forge",
    "/v1/suppliers/Hill%20Forge/certificates",
    "/cdm/supplier?class=Grower",
    "/cdm/product/4",
];

/// The server is handed to `kept`, so that it outlives the tasks that have connections to it.
pub async fn run(flags: Flags, kept: &mut Option<Postgres>) -> Outcome {
    let signals = Signals::register()?;
    // The settings file, `schemas/` and DATABASE_URL describe someone's real database, so the demo
    // ignores them.
    let definitions =
        DEFINITIONS.map(|(name, text)| SourceFile { name: name.into(), text: text.into() });
    let mut inputs = Inputs::new(
        Sources::without_file(Flags { allows_writes: true, defaults: SETTINGS, ..flags }),
        Some(definitions.into()),
    );
    initialize(&mut inputs)?;

    let password = uuid::Uuid::new_v4().simple().to_string();
    let postgres = tokio::task::block_in_place(|| -> io::Result<Postgres> {
        let postgres = Postgres::start()?;
        // A gateway should not log in as a superuser, and warns if it does.
        let set_up = format!(
            "create role {LOGIN} login password '{password}'; alter database postgres owner to {LOGIN}; set role {LOGIN};\n{SAMPLE}"
        );
        postgres.run_script("postgres", &set_up)?;
        Ok(postgres)
    })?;
    let url = kept.insert(postgres).url("postgres");
    inputs.sources.flags.database_url =
        url.split_once('@').map(|(_, server)| format!("postgres://{LOGIN}:{password}@{server}"));
    let settings = inputs.settings()?;
    migrate::migrate(&settings, &[]).await?;
    let server = serve::start(inputs, settings).await?;
    let address = server.address()?;
    let tour: String =
        EXAMPLE_PATHS.iter().map(|path| format!("  curl 'http://{address}{path}'\n")).collect();
    let write =
        format!("  curl 'http://{address}/api/tag' --json '{{\"name\": \"sale\"}}' --include\n");
    let certificates = format!("http://{address}/v1/suppliers/Hill%20Forge/certificates");
    let file = [
        format!("  curl '{certificates}/upload/scan' --form file=@README.md\n"),
        format!(
            "  curl '{certificates}/1' --request PATCH --json '{{\"scan\": \"THE IDENTIFIER\"}}'\n"
        ),
        format!("  curl '{certificates}/1/download/scan'\n"),
    ]
    .concat();
    writeln!(
        io::stdout(),
        "\nA sample shop is up. Open http://{address}/ in a browser, or try:\n\n{tour}\nWrites are on:\n\n{write}\nUpload a file, link it, and get it back:\n\n{file}\nAn assistant can read the shop at http://{address}/mcp\n\nCtrl-C stops it and removes its database.\n"
    )?;
    server.run(signals).await
}
