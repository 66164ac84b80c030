//! `ALTER ROLE … SET`. PostgreSQL applies it only at login, and not when a session switches to the role.

use crate::catalog::TransactionSettings;
use crate::catalog::introspection::RoleRow;
use crate::database::session::is_pinned;

pub struct RoleSettings {
    pub transaction: TransactionSettings,
    pub(super) commands: Vec<String>,
}

impl RoleSettings {
    pub fn of(role: &RoleRow) -> Self {
        let settings = Vec::from_iter(role.settings.iter().map(|it| it.setting.clone()));
        let applied =
            role.settings.iter().filter(|it| !it.setting.split('=').next().is_some_and(is_pinned));
        Self {
            transaction: TransactionSettings::among(&settings),
            commands: applied.filter_map(|it| it.command.clone()).collect(),
        }
    }
}
