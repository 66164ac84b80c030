//! The rate limit of each caller. Each copy of the gateway counts for itself.

use std::net::IpAddr;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use governor::clock::Clock;
use governor::{DefaultKeyedRateLimiter, Quota};

use super::Rate;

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

    /// The error is how long to wait. With no account, a caller goes by its address, or in IPv6 by
    /// its network, of which one machine has all.
    pub fn admit(&self, account: Option<&String>, address: IpAddr) -> Result<(), Duration> {
        if self.requests.fetch_add(1, Ordering::Relaxed).is_multiple_of(SWEEP_INTERVAL) {
            self.callers.retain_recent();
        }
        let of_address = || match address.to_canonical() {
            IpAddr::V4(address) => address.to_string(),
            IpAddr::V6(address) => format!("{:x}", address.to_bits() >> 64),
        };
        let outcome = self.callers.check_key(&account.cloned().unwrap_or_else(of_address));
        outcome.map_err(|refusal| refusal.wait_time_from(self.callers.clock().now()))
    }
}
