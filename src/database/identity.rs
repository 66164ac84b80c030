//! Who a transaction is for. Role and claims are local to it, so nothing stays for the next.

use sha2::{Digest, Sha256};

use crate::catalog::introspect::set_role;

pub struct Identity {
    pub role: String,
    pub(super) claims: String,
    pub(super) set_role: String,
    /// A comment that keeps each role's prepared statements apart. A plan is not always made again
    /// for another role's policies, and never checks the rights on a schema again.
    pub(super) mark: String,
}

impl Identity {
    pub fn new(role: &str, claims: String) -> Self {
        let digest = Sha256::digest(role);
        let mark = format!(
            "/* {:x} */ ",
            digest[..16].iter().fold(0_u128, |all, &byte| all << 8 | u128::from(byte))
        );
        Self { role: role.to_owned(), claims, set_role: set_role(role), mark }
    }
}
