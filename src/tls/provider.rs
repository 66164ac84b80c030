//! The cryptography behind every use of TLS.

use std::sync::Arc;

use rustls::crypto::{CryptoProvider, aws_lc_rs};

pub fn provider() -> Arc<CryptoProvider> {
    aws_lc_rs::default_provider().into()
}
