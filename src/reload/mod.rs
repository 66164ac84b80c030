//! Keeps the catalog and the settings in step with the database and the files.

mod attempt;
mod catalogs;
mod directory;
mod inputs;
mod live;
mod load;
mod reloader;
mod roles;
mod settings;
mod snapshot;
mod watch;

pub use directory::definition_paths;
pub use inputs::Inputs;
pub use live::{Live, ReloaderEnds};
pub use load::Loaded;
pub use reloader::Reloader;
pub use snapshot::Snapshot;
