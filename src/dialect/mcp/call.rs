//! The tool `call`.

use std::sync::Arc;

use serde::Serialize;
use serde_json::value::RawValue;

use super::arguments::{Arguments, wrong_type};
use super::page::{self, Page};
use super::scope::Scope;
use super::write::Written;
use crate::catalog::Outcome;
use crate::error::{Code, Error, Result};
use crate::format::Shape;
use crate::operation::{Address, Input, Invocation, Operation, Query, Read, Verb, Version};

#[derive(Serialize)]
#[serde(untagged)]
enum Called {
    Rows(Page),
    One { result: Option<Box<RawValue>> },
    Changed { count: Option<i64> },
}

pub async fn run(scope: &Scope, arguments: &Arguments<'_>) -> Result<String> {
    let routine = scope.routine(&arguments.name("name")?)?;
    let given = Input::Json(arguments.json("arguments").unwrap_or("{}")).into_members();
    let given = given
        .ok_or_else(|| wrong_type("arguments", "an object, with a member for each parameter"))?;
    let mut invocation = Invocation::choose(&routine.overloads, &given)?;
    if let Some(returning) = &invocation.callable.returning {
        invocation.callable = returning.clone();
    }
    let callable = invocation.callable.clone();
    let address = Address::Call { invocation: Arc::new(invocation), as_entities: None };
    let session = scope.session_for(arguments)?;
    let operation =
        |verb: Verb<'static>| scope.plan(Operation::new(address.clone(), Query::default(), verb));
    let is_list = callable.rows().is_some_and(|rows| !rows.is_single);
    if callable.writes && (arguments.text("after")?.is_some() || arguments.text("limit")?.is_some())
    {
        let detail = format!(
            "`{}` may write, so it takes no `limit` or `after`: each page would write again.",
            routine.name
        );
        return Err(Error::new(Code::InvalidParameter, detail));
    }
    let called = if is_list && !callable.writes {
        Called::Rows(page::read(scope, address, Query::default(), arguments).await?)
    } else if is_list {
        let page = page::run(scope, &session, &operation(Read::List.into())?).await?;
        let cut = page.after.as_ref().map(|_| "The call has run in full, but only its first rows fit the answer. Do not call it again for the rest.".into());
        Called::Rows(Page { after: None, cut, ..page })
    } else if callable.rows().is_some() {
        let plan = operation(Read::One(Version::NotWanted).into())?;
        let document = session.run(&plan, Some(page::encoder(scope, Shape::One))).await?.document;
        Called::One { result: document.map(|it| page::raw(it.bytes)).transpose()? }
    } else {
        let count = session.run(&operation(Verb::Call)?, None).await?.count;
        if let Outcome::Count = callable.outcome {
            Called::Changed { count }
        } else {
            Called::One { result: None }
        }
    };
    page::to_json(&Written { result: called, dry_run: callable.writes && session.is_dry_run() })
}
