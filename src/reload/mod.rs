//! Keeps the catalog and the settings in step with the database and the files.

mod attempt;
mod catalogs;
mod current;
mod directory;
mod inputs;
mod load;
mod reloader;
mod roles;
mod settings;
mod snapshot;
mod watch;

pub use current::{CurrentSnapshot, ReloaderEnds};
pub use directory::definition_paths;
pub use inputs::Inputs;
pub use load::Loaded;
pub use reloader::Reloader;
pub use snapshot::Snapshot;
