//! A snapshot is a tree of words. Each path that has values is one fact, and one line of the file.

use std::collections::BTreeMap;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Facts {
    pub values: Vec<String>,
    pub children: BTreeMap<String, Facts>,
}

static NONE: Facts = Facts { values: Vec::new(), children: BTreeMap::new() };

impl Facts {
    pub fn at(&mut self, word: &str) -> &mut Self {
        self.children.entry(word.to_owned()).or_default()
    }

    /// With no values, there is no such fact.
    pub fn state<T: ToString>(&mut self, word: &str, values: impl IntoIterator<Item = T>) {
        let values = Vec::from_iter(values.into_iter().map(|it| it.to_string()));
        if !values.is_empty() {
            self.at(word).values = values;
        }
    }

    pub fn flag(&mut self, word: &str, holds: bool) {
        self.state(word, holds.then_some("yes"));
    }

    /// Empty if there is no such word.
    pub fn get(&self, word: &str) -> &Self {
        self.children.get(word).unwrap_or(&NONE)
    }

    pub fn has(&self, word: &str) -> bool {
        self.children.contains_key(word)
    }

    pub fn values_of(&self, word: &str) -> &[String] {
        &self.get(word).values
    }

    pub fn first(&self) -> &str {
        self.values.first().map_or("", String::as_str)
    }

    pub fn includes(&self, word: &str, value: &str) -> bool {
        self.values_of(word).iter().any(|it| it == value)
    }

    /// The children that `other` lacks.
    pub fn without<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = (&'a String, &'a Self)> {
        self.children.iter().filter(|(word, _)| !other.has(word))
    }
}
