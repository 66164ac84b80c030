//! The state that the other files of this module share. Each adds its part of the document.

use super::common::Common;
use crate::catalog::Catalog;
use crate::dialect::dataservice::links::Urls;

pub struct Describer<'a> {
    pub catalog: &'a Catalog,
    pub urls: Urls<'a>,
    pub takes_writes: bool,
    pub common: Common,
}
