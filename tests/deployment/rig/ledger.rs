//! A stream of numbered writes, each with three children, and the audit of what was stored.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::thread::{JoinHandle, sleep, spawn};
use std::time::Duration;

use serde_json::json;

use crate::support::{eventually, parse};

/// Nothing keeps a number from being stored twice.
pub const LEDGER: &str = "create table entry (id serial primary key, number int not null);
    create table part (id serial primary key, entry_id int not null references entry, amount int)";

const WRITERS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    Acknowledged,
    /// The gateway said that nothing was stored.
    Refused,
    Unknown,
}

#[derive(Default)]
struct Shared {
    last: AtomicI32,
    must_stop: AtomicBool,
    fates: Mutex<BTreeMap<i32, Fate>>,
}

pub struct Writers(Arc<Shared>, Vec<JoinHandle<()>>);

impl Writers {
    pub fn start(address: &str) -> Self {
        let shared = Arc::<Shared>::default();
        let start = |_| {
            let (shared, url) = (shared.clone(), format!("http://{address}/api/entry"));
            spawn(move || write(&url, &shared))
        };
        let threads = (0..WRITERS).map(start).collect();
        Self(shared, threads)
    }

    /// A check that holds once twenty writes that begin after now have been acknowledged.
    pub fn flowing(&self) -> impl Fn() -> bool + use<> {
        let (first, shared) = (self.0.last.load(SeqCst) + 1, self.0.clone());
        move || {
            shared
                .fates
                .lock()
                .unwrap()
                .range(first..)
                .filter(|(_, fate)| **fate == Fate::Acknowledged)
                .count()
                >= 20
        }
    }

    #[track_caller]
    pub fn await_flow(&self) {
        eventually("writes flow", self.flowing());
    }

    /// Gives how many were not acknowledged.
    pub fn audit(mut self, mut database: postgres::Client) -> usize {
        self.0.must_stop.store(true, SeqCst);
        self.1.drain(..).for_each(|thread| thread.join().unwrap());
        let sql = "select number, (select count(*) from part where entry_id = entry.id) from entry";
        let mut stored = BTreeMap::<i32, i64>::new();
        for row in database.query(sql, &[]).unwrap() {
            assert_eq!(
                stored.insert(row.get(0), row.get(1)),
                None,
                "{} is there twice",
                row.get::<_, i32>(0)
            );
        }
        let fates = self.0.fates.lock().unwrap();
        for (number, fate) in fates.iter() {
            let is_right = matches!(
                (fate, stored.get(number)),
                (Fate::Acknowledged | Fate::Unknown, Some(3))
                    | (Fate::Refused | Fate::Unknown, None)
            );
            assert!(is_right, "{number} was {fate:?}, and has {:?} parts", stored.get(number));
        }
        fates.values().filter(|fate| **fate != Fate::Acknowledged).count()
    }
}

fn write(url: &str, shared: &Shared) {
    let config = ureq::Agent::config_builder().proxy(None).http_status_as_error(false);
    let agent: ureq::Agent = config.timeout_global(Some(Duration::from_secs(40))).build().into();
    while !shared.must_stop.load(SeqCst) {
        let number = shared.last.fetch_add(1, SeqCst) + 1;
        let entry =
            json!({"number": number, "part": [{"amount": 1}, {"amount": 2}, {"amount": 3}]});
        let answer = agent.post(url).content_type("application/json").send(entry.to_string());
        let fate = match answer.map(|mut it| (it.status().as_u16(), it.body_mut().read_to_string()))
        {
            Ok((200..300, _)) => Fate::Acknowledged,
            Ok((_, Ok(text)))
                if text.starts_with('{') && parse(&text)["code"] != "unknown_outcome" =>
            {
                Fate::Refused
            }
            _ => Fate::Unknown,
        };
        shared.fates.lock().unwrap().insert(number, fate);
        sleep(Duration::from_millis(if fate == Fate::Acknowledged { 1 } else { 20 }));
    }
}

impl Drop for Writers {
    fn drop(&mut self) {
        self.0.must_stop.store(true, SeqCst);
    }
}
