/// The catalogue of errors. Programs match on the names, so none may change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    BadEncoding,
    BadHost,
    BadSyntax,
    UnknownParameter,
    InvalidParameter,
    UnknownProperty,
    UnknownAssociation,
    AmbiguousAssociation,
    InvalidPath,
    InvalidValue,
    InvalidKey,
    InvalidToken,
    TypeMismatch,
    InvalidCalculation,
    BadBody,
    NoKey,
    UnsupportedComparison,
    TooDeep,
    TooComplex,
    Forbidden,
    ForbiddenHost,
    UnknownRoute,
    UnknownSet,
    MethodNotAllowed,
    NotAcceptable,
    RequestTimeout,
    BodyTooLarge,
    TargetTooLong,
    UnsupportedMediaType,
    DatabaseFault,
    Internal,
    DatabaseUnavailable,
    PoolExhausted,
    SchemaChanged,
    NotPopulated,
    StatementTimeout,
}

impl Code {
    pub fn status(self) -> u16 {
        self.entry().0
    }

    pub fn name(self) -> &'static str {
        self.entry().1
    }

    fn entry(self) -> (u16, &'static str) {
        match self {
            Self::BadEncoding => (400, "bad_encoding"),
            Self::BadHost => (400, "bad_host"),
            Self::BadSyntax => (400, "bad_syntax"),
            Self::UnknownParameter => (400, "unknown_parameter"),
            Self::InvalidParameter => (400, "invalid_parameter"),
            Self::UnknownProperty => (400, "unknown_property"),
            Self::UnknownAssociation => (400, "unknown_association"),
            Self::AmbiguousAssociation => (400, "ambiguous_association"),
            Self::InvalidPath => (400, "invalid_path"),
            Self::InvalidValue => (400, "invalid_value"),
            Self::InvalidKey => (400, "invalid_key"),
            Self::InvalidToken => (400, "invalid_token"),
            Self::TypeMismatch => (400, "type_mismatch"),
            Self::InvalidCalculation => (400, "invalid_calculation"),
            Self::BadBody => (400, "bad_body"),
            Self::NoKey => (400, "no_key"),
            Self::UnsupportedComparison => (400, "unsupported_comparison"),
            Self::TooDeep => (400, "too_deep"),
            Self::TooComplex => (400, "too_complex"),
            Self::Forbidden => (403, "forbidden"),
            Self::ForbiddenHost => (403, "forbidden_host"),
            Self::UnknownRoute => (404, "unknown_route"),
            Self::UnknownSet => (404, "unknown_set"),
            Self::MethodNotAllowed => (405, "method_not_allowed"),
            Self::NotAcceptable => (406, "not_acceptable"),
            Self::RequestTimeout => (408, "request_timeout"),
            Self::BodyTooLarge => (413, "body_too_large"),
            Self::TargetTooLong => (414, "target_too_long"),
            Self::UnsupportedMediaType => (415, "unsupported_media_type"),
            Self::DatabaseFault => (500, "database_fault"),
            Self::Internal => (500, "internal"),
            Self::DatabaseUnavailable => (503, "database_unavailable"),
            Self::PoolExhausted => (503, "pool_exhausted"),
            Self::SchemaChanged => (503, "schema_changed"),
            Self::NotPopulated => (503, "not_populated"),
            Self::StatementTimeout => (504, "statement_timeout"),
        }
    }
}
