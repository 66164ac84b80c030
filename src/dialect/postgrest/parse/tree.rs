//! What `select` names, with the filters and the order of each part.

use crate::dialect::postgrest::error::Pgrst;
use crate::error::{Error, Result, excerpt};
use crate::operation::relational::{Condition, OrderBy, OutputValue};

#[derive(Default)]
pub struct Node {
    pub items: Vec<Item>,
    pub conditions: Vec<Condition>,
    pub order: Vec<OrderBy>,
    pub limit: Option<i64>,
    pub offset: i64,
}

pub enum Item {
    All,
    Value(OutputValue),
    Embed(Box<EmbedItem>),
}

pub struct EmbedItem {
    pub target: String,
    pub alias: Option<String>,
    pub hint: Option<String>,
    pub is_inner: bool,
    pub is_spread: bool,
    pub node: Node,
}

#[derive(Clone, Copy)]
pub struct ParseOptions {
    /// A parameter that is no filter is an argument.
    pub takes_arguments: bool,
    pub takes_target_names: bool,
    pub max_nesting: usize,
}

impl Node {
    pub fn has_whole_rows(&self) -> bool {
        matches!(self.items[..], [Item::All])
    }

    pub(super) fn at(&mut self, path: &[String], options: ParseOptions) -> Result<&mut Self> {
        let [name, rest @ ..] = path else { return Ok(self) };
        let place = |is_it: &dyn Fn(&EmbedItem) -> bool| {
            self.items.iter().position(|item| matches!(item, Item::Embed(embed) if is_it(embed)))
        };
        let found = place(&|it| it.name() == name)
            .or_else(|| place(&|it| options.takes_target_names && it.target == *name));
        match found.map(|index| &mut self.items[index]) {
            Some(Item::Embed(embed)) => embed.node.at(rest, options),
            _ => Err(not_embedded(name)),
        }
    }
}

impl EmbedItem {
    pub fn name(&self) -> &String {
        self.alias.as_ref().unwrap_or(&self.target)
    }
}

pub fn not_embedded(name: &str) -> Error {
    Pgrst::NotEmbedded
        .error(format!("The request embeds nothing called '{}'.", excerpt(name)))
        .hint("Add it to the parameter 'select', or use the alias that it has there.")
}
