//! Reads of a table or a view, with its URL and its methods.

use http::header::CONTENT_LOCATION;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use super::answer::set_header;
use super::context::Context;
use super::media::{self, Subject};
use super::model::table_name;
use super::parse::pairs;

use crate::catalog::{EntitySet, Permission, SetId};
use crate::dialect::kit::{Response, percent};
use crate::error::Result;
use crate::operation::relational::RelationalAction;

const IN_QUERY: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

pub async fn read(context: &Context<'_>, id: SetId) -> Result<Response> {
    let (set, root) = (context.catalog.get(id), context.parameters(false)?.root);
    let subject = Subject { set, function: None, has_whole_rows: root.has_whole_rows() };
    let query = context.query(set, root)?;
    let mut response = context
        .page(RelationalAction::Read(id), query, &media::negotiate(context, subject)?, false, None)
        .await?;
    let mut sorted = pairs(context.request.query)?;
    sorted.sort_by(|one, other| one.0.cmp(&other.0));
    let location = url(
        context,
        set,
        sorted.into_iter().map(|(name, value)| (name, value.unwrap_or_default())),
    );
    // Proxies refuse long headers.
    if location.len() <= MAX_LOCATION_BYTES {
        set_header(&mut response, CONTENT_LOCATION, &location);
    }
    Ok(response)
}

const MAX_LOCATION_BYTES: usize = 3 << 10;

pub fn primary_key(context: &Context<'_>, set: &EntitySet) -> Vec<String> {
    context.relational.table(set).primary_key.iter().map(|it| it.name.clone()).collect()
}

pub fn url(
    context: &Context<'_>,
    set: &EntitySet,
    pairs: impl Iterator<Item = (String, String)>,
) -> String {
    let mut url = format!(
        "{}/{}",
        context.request.prefix,
        percent::encode_segment(table_name(set, context.catalog))
    );
    for (index, (name, value)) in pairs.enumerate() {
        url += &format!(
            "{}{}={}",
            if index == 0 { '?' } else { '&' },
            utf8_percent_encode(&name, IN_QUERY),
            utf8_percent_encode(&value, IN_QUERY)
        );
    }
    url
}

pub fn takes(context: &Context<'_>, set: &EntitySet, operation: Permission) -> bool {
    set.allows(operation)
        && !set.impossible.contains(&operation)
        && (operation == Permission::Read || context.session.require_writes().is_ok())
}

pub fn allowed(context: &Context<'_>, set: &EntitySet) -> String {
    let [reads, creates, updates, deletes] =
        [Permission::Read, Permission::Create, Permission::Update, Permission::Delete]
            .map(|it| takes(context, set, it));
    let puts = creates && updates && !primary_key(context, set).is_empty();
    let methods = [
        ("OPTIONS", true),
        ("GET,HEAD", reads),
        ("POST", creates),
        ("PUT", puts),
        ("PATCH", updates),
        ("DELETE", deletes),
    ];
    Vec::from_iter(methods.into_iter().filter(|(_, is_allowed)| *is_allowed).map(|(name, _)| name))
        .join(",")
}
