//! The gateway among the programs that it is run with, and through their failures.

#![allow(clippy::unwrap_used)]

extern crate serde_json_lenient as serde_json;

#[path = "../support/mod.rs"]
mod support;

mod balancing;
mod counts;
mod failover;
mod files;
mod live;
mod monitoring;
mod pooling;
mod replicas;
mod rig;
mod silence;
mod starting;
