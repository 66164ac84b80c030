//! PostGIS takes a coordinate that is no number for 0, drops a fourth, and wraps degrees around.

use serde_json::Value;

use super::Parsed;

pub fn parse(text: &str, is_in_degrees: bool) -> Parsed {
    match serde_json::from_str(text) {
        Ok(shape) if is_sound(&shape, is_in_degrees) => Ok(text.to_owned()),
        _ if is_in_degrees => {
            Err("GeoJSON whose positions are a longitude, a latitude and at most a height".into())
        }
        _ => Err("GeoJSON whose positions are two or three numbers".into()),
    }
}

fn is_sound(shape: &Value, is_in_degrees: bool) -> bool {
    match shape["geometries"].as_array() {
        Some(members) => members.iter().all(|member| is_sound(member, is_in_degrees)),
        None => are_positions(&shape["coordinates"], is_in_degrees),
    }
}

fn are_positions(coordinates: &Value, is_in_degrees: bool) -> bool {
    let Some(items) = coordinates.as_array() else { return false };
    match items.iter().map(Value::as_f64).collect::<Option<Vec<f64>>>().as_deref() {
        Some([x, y] | [x, y, _]) => !is_in_degrees || (x.abs() <= 180.0 && y.abs() <= 90.0),
        _ => items.iter().all(|item| are_positions(item, is_in_degrees)),
    }
}
