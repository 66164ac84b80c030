//! What each file of `src/` refers to.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use syn::punctuated::Punctuated;
use syn::visit::{self, Visit};
use syn::{Expr, Item, ItemUse, Token, UseTree, Visibility};

/// The segments of a path. Those of a module start at `crate`.
pub type Segments = Vec<String>;

#[derive(Default)]
pub struct Module {
    /// Relative to `src/`.
    pub file: String,
    pub text: String,
    /// What each `use` brings into scope, by its name there.
    aliases: BTreeMap<String, Segments>,
    /// Every path in its code and its private imports, as written.
    used: BTreeSet<Segments>,
    reexported: BTreeSet<Segments>,
}

/// The modules that are compiled into the binary. Those for tests and fuzzing are left out.
pub struct Crate(pub BTreeMap<Segments, Module>);

impl Crate {
    pub fn read() -> Self {
        let mut all = Self(BTreeMap::new());
        all.add(vec!["crate".into()], "lib.rs".into());
        all
    }

    /// The absolute paths that a module names. A re-export counts as part of the module that has it.
    pub fn named_by(&self, name: &Segments) -> BTreeSet<Segments> {
        let module = &self.0[name];
        module.used.union(&module.reexported).map(|path| self.absolute(name, path)).collect()
    }

    /// The other modules that define what a module uses, with re-exports followed.
    pub fn needed_by(&self, name: &Segments) -> BTreeSet<&Segments> {
        let paths = self.0[name].used.iter().map(|path| self.absolute(name, path));
        paths.filter_map(|path| self.definer_of(&path)).filter(|other| *other != name).collect()
    }

    fn add(&mut self, name: Segments, file: PathBuf) {
        let source = Path::new("src");
        let text = std::fs::read_to_string(source.join(&file)).unwrap();
        let items = syn::parse_file(&text).unwrap().items;
        let mut module = Module { file: file.display().to_string(), text, ..Module::default() };
        for item in items.iter().filter(|item| !is_conditional(item)) {
            match item {
                Item::Mod(child) if child.content.is_none() => {
                    let child = [&name[..], &[child.ident.to_string()]].concat();
                    let stem: PathBuf = child[1..].iter().collect();
                    let is_folder = source.join(&stem).is_dir();
                    let file =
                        if is_folder { stem.join("mod.rs") } else { stem.with_extension("rs") };
                    self.add(child, file);
                }
                _ => module.visit_item(item),
            }
        }
        self.0.insert(name, module);
    }

    fn absolute(&self, from: &[String], path: &[String]) -> Segments {
        let (first, rest) = path.split_first().unwrap();
        let child = [from, &path[..1]].concat();
        match (first.as_str(), self.0[from].aliases.get(first)) {
            ("self", _) => [from, rest].concat(),
            ("super", _) => {
                let steps = path.iter().take_while(|segment| *segment == "super").count();
                [&from[..from.len() - steps], &path[steps..]].concat()
            }
            _ if !rest.is_empty() && self.0.contains_key(&child) => [&child, rest].concat(),
            (_, Some(target)) if target[0] != *first => {
                self.absolute(from, &[target, rest].concat())
            }
            _ => path.to_vec(),
        }
    }

    /// `None` for an item of another crate, and for the name of a module.
    fn definer_of(&self, path: &[String]) -> Option<&Segments> {
        let mut prefixes = (1..=path.len()).rev().map(|length| &path[..length]);
        let (name, module) = prefixes.find_map(|prefix| self.0.get_key_value(prefix))?;
        let rest = &path[name.len()..];
        match module.aliases.contains_key(rest.first()?) {
            true => self.definer_of(&self.absolute(name, rest)),
            false => Some(name),
        }
    }
}

impl Module {
    fn add_tree(&mut self, prefix: &[String], tree: &UseTree, is_private: bool) {
        let extended = |ident: &syn::Ident| match ident == "self" && !prefix.is_empty() {
            true => prefix.to_vec(),
            false => [prefix, &[ident.to_string()]].concat(),
        };
        let (path, alias) = match tree {
            UseTree::Path(it) => return self.add_tree(&extended(&it.ident), &it.tree, is_private),
            UseTree::Group(group) => {
                return group.items.iter().for_each(|item| self.add_tree(prefix, item, is_private));
            }
            UseTree::Glob(_) => ([prefix, &["*".to_owned()]].concat(), None),
            UseTree::Name(it) => (extended(&it.ident), None),
            UseTree::Rename(it) => (extended(&it.ident), Some(it.rename.to_string())),
        };
        self.aliases.insert(alias.unwrap_or_else(|| path[path.len() - 1].clone()), path.clone());
        if is_private { &mut self.used } else { &mut self.reexported }.insert(path);
    }
}

impl Visit<'_> for Module {
    fn visit_item_use(&mut self, item: &ItemUse) {
        self.add_tree(&[], &item.tree, matches!(item.vis, Visibility::Inherited));
    }

    fn visit_path(&mut self, path: &syn::Path) {
        self.used.insert(path.segments.iter().map(|segment| segment.ident.to_string()).collect());
        visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        let arguments = call.parse_body_with(Punctuated::<Expr, Token![,]>::parse_terminated);
        arguments.iter().flatten().for_each(|argument| self.visit_expr(argument));
    }

    /// `pub(super)` uses nothing.
    fn visit_visibility(&mut self, _: &Visibility) {}
}

fn is_conditional(item: &Item) -> bool {
    let attributes = match item {
        Item::Mod(item) => &item.attrs,
        Item::Use(item) => &item.attrs,
        _ => return false,
    };
    attributes.iter().any(|attribute| attribute.path().is_ident("cfg"))
}
