//! A query string, from which each known name is taken. What is left is refused.

use crate::dialect::kit::percent::decode_query;
use crate::error::{Code, Error, Result, excerpt};

pub struct Parameters(Vec<(String, String)>);

impl Parameters {
    /// Less `_`, which clients add to defeat caches.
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

    pub fn take_number(&mut self, name: &str, least: i64) -> Result<Option<i64>> {
        let number = |text: String| {
            let number = text.parse::<i32>().ok().map(i64::from).filter(|&it| it >= least);
            number.ok_or_else(|| {
                let (most, text) = (i32::MAX, excerpt(&text));
                let detail = format!(
                    "`{name}` must be a whole number from {least} to {most}, not `{text}`."
                );
                Error::new(Code::InvalidParameter, detail)
            })
        };
        self.take(name)?.map(number).transpose()
    }

    /// `known` are the names that there might have been.
    pub fn finish<'a>(self, known: impl IntoIterator<Item = &'a str>) -> Result<()> {
        self.0.first().map_or(Ok(()), |(name, _)| {
            let detail = format!("This route has no parameter `{}`.", excerpt(name));
            Err(Error::new(Code::UnknownParameter, detail).suggest(name, known))
        })
    }
}
