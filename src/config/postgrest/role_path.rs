//! `jwt-role-claim-key`: a JSONPath, or a path in the older syntax that starts with a dot.

use serde_json::Value;
use serde_json_path::JsonPath;

pub fn parse(text: &str) -> Result<JsonPath, String> {
    let standard =
        if text.starts_with('$') { Some(text.to_owned()) } else { from_older_syntax(text) };
    standard
        .and_then(|path| JsonPath::parse(&path).ok())
        .ok_or_else(|| "must be a JSONPath, such as $.realm_access.roles[0]".into())
}

fn from_older_syntax(mut text: &str) -> Option<String> {
    let mut path = String::from("$");
    while !text.is_empty() {
        let (selector, rest) = if let Some(rest) = text.strip_prefix(".\"") {
            rest.split_once('"').map(|(name, rest)| (Value::from(name).to_string(), rest))?
        } else if let Some(rest) = text.strip_prefix('.') {
            let (name, rest) = rest.split_at(rest.find(['.', '[']).unwrap_or(rest.len()));
            (!name.is_empty()).then(|| (Value::from(name).to_string(), rest))?
        } else if let Some(rest) = text.strip_prefix("[?(@") {
            let (operator, rest) = rest.split_once('"')?;
            let (operand, rest) = rest.split_once("\")]")?;
            (filter(operator.trim(), operand)?, rest)
        } else {
            text.strip_prefix('[')?.split_once(']').map(|(index, rest)| (index.to_owned(), rest))?
        };
        path += &format!("[{selector}]");
        text = rest;
    }
    Some(path)
}

fn filter(operator: &str, operand: &str) -> Option<String> {
    let literal =
        String::from_iter(operand.chars().map(|it| format!("\\x{{{:x}}}", u32::from(it))));
    let pattern = match operator {
        "==" | "!=" => return Some(format!("?@ {operator} {}", Value::from(operand))),
        "^==" => format!("^{literal}"),
        "==^" => format!("{literal}$"),
        "*==" => literal,
        _ => return None,
    };
    Some(format!("?search(@, {})", Value::from(pattern)))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn both_syntaxes_find_the_role() {
        let claims = json!({"a b": {"roles": ["x.guest", "xyadmin", "x.admin"]}, "role": "plain"});
        for (path, role) in [
            (".role", "plain"),
            ("$.role", "plain"),
            (r#"."a b".roles[1]"#, "xyadmin"),
            ("$['a b'].roles[?search(@, 'admin$')]", "xyadmin"),
            (r#"."a b".roles[?(@ != "x.guest")]"#, "xyadmin"),
            (r#"."a b".roles[?(@ ^== "x.a")]"#, "x.admin"),
            (r#"."a b".roles[?(@ ==^ ".admin")]"#, "x.admin"),
            (r#"."a b".roles[?(@ *== "yad")]"#, "xyadmin"),
        ] {
            assert_eq!(parse(path).unwrap().query(&claims).first(), Some(&json!(role)), "{path}");
        }
        for path in ["role", ".", ".a[", "$.", r#".a[?(@ < "b")]"#] {
            assert!(parse(path).is_err(), "{path}");
        }
    }
}
