//! Writes S3's error response. Most statuses and messages are COS's (`cos/errors.rs`), but a code is renamed where S3
//! clients know it by another name.

use http::{Method, header};

use super::profile::S3;
use crate::dialect::cos::Cos;
use crate::dialect::xml::replace_forbidden_characters;
use crate::dialect::{Errors, FailedRequest, Reply, WireError, Xml, xml};
use crate::model::{Code, Error};

impl Errors for S3 {
    fn wire_error(&self, code: Code) -> WireError {
        let cos_error = Cos.wire_error(code);
        let name = match code {
            Code::AnonymousOverride => return self.wire_error(Code::InvalidRequest),
            Code::MalformedAuthorization => {
                let message = "The authorization that you provided is not valid.";
                return WireError::new(400, "AuthorizationHeaderMalformed", message);
            }
            Code::ContentSHA256Mismatch => "XAmzContentSHA256Mismatch",
            Code::InvalidChecksum => "BadDigest",
            Code::InvalidDelimiter
            | Code::ListPartUploadIdIsEmpty
            | Code::SSEContentNotSupported
            | Code::SSEHeaderNotAllowed => "InvalidArgument",
            Code::KeyTooLong => "KeyTooLongError",
            Code::MetadataTooLarge => "MetadataTooLarge",
            Code::MissingRequestBodyError => "MalformedXML",
            Code::NoSuchCopySource => "NoSuchKey",
            Code::NoSuchEncryptionConfiguration => "ServerSideEncryptionConfigurationNotFoundError",
            Code::NoSuchObjectLockConfiguration => "ObjectLockConfigurationNotFoundError",
            Code::NoSuchPolicyVersion => "NoSuchBucketPolicy",
            Code::NotSupportedStorageClass => "InvalidStorageClass",
            Code::SsecDecryptHeaderInvalid => "InvalidRequest",
            Code::XMLSizeLimit => "MaxMessageLengthExceeded",
            _ => cos_error.code,
        };
        WireError { code: name, ..cos_error }
    }

    fn error_reply(&self, error: &Error, &FailedRequest { head, request_id, .. }: &FailedRequest<'_>) -> Reply {
        let wire = self.wire_error(error.code);
        if head.method == Method::HEAD {
            return Reply::new(wire.status)
                .with(header::CONTENT_TYPE, "application/xml")
                .with(header::CONTENT_LENGTH, "0");
        }
        let mut xml = Xml::new(xml::DECLARATION, "Error", None);
        xml.text("Code", wire.code)
            .text("Message", replace_forbidden_characters(error.message().unwrap_or(wire.message)));
        for (name, text) in error.elements() {
            xml.text(name, replace_forbidden_characters(text));
        }
        xml.text("Resource", replace_forbidden_characters(head.uri.path())).text("RequestId", request_id);
        Reply::new(wire.status).with_xml(xml)
    }
}
