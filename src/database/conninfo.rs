//! Connection strings as libpq reads them. The driver's own parser fills in a port and
//! knows no `PG*` variables, so it is given the finished list of keywords.
//!
//! No message here repeats a value: any part of a mistyped string may be the password.

use std::collections::BTreeMap;
use std::error::Error as _;
use std::path::Path;

use percent_encoding::percent_decode_str;
use tokio_postgres::Config;

type Keywords = BTreeMap<String, String>;

const VARIABLES: &[(&str, &str)] = &[
    ("host", "PGHOST"),
    ("hostaddr", "PGHOSTADDR"),
    ("port", "PGPORT"),
    ("dbname", "PGDATABASE"),
    ("user", "PGUSER"),
    ("password", "PGPASSWORD"),
    ("options", "PGOPTIONS"),
    ("application_name", "PGAPPNAME"),
    ("sslmode", "PGSSLMODE"),
    ("connect_timeout", "PGCONNECT_TIMEOUT"),
    ("target_session_attrs", "PGTARGETSESSIONATTRS"),
    ("channel_binding", "PGCHANNELBINDING"),
    ("load_balance_hosts", "PGLOADBALANCEHOSTS"),
];
const TLS_FILES: [&str; 3] = ["sslrootcert", "sslcert", "sslkey"];
const SOCKET_DIRECTORIES: [&str; 3] = ["/var/run/postgresql", "/run/postgresql", "/tmp"];
const FORM: &str = "expected postgres://user:password@host:port/database";

pub fn connection_config(
    text: Option<&str>,
    variable: impl Fn(&str) -> Option<String>,
) -> Result<Config, String> {
    let mut keywords = text.map_or(Ok(Keywords::new()), |text| keywords(text.trim()))?;
    keywords.retain(|_, value| !value.is_empty());
    for (keyword, name) in VARIABLES {
        if let Some(value) = variable(name).filter(|value| !value.is_empty()) {
            keywords.entry((*keyword).to_owned()).or_insert(value);
        }
    }
    if text.is_none() && !["host", "hostaddr", "dbname"].iter().any(|k| keywords.contains_key(*k)) {
        return Err("no database is named: try `rowgate serve postgres://localhost/mydb`".into());
    }
    adapt(&mut keywords)?;

    let quote = |(keyword, value): (&String, &String)| -> String {
        format!("{keyword}='{}' ", value.replace('\\', "\\\\").replace('\'', "\\'"))
    };
    keywords.iter().map(quote).collect::<String>().parse().map_err(|e: tokio_postgres::Error| {
        invalid(&e.source().map_or_else(|| e.to_string(), ToString::to_string))
    })
}

fn invalid(reason: &str) -> String {
    format!("the database URL is not valid: {reason}")
}

/// Fills in libpq's defaults, and settles the keywords that the driver does not know.
fn adapt(keywords: &mut Keywords) -> Result<(), String> {
    let has_certificates = TLS_FILES.iter().any(|keyword| keywords.contains_key(*keyword));
    match keywords.get("sslmode").map(String::as_str) {
        Some("disable") => {}
        Some("require" | "verify-ca" | "verify-full") => {
            return Err("sslmode asks for TLS to PostgreSQL, which this version lacks".into());
        }
        _ if has_certificates => {
            return Err("certificates need TLS to PostgreSQL, which this version lacks".into());
        }
        Some("allow") => drop(keywords.remove("sslmode")),
        _ => {}
    }
    keywords.retain(|keyword, _| !keyword.starts_with("ssl") || keyword == "sslmode");
    if let Some(wanted) = keywords.get_mut("target_session_attrs") {
        match wanted.as_str() {
            "primary" => *wanted = "read-write".into(),
            "standby" => *wanted = "read-only".into(),
            "prefer-standby" => *wanted = "any".into(),
            _ => {}
        }
    }
    keywords.remove("client_encoding");
    keywords.retain(|keyword, value| keyword != "gssencmode" || value == "require");
    if let Some(count) = keywords.remove("keepalives_count") {
        keywords.insert("keepalives_retries".into(), count);
    }
    let name = keywords.remove("fallback_application_name").unwrap_or_else(|| "rowgate".into());
    keywords.entry("application_name".into()).or_insert(name);

    if !keywords.contains_key("user")
        && let Ok(Some(user)) = nix::unistd::User::from_uid(nix::unistd::geteuid())
    {
        keywords.insert("user".into(), user.name);
    }
    if !keywords.contains_key("host") && !keywords.contains_key("hostaddr") {
        let socket = format!(".s.PGSQL.{}", keywords.get("port").map_or("5432", String::as_str));
        let found =
            SOCKET_DIRECTORIES.into_iter().find(|dir| Path::new(dir).join(&socket).exists());
        keywords.insert("host".into(), found.unwrap_or("localhost").into());
    }
    Ok(())
}

fn keywords(text: &str) -> Result<Keywords, String> {
    match text.strip_prefix("postgres://").or_else(|| text.strip_prefix("postgresql://")) {
        Some(rest) => from_url(rest),
        None if text.split('=').next().is_some_and(|start| start.contains([':', '/', '@'])) => {
            Err(invalid(FORM))
        }
        None if text.contains('=') => {
            from_pairs(text).ok_or_else(|| invalid("expected keyword=value pairs"))
        }
        None => Ok([("dbname".into(), text.into())].into()),
    }
}

