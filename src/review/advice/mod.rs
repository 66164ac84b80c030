//! What would make an API faster. Only what a caller can reach counts.

mod indexes;
mod item;
mod row_security;

use std::collections::BTreeSet;

use super::Api;
pub use item::Advice;

pub fn advise(api: &Api<'_>) -> Vec<Advice> {
    let mut all = BTreeSet::new();
    for caller in api.callers {
        let role = api.role_of(caller);
        for reached in api.reached_by(caller) {
            all.extend(indexes::advise(api, &caller.catalog, &reached));
            for source in reached.sources.iter().filter(|it| it.stored_in.is_none()) {
                all.extend(row_security::advise(
                    source.table,
                    api.reader(*source, &role),
                    caller.is_login,
                ));
            }
        }
    }
    let mut all = Vec::from_iter(all);
    all.dedup_by(|one, other| (one.code, &one.object) == (other.code, &other.object));
    all
}
