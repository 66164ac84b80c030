//! The version of an entity that shows what refers to it. Those links are in other rows, so its own
//! row's version would let a write undo them unseen.

use http::HeaderMap;
use http::header::IF_MATCH;

use crate::catalog::Multiplicity;
use crate::engine::{Conditions, Session, fingerprint, version_at};
use crate::error::{Code, Error, Result};
use crate::plan::write::{Inline, WritePlan};
use crate::plan::{ReadPlan, Selection};
use crate::value::{Elements, Row};

/// That of the row, and after a dot that of the links, if it has any.
pub fn version(selection: &Selection, row: &Row) -> Result<String> {
    let (projection, mut version) = (&selection.projection, version_at(row, row.width() - 1)?);
    let expansions = (projection.properties.len()..).zip(&projection.expansions);
    let mut links = Vec::new();
    for (index, _) in
        expansions.filter(|(_, it)| it.link.association.multiplicity != Multiplicity::ManyToOne)
    {
        links.push(fingerprint(row.cell(index)?.bytes.unwrap_or_default()));
    }
    if !links.is_empty() {
        version = format!("{version}.{}", fingerprint(links.concat().as_bytes()));
    }
    Ok(version)
}

/// `read` plans the entity as a GET shows it.
pub async fn guard_links(
    session: &mut Session<'_>,
    headers: &HeaderMap,
    write: &WritePlan,
    conditions: &Conditions,
    read: impl FnOnce() -> Result<ReadPlan>,
) -> Result<()> {
    let has_tag =
        conditions.version.one_of.as_ref().is_some_and(|tags| !tags.iter().any(|it| it == "*"));
    if !has_tag || !(write.writes_inline_entities() || matches!(write, WritePlan::Delete { .. })) {
        return Ok(());
    }
    session.lock(write, conditions).await?;
    let plan = ReadPlan { with_version: true, ..read()? };
    let row = session.one(&plan).await?.ok_or_else(Error::no_entity)?;
    if let WritePlan::Save { batch, .. } = write {
        batch.other_rows().try_for_each(|inline| check_is_shown(inline, &plan.selection, &row))?;
    }
    let start = format!("\"{}.", version(&plan.selection, &row)?);
    if headers
        .get_all(IF_MATCH)
        .iter()
        .any(|tags| tags.to_str().is_ok_and(|it| it.contains(&start)))
    {
        return Ok(());
    }
    Err(Error::new(
        Code::PreconditionFailed,
        "What refers to the entity is not as the tag in If-Match has it.",
    )
    .hint("Read it again."))
}

/// A tag tells nothing of what its entity did not show.
fn check_is_shown(inline: &Inline, selection: &Selection, row: &Row) -> Result<()> {
    let association = &inline.link.association;
    let is_whole = match selection.projection.expansion(&association.name) {
        None => false,
        Some(_) if association.multiplicity.is_single() => true,
        Some((index, expansion)) => {
            let count = Elements::new(row.cell(index)?.bytes.unwrap_or_default())?.length();
            expansion.selection.limit.is_none_or(|limit| i64::from(count) < limit)
        }
    };
    let has_fields = association.is_composition || inline.has_only_references();
    if is_whole && has_fields && inline.batch.other_rows().next().is_none() {
        return Ok(());
    }
    let detail = format!(
        "If-Match cannot guard what the body has in `{}`, since a read does not show that.",
        association.name
    );
    Err(Error::new(Code::InvalidParameter, detail).hint("Write those entities at their own URLs."))
}