fn from_url(url: &str) -> Result<Keywords, String> {
    let credentials_end = url.find(['@', '/']).filter(|&at| url[at..].starts_with('@'));
    let (credentials, rest) = credentials_end.map_or(("", url), |at| (&url[..at], &url[at + 1..]));
    let (user, password) = credentials.split_once(':').unwrap_or((credentials, ""));
    let (rest, query) = rest.split_once('?').unwrap_or((rest, ""));
    if rest.contains('@') {
        return Err(invalid("write `@` as %40 and `/` as %2F in a user name or a password"));
    }
    let (servers, dbname) = rest.split_once('/').unwrap_or((rest, ""));
    let (hosts, ports): (Vec<&str>, Vec<&str>) = servers.split(',').map(host_and_port).unzip();
    let (host, port) = (hosts.join(","), ports.join(","));
    let port = if ports.iter().all(|port| port.is_empty()) { "" } else { &port };

    let mut pairs = vec![
        ("user", user),
        ("password", password),
        ("host", &host),
        ("port", port),
        ("dbname", dbname),
    ];
    for pair in query.split('&').filter(|pair| !pair.is_empty()) {
        pairs.push(pair.split_once('=').ok_or_else(|| invalid("a parameter has no `=`"))?);
    }
    let decode = |(keyword, value): (&str, &str)| -> Result<(String, String), String> {
        let value = percent_decode_str(value).decode_utf8();
        Ok((
            keyword.into(),
            value.map_err(|_| invalid("its percent-encoding is not UTF-8"))?.into(),
        ))
    };
    pairs.into_iter().map(decode).collect()
}

fn host_and_port(server: &str) -> (&str, &str) {
    match server.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
        Some((address, rest)) => (address, rest.strip_prefix(':').unwrap_or(rest)),
        None => server.split_once(':').unwrap_or((server, "")),
    }
}

fn from_pairs(mut text: &str) -> Option<Keywords> {
    let mut keywords = Keywords::new();
    while !text.is_empty() {
        let (keyword, rest) = text.split_once('=')?;
        let keyword = Some(keyword.trim()).filter(|word| !word.contains(char::is_whitespace))?;
        let is_quoted = rest.trim_start().starts_with('\'');
        let mut chars = rest.trim_start()[usize::from(is_quoted)..].chars();
        let mut value = String::new();
        loop {
            match chars.next() {
                Some('\\') => value.push(chars.next()?),
                Some('\'') if is_quoted => break,
                None if is_quoted => return None,
                Some(c) if is_quoted || !c.is_whitespace() => value.push(c),
                _ => break,
            }
        }
        keywords.insert(keyword.to_owned(), value);
        text = chars.as_str().trim_start();
    }
    Some(keywords)
}

#[cfg(test)]
mod tests {
    use tokio_postgres::config::{Host, TargetSessionAttrs};

    use super::*;

    fn config(text: &str) -> Result<Config, String> {
        let variables = [("PGPORT", "6000"), ("PGUSER", "from_variable")];
        let variable = |name: &str| variables.iter().find(|v| v.0 == name).map(|v| v.1.to_owned());
        connection_config(Some(text), variable)
    }

    #[test]
    fn a_url_beats_variables_which_fill_its_gaps() {
        let full = config("postgresql://ann:p%40ss%2F'@[::1]:7000,b:7001/my%20db").unwrap();
        assert_eq!(full.get_hosts(), [Host::Tcp("::1".into()), Host::Tcp("b".into())]);
        assert_eq!(full.get_ports(), [7000, 7001]);
        assert_eq!(full.get_user(), Some("ann"));
        assert_eq!(full.get_password(), Some(&b"p@ss/'"[..]));
        assert_eq!(full.get_dbname(), Some("my db"));

        let sparse = config("postgres:///shop?host=/sockets&sslmode=allow").unwrap();
        assert_eq!(sparse.get_hosts(), [Host::Unix("/sockets".into())]);
        assert_eq!((sparse.get_ports(), sparse.get_user()), (&[6000][..], Some("from_variable")));
    }

    #[test]
    fn keywords_and_a_bare_name_work_as_in_psql() {
        let pairs = config(r"host = db dbname='a b\'c' password=x\ y").unwrap();
        assert_eq!(pairs.get_dbname(), Some("a b'c"));
        assert_eq!(pairs.get_password(), Some(&b"x y"[..]));
        assert_eq!(config("shop").unwrap().get_dbname(), Some("shop"));
    }

    #[test]
    fn keywords_that_the_driver_lacks_are_settled() {
        let text = "postgres://h/d?sslmode=disable&sslrootcert=ca.pem&sslcompression=0&target_session_attrs=primary";
        assert_eq!(config(text).unwrap().get_target_session_attrs(), TargetSessionAttrs::ReadWrite);
        assert!(config("postgres://h/d?sslrootcert=system").unwrap_err().contains("TLS"));
    }

    #[test]
    fn a_refusal_never_repeats_the_password() {
        for text in [
            "mysql://u:hunter2@h/d",
            "postgres://u:a@hunter2@h/d",
            "postgres://u:a/hunter2@h/d",
            "postgres://u:hunter2/d",
            "password=a hunter2 host=h",
            "password='hunter2",
            "postgres://u:hunter2@h/d?sslmode=require",
        ] {
            assert!(!config(text).unwrap_err().contains("hunter2"), "{text}");
        }
    }
}
