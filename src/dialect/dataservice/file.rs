//! `/{set}/{key}/{property}/$file`, the file in one property of one entity, and `/$upload`.

use http::{Method, StatusCode};
use serde_json::json;

use super::request::ApiRequest;
use super::route::FileRoute;
use crate::catalog::{EntitySet, Permission, Property};
use crate::dialect::kit::resource::OneEntity;
use crate::dialect::kit::upload::{self, Received};
use crate::dialect::kit::{RequestBody, Response, conditional, download, response};
use crate::engine::{Prepared, Session};
use crate::error::{Code, Error, Result};
use crate::format::{Format, JsonOptions, Shape, Undecorated};
use crate::operation::{
    Address, Expectation, Input, Intent, Members, Operation, Preconditions, Query, Read, ReadBack,
    Select, Version, Write,
};

pub async fn handle(
    session: &Session,
    request: &ApiRequest<'_>,
    route: &FileRoute,
    body: &mut RequestBody,
) -> Result<Response> {
    refuse_parameters(request, "$file")?;
    let FileRoute { set, property, .. } = route;
    if request.method.is_safe() {
        set.property(&property.name)?;
        return download::send(
            session,
            request,
            &route.read(session, Version::NotWanted)?,
            property,
        )
        .await;
    }
    set.require(Permission::Update)?;
    if !property.is_updatable || property.is_read_only {
        return Err(Error::new(
            Code::Forbidden,
            format!("The caller may not write `{}`.", property.name),
        ));
    }
    let preconditions = route.preconditions(session, request).await?;
    let member = |input: Input<'static>| (property.name.clone().into(), input);
    if request.method == Method::DELETE {
        let name = set.file_name_of(property).filter(|name| {
            name.is_nullable
                && name.is_updatable
                && !name.is_read_only
                && name.is_among(set.named_properties())
        });
        let members = [member(Input::Null)]
            .into_iter()
            .chain(name.map(|name| (name.name.clone().into(), Input::Null)));
        session.run(&route.update(session, members.collect(), preconditions)?, None).await?;
    } else {
        let Received { upload, name } =
            upload::receive(session, request, body, set, property, None).await?;
        let id = upload.id().to_string();
        let file = if property.stored_file().is_some() {
            Input::Text(id.into())
        } else {
            Input::Upload(id)
        };
        let link = route.update(session, vec![member(file)], preconditions)?;
        upload.finish_with(name.as_deref(), &link).await?;
    }
    Ok(response::empty(StatusCode::NO_CONTENT))
}

/// Stores a file, and answers with the identifier that a create or an update can link.
pub async fn store(
    session: &Session,
    request: &ApiRequest<'_>,
    set: &EntitySet,
    property: &Property,
    body: &mut RequestBody,
) -> Result<Response> {
    refuse_parameters(request, "$upload")?;
    if set.uploadable(property)?.is_inline {
        let detail = format!("`{}` holds the bytes themselves, and no identifier.", property.name);
        return Err(Error::new(Code::UnknownRoute, detail)
            .hint("Write the bytes as base64, or PUT them to the entity's `$file`."));
    }
    let Received { upload, name } =
        upload::receive(session, request, body, set, property, None).await?;
    let stored = json!({"identifier": upload.id().to_string(), "size": upload.size()});
    upload.finish(name.as_deref()).await?;
    Ok(response::with_status(StatusCode::CREATED, response::json(response::JSON, &stored)))
}

fn refuse_parameters(request: &ApiRequest<'_>, route: &str) -> Result<()> {
    if request.query.is_empty() {
        return Ok(());
    }
    Err(Error::new(Code::UnknownParameter, format!("`{route}` takes no parameters."))
        .hint("Give the name of a file in Content-Disposition."))
}

impl FileRoute {
    fn read(&self, session: &Session, version: Version) -> Result<Prepared> {
        session.plan(Operation::new(
            Address::entity(&self.set, &self.key),
            Select::nothing().into(),
            Read::One(version),
        ))
    }

    fn update(
        &self,
        session: &Session,
        members: Members<'_>,
        preconditions: Preconditions,
    ) -> Result<Prepared> {
        let entity = OneEntity::new(Input::Members(members), Vec::new());
        let write = Write {
            change: entity.to_change(Intent::Update),
            preconditions,
            read_back: ReadBack::Nothing,
        };
        session.plan(Operation::new(Address::entity(&self.set, &self.key), Query::default(), write))
    }

    /// Fails if the entity is absent, before the client has sent its file. A condition may have the entity's
    /// tag or the file's. The write is then tied to the version of the row in which the condition held.
    async fn preconditions(
        &self,
        session: &Session,
        request: &ApiRequest<'_>,
    ) -> Result<Preconditions> {
        let given = conditional::preconditions(request, true)?;
        let read = self.read(session, Version::OfRow)?;
        if read.writes() {
            return Ok(given);
        }
        let encoder = Format::Json(JsonOptions::default()).encoder(Shape::One, None::<Undecorated>);
        let row = session
            .run(&read, Some(encoder))
            .await?
            .document
            .and_then(|it| it.version)
            .ok_or_else(Error::no_entity)?;
        if given.version == Expectation::default() || !self.property.is_shown() {
            return Ok(given);
        }
        let file = session
            .download(&read, &self.property, |file| Ok((file.version.clone(), 0..0)))
            .await?
            .map(|(version, _)| version);
        let has = |tags: &Vec<String>| {
            tags.iter().any(|tag| {
                *tag == row || file.as_ref().is_some_and(|file| tag == file || tag == "*")
            })
        };
        if !given.version.one_of.as_ref().is_none_or(has) || has(&given.version.none_of) {
            return Err(Error::new(
                Code::PreconditionFailed,
                "The file is not at the version that the request requires.",
            ));
        }
        Ok(Preconditions {
            version: Expectation { one_of: Some(vec![row]), none_of: Vec::new() },
            ..given
        })
    }
}
