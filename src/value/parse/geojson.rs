//! Checks GeoJSON for what PostGIS would change silently. PostGIS reads a coordinate that is not a
//! number as 0, drops a fourth coordinate, wraps degrees around, and ignores an unreadable `crs`.

use super::literal::Parsed;
use crate::value::json_text::{is_valid, items, member, nests_over, unquote};

/// The text is read again at each level. This leaves room for collections inside collections, five deep.
const MAX_NESTING: usize = 16;

/// The largest longitude and latitude.
type Bounds = Option<[f64; 2]>;

pub fn parse(text: &str, is_geography: bool) -> Parsed {
    let shape = if is_valid(text) { text } else { "" };
    if nests_over(shape, MAX_NESTING) {
        Err(format!("GeoJSON that nests at most {MAX_NESTING} deep"))
    } else if !has_valid_positions(shape, None) {
        Err("GeoJSON whose positions are two or three numbers".into())
    } else if has_position_of(shape, 2) && has_position_of(shape, 3) {
        Err("GeoJSON in which either all positions have a height or none has".into())
    } else if member(shape, "crs").is_some_and(|crs| crs != "null" && !has_code(crs)) {
        Err("GeoJSON whose `crs` is null, or has a name such as EPSG:4326".into())
    } else if is_geography && !has_valid_positions(shape, Some([180.0, 90.0])) {
        Err("GeoJSON whose positions are a longitude, a latitude and at most a height".into())
    } else {
        Ok(text.to_owned())
    }
}

/// A shape with no `crs` is stored in degrees. A `geometry` may count its longitudes up to 360.
pub fn check_is_in_degrees(text: &str) -> Result<(), String> {
    if member(text, "crs").is_some() || has_valid_positions(text, Some([360.0, 90.0])) {
        return Ok(());
    }
    Err("GeoJSON with longitudes and latitudes, or else with a `crs`, which is null for no SRID"
        .into())
}

/// Inside an array, PostGIS gives no SRID to a shape that has no `crs`.
pub fn with_crs(shape: String) -> String {
    let has_crs = member(&shape, "crs").is_some();
    match shape.strip_prefix('{') {
        Some(members) if !has_crs => {
            format!(r#"{{"crs":{{"type":"name","properties":{{"name":"EPSG:4326"}}}},{members}"#)
        }
        _ => shape,
    }
}

fn number(json: &str) -> Option<f64> {
    json.parse().ok().filter(|number: &f64| number.is_finite())
}

fn has_code(crs: &str) -> bool {
    let name = member(crs, "properties").and_then(|it| unquote(member(it, "name")?));
    let code = name.as_deref().and_then(|name| name.rsplit_once(':'));
    code.is_some_and(|(_, code)| code == "CRS84" || code.parse::<u32>().is_ok())
}

fn has_position_of(part: &str, length: usize) -> bool {
    match items(part) {
        Some(items) if items.clone().next().and_then(number).is_some() => items.count() == length,
        Some(mut items) => items.any(|item| has_position_of(item, length)),
        None => ["geometries", "coordinates"]
            .iter()
            .any(|name| member(part, name).is_some_and(|inner| has_position_of(inner, length))),
    }
}

fn has_valid_positions(shape: &str, bounds: Bounds) -> bool {
    match member(shape, "geometries").and_then(items) {
        Some(mut members) => members.all(|member| has_valid_positions(member, bounds)),
        None => member(shape, "coordinates").is_some_and(|it| are_positions(it, bounds)),
    }
}

fn are_positions(coordinates: &str, bounds: Bounds) -> bool {
    let Some(mut items) = items(coordinates) else { return false };
    match items.clone().take(4).map(number).collect::<Option<Vec<f64>>>().as_deref() {
        Some([x, y] | [x, y, _]) => {
            bounds.is_none_or(|[most_x, most_y]| x.abs() <= most_x && y.abs() <= most_y)
        }
        _ => items.all(|item| are_positions(item, bounds)),
    }
}
