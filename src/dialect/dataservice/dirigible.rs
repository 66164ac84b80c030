//! What the front ends that were written for Eclipse Dirigible rely on.

use serde_json::json;

use crate::catalog::{Association, EntitySet, Property};
use crate::dialect::kit::percent::{decode_query, encode_segment};
use crate::dialect::kit::query::{Parameter, query_string};
use crate::dialect::kit::response::{self, JSON, Response};
use crate::error::{Error, Fault, Result};

/// The query string that means to this dialect what `raw` means to Dirigible.
pub fn translate_query(raw: &str, set: &EntitySet) -> Result<String> {
    let decoded = |raw| decode_query(raw).map(|pair| (raw, pair));
    let pairs: Vec<(&str, String)> =
        query_string::pairs(raw).map(decoded).collect::<Result<_>>()?;
    let has = |name: &str| pairs.iter().any(|(_, pair)| pair.split('=').next() == Some(name));
    // Dirigible had no aggregation and computed nothing, and a filter may name a result of either.
    if has("$apply") || has("$compute") {
        return Ok(raw.to_owned());
    }
    let mut kept = Vec::new();
    for (raw, pair) in &pairs {
        match pair.split_once('=') {
            Some(("$filter", list))
                if list.split(',').all(|name| set.find_property(name.trim()).is_some()) =>
            {
                let prefixed = Vec::from_iter(list.split(',').filter(|name| has(name.trim())));
                if !prefixed.is_empty() {
                    kept.push(format!("$filter={}", encode_segment(&prefixed.join(","))));
                }
            }
            _ if is_known(pair, set) => kept.push((*raw).to_owned()),
            Some(("expanded", "true")) if !has("$expand") => kept.push("$expand=$all".into()),
            _ => {}
        }
    }
    Ok(kept.join("&"))
}

/// Drops only what cannot have been meant for this gateway. Without a `$filter` or a misspelt `$upsert`,
/// the write would do more than it says.
pub fn translate_write_query(raw: &str, set: &EntitySet) -> Result<String> {
    let mut kept = Vec::new();
    for raw in query_string::pairs(raw) {
        let pair = decode_query(raw)?;
        if pair.starts_with('$') || is_known(&pair, set) {
            kept.push(raw);
        }
    }
    Ok(kept.join("&"))
}

fn is_known(pair: &str, set: &EntitySet) -> bool {
    let (name, rest) = pair.split_at(pair.find(['/', '=', '<', '>', '!']).unwrap_or(pair.len()));
    let is_association =
        set.find_association(name).is_some() || set.check_in_service(name).is_err();
    name.starts_with('"')
        || Parameter::named(name).is_some()
        || query_string::is_alias(name, set)
        || set.find_property(name.trim_ascii()).is_some()
        || (is_association && rest.starts_with('/'))
}

/// A set that is out of service may be what the member is about, so that stays an error.
pub fn is_unknown(set: &EntitySet, _: Option<&Association>, name: &str) -> bool {
    property(set, name).is_none()
        && set.find_association(name).is_none()
        && set.check_in_service(name).is_ok()
}

/// A client that copies an entity sends its key along, and whatever the entity refers to.
pub fn is_ignored_in_create(set: &EntitySet, through: Option<&Association>, name: &str) -> bool {
    let Some(property) = property(set, name) else {
        return is_unknown(set, through, name)
            || set.find_association(name).is_some_and(|it| !it.leads_to_children());
    };
    // A constant would only repeat another entity's key, and a part with a stable default is a tenant's id.
    let is_generated = property.has_default
        && property.default.is_none()
        && (set.key.len() == 1 || !property.has_stable_default);
    let to_owner = through.iter().flat_map(|it| &it.columns).map(|pair| &pair.far);
    (is_generated && property.is_among(&set.key)) || property.is_among(to_owner)
}

/// Clients send back stale associations while they change those entities by other requests.
pub fn is_ignored_in_update(set: &EntitySet, _: Option<&Association>, name: &str) -> bool {
    property(set, name).is_none_or(|it| {
        (it.is_read_only || it.is_computed || it.is_identity) && !it.is_among(&set.key)
    })
}

pub fn failure(error: &Error) -> Response {
    let message = match &*error.faults {
        [] | [_] => error.in_full(),
        faults => Vec::from_iter(faults.iter().map(Fault::to_string)).join(" "),
    };
    let document = json!({"err": {"code": error.status(), "message": message}});
    response::failure(error, response::json(JSON, &document))
}

fn property<'a>(set: &'a EntitySet, name: &str) -> Option<&'a Property> {
    set.named_properties().find(|it| it.name == name).map(|it| &**it)
}
