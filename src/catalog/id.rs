/// The place of a set in its catalog. The catalogs of all roles have the same sets in the same order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SetId(pub(super) usize);
