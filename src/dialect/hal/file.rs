//! File fields: how they are shown, uploaded and downloaded.

use std::sync::Arc;

use http::{HeaderName, HeaderValue, StatusCode};
use serde_json::json;
use sha2::{Digest, Sha256};

use super::layout::write_link;
use super::locator::Link;
use super::route::no_route;
use super::{Context, Subject};
use crate::catalog::{EntitySet, Permission, Property};
use crate::dialect::kit::resource::{KeySpots, Parameters, Spot, fetch};
use crate::dialect::kit::response::{self, JSON};
use crate::dialect::kit::{RequestBody, Response, download, upload};
use crate::engine::Session;
use crate::error::{Code, Error, Result};
use crate::operation::{Fact, Path, Query};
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
    Stored {
        id: Spot,
        name: Option<usize>,
    },
    Inline {
        set: Arc<EntitySet>,
        field: String,
        is_there: usize,
        key: KeySpots,
        name: Option<Spot>,
    },
}

impl FileMember {
    /// Never the bytes.
    pub fn fetch(context: &Context<'_>, set: &EntitySet, property: &Property, query: &mut Query) {
        let name = property.name.clone();
        if property.stored_file().is_some() {
            fetch(query, std::slice::from_ref(&name));
            query.facts.extend(context.model.catalog.has_store.then_some(Fact::FileName(name)));
        } else {
            key_paths(set)
                .iter()
                .chain(&name_path(set, property))
                .for_each(|path| fetch(query, path));
            query.facts.push(Fact::HasValue(name));
        }
    }

    pub fn new(selection: &Selection, property: &Property, link: Option<Link>) -> Result<Self> {
        let (set, field, projection) =
            (selection.set(), property.name.clone(), &selection.projection);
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
pub fn inline_identifier(set: &EntitySet, field: &str, key: &[String]) -> String {
    let parts =
        set.hal.key.iter().zip(key).map(|(part, text)| value::parse(text, &part.value_type).ok());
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
    let may_link = (set.offers(Permission::Create) && property.is_insertable)
        || (set.offers(Permission::Update) && property.is_updatable);
    let file = property.file.as_ref().filter(|_| may_link).ok_or_else(|| {
        Error::new(
            Code::Forbidden,
            format!("The caller may not write `{field}`, so it cannot upload for it."),
        )
    })?;
    context.check_parents(&mut Session::reading(context.engine), subject).await?;

    let received = upload::receive(context.engine, context.request, body, file, name).await?;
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
    let plan = context
        .model
        .planner(context.engine)
        .read(context.source(subject)?, &context.within_parents(subject)?)?;
    download::send(context.engine, context.request, &plan, property).await
}

fn key_paths(set: &EntitySet) -> Vec<Path> {
    set.hal.key.iter().map(|part| vec![part.name.clone()]).collect()
}

fn name_path(set: &EntitySet, property: &Property) -> Option<Path> {
    set.file_name_of(property).filter(|name| name.is_shown()).map(|name| vec![name.name.clone()])
}
