//! The routes of the files in an entity.

use serde_json::json;

use super::describer::Describer;
use super::paths::{operation, with_write_errors};
use crate::catalog::{EntitySet, Permission};
use crate::dialect::dataservice::links::Urls;
use crate::dialect::kit::openapi::{Document, Parameter, content, file_body, parameter, safe_name};
use crate::dialect::kit::percent::encode_segment;
use crate::dialect::kit::response::JSON;

impl Describer<'_> {
    pub(super) fn add_uploads(&self, set: &EntitySet, document: &mut Document) {
        if !self.takes_writes || !self.is_free("$upload") {
            return;
        }
        let base = format!("{}/$upload", self.urls.base);
        let path = Urls { base: &base, ..self.urls }.of_set(set);
        let members = json!({"identifier": {"type": "string", "format": "uuid"}, "size": {"type": "integer"}});
        let stored = content(JSON, json!({"type": "object", "properties": members}));
        for property in
            set.named_properties().filter(|it| set.uploadable(it).is_ok_and(|file| !file.is_inline))
        {
            let name = &property.name;
            let store = operation(
                set,
                &format!("{}.store", safe_name(name)),
                format!("Upload a file that a write can then put into {name}"),
            )
            .with_body(true, file_body())
            .with_response(
                "201",
                json!({"description": "The file has been stored.", "content": stored}),
            );
            document.path(
                &format!("{path}/{}", encode_segment(name)),
                [("post", with_write_errors(store))],
            );
        }
    }

    /// `path` is that of an entity, and `key` are the parameters in it.
    pub(super) fn add_files(
        &self,
        set: &EntitySet,
        path: &str,
        key: &[Parameter],
        document: &mut Document,
    ) {
        let header = |name: &str, description: &str| {
            [Parameter::from(&parameter(name, "header", json!({"type": "string"}), description))]
        };
        for property in set.named_properties().filter(|it| it.file.is_some()) {
            let name = &property.name;
            let new = |verb: &str, summary: String| {
                operation(set, &format!("{}.{verb}", safe_name(name)), summary)
                    .with_parameters(key)
                    .with_shared_response("404", "Absent")
            };
            let change = |verb: &str, summary: String| {
                with_write_errors(new(verb, summary))
                    .with_parameters(&self.common.if_match)
                    .with_shared_response("204", "Empty")
                    .with_shared_response("412", "Stale")
            };
            let mut methods = Vec::new();
            if property.is_shown() {
                let download = new("download", format!("Download the file in {name}"))
                    .with_parameters(&header("Range", "One range of bytes."))
                    .with_response("200", json!({"description": "The file.", "content": {"*/*": {}}}))
                    .with_response("206", json!({"description": "The requested range of the file.", "content": {"*/*": {}}}));
                methods.push(("get", download));
            }
            if self.offers(set, Permission::Update)
                && property.is_updatable
                && !property.is_read_only
            {
                let upload = change("upload", format!("Put a file into {name}"))
                    .with_parameters(&header(
                        "Content-Disposition",
                        "The name of the file, as in `attachment; filename=\"a.pdf\"`.",
                    ))
                    .with_body(true, file_body());
                methods.extend([
                    ("put", upload),
                    ("delete", change("remove", format!("Take the file out of {name}"))),
                ]);
            }
            document.path(&format!("{path}/{}/$file", encode_segment(name)), methods);
        }
    }
}
