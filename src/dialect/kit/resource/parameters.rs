//! A query string. A route takes the parameters that it knows, and any others are refused.

use crate::dialect::kit::percent::decode_query;
use crate::error::{Code, Error, Result, excerpt};

pub struct Parameters(Vec<(String, String)>);

impl Parameters {
    /// Drops the parameter `_`, which clients add to defeat caches.
    pub fn parse(query: &str) -> Result<Self> {
        let pairs = query.split('&').filter(|pair| !pair.is_empty());
        let pairs = pairs.map(|pair| pair.split_once('=').unwrap_or((pair, "")));
        let decoded = |(name, value): (&str, &str)| Ok((decode_query(name)?, decode_query(value)?));
        pairs.filter(|&(name, _)| name != "_").map(decoded).collect::<Result<_>>().map(Self)
    }

    pub fn pairs(&self) -> &[(String, String)] {
        &self.0
    }

    pub fn take_all(&mut self, name: &str) -> Vec<String> {
        self.0.extract_if(.., |(own, _)| own == name).map(|(_, value)| value).collect()
    }

    pub fn take(&mut self, name: &str) -> Result<Option<String>> {
        let mut values = self.take_all(name);
        match values.len() {
            0 | 1 => Ok(values.pop()),
            _ => Err(Error::new(Code::InvalidParameter, format!("`{name}` is given twice."))),
        }
    }

    pub fn take_number(&mut self, name: &str, min: i64) -> Result<Option<i64>> {
        self.take(name)?.map(|text| whole_number(name, &text, min)).transpose()
    }

    /// Refuses any parameter that has not been taken, and suggests a name from `known`.
    pub fn finish<'a>(self, known: impl IntoIterator<Item = &'a str>) -> Result<()> {
        let Some((name, _)) = self.0.first() else { return Ok(()) };
        let detail = format!("This route has no parameter `{}`.", excerpt(name));
        Err(Error::new(Code::UnknownParameter, detail).suggest(name, known))
    }
}

/// These protocols come from Java, whose `int` is the limit.
pub fn whole_number(name: &str, text: &str, min: i64) -> Result<i64> {
    text.parse::<i32>().map(i64::from).ok().filter(|&number| number >= min).ok_or_else(|| {
        let detail = format!(
            "`{name}` must be a whole number from {min} to {}, not `{}`.",
            i32::MAX,
            excerpt(text)
        );
        Error::new(Code::InvalidParameter, detail)
    })
}
