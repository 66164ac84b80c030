//! The catalogue of errors. Programs match on the names, so none may change.

/// Makes the enum and its list from one table, so that the list cannot lack a code.
macro_rules! codes {
    ($($code:ident = $status:literal $name:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Code {
            $($code,)*
        }

        impl Code {
            pub const ALL: &[Self] = &[$(Self::$code,)*];

            /// The HTTP status of the error, unless a dialect's protocol has another.
            pub fn status(self) -> u16 {
                match self {
                    $(Self::$code => $status,)*
                }
            }

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$code => $name,)*
                }
            }
        }
    };
}

codes! {
    BadEncoding = 400 "bad_encoding",
    BadHost = 400 "bad_host",
    BadSyntax = 400 "bad_syntax",
    UnknownParameter = 400 "unknown_parameter",
    InvalidParameter = 400 "invalid_parameter",
    UnknownProperty = 400 "unknown_property",
    UnknownAssociation = 400 "unknown_association",
    AmbiguousAssociation = 400 "ambiguous_association",
    AmbiguousCall = 400 "ambiguous_call",
    InvalidPath = 400 "invalid_path",
    InvalidValue = 400 "invalid_value",
    InvalidKey = 400 "invalid_key",
    InvalidToken = 400 "invalid_token",
    TypeMismatch = 400 "type_mismatch",
    InvalidCalculation = 400 "invalid_calculation",
    BadBody = 400 "bad_body",
    MissingValue = 400 "missing_value",
    UnwritableProperty = 400 "unwritable_property",
    FailedCheck = 400 "failed_check",
    Rejected = 400 "rejected",
    UnknownUpload = 400 "unknown_upload",
    MissingFilter = 400 "missing_filter",
    TooManyRows = 400 "too_many_rows",
    NoKey = 400 "no_key",
    UnsupportedComparison = 400 "unsupported_comparison",
    TooDeep = 400 "too_deep",
    TooComplex = 400 "too_complex",
    TooCostly = 400 "too_costly",
    MissingExtension = 400 "missing_extension",
    Unauthorized = 401 "unauthorized",
    ForbiddenOrigin = 403 "forbidden_origin",
    Forbidden = 403 "forbidden",
    ForbiddenHost = 403 "forbidden_host",
    UnknownRoute = 404 "unknown_route",
    UnknownSet = 404 "unknown_set",
    UnknownQuery = 404 "unknown_query",
    UnknownFunction = 404 "unknown_function",
    NotFound = 404 "not_found",
    MethodNotAllowed = 405 "method_not_allowed",
    NotAcceptable = 406 "not_acceptable",
    RequestTimeout = 408 "request_timeout",
    Duplicate = 409 "duplicate",
    BrokenReference = 409 "broken_reference",
    IdempotencyClaimsChanged = 409 "idempotency_claims_changed",
    Gone = 410 "gone",
    PreconditionFailed = 412 "precondition_failed",
    BodyTooLarge = 413 "body_too_large",
    TargetTooLong = 414 "target_too_long",
    UnsupportedMediaType = 415 "unsupported_media_type",
    BadRange = 416 "bad_range",
    IdempotencyKeyReused = 422 "idempotency_key_reused",
    RateLimited = 429 "rate_limited",
    DatabaseFault = 500 "database_fault",
    Internal = 500 "internal",
    UnknownOutcome = 502 "unknown_outcome",
    Contention = 503 "contention",
    DatabaseUnavailable = 503 "database_unavailable",
    PoolExhausted = 503 "pool_exhausted",
    TooManyConnections = 503 "too_many_connections",
    TooManyLiveQueries = 503 "too_many_live_queries",
    Overloaded = 503 "overloaded",
    IssuerUnavailable = 503 "issuer_unavailable",
    SchemaChanged = 503 "schema_changed",
    OutOfService = 503 "out_of_service",
    NotPopulated = 503 "not_populated",
    NoFileStore = 503 "no_file_store",
    StatementTimeout = 504 "statement_timeout",
}
