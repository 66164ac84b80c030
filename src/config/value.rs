//! A setting's value, from the file or from a variable. No message repeats the value, because it
//! may be a secret.

use std::fmt::Display;
use std::net::{IpAddr, Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use ipnet::IpNet;

use crate::dialect::kit::SettingValue;
use crate::text_file;

const MAX_DURATION: Duration = Duration::from_secs(365 * 24 * 3600);

pub enum Value {
    Text(String),
    List(Vec<String>),
}

impl Value {
    pub fn text(&self) -> Result<&str, String> {
        match self {
            Self::Text(text) => Ok(text.trim()),
            Self::List(_) => Err("must be one value, not a list".into()),
        }
    }

    /// In a variable, commas separate the items.
    pub fn list(&self) -> Result<Vec<String>, String> {
        Ok(match self {
            Self::List(items) => items.clone(),
            Self::Text(text) => text
                .split(',')
                .map(str::trim)
                .filter(|item| !item.is_empty())
                .map(Into::into)
                .collect(),
        })
    }

    pub fn boolean(&self) -> Result<bool, String> {
        self.choice(&[("true", true), ("false", false), ("1", true), ("0", false)])
            .map_err(|_| "must be true or false".into())
    }

    pub fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T, String> {
        let text = self.text()?;
        let found = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(text));
        found.map(|(_, choice)| *choice).ok_or_else(|| {
            let names: Vec<&str> = choices.iter().map(|(name, _)| *name).collect();
            format!("must be one of \"{}\"", names.join("\", \""))
        })
    }

    pub fn number<T: FromStr + PartialOrd + Display>(
        &self,
        range: RangeInclusive<T>,
    ) -> Result<T, String> {
        let number = self.text()?.parse().ok().filter(|number| range.contains(number));
        number.ok_or_else(|| {
            format!("must be a whole number from {} to {}", range.start(), range.end())
        })
    }

    pub fn positive_number(&self) -> Result<f64, String> {
        let number =
            self.text()?.parse().ok().filter(|number: &f64| number.is_finite() && *number > 0.0);
        number.ok_or_else(|| "must be a number above zero".into())
    }

    pub fn duration(&self) -> Result<Duration, String> {
        let duration = humantime::parse_duration(self.text()?).ok().filter(|d| *d <= MAX_DURATION);
        duration.ok_or_else(|| {
            "must be a duration with a unit, such as \"30s\", of at most a year".into()
        })
    }

    pub fn timeout(&self) -> Result<Duration, String> {
        let duration = self.duration()?;
        if duration.is_zero() {
            return Err("must be more than zero".into());
        }
        Ok(duration)
    }

    pub fn timeout_or_never(&self) -> Result<Option<Duration>, String> {
        if self.text()?.eq_ignore_ascii_case("never") {
            return Ok(None);
        }
        self.timeout().map(Some).map_err(|reason| format!("{reason}, or \"never\""))
    }

    pub fn address(&self) -> Result<SocketAddr, String> {
        address(self.text()?)
    }

    pub fn networks(&self) -> Result<Vec<IpNet>, String> {
        let network =
            |text: &String| text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from));
        let networks: Result<Vec<IpNet>, _> = self.list()?.iter().map(network).collect();
        networks.map_err(|_| {
            "must list addresses or networks, such as \"127.0.0.1\" or \"10.0.0.0/8\"".into()
        })
    }

    pub fn base_url(&self) -> Result<http::Uri, String> {
        let is_base = |url: &http::Uri| -> bool {
            matches!(url.scheme_str(), Some("http" | "https"))
                && url.to_string().bytes().all(|b| b.is_ascii_graphic() && !b"?@\"<>".contains(&b))
        };
        let url = self.text()?.parse().ok().filter(is_base);
        url.ok_or_else(|| "must be a URL such as \"https://example.org/data\"".into())
    }

    /// An empty list would switch a check off, and may come from a variable that was never filled
    /// in.
    pub fn non_empty_list(&self) -> Result<Vec<String>, String> {
        let items = self.list()?;
        if items.is_empty() {
            return Err("cannot be empty".into());
        }
        Ok(items)
    }

    pub fn path(&self) -> Result<Option<PathBuf>, String> {
        self.text().map(|path| Some(path.into()))
    }

    pub fn secure_url(&self) -> Result<http::Uri, String> {
        let is_loopback = |host: &str| {
            host == "localhost"
                || host.trim_matches(['[', ']']).parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
        };
        let is_secure = |url: &http::Uri| {
            url.scheme_str() == Some("https")
                || (url.scheme_str() == Some("http") && url.host().is_some_and(is_loopback))
        };
        self.text()?
            .parse()
            .ok()
            .filter(is_secure)
            .ok_or_else(|| "must be an https URL, or an http URL on a loopback address".into())
    }

    pub fn origins(&self) -> Result<Vec<String>, String> {
        let origin = |text: String| -> Option<String> {
            let text = text.trim_end_matches('/').to_ascii_lowercase();
            if text == "*" {
                return Some(text);
            }
            let (scheme, host) = text.split_once("://")?;
            let host =
                host.strip_suffix(if scheme == "https" { ":443" } else { ":80" }).unwrap_or(host);
            (!host.contains(['*', '@']) && host.parse::<http::uri::Authority>().is_ok())
                .then(|| format!("{scheme}://{host}"))
        };
        let origins: Option<Vec<String>> = self.list()?.into_iter().map(origin).collect();
        origins.ok_or_else(|| {
            "must list origins such as \"https://app.example.org\", with no path, or \"*\"".into()
        })
    }

    pub fn file_content(&self) -> Result<String, String> {
        let content = text_file::read(Path::new(self.text()?));
        content
            .map(|text| text.trim().to_owned())
            .map_err(|reason| format!("names a file that cannot be used: {reason}"))
    }
}

impl SettingValue for Value {
    fn text(&self) -> Result<&str, String> {
        self.text()
    }

    fn boolean(&self) -> Result<bool, String> {
        self.boolean()
    }

    fn number(&self, range: RangeInclusive<usize>) -> Result<usize, String> {
        self.number(range)
    }
}

/// `host:port`, or a port alone for loopback.
pub fn address(text: &str) -> Result<SocketAddr, String> {
    if let Ok(port) = text.parse::<u16>() {
        return Ok((Ipv4Addr::LOCALHOST, port).into());
    }
    let found = text.to_socket_addrs().ok().and_then(|all| all.min_by_key(SocketAddr::is_ipv6));
    found.ok_or_else(|| "must be an address and a port, such as 127.0.0.1:8080".into())
}
