//! OData's parameter aliases: `$filter=city eq @c&@c='Oslo'`.

use std::cell::{Cell, OnceCell};
use std::collections::BTreeMap;

use crate::error::{Code, Error, Result, excerpt};

/// How much text a query may gain by using its aliases more than once.
const MAX_REPEATED_BYTES: usize = 1 << 20;

#[derive(Default)]
pub struct Aliases {
    /// By name, with its `@`.
    values: BTreeMap<String, String>,
    given_bytes: usize,
    used_bytes: Cell<usize>,
    first_unset: OnceCell<String>,
}

impl Aliases {
    pub fn add(&mut self, name: &str, value: &str) -> Result<()> {
        self.given_bytes += value.len();
        match self.values.insert(name.to_owned(), value.to_owned()) {
            None => Ok(()),
            Some(_) => Err(Error::new(
                Code::InvalidParameter,
                format!("`{}` is given more than once.", excerpt(name)),
            )),
        }
    }

    /// The text that an alias stands for. An alias with no value is null.
    pub fn resolve(&self, name: &str) -> Result<&str> {
        let Some(value) = self.values.get(name).filter(|value| !value.trim_ascii().is_empty())
        else {
            self.first_unset.get_or_init(|| name.to_owned());
            return Ok("null");
        };
        self.used_bytes.set(self.used_bytes.get() + value.len());
        if self.used_bytes.get() > self.given_bytes + MAX_REPEATED_BYTES {
            return Err(Error::new(
                Code::TooComplex,
                format!("The query repeats over {MAX_REPEATED_BYTES} bytes of its aliases."),
            ));
        }
        Ok(value)
    }

    /// An alias that has been used and has no value.
    pub fn into_unset(self) -> Option<String> {
        self.first_unset.into_inner()
    }
}
