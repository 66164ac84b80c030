//! PostGIS takes a coordinate that is no number for 0, drops a fourth, wraps degrees around, and
//! passes over a `crs` that it cannot read.

use serde_json::Value;

use super::Parsed;

/// The largest longitude and latitude.
type Bounds = Option<[f64; 2]>;

pub fn parse(text: &str, is_geography: bool) -> Parsed {
    let shape: Value = serde_json::from_str(text).unwrap_or_default();
    if !is_sound(&shape, None) {
        Err("GeoJSON whose positions are two or three numbers".into())
    } else if has_position_of(&shape, 2) && has_position_of(&shape, 3) {
        Err("GeoJSON whose positions all have a height, or none of them".into())
    } else if !shape["crs"].is_null() && !has_code(&shape["crs"]) {
        Err("GeoJSON whose `crs` is null, or has a name such as EPSG:4326".into())
    } else if is_geography && !is_sound(&shape, Some([180.0, 90.0])) {
        Err("GeoJSON whose positions are a longitude, a latitude and at most a height".into())
    } else {
        Ok(text.to_owned())
    }
}

/// A shape with no `crs` is stored in degrees. A `geometry` may count its longitudes up to 360.
pub fn check_is_on_globe(text: &str) -> Result<(), String> {
    let shape: Value = serde_json::from_str(text).unwrap_or_default();
    if shape.get("crs").is_some() || is_sound(&shape, Some([360.0, 90.0])) {
        return Ok(());
    }
    Err("GeoJSON with longitudes and latitudes, or else with a `crs`, which is null for no SRID"
        .into())
}

/// Inside an array, PostGIS gives no SRID to a shape that has no `crs`.
pub fn with_crs(shape: String) -> String {
    let has_crs = serde_json::from_str::<Value>(&shape).is_ok_and(|it| it.get("crs").is_some());
    match shape.strip_prefix('{') {
        Some(members) if !has_crs => {
            format!(r#"{{"crs":{{"type":"name","properties":{{"name":"EPSG:4326"}}}},{members}"#)
        }
        _ => shape,
    }
}

fn has_code(crs: &Value) -> bool {
    let code = crs["properties"]["name"].as_str().and_then(|name| name.rsplit_once(':'));
    code.is_some_and(|(_, code)| code == "CRS84" || code.parse::<u32>().is_ok())
}

fn has_position_of(part: &Value, length: usize) -> bool {
    match part {
        Value::Array(items) if items.first().is_some_and(Value::is_number) => items.len() == length,
        Value::Array(items) => items.iter().any(|item| has_position_of(item, length)),
        Value::Object(_) => {
            ["geometries", "coordinates"].iter().any(|it| has_position_of(&part[it], length))
        }
        _ => false,
    }
}

fn is_sound(shape: &Value, bounds: Bounds) -> bool {
    match shape["geometries"].as_array() {
        Some(members) => members.iter().all(|member| is_sound(member, bounds)),
        None => are_positions(&shape["coordinates"], bounds),
    }
}

fn are_positions(coordinates: &Value, bounds: Bounds) -> bool {
    let Some(items) = coordinates.as_array() else { return false };
    match items.iter().map(Value::as_f64).collect::<Option<Vec<f64>>>().as_deref() {
        Some([x, y] | [x, y, _]) => {
            bounds.is_none_or(|[most_x, most_y]| x.abs() <= most_x && y.abs() <= most_y)
        }
        _ => items.iter().all(|item| are_positions(item, bounds)),
    }
}
