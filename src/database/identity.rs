//! Who a transaction is for. Role and claims are local to it, so nothing stays for the next.

use deadpool_postgres::ClientWrapper;
use futures_util::future::{OptionFuture, join3};
use sha2::{Digest, Sha256};
use tokio_postgres::Error;

use crate::catalog::introspect::set_role;

/// As a parameter, the claims show in no statement's text.
const SET_CLAIMS: &str = "SELECT pg_catalog.set_config('request.jwt.claims', $1, true)";

pub struct Identity {
    pub role: String,
    claims: String,
    set_role: String,
    /// A comment that keeps each role's prepared statements apart. A plan is not always made again
    /// for another role's policies, and never checks the rights on a schema again.
    pub(super) mark: String,
}

impl Identity {
    pub fn new(role: &str, claims: String) -> Self {
        let digest = Sha256::digest(role);
        let mark = format!(
            "/* {:x} */ ",
            digest[..16].iter().fold(0_u128, |all, &byte| all << 8 | u128::from(byte))
        );
        Self { role: role.to_owned(), claims, set_role: set_role(role), mark }
    }
}

/// Sends the `first` command, the role, the commands that follow them, the claims and then `work`, in one flight:
/// futures that are polled together are pipelined, in the order of their first poll. If any before
/// `work` fails, so does the transaction, and `work` with it.
pub async fn preceding<T>(
    client: &ClientWrapper,
    identity: Option<&Identity>,
    (first, then): (&str, &[&str]),
    work: impl Future<Output = Result<T, Error>>,
) -> Result<T, Error> {
    let commands: Vec<&str> = [first]
        .into_iter()
        .chain(identity.map(|it| &*it.set_role))
        .chain(then.iter().copied())
        .collect();
    let prepared = OptionFuture::from(identity.map(|_| client.prepare_cached(SET_CLAIMS)))
        .await
        .transpose()?;
    let claiming = prepared
        .as_ref()
        .zip(identity)
        .map(|(statement, identity)| client.execute_raw(statement, [&identity.claims]));
    let (begun, claimed, outcome) =
        join3(client.batch_execute(&commands.join("; ")), OptionFuture::from(claiming), work).await;
    begun.and(claimed.transpose()).and(outcome)
}
