//! The core's remedies in the words of the query language.

use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

use super::parameter::Parameter;
use crate::error::Remedy;

pub fn advise(remedy: &Remedy) -> String {
    let advice = match remedy {
        Remedy::Expand(name) => {
            return format!(
                "`{name}` is an association: put it in $expand, or name a property of it."
            );
        }
        Remedy::Quantify(name) => {
            return format!(
                "In $filter, write {name}/any(x: …), {name}/all(x: …) or {name}/$count."
            );
        }
        Remedy::MapColumn(name) => {
            let name = in_query(name);
            return format!(
                "Map the column to a property with $map={name}:property, or leave it out with $ignore={name}."
            );
        }
        Remedy::NullText(text) => {
            return format!(
                "If this text means null in the file, add $null_text={}.",
                in_query(text)
            );
        }
        Remedy::DateOrder => "Name the order with $date_order=dmy, mdy or ymd.",
        Remedy::DecimalMark => "Name the decimal mark with $decimal=comma or $decimal=point.",
        Remedy::TypeTheConstant => "Use $filter, as in $filter=doc/size eq 5 or doc/size eq '5'.",
        Remedy::Compare => {
            "Compare the value with something. `not` binds tightly, so write not (a eq b). A prefix filter needs a value, as in $filter=title&title=AC."
        }
        Remedy::MatchAll => "If you mean every entity, say so with $filter=true.",
        Remedy::Cascade => {
            "First delete the entities that refer to it, or add $cascade=true to delete them too."
        }
        Remedy::KeepIdentity => "Leave it out, or add $keep_identity.",
        Remedy::SendBytes => "Expected base64.",
        Remedy::GuardEachEntity => {
            "Leave the inline entities out, or write each with its own If-Match in a $batch."
        }
        Remedy::MovePart => {
            "To copy it, leave out its key. To move it, POST its key to the association."
        }
        Remedy::ReadInPages => "Try again later. A list can be read in pages, with $limit.",
        Remedy::ExpandLess => "Make the expansion smaller with a $limit or a $select of its own.",
        Remedy::PostQuery => "POST a long query to the set's /$query.",
    };
    advice.to_owned()
}

/// The parameter that can settle a fault of a body.
pub fn parameter_for(remedy: &Remedy) -> Option<&'static str> {
    let parameter = match remedy {
        Remedy::DateOrder => Parameter::DateOrder,
        Remedy::DecimalMark => Parameter::Decimal,
        Remedy::KeepIdentity => Parameter::KeepIdentity,
        Remedy::MapColumn(_) => Parameter::Map,
        Remedy::NullText(_) => Parameter::NullText,
        _ => return None,
    };
    Some(parameter.name())
}

/// The name as it can be pasted into a URL.
fn in_query(name: &str) -> String {
    const SPECIAL: &AsciiSet = &CONTROLS.add(b' ').add(b'#').add(b'%').add(b'&').add(b'+');
    let needs_quotes = name.is_empty() || name.contains([',', ':', '"']);
    let name =
        if needs_quotes { format!("\"{}\"", name.replace('"', "\"\"")) } else { name.to_owned() };
    utf8_percent_encode(&name, SPECIAL).to_string()
}
