//! The least that a dialect can be: `GET /toy/{set}` lists a set, and a `POST` there adds to it. Its
//! tests show what the engine gives a dialect unasked.

mod tests;

use http::{Method, StatusCode};

use crate::dialect::kit::{
    Binding, Dialect, Labels, Mount, Request, RequestBody, Response, Setting, response,
};
use crate::engine::Session;
use crate::error::{Error, Result};
use crate::format::read::{Document, Syntax, Undeclared};
use crate::format::{Encoder, bare_text};
use crate::operation::{
    Address, BodyOptions, Change, Intent, Operation, Preconditions, Query, ReadBack, Write,
};
use crate::plan::Selection;
use crate::value::Row;

#[derive(Clone, Default)]
pub struct Toy {
    is_enabled: bool,
}

impl Dialect for Toy {
    const NAME: &'static str = "toy";
    const SETTINGS: &'static [Setting<Self>] =
        &[("enabled", |toy, value| value.boolean().map(|it| toy.is_enabled = it))];

    type Model = ();

    fn mount(&self) -> Option<Mount<'_>> {
        self.is_enabled.then(|| Mount::at("/toy"))
    }

    fn bind(&self, _: &mut Binding<'_>) {}

    async fn serve(
        &self,
        (): &(),
        session: &Session,
        request: &Request<'_>,
        body: &mut RequestBody,
        _: &mut Labels,
    ) -> Result<Response> {
        let address = Address::Set { set: request.path.trim_start_matches('/').to_owned() };
        if request.method == Method::POST {
            let text =
                body.text(request.headers, request.limits.body_bytes, Undeclared::Refused).await?;
            let entities = Document::new(Syntax::Json, &text, request.limits.nesting)?;
            let plan = session.plan(create(address, &entities))?;
            session.run(&plan, None).await?;
            return Ok(response::empty(StatusCode::CREATED));
        }
        let plan = session.plan(Operation::new(address, Query::default(), request.list()))?;

        let list =
            session.run(&plan, Some(Box::new(Lines))).await?.list.ok_or_else(Error::no_entity)?;
        let mut response = response::ok("text/plain", list.content);
        if let Some(count) = list.count {
            response.headers_mut().insert("toy-count", count.number().into());
        }
        Ok(response)
    }

    fn render(&self, error: &Error, _: &http::HeaderMap, _: &str) -> Response {
        response::failure(
            error,
            response::text(StatusCode::OK, format!("toy: {}", error.code.name())),
        )
    }
}

fn create<'a>(address: Address, entities: &'a Document<'_>) -> Operation<'a> {
    let change = Change::Save { intent: Intent::Create, entities, options: BodyOptions::default() };
    let write =
        Write { change, preconditions: Preconditions::default(), read_back: ReadBack::Nothing };
    Operation::new(address, Query::default(), write)
}

/// The first property of each entity, on a line of its own.
struct Lines;

impl Encoder for Lines {
    fn begin(&mut self, _: &Selection, _: &mut Vec<u8>) {}

    fn row(&mut self, selection: &Selection, row: &Row, out: &mut Vec<u8>) -> Result<()> {
        let text = bare_text(row.cell(0)?, &selection.projection.properties[0].value_type)?;
        out.extend(text.unwrap_or_default().bytes().chain([b'\n']));
        Ok(())
    }

    fn end(&mut self, _: &Selection, _: &mut Vec<u8>) -> Result<()> {
        Ok(())
    }
}
