//! What the log and the metrics are told about a request that has ended.

use std::net::IpAddr;
use std::time::Duration;

use crate::database::UsageTotals;
use crate::error::Error;

pub struct Summary<'a> {
    pub id: &'a str,
    pub traceparent: Option<&'a str>,
    pub client: IpAddr,
    pub role: Option<&'a str>,
    /// A JSON object.
    pub claims: Option<&'a str>,
    pub method: &'static str,
    pub path: &'a str,
    pub dialect: &'static str,
    pub set: Option<&'a str>,
    pub tool: Option<&'static str>,
    pub status: &'a str,
    pub error: Option<&'a Error>,
    pub received_bytes: usize,
    pub sent_bytes: usize,
    pub elapsed: Duration,
    pub database: &'a UsageTotals,
    pub is_retried: bool,
    /// The response had begun, and its body was cut short.
    pub is_aborted: bool,
    /// The request ended after COMMIT was sent and before there was a response.
    pub was_committing: bool,
}
