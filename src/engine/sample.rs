//! A session on the sample catalog, for tests that plan and never reach a database.

use std::sync::Arc;

use super::context::Context;
use super::{Options, Session};
use crate::catalog::sample;
use crate::config::Settings;
use crate::database::{Database, Target};

pub fn session() -> Session {
    let Settings { pool, read, write, .. } = Settings::default();
    let target =
        Target::parse(Some("none"), |_| None).expect("a name alone is a connection string");
    let options = Options {
        read,
        write,
        all_bodies_bytes: 0,
        all_answers_bytes: 0,
        refuses_login_role: false,
    };
    let context = Context::new(Database::new(target, Vec::new(), pool), options, None, false);
    Session::new(context, Arc::new(sample::catalog()))
}
