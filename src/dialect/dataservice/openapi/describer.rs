//! The state that the other files of this module share. Each adds its part of the document.

use super::common::Common;
use crate::catalog::Catalog;

pub struct Describer<'a> {
    pub catalog: &'a Catalog,
    pub takes_writes: bool,
    pub common: Common,
}
