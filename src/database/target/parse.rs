//! Fills the gaps of a connection string as libpq does, and handles the keywords that the driver does
//! not know. The driver's own parser would fill in a port, so it is given the finished keywords of each
//! host.

use std::error::Error as _;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use nix::unistd::{User, geteuid};
use tokio_postgres::Config;

use super::conninfo::{Keywords, invalid, keywords};
use super::session_attrs::SessionAttrs;
use super::{Target, files};
use crate::tls::{ClientOptions, Mode, Roots};

const VARIABLES: &[(&str, &str)] = &[
    ("host", "PGHOST"),
    ("hostaddr", "PGHOSTADDR"),
    ("port", "PGPORT"),
    ("dbname", "PGDATABASE"),
    ("user", "PGUSER"),
    ("password", "PGPASSWORD"),
    ("passfile", "PGPASSFILE"),
    ("options", "PGOPTIONS"),
    ("application_name", "PGAPPNAME"),
    ("sslmode", "PGSSLMODE"),
    ("requiressl", "PGREQUIRESSL"),
    ("gssencmode", "PGGSSENCMODE"),
    ("requirepeer", "PGREQUIREPEER"),
    ("require_auth", "PGREQUIREAUTH"),
    ("sslnegotiation", "PGSSLNEGOTIATION"),
    ("sslrootcert", "PGSSLROOTCERT"),
    ("sslcrl", "PGSSLCRL"),
    ("sslcrldir", "PGSSLCRLDIR"),
    ("sslcert", "PGSSLCERT"),
    ("sslcertmode", "PGSSLCERTMODE"),
    ("sslkey", "PGSSLKEY"),
    ("sslsni", "PGSSLSNI"),
    ("ssl_min_protocol_version", "PGSSLMINPROTOCOLVERSION"),
    ("ssl_max_protocol_version", "PGSSLMAXPROTOCOLVERSION"),
    ("connect_timeout", "PGCONNECT_TIMEOUT"),
    ("target_session_attrs", "PGTARGETSESSIONATTRS"),
    ("channel_binding", "PGCHANNELBINDING"),
    ("load_balance_hosts", "PGLOADBALANCEHOSTS"),
];
/// These keywords ask for nothing that a connection could lack.
const IGNORED: [&str; 5] =
    ["client_encoding", "sslcompression", "krbsrvname", "gsslib", "gssdelegation"];
/// With the system's keepalive defaults, a statement would wait for hours on a peer that is gone.
const DEAD_PEER_DEFAULTS: [(&str, &str); 3] =
    [("keepalives_idle", "5"), ("keepalives_interval", "2"), ("keepalives_retries", "5")];
/// Ignoring these keywords would give less protection than is asked for.
const UNSUPPORTED: [(&str, &str); 5] = [
    ("sslpassword", "use a key with no passphrase"),
    ("sslcrldir", "name one file with sslcrl"),
    ("gssencmode", "use sslmode"),
    ("requirepeer", "protect the socket's directory"),
    ("require_auth", "use channel_binding=require"),
];
const SOCKET_DIRECTORIES: [&str; 3] = ["/var/run/postgresql", "/run/postgresql", "/tmp"];

impl Target {
    /// `variable` looks up an environment variable.
    pub fn parse(
        text: Option<&str>,
        variable: impl Fn(&str) -> Option<String>,
    ) -> Result<Self, String> {
        Self::from_keywords(text.map(given).transpose()?, variable)
    }

    /// What the replica's string does not say, such as the password, comes from the primary's string.
    pub fn parse_replica(
        text: &str,
        primary: Option<&str>,
        variable: impl Fn(&str) -> Option<String>,
    ) -> Result<Self, String> {
        let own = given(text)?;
        if !own.contains_key("host") && !own.contains_key("hostaddr") {
            return Err(
                "each replica must name a host, as \"postgres://replica1\" or \"host=replica1\" does"
                    .into(),
            );
        }
        let mut keywords = primary.map(given).transpose()?.unwrap_or_default();
        keywords.retain(|keyword, _| !["host", "hostaddr", "port"].contains(&keyword.as_str()));
        keywords.insert("target_session_attrs".into(), "any".into());
        keywords.extend(own);
        Self::from_keywords(Some(keywords), |name| {
            if name.starts_with("PGHOST") { None } else { variable(name) }
        })
    }

