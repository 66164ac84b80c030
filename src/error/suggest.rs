/// Edit distance is quadratic, and no real name is this long.
const MAX_NAME_BYTES: usize = 200;

/// The known name closest to `misspelt`, unless all are too different for a typing mistake.
pub fn nearest<'a>(misspelt: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    if misspelt.len() > MAX_NAME_BYTES {
        return None;
    }
    let misspelt = misspelt.to_lowercase();
    let tolerance = misspelt.chars().count().div_ceil(3);
    known
        .into_iter()
        .filter_map(|name| {
            let candidate = name.to_lowercase();
            let distance = strsim::osa_distance(&misspelt, &candidate);
            let is_part = misspelt.len() > 3 && candidate.contains(&misspelt);
            (distance <= tolerance || is_part).then_some((distance, name))
        })
        .min()
        .map(|(_, name)| name)
}

/// A suggestion to append to a message for the operator. Empty if no name is close.
pub fn did_you_mean<'a>(misspelt: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    nearest(misspelt, known).map(|name| format!("; did you mean `{name}`?")).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::nearest;

    #[test]
    fn finds_slips_and_leaves_strangers() {
        let known = ["title", "release_year", "length"];
        assert_eq!(nearest("titel", known), Some("title"));
        assert_eq!(nearest("LENGTH", known), Some("length"));
        assert_eq!(nearest("year", known), Some("release_year"));
        assert_eq!(nearest("password", known), None);
    }
}
