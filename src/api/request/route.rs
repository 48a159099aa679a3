//! What a request asks for, as far as its head tells.

use std::sync::Arc;

use axum::body::Body;
use bytes::Bytes;

use super::operation::classify;
use crate::api::App;
use crate::dialect::address::{self, Address};
use crate::dialect::{Dialect, Head, ResourceKind, Target};
use crate::model::text::parse_form;
use crate::model::{Bucket, Code, Error, Operation, Result, Tag, Time};

#[derive(Clone)]
pub struct Route {
    pub app: Arc<App>,
    pub head: Head,
    pub dialect: &'static Dialect,
    pub target: Target,
    pub bucket: Option<Arc<Bucket>>,
    pub operation: Result<Operation>,
    pub request_id: Bytes,
    /// On the signatures' clock.
    pub time: Time,
    /// False for a request that was meant for another host, with this server as its proxy.
    pub is_for_storage: bool,
}

impl Route {
    pub fn new(app: Arc<App>, mut head: Head) -> Self {
        let Address { dialect, target, bucket, validity } =
            address::resolve(&head, &app.options.own_names, &app.engine.buckets());
        dialect.signatures.hoist_headers(&mut head);
        let operation = head.check_size().and(validity).and_then(|()| classify(&head, &target, dialect.profile));
        let time = app.engine.clock.signature_now();
        let request_id = app.request_id(dialect, time);
        Self { app, head, dialect, target, bucket, operation, request_id, time, is_for_storage: true }
    }

    /// The request for the router. Its head travels as an extension, so that it is parsed and held only once.
    pub fn into_request(self, body: Body) -> http::Request<Body> {
        let mut request = http::Request::new(body);
        (*request.method_mut(), *request.uri_mut()) = (self.head.method.clone(), self.head.uri.clone());
        request.extensions_mut().insert(Arc::new(self));
        request
    }

    pub fn request_id(&self) -> &str {
        str::from_utf8(&self.request_id).unwrap_or_default()
    }

    pub fn is_sts(&self) -> bool {
        self.operation.as_ref().is_ok_and(|operation| operation.is_sts())
    }

    /// As the answer writes it.
    pub fn error_code(&self, error: &Error) -> &'static str {
        if self.is_sts() {
            self.dialect.sts.error_code(error.code)
        } else {
            self.dialect.errors.wire_error(error.code).code
        }
    }

    /// The tags in the tagging header.
    pub fn tags(&self) -> Result<Vec<Tag>> {
        let pairs = parse_form(self.head.header(&self.dialect.profile.names.tagging).unwrap_or_default())
            .ok_or_else(|| Code::InvalidTag.because("the tagging header is not UTF-8 once decoded"))?;
        let tags: Vec<_> = pairs.into_iter().map(|(key, value)| Tag { key, value }).collect();
        let kind = if self.target.key.is_empty() { ResourceKind::Bucket } else { ResourceKind::Object };
        self.dialect.settings.check_tags(&tags, kind)?;
        Ok(tags)
    }
}
