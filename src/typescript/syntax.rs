//! Pieces of TypeScript. Every name and comment from the database goes through here, and so stays text.

pub struct Member {
    name: String,
    is_optional: bool,
    value: String,
    comment: Option<String>,
}

impl Member {
    pub fn new(name: &str, value: impl Into<String>) -> Self {
        Self { name: name.to_owned(), is_optional: false, value: value.into(), comment: None }
    }

    pub fn optional(self, is_optional: bool) -> Self {
        Self { is_optional, ..self }
    }

    pub fn described(self, comment: Option<&String>) -> Self {
        Self { comment: comment.cloned(), ..self }
    }

    fn declaration(&self) -> String {
        let is_word = !self.name.starts_with(|it: char| it.is_ascii_digit())
            && self.name.bytes().all(|it| it.is_ascii_alphanumeric() || it == b'_');
        let name =
            if is_word && !self.name.is_empty() { self.name.clone() } else { quoted(&self.name) };
        format!("{name}{}: {}", if self.is_optional { "?" } else { "" }, self.value)
    }
}

pub fn quoted(text: &str) -> String {
    serde_json::Value::from(text)
        .to_string()
        .replace('\u{2028}', "\\u2028")
        .replace('\u{2029}', "\\u2029")
}

/// An object type with a line for each member, as it stands `depth` levels deep.
pub fn members(depth: usize, members: impl IntoIterator<Item = Member>) -> String {
    let indent = "  ".repeat(depth);
    let line = |member: Member| {
        let comment =
            member.comment.as_deref().map(|it| format!("{indent}  /** {} */\n", comment_text(it)));
        format!("{}{indent}  {};\n", comment.unwrap_or_default(), member.declaration())
    };
    match String::from_iter(members.into_iter().map(line)) {
        lines if lines.is_empty() => "{}".into(),
        lines => format!("{{\n{lines}{indent}}}"),
    }
}

/// An object type on one line.
pub fn inline(members: impl IntoIterator<Item = Member>) -> String {
    format!("{{ {} }}", Vec::from_iter(members.into_iter().map(|it| it.declaration())).join("; "))
}

pub fn union(types: impl IntoIterator<Item = String>) -> String {
    let types = Vec::from_iter(types);
    if types.is_empty() { "never".into() } else { types.join(" | ") }
}

/// A comment must not end itself, or hold a directive such as `@ts-ignore`.
fn comment_text(text: &str) -> String {
    let is_break = |it: char| it.is_control() || matches!(it, '\u{2028}' | '\u{2029}');
    text.replace(is_break, " ").replace("*/", "*\\/").replace('@', "\\@")
}
