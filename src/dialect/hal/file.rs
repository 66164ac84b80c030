//! File fields: how they are shown, uploaded and downloaded.

use std::sync::Arc;

use http::{HeaderName, HeaderValue, StatusCode};
use serde_json::json;
use sha2::{Digest, Sha256};

use super::locator::Link;
use super::locator::write_link;
use super::route::no_route;
use crate::catalog::Property;
use crate::dialect::hal::context::{Context, Subject};
use crate::dialect::hal::model::HalSet;
use crate::dialect::kit::resource::{KeySpots, Parameters, Spot, fetch};
use crate::dialect::kit::response::{self, JSON};
use crate::dialect::kit::{RequestBody, Response, download, upload};

use crate::error::Result;
use crate::operation::{Fact, Path, Read, Select, Selected, Version};
use crate::plan::Selection;
use crate::value::{self, Cell, Sink};

pub const IDENTIFIER: &str = "identifier";
pub const FILE_NAME: &str = "fileName";

const UPLOAD_ID: HeaderName = HeaderName::from_static("ns-file-upload-id");

pub struct FileMember {
    link: Option<Link>,
    holder: Holder,
}

/// The indexes are those of facts.
enum Holder {
    Stored { id: Spot, name: Option<usize> },
    Inline { set: Arc<HalSet>, field: String, is_there: usize, key: KeySpots, name: Option<Spot> },
}

impl FileMember {
    /// Never the bytes.
    pub fn fetch(context: &Context<'_>, set: &HalSet, property: &Property, select: &mut Select) {
        let name = property.name.clone();
        if property.stored_file().is_some() {
            fetch(select, std::slice::from_ref(&name));
            if context.model.catalog.has_store {
                select.items.push(Selected::Fact(Fact::FileName(name)));
            }
        } else {
            key_paths(set)
                .iter()
                .chain(&name_path(set, property))
                .for_each(|path| fetch(select, path));
            select.items.push(Selected::Fact(Fact::HasValue(name)));
        }
    }

    pub fn new(
        set: &Arc<HalSet>,
        selection: &Selection,
        property: &Property,
        link: Option<Link>,
    ) -> Result<Self> {
        let field = property.name.clone();
        let projection = &selection.projection;
        let holder = match projection.index_of(&Fact::HasValue(field.clone())) {
            Some(is_there) => Holder::Inline {
                key: KeySpots::find(selection, &key_paths(set))?,
                name: name_path(set, property)
                    .map(|path| Spot::find(selection, &path))
                    .transpose()?,
                set: set.clone(),
                field,
                is_there,
            },
            None => Holder::Stored {
                id: Spot::find(selection, std::slice::from_ref(&field))?,
                name: projection.index_of(&Fact::FileName(field)),
            },
        };
        Ok(Self { link, holder })
    }

    pub fn write(&self, cells: &[Cell<'_>], sink: &mut impl Sink) -> Result<()> {
        let shown = match &self.holder {
            Holder::Stored { id, name } => {
                let name = name.and_then(|index| cells[index].bytes).map(String::from_utf8_lossy);
                id.text(cells)?.map(|id| (id, name.map(Into::into)))
            }
            Holder::Inline { is_there, .. } if cells[*is_there].bytes != Some(&[1]) => None,
            Holder::Inline { set, field, key, name, .. } => Some((
                inline_identifier(set, field, &key.texts(cells)?.unwrap_or_default()),
                name.as_ref().map(|name| name.text(cells)).transpose()?.flatten(),
            )),
        };
        let Some((id, name)) = shown else {
            sink.null();
            return Ok(());
        };
        sink.begin_object();
        write_link(self.link.as_ref(), cells, sink)?;
        for (member, text) in [(IDENTIFIER, id)].into_iter().chain(name.map(|it| (FILE_NAME, it))) {
            sink.member(member);
            sink.text(&text);
        }
        sink.end_object();
        Ok(())
    }
}

/// Bytes in a column have no id, so the file goes by where it is.
pub fn inline_identifier(set: &HalSet, field: &str, key: &[String]) -> String {
    let parts =
        set.id.iter().zip(key).map(|(part, text)| value::parse(text, &part.value_type).ok());
    let digest = Sha256::digest(json!([set.name, field, Vec::from_iter(parts)]).to_string());
    uuid::Builder::from_custom_bytes(std::array::from_fn(|index| digest[index]))
        .into_uuid()
        .to_string()
}

pub async fn upload(
    context: &Context<'_>,
    subject: &Subject<'_>,
    field: &str,
    body: &mut RequestBody,
) -> Result<Response> {
    let mut parameters = Parameters::parse(context.request.query)?;
    let (set, name) = (subject.set, parameters.take(FILE_NAME)?);
    parameters.finish([FILE_NAME])?;
    let property = set.named_properties().find(|it| it.name == field).ok_or_else(no_route)?;
    set.uploadable(property)?;
    context.check_parents(subject).await?;
    let received =
        upload::receive(context.session, context.request, body, set, property, name).await?;
    let id = received.id.to_string();
    let document = json!({IDENTIFIER: id, FILE_NAME: received.name, "size": received.size});
    let mut response = response::with_status(StatusCode::CREATED, response::json(JSON, &document));
    response.headers_mut().extend(HeaderValue::try_from(id).ok().map(|id| (UPLOAD_ID, id)));
    Ok(response)
}

pub async fn download(
    context: &Context<'_>,
    subject: &Subject<'_>,
    field: &str,
) -> Result<Response> {
    Parameters::parse(context.request.query)?.finish([])?;
    let property = subject.set.find_property(field).ok_or_else(no_route)?;
    let plan =
        context.plan(subject, context.within_parents(subject)?, Read::One(Version::NotWanted))?;
    download::send(context.session, context.request, &plan, property).await
}

fn key_paths(set: &HalSet) -> Vec<Path> {
    set.id.iter().map(|part| vec![part.name.clone()]).collect()
}

fn name_path(set: &HalSet, property: &Property) -> Option<Path> {
    set.file_name_of(property).filter(|name| name.is_shown()).map(|name| vec![name.name.clone()])
}
