//! Every setting, by the name that it has in the file. Each dialect lists its own.

use std::num::NonZeroU32;
use std::ops::RangeInclusive;
use std::sync::LazyLock;

use tracing::level_filters::LevelFilter;

use super::value::Value;
use super::{LogFormat, Settings};
use crate::auth::{claim_path, role_name};
use crate::database::{Pooling, PreRequest};
use crate::dialect::Dialects;
use crate::engine::Explainers;
use crate::operation::CountMode;

/// The error says what the setting "must be", or why it cannot be used.
type Apply = fn(&mut Settings, &Value) -> Result<(), String>;

/// hyper takes no target past 65,534 bytes, and `server/escape` needs room to show an excess.
const MAX_TARGET_BYTES: usize = 65_000;
/// The limits on expansion and on nesting keep recursion well within a thread's stack.
const MAX_EXPANSION_DEPTH: usize = 32;
const MAX_NESTING: usize = 128;

const ANY_COUNT: RangeInclusive<NonZeroU32> = NonZeroU32::MIN..=NonZeroU32::MAX;

const SETTINGS: &[(&str, Apply)] = &[
    ("server.listen", |s, v| set(&mut s.listen, v.address())),
    ("server.admin_listen", |s, v| set(&mut s.admin_listen, v.address().map(Some))),
    ("server.public_url", |s, v| set(&mut s.public_url, v.base_url().map(Some))),
    ("server.trusted_proxies", |s, v| set(&mut s.trusted_proxies, v.networks())),
    ("server.drain_delay", |s, v| set(&mut s.drain_delay, v.duration())),
    ("server.shutdown_timeout", |s, v| set(&mut s.shutdown_timeout, v.duration())),
    ("server.cors_origins", |s, v| set(&mut s.cors_origins, v.origins())),
    ("server.tls.cert_file", |s, v| set(&mut s.certificate_file, v.path())),
    ("server.tls.key_file", |s, v| set(&mut s.key_file, v.path())),
    ("database.url", |s, v| set(&mut s.database_url, v.text().map(|url| Some(url.to_owned())))),
    ("database.url_file", |s, v| set(&mut s.database_url, v.file_content().map(Some))),
    ("database.schemas", |s, v| set(&mut s.schemas, v.list())),
    ("database.pool_size", |s, v| set(&mut s.pool.size, v.number(1..=10_000))),
    ("database.statement_timeout", |s, v| set(&mut s.pool.statement_timeout, v.timeout())),
    ("database.startup_wait", |s, v| set(&mut s.startup_wait, v.duration())),
    ("database.health_timeout", |s, v| set(&mut s.pool.health_timeout, v.timeout())),
    ("database.pooling", |s, v| {
        let modes = [
            ("auto", Pooling::Auto),
            ("session", Pooling::Session),
            ("transaction", Pooling::Transaction),
        ];
        set(&mut s.pool.pooling, v.choice(&modes))
    }),
    ("database.replicas", |s, v| set(&mut s.replicas, v.list())),
    ("database.max_replica_lag", |s, v| set(&mut s.pool.max_replica_lag, v.timeout())),
    ("database.request_context", |s, v| set(&mut s.sql_rules.has_request_context, v.boolean())),
    ("database.pre_request", |s, v| {
        set(&mut s.sql_rules.pre_request, v.text().and_then(PreRequest::parse).map(Some))
    }),
    ("database.raised_errors", |s, v| set(&mut s.sql_rules.shows_raised_errors, v.boolean())),
    ("database.role_settings", |s, v| set(&mut s.sql_rules.applies_role_settings, v.boolean())),
    ("catalog.schemas_dir", |s, v| set(&mut s.schemas_dir, v.path())),
    ("catalog.poll_interval", |s, v| set(&mut s.poll_interval, v.duration())),
    ("check.allow", |s, v| {
        set(&mut s.allowed_findings, v.list()?.iter().map(|it| it.parse()).collect())
    }),
    ("read.count", |s, v| {
        set(&mut s.read.count, v.choice(&CountMode::ALL.map(|mode| (mode.name(), mode))))
    }),
    ("read.explain", |s, v| set(&mut s.explainers, explainers(v))),
    ("read.max_rows", |s, v| set(&mut s.read.max_rows, v.number(1..=i64::MAX).map(Some))),
    ("write.enabled", |s, v| set(&mut s.write.is_enabled, v.boolean())),
    ("write.cascade", |s, v| {
        set(&mut s.write.cascades, v.choice(&[("declared", false), ("all", true)]))
    }),
    ("write.idempotency", |s, v| set(&mut s.write.takes_idempotency_keys, v.boolean())),
    ("write.keep_keys", |s, v| set(&mut s.write.key_lifetime, v.timeout())),
    ("explorer.enabled", |s, v| set(&mut s.has_explorer, v.boolean())),
    ("files.keep_unlinked", |s, v| set(&mut s.write.file_lifetime, v.timeout_or_never())),
    ("auth.anonymous", |s, v| set(&mut s.auth.anonymous, v.boolean().map(Some))),
    ("auth.anonymous_role", |s, v| {
        set(&mut s.auth.anonymous_role, v.text().and_then(role_name).map(Some))
    }),
    ("auth.keys_file", |s, v| set(&mut s.auth.keys_file, v.path())),
    ("auth.jwt.secret", |s, v| set(&mut s.auth.jwt.secret, v.text().map(|it| Some(it.into())))),
    ("auth.jwt.secret_file", |s, v| set(&mut s.auth.jwt.secret_file, v.path())),
    ("auth.jwt.public_key_file", |s, v| set(&mut s.auth.jwt.public_key_file, v.path())),
    ("auth.jwt.private_key_file", |s, v| set(&mut s.auth.jwt.private_key_file, v.path())),
    ("auth.jwt.lifetime", |s, v| set(&mut s.auth.jwt.lifetime, v.timeout())),
    ("auth.jwt.jwks_url", |s, v| set(&mut s.auth.jwt.jwks_url, v.secure_url().map(Some))),
    ("auth.jwt.jwks_refresh", |s, v| set(&mut s.auth.jwt.jwks_refresh, v.timeout())),
    ("auth.jwt.audience", |s, v| set(&mut s.auth.jwt.audience, v.non_empty_list())),
    ("auth.jwt.issuer", |s, v| set(&mut s.auth.jwt.issuer, v.text().map(|it| Some(it.into())))),
    ("auth.jwt.leeway", |s, v| set(&mut s.auth.jwt.leeway, v.duration())),
    ("auth.jwt.role_claim", |s, v| set(&mut s.auth.jwt.role_claim, v.text().and_then(claim_path))),
    ("auth.jwt.roles", |s, v| {
        set(&mut s.auth.jwt.roles, v.list()?.iter().map(|it| role_name(it)).collect())
    }),
    ("limits.connections", |s, v| set(&mut s.limits.connections, v.number(1..=1 << 20))),
    ("limits.pool_queue", |s, v| set(&mut s.pool.queue, v.number(0..=1 << 20))),
    ("limits.exports", |s, v| set(&mut s.pool.exports, v.number(1..=10_000).map(Some))),
    ("limits.requests_per_minute", |s, v| {
        set(&mut s.rate.per_minute, v.number(ANY_COUNT).map(Some))
    }),
    ("limits.request_burst", |s, v| set(&mut s.rate.burst, v.number(ANY_COUNT).map(Some))),
    ("limits.target_bytes", |s, v| {
        set(&mut s.limits.target_bytes, v.number(256..=MAX_TARGET_BYTES))
    }),
    ("limits.query_bytes", |s, v| set(&mut s.limits.query_bytes, v.number(0..=32 << 20))),
    ("limits.body_bytes", |s, v| set(&mut s.limits.body_bytes, v.number(0..=1 << 30))),
    ("limits.nested_entities", |s, v| set(&mut s.write.max_nested_entities, v.number(0..=1 << 30))),
    ("limits.upload_bytes", |s, v| set(&mut s.limits.upload_bytes, v.number(0..=1 << 40))),
    ("limits.all_answers_bytes", |s, v| {
        set(&mut s.limits.all_answers_bytes, v.number(0..=1 << 40))
    }),
    ("limits.all_bodies_bytes", |s, v| set(&mut s.limits.all_bodies_bytes, v.number(0..=1 << 40))),
    ("limits.answer_bytes", |s, v| set(&mut s.write.max_answer_bytes, v.number(1..=1 << 30))),
    ("limits.kept_answer_bytes", |s, v| set(&mut s.write.max_kept_bytes, v.number(0..=1 << 29))),
    ("limits.live_queries", |s, v| {
        set(&mut s.limits.live_queries, v.number(0..=1 << 20).map(Some))
    }),
    ("limits.live_rows", |s, v| set(&mut s.read.max_live_rows, v.number(1..=1_000_000))),
    ("limits.batch_requests", |s, v| set(&mut s.limits.batch_requests, v.number(0..=100_000))),
    ("limits.max_cost", |s, v| set(&mut s.read.max_cost, v.positive_number().map(Some))),
    ("limits.nesting", |s, v| set(&mut s.limits.nesting, v.number(1..=MAX_NESTING))),
    ("limits.expand_depth", |s, v| set(&mut s.read.max_depth, v.number(0..=MAX_EXPANSION_DEPTH))),
    ("limits.expand_bytes", |s, v| set(&mut s.read.max_expansion_bytes, v.number(1..=1 << 30))),
    ("limits.header_timeout", |s, v| set(&mut s.limits.header_timeout, v.timeout())),
    ("limits.receive_timeout", |s, v| set(&mut s.limits.receive_timeout, v.timeout())),
    ("limits.send_timeout", |s, v| set(&mut s.limits.send_timeout, v.timeout())),
    ("limits.pool_wait", |s, v| set(&mut s.pool.wait, v.timeout())),
    ("limits.cached_statements", |s, v| set(&mut s.pool.cached_statements, v.number(1..=100_000))),
    ("log.format", |s, v| {
        set(&mut s.log_format, v.choice(&[("text", LogFormat::Text), ("json", LogFormat::Json)]))
    }),
    ("log.claims", |s, v| set(&mut s.logged_claims, v.list())),
    ("log.slow_request", |s, v| set(&mut s.slow_request, v.duration())),
    ("log.level", |s, v| {
        let levels = [
            ("error", LevelFilter::ERROR),
            ("warn", LevelFilter::WARN),
            ("info", LevelFilter::INFO),
            ("debug", LevelFilter::DEBUG),
        ];
        set(&mut s.log_level, v.choice(&levels))
    }),
];

pub fn setting_names() -> &'static [String] {
    static NAMES: LazyLock<Vec<String>> = LazyLock::new(|| {
        let own = SETTINGS.iter().map(|&(name, _)| name.to_owned());
        own.chain(Dialects::default().setting_names()).collect()
    });
    &NAMES
}

/// The error continues a sentence about the setting.
pub fn apply(name: &str, value: &Value, settings: &mut Settings) -> Result<(), String> {
    match SETTINGS.iter().find(|(known, _)| *known == name) {
        Some((_, apply)) => apply(settings, value),
        None => settings.dialects.configure(name, value),
    }
}

fn explainers(value: &Value) -> Result<Explainers, String> {
    Ok(match value.boolean() {
        Ok(true) => Explainers::Everyone,
        Ok(false) => Explainers::Roles(Vec::new()),
        Err(_) => Explainers::Roles(value.list()?),
    })
}

fn set<T>(field: &mut T, value: Result<T, String>) -> Result<(), String> {
    *field = value?;
    Ok(())
}
