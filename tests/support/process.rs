//! What a process has used. It needs Linux, for `/proc`.

use std::fs::read_to_string;

/// What `/proc` counts time in, whatever the kernel's own tick.
const TICKS_PER_SECOND: f64 = 100.0;

/// The most memory that it has had resident.
pub fn peak_mb(id: u32) -> f64 {
    megabytes(id, "VmHWM:")
}

pub fn resident_mb(id: u32) -> f64 {
    megabytes(id, "VmRSS:")
}

/// Without the pages of the program's file, which the kernel may drop at any time.
pub fn anonymous_mb(id: u32) -> f64 {
    megabytes(id, "RssAnon:")
}

/// Of all its threads, in the program and in the kernel.
pub fn cpu_seconds(id: u32) -> f64 {
    let stat = read_to_string(format!("/proc/{id}/stat")).unwrap();
    let after_name = stat.rsplit_once(") ").unwrap().1.split(' ');
    after_name.skip(11).take(2).map(|ticks| ticks.parse::<f64>().unwrap()).sum::<f64>()
        / TICKS_PER_SECOND
}

fn megabytes(id: u32, label: &str) -> f64 {
    let status = read_to_string(format!("/proc/{id}/status")).unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix(label)).unwrap();
    line.trim_end_matches("kB").trim().parse::<f64>().unwrap() * 1024.0 / 1e6
}
