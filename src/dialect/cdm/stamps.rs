//! The fields that the server manages.

use std::sync::Arc;
use std::time::SystemTime;

use super::definition::Managed;
use super::model::CdmSet;
use crate::catalog::Property;
use crate::engine::Identity;
use crate::operation::Stamp;
use crate::value::{self, Kind};

const ANONYMOUS: &str = "anonymous";

/// Who writes, and when.
pub struct Author {
    /// In UTC.
    now: String,
    subject: Option<String>,
    role: Option<String>,
}

impl Author {
    pub fn new(identity: Option<&Identity>) -> Self {
        Self {
            now: humantime::format_rfc3339_micros(SystemTime::now()).to_string(),
            subject: identity.and_then(Identity::subject),
            role: identity.map(|identity| identity.role.clone()),
        }
    }

    /// A column that the role may not write is left to the database.
    pub fn stamps(&self, set: &CdmSet) -> Vec<Stamp> {
        let stamp = |(property, kind): &(Arc<Property>, Managed)| Stamp {
            property: property.clone(),
            literal: self
                .text(property, *kind)
                .and_then(|text| value::parse(text, &property.value_type).ok()),
            on_create: property.is_insertable,
            on_update: property.is_updatable && kind.changes_on_update(),
        };
        set.managed.iter().map(stamp).collect()
    }

    fn text(&self, property: &Property, kind: Managed) -> Option<&str> {
        match property.value_type.kind {
            Kind::Date => self.now.split('T').next(),
            Kind::Timestamp => self.now.strip_suffix('Z'),
            _ if kind.is_time() => Some(&self.now),
            Kind::Text => {
                Some(self.subject.as_ref().or(self.role.as_ref()).map_or(ANONYMOUS, String::as_str))
            }
            _ => self.subject.as_deref(),
        }
    }
}
