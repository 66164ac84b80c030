//! Collections, which version 2 wraps in an object with `items` and `links`.

use crate::error::{Code, Error, Result};
use crate::operation::{Input, Items};
use crate::value::{Kind, Type, json_text};

/// The members of a collection, from an array or from `items`. `None` if the input is null or has only
/// links.
pub fn items<'i>(name: &str, input: Input<'i>) -> Result<Option<Items<'i>>> {
    let refuse = |fault: &str| Error::new(Code::BadBody, format!("`{name}` {fault}."));
    let malformed = || refuse("must be an array, or an object with `items` or `links`");
    let members = match input.into_items() {
        Ok(items) => return Ok(Some(items)),
        Err(other) if other.is_null() => return Ok(None),
        Err(other) => {
            other.into_members().filter(|members| !members.is_empty()).ok_or_else(malformed)?
        }
    };
    let mut items = None;
    for (name, input) in members {
        match (&*name, input.is_scalar().then(|| input.as_written()).as_deref()) {
            ("items", _) => items = Some(input.into_items().map_err(|_| malformed())?),
            ("links" | "limit" | "count", _)
            | ("hasMore", Some("false"))
            | ("offset", Some("0")) => {}
            ("hasMore" | "offset", _) => {
                return Err(refuse("is one page of a list, and the other pages would be lost"));
            }
            _ => return Err(malformed()),
        }
    }
    Ok(items)
}

/// The value for an array of `element`, which may be given as an element collection. `None` if the input
/// only links to the collection, which keeps its value.
pub fn array<'i>(name: &str, element: &Type, input: Input<'i>) -> Result<Option<Input<'i>>> {
    // EclipseLink states the type of each embedded object.
    let states_types = matches!(&element.kind, Kind::Composite(fields) if fields.iter().all(|it| it.name != "type"));
    let is_wrapped = match &input {
        Input::Json(json) if json.starts_with('[') && states_types => false,
        Input::Json(json) if json.starts_with('{') => true,
        Input::Members(_) => true,
        _ => return Ok(Some(input)),
    };
    if is_wrapped
        && !input
            .clone()
            .into_members()
            .iter()
            .flatten()
            .any(|(name, _)| name == "items" || name == "links")
    {
        return Ok(Some(input));
    }
    let Some(items) = items(name, input)? else { return Ok(None) };
    let text = |item: Input<'_>| match item {
        Input::Json(json) if states_types => without_type(json),
        Input::Json(json) => json.to_owned(),
        _ => "null".into(),
    };
    Ok(Some(Input::Text(format!("[{}]", Vec::from_iter(items.map(text)).join(",")).into())))
}

fn without_type(json: &str) -> String {
    let Some(members) = json_text::members(json) else { return json.to_owned() };
    let kept = members
        .filter(|(name, _)| name != "type")
        .map(|(name, value)| format!("{}:{value}", serde_json::json!(name)));
    format!("{{{}}}", Vec::from_iter(kept).join(","))
}