    fn from_keywords(
        given: Option<Keywords>,
        variable: impl Fn(&str) -> Option<String>,
    ) -> Result<Self, String> {
        let account = User::from_uid(geteuid()).ok().flatten();
        let home = variable("HOME")
            .map(PathBuf::from)
            .or(account.as_ref().map(|user| user.dir.clone()))
            .unwrap_or_default();
        let has_text = given.is_some();
        let mut keywords = given.unwrap_or_default();
        let service = keywords.remove("service").or_else(|| variable("PGSERVICE"));
        let of_service = service.map(|name| files::service(&name, &home, &variable)).transpose()?;
        let of_variables = VARIABLES
            .iter()
            .filter_map(|(keyword, name)| Some(((*keyword).to_owned(), variable(name)?)));
        for (keyword, value) in of_service.into_iter().flatten().chain(of_variables) {
            keywords.entry(keyword).or_insert(value);
        }
        if !has_text && !["host", "hostaddr", "dbname"].iter().any(|k| keywords.contains_key(*k)) {
            return Err(
                "no database is named: try `rowgate serve postgres://localhost/mydb`".into()
            );
        }
        if let Some(account) = account {
            keywords.entry("user".into()).or_insert(account.name);
        }
        refuse_unsupported(&mut keywords)?;
        check_protocol_versions(&mut keywords)?;
        let session_attrs =
            SessionAttrs::named(keywords.remove("target_session_attrs").as_deref())?;
        let tls = tls_options(&mut keywords, &home.join(".postgresql"))?;
        let password_file = keywords.remove("passfile").map_or(home.join(".pgpass"), PathBuf::from);
        adapt_to_driver(&mut keywords);
        Ok(Self {
            servers: servers(keywords, tls.mode)?,
            tls: tls.into(),
            has_warned_of_plain_text: Default::default(),
            session_attrs,
            password_file,
        })
    }
}

fn given(text: &str) -> Result<Keywords, String> {
    let mut given = keywords(text.trim())?;
    given.retain(|_, value| !value.is_empty());
    Ok(given)
}

fn refuse_unsupported(keywords: &mut Keywords) -> Result<(), String> {
    keywords.retain(|keyword, value| keyword != "gssencmode" || value == "require");
    match UNSUPPORTED.iter().find(|(keyword, _)| keywords.contains_key(*keyword)) {
        Some((keyword, advice)) => Err(format!(
            "{keyword}, in the database URL or as a PG* variable, is not supported; {advice}"
        )),
        None => Ok(()),
    }
}

/// The driver speaks 3.0, which every server takes.
fn check_protocol_versions(keywords: &mut Keywords) -> Result<(), String> {
    let [least, most] =
        ["min_protocol_version", "max_protocol_version"].map(|it| keywords.remove(it));
    if least
        .iter()
        .chain(&most)
        .any(|version| !["3.0", "3.2", "latest"].contains(&version.as_str()))
    {
        return Err(invalid(
            "min_protocol_version and max_protocol_version must be 3.0, 3.2 or latest",
        ));
    }
    if least.is_some_and(|version| version != "3.0") {
        return Err("min_protocol_version cannot be above 3.0, the version of PostgreSQL's protocol that rowgate speaks".into());
    }
    Ok(())
}

