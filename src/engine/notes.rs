//! What the engine has learnt about an answer, which holds in every dialect.

use super::live::list::LiveList;
use crate::catalog::CacheControl;
use crate::database::ResponseSettings;
use crate::plan::ReadPlan;

#[derive(Default)]
pub struct Notes {
    /// The status and the headers that the database's own code has set.
    pub response: ResponseSettings,
    /// The request has read a list, and has written nothing by that.
    pub is_list: bool,
    /// The directives of the first read, less what the later reads do not allow.
    pub cache_control: Option<CacheControl>,
    /// The rows of a list that is to be followed.
    pub live_list: Option<LiveList>,
    has_read: bool,
}

impl Notes {
    pub(super) fn add_read(&mut self, read: &ReadPlan, is_list: bool) {
        self.is_list |= is_list && !read.writes;
        if !std::mem::replace(&mut self.has_read, true) {
            self.cache_control = read.cache_control();
        } else if let Some(directives) = &mut self.cache_control {
            directives.restrict_by(read.cache_control().as_ref());
        }
    }
}
