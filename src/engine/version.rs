//! The version of an entity, for conditional requests.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use sha2::{Digest, Sha256};

use crate::catalog::Multiplicity;
use crate::error::Result;
use crate::operation::Version;
use crate::plan::Selection;
use crate::value::Row;

/// The version of the row. If `wanted` includes links and the entity shows any, a dot and the
/// version of the links follow.
pub fn version_of(row: &Row, selection: &Selection, wanted: Version) -> Result<Option<String>> {
    if wanted == Version::NotWanted {
        return Ok(None);
    }
    let of_row = version_at(row, row.width() - 1)?;
    let projection = &selection.projection;
    let mut links = String::new();
    for (index, expansion) in (projection.properties.len()..).zip(&projection.expansions) {
        if wanted == Version::WithLinks
            && expansion.link.association.multiplicity != Multiplicity::ManyToOne
        {
            links += &fingerprint(row.cell(index)?.bytes.unwrap_or_default());
        }
    }
    Ok(Some(if links.is_empty() {
        of_row
    } else {
        format!("{of_row}.{}", fingerprint(links.as_bytes()))
    }))
}

/// The version is hashed, because the raw value would reveal how many transactions the database
/// runs.
pub fn version_at(row: &Row, index: usize) -> Result<String> {
    Ok(fingerprint(row.cell(index)?.bytes.unwrap_or_default()))
}

pub fn fingerprint(bytes: &[u8]) -> String {
    BASE64_URL_SAFE_NO_PAD.encode(&Sha256::digest(bytes)[..12])
}