fn tls_options(keywords: &mut Keywords, directory: &Path) -> Result<ClientOptions, String> {
    let older_forms = [keywords.remove("requiressl"), keywords.remove("ssl")];
    if older_forms.iter().flatten().any(|flag| flag == "1" || flag == "true") {
        let mode = keywords.entry("sslmode".into()).or_default();
        if !mode.starts_with("verify") {
            *mode = "require".into();
        }
    }
    let roots = match keywords.remove("sslrootcert") {
        Some(word) if word == "system" => Roots::System,
        path => Roots::File(path.map_or(directory.join("root.crt"), PathBuf::from)),
    };
    let wrong_mode =
        || invalid("sslmode must be disable, allow, prefer, require, verify-ca or verify-full");
    let given_mode = keywords
        .remove("sslmode")
        .map(|name| Mode::named(&name).ok_or_else(wrong_mode))
        .transpose()?;
    let mode = match (given_mode, &roots) {
        (None | Some(Mode::VerifyFull), Roots::System) => Mode::VerifyFull,
        // Anyone can get a certificate from a public authority, so only the name proves anything.
        (Some(_), Roots::System) => {
            return Err(invalid("sslrootcert=system needs sslmode=verify-full"));
        }
        (mode, Roots::File(_)) => mode.unwrap_or(Mode::Prefer),
    };
    let (sends_certificate, needs_certificate) = match keywords.remove("sslcertmode").as_deref() {
        Some("disable") => (false, false),
        None | Some("allow") => (true, false),
        Some("require") => (true, true),
        Some(_) => return Err(invalid("sslcertmode must be disable, allow or require")),
    };
    let mut path = |keyword: &str, default: &str| {
        keywords.remove(keyword).map_or(directory.join(default), PathBuf::from)
    };
    // The keyword is removed even if no certificate is sent, as the driver would refuse it.
    let certificate = path("sslcert", "postgresql.crt");
    Ok(ClientOptions {
        mode,
        roots,
        revocations: path("sslcrl", "root.crl"),
        certificate: if sends_certificate { Some(certificate) } else { None },
        key: path("sslkey", "postgresql.key"),
        needs_certificate,
        versions: tls_versions(keywords),
        sends_name: keywords.remove("sslsni").is_none_or(|flag| flag != "0"),
    })
}

/// The names of the versions sort as the versions do.
fn tls_versions(keywords: &mut Keywords) -> RangeInclusive<String> {
    let mut bound = |keyword: &str, default: &str| {
        keywords.remove(keyword).map_or(default.to_owned(), |name| name.to_ascii_lowercase())
    };
    bound("ssl_min_protocol_version", "tlsv1.2")..=bound("ssl_max_protocol_version", "tlsv1.3")
}

fn adapt_to_driver(keywords: &mut Keywords) {
    keywords.retain(|keyword, _| !IGNORED.contains(&keyword.as_str()));
    if let Some(count) = keywords.remove("keepalives_count") {
        keywords.insert("keepalives_retries".into(), count);
    }
    for (keyword, value) in DEAD_PEER_DEFAULTS {
        keywords.entry(keyword.into()).or_insert(value.into());
    }
    let name = keywords.remove("fallback_application_name").unwrap_or_else(|| "rowgate".into());
    keywords.entry("application_name".into()).or_insert(name);
    if !keywords.contains_key("host") && !keywords.contains_key("hostaddr") {
        let socket = format!(".s.PGSQL.{}", keywords.get("port").map_or("5432", String::as_str));
        let found =
            SOCKET_DIRECTORIES.into_iter().find(|dir| Path::new(dir).join(&socket).exists());
        keywords.insert("host".into(), found.unwrap_or("localhost").into());
    }
}

