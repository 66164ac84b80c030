//! The dialects as the settings have configured them.

use std::sync::Arc;

use super::erased::{AnyDialect, Service};
use super::kit::{Binding, Mount, PROBES, Rejections, SettingValue};
use super::registry;
use crate::catalog::Catalog;

#[derive(Clone)]
pub struct Dialects(pub(super) Vec<Arc<dyn AnyDialect>>);

impl Default for Dialects {
    fn default() -> Self {
        Self(registry())
    }
}

impl Dialects {
    pub fn setting_names(&self) -> Vec<String> {
        let mut names = Vec::new();
        for dialect in &self.0 {
            names.extend(dialect.setting_keys().iter().map(|key| prefix(&**dialect) + key));
        }
        names
    }

    /// The error continues a sentence about the setting.
    pub fn configure(&mut self, name: &str, value: &dyn SettingValue) -> Result<(), String> {
        for dialect in &mut self.0 {
            if let Some(key) = name.strip_prefix(&prefix(&**dialect)) {
                *dialect = dialect.with_setting(key, value)?;
                return Ok(());
            }
        }
        Err("is not a setting".into())
    }

    pub fn main_api_if_off(&self) -> Option<&'static str> {
        self.0.first().filter(|it| it.mount().is_none()).map(|it| it.name())
    }

    pub fn has_relational(&self) -> bool {
        self.0.iter().any(|dialect| dialect.is_relational() && dialect.mount().is_some())
    }

    pub fn exposed_headers(&self) -> Vec<&'static str> {
        self.0.iter().flat_map(|dialect| dialect.exposed_headers()).copied().collect()
    }

    pub fn check_mounts(&self) -> Result<(), String> {
        let defaults = Self::default();
        let is_default =
            |path: &str| defaults.mounts().any(|(_, it)| it.may_nest && it.path == path);
        let mounts: Vec<(&str, Mount<'_>)> = self.mounts().collect();
        for (index, (name, mount)) in mounts.iter().enumerate() {
            let clashes_with = |other_index: usize, other: &Mount<'_>| {
                if !mount.may_nest {
                    return !other.may_nest
                        && other_index < index
                        && overlap(mount.path, other.path);
                }
                // Settings that were written before a dialect existed may use its default path.
                if !other.may_nest && is_default(mount.path) {
                    return false;
                }
                other_index != index && mount.path == other.path
            };
            for (other_index, (_, other)) in mounts.iter().enumerate() {
                if clashes_with(other_index, other) {
                    return Err(format!("dialect.{name}.path overlaps {}", other.path));
                }
            }
            if let Some(taken) = PROBES
                .into_iter()
                .find(|probe| !mount.path.is_empty() && overlap(mount.path, probe))
            {
                return Err(format!("dialect.{name}.path overlaps {taken}"));
            }
        }
        Ok(())
    }

    /// Adds to a catalog what the dialects find wrong with their keys in the definitions. A dialect
    /// that is switched off is asked too, so that switching it on brings no surprise.
    pub fn report_problems(&self, catalog: &mut Catalog) {
        for dialect in &self.0 {
            let (_, Rejections { problems, unfit_sets, unfit_queries }) =
                self.bind(&**dialect, catalog);
            let served = unfit_sets.iter().map(|&id| catalog.get(id)).filter(|set| !set.is_hidden);
            let names: Vec<String> =
                served.map(|set| set.name.clone()).chain(unfit_queries).collect();
            catalog.suspended_in_dialects.extend(names);
            catalog.problems.extend(problems);
        }
    }

    pub(super) fn bind(
        &self,
        dialect: &dyn AnyDialect,
        catalog: &Catalog,
    ) -> (Box<dyn Service>, Rejections) {
        let mounts: Vec<Mount<'_>> = self.mounts().map(|(_, mount)| mount).collect();
        let all_ids = &|| self.0.iter().filter_map(|dialect| dialect.ids(catalog)).collect();
        let mut binding =
            Binding { catalog, mounts: &mounts, all_ids, rejections: Rejections::default() };
        (dialect.bind(&mut binding), binding.rejections)
    }

    fn mounts(&self) -> impl Iterator<Item = (&'static str, Mount<'_>)> {
        self.0.iter().filter_map(|dialect| Some((dialect.name(), dialect.mount()?)))
    }
}

pub(super) fn is_under(path: &str, prefix: &str) -> bool {
    path.strip_prefix(prefix).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}

fn overlap(one: &str, other: &str) -> bool {
    is_under(one, other) || is_under(other, one)
}

fn prefix(dialect: &dyn AnyDialect) -> String {
    format!("dialect.{}.", dialect.name())
}
