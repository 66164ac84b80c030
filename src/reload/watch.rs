//! Wakes the reloader on any event in the directories of the files. The reloader finds out whether
//! the files have changed.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;

use notify::{Config, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher};
use tokio::sync::Notify;

/// A write counts when its file is closed, because a busy log may be in the same directory. Only
/// Linux reports that, so other systems report each write.
const WRITTEN: EventKindMask = if cfg!(target_os = "linux") {
    EventKindMask::ACCESS_CLOSE
} else {
    EventKindMask::MODIFY_DATA
};

#[derive(Default)]
pub struct Watch {
    watcher: Option<RecommendedWatcher>,
    notified: Arc<Notify>,
}

impl Watch {
    /// Makes a new watcher, because a directory may have been replaced by another of the same name.
    pub fn follow(&mut self, directories: &BTreeSet<PathBuf>) {
        let notified = self.notified.clone();
        let kinds =
            EventKindMask::CREATE | EventKindMask::REMOVE | EventKindMask::MODIFY_NAME | WRITTEN;
        let watcher = RecommendedWatcher::new(
            move |_| notified.notify_one(),
            Config::default().with_event_kinds(kinds),
        );
        let mut watcher = match watcher {
            Ok(watcher) => watcher,
            Err(error) => {
                tracing::warn!(%error, "cannot watch the files for changes, so they are only polled");
                return;
            }
        };
        for directory in directories {
            if let Err(error) = watcher.watch(directory, RecursiveMode::NonRecursive) {
                tracing::warn!(%error, "cannot watch {} for changes, so it is only polled", directory.display());
            }
        }
        self.watcher = Some(watcher);
    }

    pub async fn notified(&self) {
        self.notified.notified().await;
    }
}
