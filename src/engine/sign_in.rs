//! Calls a function that returns claims, and has them signed. The call has no plan, so no filter, selection
//! or other statement can touch the claims.

use super::call::execute;
use super::session::Session;
use super::token::Token;
use crate::error::{Code, Error, Result};
use crate::operation::Invocation;
use crate::plan::Returned;
use crate::value::json_text::{self, Problem};

/// The depth to which the gateway reads a token's claims.
const MAX_NESTING: usize = 64;

impl Session {
    pub async fn sign_in(&self, invocation: &Invocation) -> Result<Token> {
        let (context, callable) = (&self.context, &invocation.callable);
        context.require_no_transaction()?;
        if !callable.issues_token || !self.catalog().has_callable(callable) {
            return Err(Error::new(Code::Internal, "The function does not sign this caller in."));
        }
        if context.database.is_dry_run() {
            return Err(Error::new(
                Code::InvalidParameter,
                "Signing in cannot be rolled back on request.",
            )
            .hint("Leave out `tx=rollback`."));
        }
        let issuer = context
            .issuer
            .as_ref()
            .ok_or_else(|| Error::out_of_service(&format!("`{}`", callable.name)))?;
        // An idempotency key is not claimed, because a token must not be kept.
        let mut transaction = if callable.writes {
            context.require_writes()?;
            context.database.begin_write().await?
        } else {
            context.database.begin_read_on_primary().await?
        };
        let claims =
            match execute(&mut transaction, invocation, context.options.write.max_answer_bytes)
                .await?
                .returned
            {
                Some(Returned::Printed(columns)) => columns.into_iter().flatten().flatten().next(),
                _ => None,
            };
        let token = match claims.as_deref().map(str::trim) {
            None | Some("null") => None,
            Some(claims) => Some(issuer.issue(checked(claims)?)?),
        };
        // A failed try is committed too, so that the function can count it.
        if callable.writes {
            context.commit_now(transaction).await?;
        }
        token.ok_or_else(|| Error::new(Code::Unauthorized, "The credentials were not accepted."))
    }
}

/// Two readers of a token could each take another value of a repeated member.
fn checked(claims: &str) -> Result<&str> {
    let fault = match json_text::find_problem(claims, MAX_NESTING) {
        _ if !claims.starts_with('{') => "are not a JSON object",
        Some((_, Problem::RepeatedMember(_))) => "have a member twice",
        Some((_, Problem::TooDeep)) => "are nested too deeply",
        Some((_, Problem::UnreadableName)) => "have a name that is not Unicode",
        None => return Ok(claims),
    };
    let detail = format!("The function has returned claims that {fault}.");
    Err(Error::new(Code::DatabaseFault, &detail).cause(detail))
}
