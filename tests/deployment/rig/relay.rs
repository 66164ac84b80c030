//! A network that can swallow all that is sent, with no reset to tell either end.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::thread::spawn;

pub struct Relay {
    pub port: u16,
    state: Arc<State>,
}

#[derive(Default)]
struct State {
    /// Only connections that were opened in this one are heard.
    era: AtomicUsize,
    is_cut: AtomicBool,
}

impl Relay {
    pub fn to(server: u16) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let relay = Self { port: listener.local_addr().unwrap().port(), state: Arc::default() };
        let state = relay.state.clone();
        spawn(move || {
            for near in listener.incoming().flatten() {
                let Ok(far) = TcpStream::connect(("127.0.0.1", server)) else { continue };
                for (from, to) in
                    [(near.try_clone().unwrap(), far.try_clone().unwrap()), (far, near)]
                {
                    let (era, state) = (state.era.load(SeqCst), state.clone());
                    spawn(move || {
                        carry(from, to, || {
                            !state.is_cut.load(SeqCst) && state.era.load(SeqCst) == era
                        })
                    });
                }
            }
        });
        relay
    }

    /// As a firewall does that has lost its table. New connections work.
    pub fn forget_connections(&self) {
        self.state.era.fetch_add(1, SeqCst);
    }

    pub fn set_cut(&self, is_cut: bool) {
        self.forget_connections();
        self.state.is_cut.store(is_cut, SeqCst);
    }
}

fn carry(mut from: TcpStream, mut to: TcpStream, is_heard: impl Fn() -> bool) {
    let mut buffer = [0; 16 << 10];
    to.set_nodelay(true).unwrap();
    while let Ok(length @ 1..) = from.read(&mut buffer) {
        if is_heard() && to.write_all(&buffer[..length]).is_err() {
            break;
        }
    }
    if is_heard() {
        let _ = to.shutdown(Shutdown::Both);
    }
}