/// One configuration for each host, since each host has its own password and its own attempts with and
/// without TLS.
fn servers(mut keywords: Keywords, mode: Mode) -> Result<Vec<Config>, String> {
    let mut list = |keyword: &str| -> Vec<String> {
        keywords.remove(keyword).iter().flat_map(|all| all.split(',')).map(Into::into).collect()
    };
    let mut hosts = list("host");
    let addresses = list("hostaddr");
    let ports = list("port");
    if hosts.is_empty() && mode == Mode::VerifyFull {
        return Err(invalid(
            "sslmode=verify-full needs a host beside hostaddr, to check the certificate against",
        ));
    } else if hosts.is_empty() {
        hosts.clone_from(&addresses);
    }
    if ![0, hosts.len()].contains(&addresses.len()) || ![0, 1, hosts.len()].contains(&ports.len()) {
        return Err(invalid(
            "the number of ports, or of hostaddr values, does not match the number of hosts",
        ));
    }
    let server = |index: usize| -> Result<Config, String> {
        let own = [
            ("host", hosts.get(index)),
            ("hostaddr", addresses.get(index)),
            ("port", ports.get(index).or(ports.first())),
        ];
        let own = own.into_iter().filter_map(|(keyword, value)| Some((keyword, value?)));
        let all = keywords.iter().map(|(keyword, value)| (keyword.as_str(), value)).chain(own);
        let quote = |(keyword, value): (&str, &String)| {
            format!("{keyword}='{}' ", value.replace('\\', "\\\\").replace('\'', "\\'"))
        };
        all.map(quote).collect::<String>().parse().map_err(|e: tokio_postgres::Error| {
            invalid(&e.source().map_or_else(|| e.to_string(), ToString::to_string))
        })
    };
    (0..hosts.len()).map(server).collect()
}

#[cfg(test)]
mod tests {
    use tokio_postgres::config::Host;

    use super::*;

    fn target(text: &str) -> Result<Target, String> {
        let variables = [("PGPORT", "6000"), ("PGUSER", "from_variable")];
        Target::parse(Some(text), |name| {
            variables.iter().find(|v| v.0 == name).map(|v| v.1.to_owned())
        })
    }

    fn config(text: &str) -> Config {
        target(text).unwrap().servers.remove(0)
    }

    #[test]
    fn a_url_beats_variables_which_fill_its_gaps() {
        let full = target("postgresql://ann:p%40ss%2F'@[::1]:7000,b:7001/my%20db").unwrap().servers;
        assert_eq!(
            [full[0].get_hosts(), full[1].get_hosts()].concat(),
            [Host::Tcp("::1".into()), Host::Tcp("b".into())]
        );
        assert_eq!([full[0].get_ports(), full[1].get_ports()].concat(), [7000, 7001]);
        assert_eq!(full[1].get_user(), Some("ann"));
        assert_eq!(full[1].get_password(), Some(&b"p@ss/'"[..]));
        assert_eq!(full[1].get_dbname(), Some("my db"));

        let sparse = config("postgres:///shop?host=/sockets&sslmode=allow");
        assert_eq!(sparse.get_hosts(), [Host::Unix("/sockets".into())]);
        assert_eq!((sparse.get_ports(), sparse.get_user()), (&[6000][..], Some("from_variable")));
    }

    #[test]
    fn keywords_and_a_bare_name_work_as_in_psql() {
        let pairs = config(r"host = db dbname='a b\'c' password=x\ y");
        assert_eq!(pairs.get_dbname(), Some("a b'c"));
        assert_eq!(pairs.get_password(), Some(&b"x y"[..]));
        assert_eq!(config("shop").get_dbname(), Some("shop"));
    }

    #[test]
    fn keywords_that_the_driver_lacks_are_settled() {
        let text = "postgres://h/d?sslmode=disable&sslrootcert=ca.pem&sslcompression=0&target_session_attrs=primary";
        assert_eq!(target(text).unwrap().session_attrs, SessionAttrs::Primary);
        assert_eq!(target("postgres://h/d?sslrootcert=system").unwrap().tls.mode, Mode::VerifyFull);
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
            "postgres://u:hunter2@h/d?sslmode=hunter2",
            "postgres://u:hunter2@h/d?sslmode=require&sslrootcert=system",
        ] {
            assert!(!target(text).err().unwrap().contains("hunter2"), "{text}");
        }
    }
}
