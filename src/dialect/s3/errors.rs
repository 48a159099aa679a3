//! COS's errors under the names that S3 clients know.

use http::{Method, header};

use crate::dialect::xml::{self, Xml, legible};
use crate::dialect::{Head, Reply, WireError, cos};
use crate::model::{Code, Error};

pub fn wire_error(code: Code) -> WireError {
    let usual = cos::errors::wire_error(code);
    let name = match code {
        Code::AnonymousOverride => return wire_error(Code::InvalidRequest),
        Code::MalformedAuthorization => {
            return WireError::new(
                400,
                "AuthorizationHeaderMalformed",
                "The authorization that you provided is not valid.",
            );
        }
        Code::ContentSHA256Mismatch => "XAmzContentSHA256Mismatch",
        Code::InvalidChecksum => "BadDigest",
        Code::InvalidDelimiter | Code::SSEContentNotSupported | Code::SSEHeaderNotAllowed => "InvalidArgument",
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
        _ => usual.code,
    };
    WireError { code: name, ..usual }
}

pub fn reply(error: &Error, head: &Head, request_id: &str) -> Reply {
    let wire = wire_error(error.code);
    if head.method == Method::HEAD {
        return Reply::new(wire.status).with(header::CONTENT_TYPE, "application/xml").with(header::CONTENT_LENGTH, "0");
    }
    let mut xml = Xml::new(xml::DECLARATION, "Error", None);
    xml.text("Code", wire.code).text("Message", legible(error.message().unwrap_or(wire.message)));
    for (name, text) in error.elements() {
        xml.text(name, legible(text));
    }
    xml.text("Resource", legible(head.uri.path())).text("RequestId", request_id);
    Reply::new(wire.status).with_xml(xml)
}
