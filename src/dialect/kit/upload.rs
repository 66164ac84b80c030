//! Passes the file in a body, raw or multipart, on to the store as it comes.

use std::sync::atomic::{AtomicUsize, Ordering};

use futures_util::stream;
use http::header::CONTENT_DISPOSITION;
use multer::Multipart;

use super::inflate::Coding;
use super::{Request, RequestBody, disposition, negotiate};
use crate::catalog::{EntitySet, Property};
use crate::engine::Session;
use crate::engine::files::Upload;
use crate::error::{Code, Error, Result};

const MAX_NAME_BYTES: usize = 1_024;
/// PostgreSQL cannot hold a longer value in a column.
const MAX_INLINE_BYTES: u64 = 1_000_000_000;
/// How much of a multipart body may be something else than the file.
const MAX_MULTIPART_OVERHEAD: usize = 1 << 20;

/// A file whose bytes have all come, and that has yet to be finished.
pub struct Received<'a> {
    pub upload: Upload<'a>,
    pub name: Option<String>,
}

struct Receiver<'a> {
    upload: Upload<'a>,
    limit: u64,
}

/// `name` overrides the file name in the multipart body or in `Content-Disposition`.
pub async fn receive<'a>(
    session: &'a Session,
    request: &Request<'_>,
    body: &mut RequestBody,
    set: &EntitySet,
    property: &'a Property,
    name: Option<String>,
) -> Result<Received<'a>> {
    if !matches!(Coding::of(request.headers), Ok(Coding::Identity)) {
        return Err(Error::new(
            Code::UnsupportedMediaType,
            "A file cannot have a Content-Encoding.",
        ));
    }
    let mut limit = request.limits.upload_bytes;
    if set.uploadable(property)?.is_inline {
        limit = limit.min(MAX_INLINE_BYTES);
    }
    let declared = negotiate::content_type(request.headers);
    let multipart = declared.filter(|it| it.value().eq_ignore_ascii_case("multipart/form-data"));
    let overhead = if multipart.is_some() { MAX_MULTIPART_OVERHEAD as u64 } else { 0 };
    if body.bytes_due() > limit + overhead {
        return Err(too_large(limit));
    }
    let mut receiver = Receiver { upload: session.begin_upload(set, property).await?, limit };
    let own_name = match multipart.map(|it| it.parameter("boundary")) {
        Some(Some(boundary)) => receiver.multipart(body, boundary).await?,
        Some(None) => return Err(Error::new(Code::BadBody, "The Content-Type has no `boundary`.")),
        None => {
            while let Some(piece) = body.next_piece().await? {
                receiver.write(&piece).await?;
            }
            request
                .headers
                .get(CONTENT_DISPOSITION)
                .and_then(|it| disposition::file_name(it.as_bytes()))
        }
    };
    let name = name.or(own_name).filter(|name| !name.is_empty());
    if name.as_ref().is_some_and(|name| name.len() > MAX_NAME_BYTES || name.contains('\0')) {
        let detail = format!(
            "The name of a file may have at most {MAX_NAME_BYTES} bytes, and no NUL character."
        );
        return Err(Error::new(Code::InvalidValue, detail));
    }
    Ok(Received { upload: receiver.upload, name })
}

impl Receiver<'_> {
    async fn write(&mut self, bytes: &[u8]) -> Result<()> {
        if self.upload.size() + bytes.len() as u64 > self.limit {
            return Err(too_large(self.limit));
        }
        self.upload.write(bytes).await
    }

    /// Stores the part that has a file name or is called `file`. Returns the file name.
    async fn multipart(
        &mut self,
        body: &mut RequestBody,
        boundary: &str,
    ) -> Result<Option<String>> {
        // The parser keeps all that it has been given and has not passed on.
        let passed_on = &AtomicUsize::new(0);
        let pieces = stream::try_unfold(body, |body| async move {
            // The parser reads all the input that is ready before it passes any on, so the stream
            // yields between pieces.
            tokio::task::yield_now().await;
            if body.received_bytes - passed_on.load(Ordering::Relaxed) > 4 * MAX_MULTIPART_OVERHEAD
            {
                return Err(Error::new(
                    Code::BadBody,
                    "The multipart body has too much data that belongs to no file.",
                ));
            }
            Ok(body.next_piece().await?.map(|piece| (piece, body)))
        });
        let mut parts = Multipart::new(pieces, boundary);
        let mut found = None;
        while let Some(mut part) = parts.next_field().await.map_err(malformed)? {
            let header = part.headers().get(CONTENT_DISPOSITION);
            let name = header.and_then(|it| disposition::file_name(it.as_bytes()));
            // A form sends a file input that was left empty with an empty name.
            let is_file = match &name {
                Some(name) => !name.is_empty(),
                None => part.name() == Some("file"),
            };
            if !is_file {
                continue;
            }
            if found.replace(name).is_some() {
                return Err(Error::new(
                    Code::BadBody,
                    "The body has several files. Upload each by itself.",
                ));
            }
            while let Some(piece) = part.chunk().await.map_err(malformed)? {
                passed_on.fetch_add(piece.len(), Ordering::Relaxed);
                self.write(&piece).await?;
            }
        }
        found.ok_or_else(|| {
            Error::new(Code::BadBody, "No part of the body has a `filename`, or is called `file`.")
        })
    }
}

fn malformed(error: multer::Error) -> Error {
    let error = match error {
        multer::Error::StreamReadFailed(cause) => match cause.downcast::<Error>() {
            Ok(ours) => return *ours,
            Err(cause) => cause.to_string(),
        },
        other => other.to_string(),
    };
    Error::new(Code::BadBody, "The multipart body is ill-formed or incomplete.").cause(error)
}

fn too_large(limit: u64) -> Error {
    Error::new(Code::BodyTooLarge, format!("The file is over {limit} bytes."))
}
