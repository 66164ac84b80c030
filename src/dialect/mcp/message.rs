//! What is read from the text of a message, and written into the text of its answer. The SDK does
//! the rest, but it would round a number such as 0.10000000000000000001 to a float.

use std::ops::Range;
use std::sync::Arc;

use crate::value::json_text;
use crate::value::json_text::member;

pub struct Message {
    text: Arc<String>,
    /// Where the object with a tool's arguments is.
    arguments: Option<Range<usize>>,
    pub method: String,
    pub tool: String,
    /// Of the request, or of the request that a notification cancels, as JSON.
    pub id: Option<String>,
}

impl Message {
    /// What is not a valid message is left for the SDK to refuse.
    pub fn parse(text: Arc<String>) -> Self {
        let whole = if json_text::is_valid(&text) { text.trim_ascii() } else { "" };
        let parameters = member(whole, "params").unwrap_or_default();
        let name =
            |json: Option<&str>| json.and_then(json_text::unquote).unwrap_or_default().into_owned();
        let method = name(member(whole, "method"));
        let arguments = member(parameters, "arguments")
            .filter(|it| method == "tools/call" && it.starts_with('{'));
        Self {
            arguments: arguments.map(|part| range_of(part, &text)),
            tool: if method == "tools/call" {
                name(member(parameters, "name"))
            } else {
                String::new()
            },
            id: member(whole, "id").or(member(parameters, "requestId")).map(str::to_owned),
            method,
            text,
        }
    }

    pub fn arguments(&self) -> &str {
        self.arguments.clone().map_or("{}", |range| &self.text[range])
    }

    /// The arguments can be far larger than the rest, and the SDK has no use for them.
    pub fn without_arguments(&self) -> String {
        match &self.arguments {
            Some(range) => [&self.text[..range.start], "{}", &self.text[range.end..]].concat(),
            None => self.text.to_string(),
        }
    }
}

/// Puts `json` in the place of the `structuredContent` of an answer.
pub fn with_structured_content(answer: &str, json: &str) -> Option<String> {
    let range = range_of(member(member(answer, "result")?, "structuredContent")?, answer);
    Some([&answer[..range.start], json, &answer[range.end..]].concat())
}

fn range_of(part: &str, whole: &str) -> Range<usize> {
    let start = part.as_ptr().addr() - whole.as_ptr().addr();
    start..start + part.len()
}
