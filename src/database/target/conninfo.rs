//! The two forms of a connection string, as libpq reads them.
//!
//! No message here repeats a value: any part of a mistyped string may be the password.

use std::collections::BTreeMap;

use percent_encoding::percent_decode_str;

pub type Keywords = BTreeMap<String, String>;

const FORM: &str = "expected postgres://user:password@host:port/database";

pub fn invalid(reason: &str) -> String {
    format!("the database URL is not valid: {reason}")
}

pub fn keywords(text: &str) -> Result<Keywords, String> {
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
    let host = hosts.join(",");
    let port = ports.join(",");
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
        let keyword = keyword.trim();
        if keyword.contains(char::is_whitespace) {
            return None;
        }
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
