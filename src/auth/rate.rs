//! The rate limit of each caller. Each copy of the gateway counts for itself.

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use governor::clock::Clock;
use governor::{DefaultKeyedRateLimiter, Quota};

use super::options::Rate;

/// How many requests pass between sweeps for callers that have long been quiet.
const SWEEP_INTERVAL: usize = 10_000;

/// The gateway's limiter, and those of the roles that have a rate of their own.
#[derive(Clone, Default)]
pub struct RateLimiters {
    general: Option<Arc<RateLimiter>>,
    by_role: HashMap<String, Arc<RateLimiter>>,
}

pub struct RateLimiter {
    rate: Rate,
    callers: DefaultKeyedRateLimiter<String>,
    requests: AtomicUsize,
}

impl RateLimiters {
    /// A limiter whose rate stays the same keeps what it has counted.
    pub fn with_rates<'a>(
        &self,
        general: Rate,
        roles: impl Iterator<Item = (&'a String, Rate)>,
    ) -> Self {
        let renew = |running: Option<&Arc<RateLimiter>>, rate: Rate| {
            running
                .filter(|it| it.rate == rate)
                .cloned()
                .or_else(|| RateLimiter::new(rate).map(Arc::new))
        };
        let of_role = |(name, own): (&String, Rate)| {
            let rate = Rate { per_minute: own.per_minute.or(general.per_minute), ..own };
            Some((name.clone(), renew(self.by_role.get(name), rate)?))
        };
        Self {
            general: renew(self.general.as_ref(), general),
            by_role: roles.filter(|(_, own)| *own != Rate::default()).filter_map(of_role).collect(),
        }
    }

    /// A caller whose credentials were refused has no role.
    pub fn of_role(&self, role: Option<&String>) -> Option<&Arc<RateLimiter>> {
        role.and_then(|role| self.by_role.get(role)).or(self.general.as_ref())
    }
}

impl RateLimiter {
    fn new(rate: Rate) -> Option<Self> {
        let per_minute = rate.per_minute?;
        let quota = Quota::per_minute(per_minute).allow_burst(rate.burst.unwrap_or(per_minute));
        Some(Self {
            rate,
            callers: DefaultKeyedRateLimiter::keyed(quota),
            requests: AtomicUsize::new(0),
        })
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
