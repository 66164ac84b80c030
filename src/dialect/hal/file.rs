//! File fields: how they are shown, uploaded and downloaded.

use std::sync::Arc;

use http::{HeaderName, HeaderValue, StatusCode};
use serde_json::json;
use sha2::{Digest, Sha256};

use super::context::{Context, Subject};
use super::model::HalSet;

use super::url_template::{Link, write_link};
use crate::catalog::Property;
use crate::dialect::kit::resource::{CellPath, KeyCells, Parameters, select_path};
use crate::dialect::kit::response::{self, JSON};
use crate::dialect::kit::upload::Received;
use crate::dialect::kit::{RequestBody, Response, download, upload};
use crate::error::{Error, Result};
use crate::operation::{Fact, Path, Read, Select, Selected, Version};
use crate::plan::Selection;
use crate::value::{self, Cell, Sink};

pub const IDENTIFIER: &str = "identifier";
pub const FILE_NAME: &str = "fileName";

const UPLOAD_ID: HeaderName = HeaderName::from_static("ns-file-upload-id");

pub struct FileMember {
    link: Option<Link>,
    storage: Storage,
}

/// Where a file is kept. Each `usize` is the index of a [`Fact`]'s cell.
enum Storage {
    Stored {
        id: CellPath,
        name: Option<usize>,
    },
    Inline {
        set: Arc<HalSet>,
        field: String,
        has_value: usize,
        key: KeyCells,
        name: Option<CellPath>,
    },
}

impl FileMember {
    /// Selects what is needed to show the file, which never includes its bytes.
    pub fn select(context: &Context<'_>, set: &HalSet, property: &Property, select: &mut Select) {
        let name = property.name.clone();
        if property.stored_file().is_some() {
            select_path(select, std::slice::from_ref(&name));
            if context.model.catalog.has_store {
                select.items.push(Selected::Fact(Fact::FileName(name)));
            }
        } else {
            for path in key_paths(set).iter().chain(&name_path(set, property)) {
                select_path(select, path);
            }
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
        let storage = match projection.index_of(&Fact::HasValue(field.clone())) {
            Some(has_value) => Storage::Inline {
                key: KeyCells::find(selection, &key_paths(set))?,
                name: name_path(set, property)
                    .map(|path| CellPath::find(selection, &path))
                    .transpose()?,
                set: set.clone(),
                field,
                has_value,
            },
            None => Storage::Stored {
                id: CellPath::find(selection, std::slice::from_ref(&field))?,
                name: projection.index_of(&Fact::FileName(field)),
            },
        };
        Ok(Self { link, storage })
    }

    pub fn write(&self, cells: &[Cell<'_>], sink: &mut impl Sink) -> Result<()> {
        let shown: Option<(String, Option<String>)> = match &self.storage {
            Storage::Stored { id, name } => {
                let name = name.and_then(|index| cells[index].bytes).map(String::from_utf8_lossy);
                id.text(cells)?.map(|id| (id, name.map(Into::into)))
            }
            Storage::Inline { has_value, .. } if cells[*has_value].bytes != Some(&[1]) => None,
            Storage::Inline { set, field, key, name, .. } => Some((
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
        sink.member(IDENTIFIER);
        sink.text(&id);
        if let Some(name) = name {
            sink.member(FILE_NAME);
            sink.text(&name);
        }
        sink.end_object();
        Ok(())
    }
}

/// A file in a column has no id, so one is derived from its set, field and key.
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
    let set = subject.set;
    let name = parameters.take(FILE_NAME)?;
    parameters.finish([FILE_NAME])?;
    let property =
        set.named_properties().find(|it| it.name == field).ok_or_else(Error::no_route)?;
    set.uploadable(property)?;
    context.check_parents(subject).await?;
    let Received { upload, name } =
        upload::receive(context.session, context.request, body, set, property, name).await?;
    let (id, size) = (upload.id().to_string(), upload.size());
    upload.finish(name.as_deref()).await?;
    let document = json!({IDENTIFIER: id, FILE_NAME: name, "size": size});
    let mut response = response::with_status(StatusCode::CREATED, response::json(JSON, &document));
    if let Ok(id) = HeaderValue::try_from(id) {
        response.headers_mut().insert(UPLOAD_ID, id);
    }
    Ok(response)
}

pub async fn download(
    context: &Context<'_>,
    subject: &Subject<'_>,
    field: &str,
) -> Result<Response> {
    Parameters::parse(context.request.query)?.finish([])?;
    let property = subject.set.find_property(field).ok_or_else(Error::no_route)?;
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
