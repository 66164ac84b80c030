//! The settings that switch the rules on.

#[derive(Clone, Debug, Default)]
pub struct SqlRules {
    pub has_request_context: bool,
    pub pre_request: Option<PreRequest>,
    pub shows_raised_errors: bool,
    pub applies_role_settings: bool,
    /// The search path of every transaction. `None` leaves it as the login has it.
    pub search_path: Option<Vec<String>>,
    /// Names and values that every transaction gets.
    pub settings: Vec<(String, String)>,
}

/// What one request chooses for its transactions.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct RequestSettings {
    /// Takes the place of the first schema of the search path, if the gateway sets that path.
    pub schema: Option<String>,
    pub time_zone: Option<String>,
}

/// The function that runs first in each transaction.
#[derive(Clone, Debug)]
pub struct PreRequest {
    pub schema: Option<String>,
    pub name: String,
    pub(in crate::database) call: String,
}

impl SqlRules {
    pub fn has_any(&self) -> bool {
        self.tells_requests_apart()
            || self.shows_raised_errors
            || self.applies_role_settings
            || self.search_path.is_some()
            || !self.settings.is_empty()
    }

    /// Whether SQL can treat two requests differently although they have the same role and claims.
    pub fn tells_requests_apart(&self) -> bool {
        self.has_request_context || self.pre_request.is_some()
    }
}

impl PreRequest {
    /// The names are taken as they are written, with no folding to lower case.
    pub fn parse(text: &str) -> Result<Self, String> {
        let parts: Vec<&str> = text.splitn(2, '.').collect();
        if parts.contains(&"") || text.contains(['\0', '(', '"']) {
            return Err("must be the name of a function, such as \"app.check\", with no brackets or quotes in it".into());
        }
        Ok(Self {
            schema: (parts.len() == 2).then(|| parts[0].to_owned()),
            name: parts[parts.len() - 1].to_owned(),
            call: format!("SELECT \"{}\"()::pg_catalog.text", parts.join("\".\"")),
        })
    }
}
