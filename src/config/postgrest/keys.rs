//! What each of PostgREST's settings means here.

use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::Path;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD_NO_PAD, Engine};

use super::role_path;
use crate::auth::role_name;
use crate::config::value::{Value, address};
use crate::config::{Settings, table};
use crate::text_file;

pub const APP_SETTINGS: &str = "app.settings.";

pub enum Meaning {
    /// One of our settings takes the same values.
    Same(&'static str),
    /// A boolean that maps to one of our settings. PostgREST accepts more spellings of true and false.
    Flag(&'static str),
    /// The error continues a sentence about the setting.
    Own(fn(&mut Settings, &str) -> Result<(), String>),
    /// `apply_together` or `PostgrestSources::apply` reads this setting.
    Together,
    Refused(&'static str),
    Ignored(&'static str),
}

const NO_SOCKETS: Meaning =
    Meaning::Refused("the gateway listens only on TCP, so set a host and a port instead");
const NO_SOCKET_MODE: Meaning = Meaning::Ignored("the gateway has no Unix socket");

pub const KEYS: &[(&str, Meaning)] = &[
    ("admin-server-host", Meaning::Together),
    ("admin-server-port", Meaning::Together),
    ("admin-server-unix-socket", NO_SOCKETS),
    ("admin-server-unix-socket-mode", NO_SOCKET_MODE),
    ("client-error-verbosity", Meaning::Same("dialect.postgrest.error_verbosity")),
    ("db-aggregates-enabled", Meaning::Flag("dialect.postgrest.aggregates")),
    (
        "db-anon-role",
        Meaning::Own(|s, text| role_name(text).map(|role| s.auth.anonymous_role = Some(role))),
    ),
    ("db-channel", Meaning::Together),
    ("db-channel-enabled", Meaning::Together),
    ("db-config", Meaning::Together),
    ("db-extra-search-path", Meaning::Together),
    ("db-hoisted-tx-settings", Meaning::Own(|_, text| check_hoisted(text))),
    ("db-max-rows", Meaning::Same("read.max_rows")),
    ("db-plan-enabled", Meaning::Flag("read.explain")),
    ("db-pool", Meaning::Same("database.pool_size")),
    (
        "db-pool-acquisition-timeout",
        Meaning::Own(|s, text| seconds(text).map(|time| s.pool.wait = time)),
    ),
    ("db-pool-automatic-recovery", Meaning::Ignored("the gateway always connects again")),
    ("db-pool-max-idletime", Meaning::Together),
    ("db-pool-max-lifetime", Meaning::Together),
    ("db-pre-config", Meaning::Together),
    ("db-pre-request", Meaning::Same("database.pre_request")),
    ("db-prepared-statements", Meaning::Together),
    ("db-root-spec", Meaning::Same("dialect.postgrest.root_function")),
    ("db-schemas", Meaning::Own(schemas)),
    ("db-tx-end", Meaning::Same("dialect.postgrest.tx_end")),
    ("db-uri", Meaning::Own(|s, text| or_file(text).map(|url| s.database_url = Some(url)))),
    (
        "jwt-aud",
        Meaning::Own(|s, text| {
            s.auth.jwt.audience = vec![text.to_owned()];
            Ok(())
        }),
    ),
    (
        "jwt-cache-max-entries",
        Meaning::Own(|s, text| {
            Value::Text(text.into()).number(0..=1 << 24).map(|it| s.auth.jwt.cached_tokens = it)
        }),
    ),
    (
        "jwt-cache-max-lifetime",
        Meaning::Ignored("a token stays in the cache for as long as it is valid"),
    ),
    (
        "jwt-role-claim-key",
        Meaning::Own(|s, text| {
            role_path::parse(text)
                .map(|path| s.auth.jwt.postgrest.get_or_insert_default().role_path = Some(path))
        }),
    ),
    ("jwt-secret", Meaning::Together),
    ("jwt-secret-is-base64", Meaning::Together),
    (
        "log-level",
        Meaning::Own(|s, text| {
            table::apply("log.level", &Value::Text(text.replace("crit", "error")), s)
        }),
    ),
    (
        "log-query",
        Meaning::Ignored("the gateway's log never has SQL; PostgreSQL's `log_statement` gives it"),
    ),
    ("openapi-mode", Meaning::Same("dialect.postgrest.openapi_mode")),
    ("openapi-security-active", Meaning::Flag("dialect.postgrest.openapi_security")),
    ("openapi-server-proxy-uri", Meaning::Same("dialect.postgrest.openapi_url")),
    ("server-cors-allowed-origins", Meaning::Same("server.cors_origins")),
    ("server-host", Meaning::Together),
    ("server-port", Meaning::Together),
    ("server-reuseport", Meaning::Together),
    ("server-timing-enabled", Meaning::Flag("dialect.postgrest.server_timing")),
    ("server-trace-header", Meaning::Same("dialect.postgrest.trace_header")),
    ("server-unix-socket", NO_SOCKETS),
    ("server-unix-socket-mode", NO_SOCKET_MODE),
    ("url-use-legacy-target-names", Meaning::Flag("dialect.postgrest.legacy_target_names")),
];

/// Older names, each with today's.
pub const ALIASES: [(&str, &str); 7] = [
    ("db-pool-timeout", "db-pool-max-idletime"),
    ("db-schema", "db-schemas"),
    ("max-rows", "db-max-rows"),
    ("pre-request", "db-pre-request"),
    ("role-claim-key", "jwt-role-claim-key"),
    ("root-spec", "db-root-spec"),
    ("secret-is-base64", "jwt-secret-is-base64"),
];

/// The settings that the database can have.
pub const STORED: [&str; 24] = [
    "client-error-verbosity",
    "db-aggregates-enabled",
    "db-anon-role",
    "db-extra-search-path",
    "db-hoisted-tx-settings",
    "db-max-rows",
    "db-plan-enabled",
    "db-pre-config",
    "db-pre-request",
    "db-prepared-statements",
    "db-root-spec",
    "db-schemas",
    "db-tx-end",
    "jwt-aud",
    "jwt-role-claim-key",
    "jwt-secret",
    "jwt-secret-is-base64",
    "openapi-mode",
    "openapi-security-active",
    "openapi-server-proxy-uri",
    "server-cors-allowed-origins",
    "server-timing-enabled",
    "server-trace-header",
    "url-use-legacy-target-names",
];

/// The values by their names. No message repeats a value, because it may be a secret.
pub struct Given(pub BTreeMap<String, String>);

impl Given {
    /// An empty value counts as none.
    pub fn text(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str).filter(|text| !text.is_empty())
    }

    pub fn parsed<T>(
        &self,
        name: &str,
        parse: impl FnOnce(&str) -> Result<T, String>,
    ) -> Result<Option<T>, String> {
        self.text(name).map(parse).transpose().map_err(|reason| format!("`{name}` {reason}"))
    }

    pub fn flag(&self, name: &str) -> Result<Option<bool>, String> {
        self.parsed(name, |text| {
            match text.trim().trim_matches('"').to_ascii_lowercase().as_str() {
                "true" | "on" => Ok(true),
                "false" | "off" => Ok(false),
                other => other
                    .parse()
                    .map(|number: i64| number > 0)
                    .map_err(|_| "must be true or false".into()),
            }
        })
    }
}

pub fn apply_together(given: &Given, settings: &mut Settings) -> Result<(), String> {
    listeners(given, settings)?;
    let extra = given.0.get("db-extra-search-path").map_or("public", String::as_str);
    settings.relational.extra_schemas = Value::Text(extra.into()).list()?;
    settings.sql_rules.search_path = Some(
        settings
            .schemas
            .iter()
            .take(1)
            .chain(&settings.relational.extra_schemas)
            .cloned()
            .collect(),
    );
    settings.sql_rules.settings =
        given.0.clone().into_iter().filter(|(name, _)| name.starts_with(APP_SETTINGS)).collect();
    let channel = given.text("db-channel").unwrap_or("pgrst");
    settings.notify_channel =
        given.flag("db-channel-enabled")?.unwrap_or(true).then(|| channel.to_owned());
    settings.pool.max_idle =
        given.parsed("db-pool-max-idletime", seconds)?.or(Some(Duration::from_secs(30)));
    settings.pool.max_lifetime =
        given.parsed("db-pool-max-lifetime", seconds)?.or(Some(Duration::from_secs(1_800)));
    if given.flag("db-prepared-statements")? == Some(false) {
        settings.pool.cached_statements = 0;
    }
    let is_base64 = given.flag("jwt-secret-is-base64")? == Some(true);
    settings.auth.jwt.postgrest.get_or_insert_default().key =
        given.parsed("jwt-secret", |text| secret(text, is_base64))?;
    settings.auth.anonymous.get_or_insert(settings.auth.anonymous_role.is_some());
    Ok(())
}

fn listeners(given: &Given, settings: &mut Settings) -> Result<(), String> {
    let port = |text: &str| Value::Text(text.into()).number(0..=u16::MAX);
    let own_host = given.parsed("server-host", host)?.unwrap_or(settings.listen.ip());
    settings.listen = SocketAddr::new(
        own_host,
        given.parsed("server-port", port)?.unwrap_or(settings.listen.port()),
    );
    let admin_host = given.parsed("admin-server-host", host)?.unwrap_or(own_host);
    if let Some(port) = given.parsed("admin-server-port", port)? {
        if port != 0 && port == settings.listen.port() {
            return Err("`admin-server-port` cannot be the same as `server-port`".into());
        }
        settings.admin_listen = Some(SocketAddr::new(admin_host, port));
    }
    settings.reuses_port = given.flag("server-reuseport")? == Some(true);
    Ok(())
}

fn host(text: &str) -> Result<IpAddr, String> {
    match text {
        "*" | "*4" | "!4" => Ok(Ipv4Addr::UNSPECIFIED.into()),
        "*6" | "!6" => Ok(Ipv6Addr::UNSPECIFIED.into()),
        _ => text
            .parse()
            .or_else(|_| address(&format!("{text}:0")).map(|it| it.ip()))
            .map_err(|_| "must be an address, or the name of this machine".into()),
    }
}

fn schemas(settings: &mut Settings, text: &str) -> Result<(), String> {
    settings.schemas = Value::Text(text.into()).non_empty_list()?;
    match settings
        .schemas
        .iter()
        .find(|name| ["pg_catalog", "information_schema"].contains(&name.as_str()))
    {
        Some(name) => Err(format!("cannot have {name}")),
        None => Ok(()),
    }
}

/// Any other setting of a function holds while the function runs, which is all that it can change.
fn check_hoisted(text: &str) -> Result<(), String> {
    let names = Value::Text(text.into()).list()?;
    if ["statement_timeout", "default_transaction_isolation"]
        .iter()
        .all(|it| names.iter().any(|name| name == it))
    {
        return Ok(());
    }
    Err("is not supported without statement_timeout and default_transaction_isolation, which the gateway always takes from a function".into())
}

fn seconds(text: &str) -> Result<Duration, String> {
    Value::Text(text.into()).number(1..=u32::MAX.into()).map(Duration::from_secs)
}

fn secret(text: &str, is_base64: bool) -> Result<Vec<u8>, String> {
    let text = or_file(text)?;
    if !is_base64 {
        return Ok(text.into());
    }
    let standard = text.trim().trim_end_matches(['=', '.']).replace('-', "+").replace('_', "/");
    BASE64_STANDARD_NO_PAD
        .decode(standard)
        .map_err(|_| "is not base64, although `jwt-secret-is-base64` says so".into())
}

/// `@` and a path stand for the content of that file.
fn or_file(text: &str) -> Result<String, String> {
    let Some(path) = text.strip_prefix('@') else { return Ok(text.to_owned()) };
    let content = text_file::read(Path::new(path))
        .map_err(|reason| format!("names a file that cannot be used: {reason}"))?;
    Ok(content.trim_end_matches(['\r', '\n']).to_owned())
}
