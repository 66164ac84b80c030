//! The rate limit of each caller. Each copy of the gateway counts for itself.

use std::net::IpAddr;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use governor::clock::Clock;
use governor::{DefaultKeyedRateLimiter, Quota};

use super::options::Rate;

/// How many requests pass between sweeps for callers that have long been quiet.
const SWEEP_INTERVAL: usize = 10_000;

pub struct RateLimiter {
    callers: DefaultKeyedRateLimiter<String>,
    requests: AtomicUsize,
}

impl RateLimiter {
    pub fn new(rate: Rate) -> Option<Self> {
        let per_minute = rate.per_minute?;
        let quota = Quota::per_minute(per_minute).allow_burst(rate.burst.unwrap_or(per_minute));
        Some(Self { callers: DefaultKeyedRateLimiter::keyed(quota), requests: AtomicUsize::new(0) })
    }

    /// The error says how long to wait. A caller with no account is counted by its address. An IPv6
    /// caller is counted by its /64 network, because one machine can use every address in it.
    pub fn admit(&self, account: Option<&String>, address: IpAddr) -> Result<(), Duration> {
        if self.requests.fetch_add(1, Ordering::Relaxed).is_multiple_of(SWEEP_INTERVAL) {
            self.callers.retain_recent();
        }
        let address_key = || match address.to_canonical() {
            IpAddr::V4(address) => address.to_string(),
            IpAddr::V6(address) => format!("{:x}", address.to_bits() >> 64),
        };
        let outcome = self.callers.check_key(&account.cloned().unwrap_or_else(address_key));
        outcome.map_err(|denied| denied.wait_time_from(self.callers.clock().now()))
    }
}
