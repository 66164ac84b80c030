//! Load from wrk.

use std::process::{Child, Command, Stdio};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

pub struct Wrk(Child);

#[derive(Debug)]
pub struct Report {
    pub requests: u64,
    /// Answers with a status of 400 or more.
    pub refused: u64,
    /// Requests with no answer.
    pub lost: u64,
    pub per_second: f64,
}

impl Wrk {
    pub fn start(url: &str, connections: usize, seconds: u64) -> Self {
        let mut command = Command::new("wrk");
        command.args([
            "--threads=1",
            "--timeout=20s",
            &format!("--connections={connections}"),
            &format!("--duration={seconds}s"),
            url,
        ]);
        Self(command.stdout(Stdio::piped()).spawn().expect("wrk must be installed"))
    }

    pub fn stop(self) -> Report {
        kill(Pid::from_raw(self.0.id() as i32), Signal::SIGINT).unwrap();
        self.finish()
    }

    pub fn finish(self) -> Report {
        let output = String::from_utf8(self.0.wait_with_output().unwrap().stdout).unwrap();
        let numbers = |marker: &str| -> Vec<f64> {
            let line = output.lines().find(|line| line.contains(marker)).unwrap_or_default();
            line.split([' ', ',']).filter_map(|word| word.parse().ok()).collect()
        };
        Report {
            requests: numbers("requests in")[0] as u64,
            refused: numbers("Non-2xx").iter().sum::<f64>() as u64,
            lost: numbers("Socket errors").iter().sum::<f64>() as u64,
            per_second: numbers("Requests/sec")[0],
        }
    }
}

impl Report {
    pub fn useful_per_second(&self) -> f64 {
        self.per_second * (self.requests - self.refused) as f64 / self.requests as f64
    }
}
