//! Wakes the reloader when something happens near the files. Whether they changed is its to see.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;

use notify::{Config, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher};
use tokio::sync::Notify;

/// Not each write, as a log may be in the same directory. Only Linux tells when one is closed.
const WRITTEN: EventKindMask = if cfg!(target_os = "linux") {
    EventKindMask::ACCESS_CLOSE
} else {
    EventKindMask::MODIFY_DATA
};

#[derive(Default)]
pub struct Watch {
    watcher: Option<RecommendedWatcher>,
    stirred: Arc<Notify>,
}

impl Watch {
    /// Starts afresh, since a directory may have been replaced by another of its name.
    pub fn follow(&mut self, directories: &BTreeSet<PathBuf>) {
        let stirred = self.stirred.clone();
        let kinds =
            EventKindMask::CREATE | EventKindMask::REMOVE | EventKindMask::MODIFY_NAME | WRITTEN;
        let watcher = RecommendedWatcher::new(
            move |_| stirred.notify_one(),
            Config::default().with_event_kinds(kinds),
        );
        let Ok(mut watcher) = watcher.inspect_err(
            |error| tracing::warn!(%error, "cannot watch the files; they are only polled"),
        ) else {
            return;
        };
        for directory in directories {
            if let Err(error) = watcher.watch(directory, RecursiveMode::NonRecursive) {
                tracing::warn!(%error, "cannot watch {}; it is only polled", directory.display());
            }
        }
        self.watcher = Some(watcher);
    }

    pub async fn stirred(&self) {
        self.stirred.notified().await;
    }
}
