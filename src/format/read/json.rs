use serde_json::value::RawValue;

use super::line::line_at;
use crate::error::{Code, Fault, Place, Result, excerpt};
use crate::operation::{Input, Take};
use crate::value::json_text::{Problem, find_problem};

/// Returns the trimmed text, if it is exactly one JSON value with no ambiguous member names.
pub fn valid_json(text: &str, max_nesting: usize) -> std::result::Result<&str, Fault> {
    if text.trim_ascii().is_empty() {
        return Err(Fault::new(Code::BadBody, Place::Whole, "The body is empty."));
    }
    let value: &RawValue = serde_json::from_str(text).map_err(|error| {
        let message = error.to_string();
        let cause = message.split(" at line ").next().unwrap_or_default();
        let is_several = cause == "trailing characters" && text.trim_ascii_end().ends_with('}');
        let hint = if is_several {
            " For an object on each line, send Content-Type: application/x-ndjson."
        } else {
            ""
        };
        let line = text.lines().nth(error.line().saturating_sub(1)).unwrap_or_default();
        let found = excerpt(&line[line.floor_char_boundary(error.column().saturating_sub(1))..]);
        let detail = format!(
            "The body is not JSON: {cause} at column {}, which has `{found}`.{hint}",
            error.column()
        );
        Fault::new(Code::BadBody, Place::Line(error.line().try_into().unwrap_or(u32::MAX)), detail)
    })?;
    let Some((at, problem)) = find_problem(text, max_nesting) else { return Ok(value.get()) };
    let place = Place::Line(line_at(text.as_bytes(), at));
    Err(match problem {
        Problem::TooDeep => {
            Fault::new(Code::TooDeep, place, format!("The JSON nests over {max_nesting} deep."))
        }
        Problem::UnreadableName => {
            Fault::new(Code::BadBody, place, "The name of a member is not valid Unicode.")
        }
        Problem::RepeatedMember(name) => {
            let name = excerpt(&name);
            Fault::new(Code::BadBody, place, format!("An object has the member `{name}` twice."))
                .of(&name)
        }
    })
}

pub fn read_lines(text: &str, max_nesting: usize, take: &mut Take<'_>) -> Result<()> {
    let lines = text.split(if text.contains('\n') { '\n' } else { '\r' });
    for (number, line) in (1..).zip(lines).filter(|(_, line)| !line.trim_ascii().is_empty()) {
        let place = Place::Line(number);
        take(match valid_json(line, max_nesting) {
            Ok(json) => Ok((place, Input::Json(json))),
            Err(fault) => Err(Fault { place, ..fault }),
        })?;
    }
    Ok(())
}
