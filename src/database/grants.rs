//! Reads a role's grants for a request, on the catalog connection.

use std::pin::pin;
use std::sync::Arc;

use tokio::time::timeout;

use super::catalog_pool::{CatalogConnection, CatalogPool, close};
use super::control::{ControlConnection, begin_catalog_read};
use super::endpoint::Endpoint;
use super::node::Node;
use super::wire::WireError;
use super::{PoolOptions, failure};
use crate::catalog::introspection::{Grants, Introspection};
use crate::error::Result;
use crate::future::boxed;

pub async fn of_role(
    primary: &Node,
    pool: &CatalogPool,
    options: PoolOptions,
    role: &str,
    found: &Arc<Introspection>,
) -> Result<Grants> {
    // A reload may have the connection for longer than a request would wait for the pool.
    let wait = options.wait.max(options.statement_timeout);
    let connecting = async {
        // Boxed, or the future of every request would have room for a TLS handshake.
        let outcome = timeout(wait, boxed(|| pool.get())).await;
        outcome
            .map_err(|_| failure::timed_out(wait))?
            .map_err(|error| failure::unavailable().cause(error))
    };
    let connection = primary.connect_unless_down(pin!(connecting)).await?;
    // The read has its own task, so that a request that is dropped leaves no statement running on
    // the connection for its next user.
    let endpoint = primary.endpoint.clone();
    let reading = read(connection, endpoint, options, role.to_owned(), found.clone());
    match tokio::spawn(reading).await {
        Ok(outcome) => outcome,
        Err(error) => Err(failure::unavailable().cause(error)),
    }
}

async fn read(
    mut connection: CatalogConnection,
    endpoint: Arc<Endpoint>,
    options: PoolOptions,
    role: String,
    found: Arc<Introspection>,
) -> Result<Grants> {
    let answer = match answer_in_time(&mut connection, options, &role, &found).await {
        Ok(answer) => answer.map_err(|error| WireError::from(&error)),
        Err(timed_out) => {
            tokio::spawn(cancel_and_close(connection, endpoint));
            return Err(timed_out);
        }
    };
    // A refused statement is rolled back, and the connection goes on listening.
    if connection.is_behind_pooler || matches!(answer, Err(WireError::Lost(_))) {
        close(connection);
    }
    answer.map_err(|error| {
        failure::of_statement(&error, None, failure::FailureSources::default(), false)
    })
}

/// The outer error is a timeout, after which a statement may still be running.
async fn answer_in_time(
    connection: &mut ControlConnection,
    options: PoolOptions,
    role: &str,
    found: &Introspection,
) -> Result<std::result::Result<Grants, tokio_postgres::Error>> {
    let limit = options.statement_timeout;
    let beginning = begin_catalog_read(&mut connection.client, connection.is_behind_pooler);
    let begun = if connection.is_behind_pooler {
        // A pooler holds back the answer to BEGIN until it has a session to spare.
        let wait = options.wait.max(options.health_timeout);
        timeout(wait, beginning).await.map_err(|_| failure::pooler_is_busy())?
    } else {
        timeout(limit, beginning).await.map_err(|_| failure::timed_out(limit))?
    };
    let reading = async { Grants::of_role(begun?, role, found).await };
    timeout(limit, reading).await.map_err(|_| failure::timed_out(limit))
}

/// Closing a connection does not stop its statement, and a late cancel could hit its next user.
async fn cancel_and_close(connection: CatalogConnection, endpoint: Arc<Endpoint>) {
    let token = connection.client.cancel_token();
    let cancelling = endpoint.target.cancel(&connection.route, &token);
    let cancelling = timeout(endpoint.target.timeout(), cancelling);
    connection.generation.aborted.run_until_cancelled(cancelling).await;
    close(connection);
}
