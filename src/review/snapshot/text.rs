//! The file of a snapshot. Every later release must read format 1, so a word in it never changes its meaning.

use super::facts::Facts;

const HEADER: &str = "# rowgate snapshot, format ";
const FORMAT: u32 = 1;

/// The tree is walked by recursion. Only nested composite types make a path long.
const MAX_WORDS: usize = 256;

/// This fact sorts last, so a file without it has been cut off.
const LAST_FACT: &str = "writes";

impl Facts {
    pub fn to_text(&self) -> String {
        let mut lines = vec![format!("{HEADER}{FORMAT}\n")];
        self.add_lines("", &mut lines);
        lines.sort_unstable();
        lines.concat()
    }

    /// The error continues the name of the file.
    pub fn parse(text: &str) -> Result<Self, String> {
        let mut lines =
            (1_usize..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty());
        match lines.next().and_then(|(_, line)| line.strip_prefix(HEADER)?.parse::<u32>().ok()) {
            Some(FORMAT) => {}
            Some(other) => {
                return Err(format!(
                    " has format {other}, and this version of rowgate supports only format {FORMAT}; upgrade rowgate"
                ));
            }
            None => {
                return Err(format!(
                    " is not a snapshot, since it does not start with `{HEADER}{FORMAT}`"
                ));
            }
        }
        let mut root = Self::default();
        for (number, line) in lines.filter(|(_, line)| !line.starts_with('#')) {
            let fault =
                |complaint: &str| format!(", line {number}: {complaint}; take the snapshot again");
            let (path, values) =
                split(line).ok_or_else(|| fault("this is not a valid line of a snapshot"))?;
            let fact = path.iter().fold(&mut root, |facts, word| facts.at(word));
            if !fact.values.is_empty() && fact.values != values {
                return Err(fault("this contradicts an earlier line"));
            }
            fact.values = values;
        }
        match root.get(LAST_FACT).first() {
            "on" | "off" => Ok(root),
            _ => Err(format!(
                " has been cut off, since it does not end with `{LAST_FACT} = on` or `off`; take the snapshot again"
            )),
        }
    }

    fn add_lines(&self, path: &str, lines: &mut Vec<String>) {
        if !self.values.is_empty() {
            lines.push(format!(
                "{path}= {}\n",
                Vec::from_iter(self.values.iter().map(|it| quoted(it))).join(" ")
            ));
        }
        for (word, child) in &self.children {
            child.add_lines(&format!("{path}{} ", quoted(word)), lines);
        }
    }
}

/// A word is written as a JSON string unless it is plain.
fn quoted(word: &str) -> String {
    let is_plain = !word.is_empty()
        && word.chars().all(|it| it.is_alphanumeric() || "_.:,()[]/$-".contains(it));
    if is_plain { word.to_owned() } else { serde_json::Value::from(word).to_string() }
}

/// The words before and after the equals sign.
fn split(mut line: &str) -> Option<(Vec<String>, Vec<String>)> {
    let (mut words, mut path) = (Vec::new(), None);
    while !line.is_empty() {
        let length = if line.starts_with('"') {
            let mut strings = serde_json::Deserializer::from_str(line).into_iter::<String>();
            words.push(strings.next()?.ok()?);
            strings.byte_offset()
        } else {
            let bare = line.split_ascii_whitespace().next()?;
            match bare {
                "=" if path.is_none() => path = Some(std::mem::take(&mut words)),
                _ => words.push(bare.to_owned()),
            }
            bare.len()
        };
        line = line[length..].trim_ascii_start();
    }
    let is_known = |path: &Vec<String>| {
        path.first().is_some_and(|it| ["role", LAST_FACT].contains(&it.as_str()))
            && path.len() <= MAX_WORDS
    };
    path.filter(is_known).zip((!words.is_empty()).then_some(words))
}
