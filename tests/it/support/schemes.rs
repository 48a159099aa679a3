//! Signers for OSS V1, V2 and V4 and for AWS V2 and V4, written from the vendors' descriptions.

use base64::prelude::{BASE64_STANDARD, Engine};
use hmac::{Hmac, KeyInit, Mac};
use jiff::Timestamp;
use percent_encoding::percent_decode_str;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::accounts::Key;
use super::data::http_date;
use super::form::PostForm;
use super::request::{Signer, encode};
use super::sts::hmac_sha1;
use super::{Request, Server};

pub const OSS_ENDPOINT: &str = "oss-cn-hangzhou.aliyuncs.com";
/// The time for which a presigned URL or a signed form is valid, in seconds.
pub const LIFETIME: i64 = 600;

/// The query parameters that the OSS V1 and AWS V2 signers sign, in addition to `response-*`. The list has only the
/// parameters that these tests use.
const SUBRESOURCES: &str = "acl append bucketInfo callback continuation-token delete lifecycle live location objectMeta \
    partNumber policy position referer restore security-token stat symlink tagging uploadId uploads versionId versions \
    someFutureThing x-oss-ac-source-ip x-oss-ac-subnet-mask x-oss-ac-forward-allow";

/// A signature scheme. The scheme of a request also determines the dialect of the response.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scheme {
    Cos,
    OssV1,
    OssV2,
    OssV4,
    AwsV2,
    AwsV4,
}

use Scheme::{AwsV2, AwsV4, Cos, OssV1, OssV2, OssV4};

impl Scheme {
    /// Every scheme except COS's.
    pub const OSS_AND_AWS: [Self; 5] = [OssV1, OssV2, OssV4, AwsV2, AwsV4];
    /// One scheme for each dialect.
    pub const DIALECTS: [Self; 3] = [Cos, OssV4, AwsV4];

    /// Returns the name that the journal uses for the scheme's dialect.
    pub fn dialect(self) -> &'static str {
        match self {
            Cos => "cos",
            OssV1 | OssV2 | OssV4 => "oss",
            AwsV2 | AwsV4 => "s3",
        }
    }

    /// Adds the dialect's prefix to a header name. For example, `acl` becomes `x-amz-acl` in S3.
    pub fn header(self, name: &str) -> String {
        format!("x-{}-{name}", self.dialect().replace("s3", "amz"))
    }

    fn algorithm(self) -> &'static str {
        if self == AwsV4 { "AWS4-HMAC-SHA256" } else { "OSS4-HMAC-SHA256" }
    }

    /// Returns the credential scope of a V4 signature.
    pub fn scope(self, now: i64) -> String {
        let rest = if self == AwsV4 { "us-east-2/s3/aws4_request" } else { "cn-hangzhou/oss/aliyun_v4_request" };
        format!("{}/{rest}", &compact_date(now)[..8])
    }

    /// Returns the signature of `text`, which is the string to sign.
    pub fn signature(self, secret: &str, now: i64, text: &str) -> String {
        match self {
            OssV2 => BASE64_STANDARD.encode(hmac_sha256(secret.as_bytes(), text)),
            OssV4 | AwsV4 => {
                let seed = format!("{}{secret}", if self == AwsV4 { "AWS4" } else { "aliyun_v4" });
                let key = self.scope(now).split('/').fold(seed.into_bytes(), |key, part| hmac_sha256(&key, part));
                hex::encode(hmac_sha256(&key, text))
            }
            _ => BASE64_STANDARD.encode(hmac_sha1(secret, text)),
        }
    }
}

fn hmac_sha256(key: &[u8], text: &str) -> Vec<u8> {
    Hmac::<Sha256>::new_from_slice(key).unwrap().chain_update(text).finalize().into_bytes().to_vec()
}

pub fn sha256(bytes: impl AsRef<[u8]>) -> String {
    hex::encode(Sha256::digest(bytes))
}

pub(super) fn compact_date(now: i64) -> String {
    Timestamp::from_second(now).unwrap().strftime("%Y%m%dT%H%M%SZ").to_string()
}

/// A signer for the OSS and AWS schemes. The request must have the bucket in its host name, not in its path.
pub struct Signing {
    pub scheme: Scheme,
    pub key: Key,
    /// Whether the signature is sent in the query, as in a presigned URL, instead of in `Authorization`.
    pub in_url: bool,
    /// The number of seconds by which the client's clock is ahead of the server's.
    pub skew: i64,
}

impl Signing {
    /// Returns a signer that signs in the `Authorization` header with the root account's key.
    pub fn root(scheme: Scheme) -> Self {
        Self { scheme, key: Key::root(), in_url: false, skew: 0 }
    }

    /// Returns the names and values of the signed headers, sorted.
    fn headers(&self, request: &Request) -> Vec<(String, String)> {
        let mut headers: Vec<_> =
            request.message.headers.0.iter().map(|(name, value)| (name.to_lowercase(), value.clone())).collect();
        headers.retain(|(name, _)| {
            name.starts_with(&self.scheme.header(""))
                || matches!((self.scheme, name.as_str()), (OssV4, "content-type" | "content-md5") | (AwsV4, "host"))
        });
        headers.sort();
        headers
    }

    fn header_names(&self, request: &Request) -> String {
        self.headers(request).into_iter().map(|(name, _)| name).collect::<Vec<_>>().join(";")
    }

    fn query(&self, request: &Request) -> String {
        let mut pairs = request.query.clone();
        if matches!(self.scheme, OssV1 | AwsV2) {
            pairs.retain(|(name, _)| name.starts_with("response-") || SUBRESOURCES.split(' ').any(|sub| sub == name));
        } else {
            pairs = pairs.iter().map(|(name, value)| (encode(name), encode(value))).collect();
        }
        pairs.sort();
        let show = |(name, value): (String, String)| {
            if value.is_empty() && self.scheme != AwsV4 { name } else { format!("{name}={value}") }
        };
        pairs.into_iter().map(show).collect::<Vec<_>>().join("&")
    }

    fn string_to_sign(&self, request: &Request, now: i64) -> String {
        let (method, path) = (&request.message.method, &request.message.target);
        let header = |name| request.message.headers.find(name).unwrap_or_default();
        let bucket = header("Host").split('.').next().unwrap();
        let escaped = if header("Host") == OSS_ENDPOINT { path.clone() } else { format!("/{bucket}{path}") };
        let resource = percent_decode_str(&escaped).decode_utf8().unwrap();
        let headers: String = self.headers(request).iter().flat_map(|(n, value)| [n, ":", value, "\n"]).collect();
        let query = self.query(request);
        let mark = if query.is_empty() { "" } else { "?" };
        let date = if self.in_url { (now + LIFETIME).to_string() } else { http_date(now) };
        let start = format!("{method}\n{}\n{}\n{date}\n{headers}", header("Content-MD5"), header("Content-Type"));
        let canonical = match self.scheme {
            OssV1 => return format!("{start}{resource}{mark}{query}"),
            AwsV2 => return format!("{start}{escaped}{mark}{query}"),
            OssV2 => return format!("{start}\n{}{mark}{query}", encode(&resource)),
            OssV4 => format!("{method}\n{escaped}\n{query}\n{headers}\n\nUNSIGNED-PAYLOAD"),
            _ => {
                let payload = if self.in_url { "UNSIGNED-PAYLOAD" } else { header("x-amz-content-sha256") };
                format!("{method}\n{path}\n{query}\n{headers}\n{}\n{payload}", self.header_names(request))
            }
        };
        format!("{}\n{}\n{}\n{}", self.scheme.algorithm(), compact_date(now), self.scheme.scope(now), sha256(canonical))
    }

    /// Returns the fields that presigned URLs and forms have in common, and the name of the field for the signature.
    fn fields(&self, now: i64) -> (Vec<(&'static str, String)>, &'static str) {
        let (id, algorithm) = (self.key.id.clone(), self.scheme.algorithm().to_owned());
        let (credential, date) = (format!("{id}/{}", self.scheme.scope(now)), compact_date(now));
        match self.scheme {
            OssV1 => (vec![("OSSAccessKeyId", id)], "Signature"),
            AwsV2 => (vec![("AWSAccessKeyId", id)], "Signature"),
            OssV2 => (vec![("x-oss-signature-version", "OSS2".into()), ("x-oss-access-key-id", id)], "x-oss-signature"),
            OssV4 => (
                vec![("x-oss-signature-version", algorithm), ("x-oss-credential", credential), ("x-oss-date", date)],
                "x-oss-signature",
            ),
            _ => (
                vec![("X-Amz-Algorithm", algorithm), ("X-Amz-Credential", credential), ("X-Amz-Date", date)],
                "X-Amz-Signature",
            ),
        }
    }

    fn sign_url(&self, request: &mut Request, now: i64) {
        let (mut fields, name) = self.fields(now);
        let (end, lifetime) = ((now + LIFETIME).to_string(), LIFETIME.to_string());
        match self.scheme {
            OssV2 => fields.push(("x-oss-expires", end)),
            OssV4 => fields.push(("x-oss-expires", lifetime)),
            AwsV4 => fields.extend([("X-Amz-Expires", lifetime), ("X-Amz-SignedHeaders", self.header_names(request))]),
            _ => fields.push(("Expires", end)),
        }
        request.query.extend(fields.into_iter().map(|(name, value)| (name.to_owned(), value)));
        let signature = self.scheme.signature(&self.key.secret, now, &self.string_to_sign(request, now));
        request.query.push((name.to_owned(), signature));
    }

    /// Sets the `Authorization` header. Returns the signature, because the signature of the first `aws-chunked` chunk
    /// is calculated from it.
    pub(super) fn sign_header(&self, request: &mut Request, now: i64) -> String {
        let (scheme, id, headers) = (self.scheme, &self.key.id, &mut request.message.headers);
        if matches!(scheme, OssV4 | AwsV4) {
            headers.set(&scheme.header("date"), compact_date(now));
            let name = scheme.header("content-sha256");
            if headers.find(&name).is_none() {
                headers.set(
                    &name,
                    if scheme == AwsV4 { sha256(&request.message.body) } else { "UNSIGNED-PAYLOAD".into() },
                );
            }
        } else {
            headers.set("Date", http_date(now));
        }
        let signature = scheme.signature(&self.key.secret, now, &self.string_to_sign(request, now));
        let credential = format!("{} Credential={id}/{}", scheme.algorithm(), scheme.scope(now));
        let value = match scheme {
            OssV1 => format!("OSS {id}:{signature}"),
            AwsV2 => format!("AWS {id}:{signature}"),
            OssV2 => format!("OSS2 AccessKeyId:{id},Signature:{signature}"),
            OssV4 => format!("{credential},Signature={signature}"),
            _ => format!("{credential}, SignedHeaders={}, Signature={signature}", self.header_names(request)),
        };
        request.message.headers.set("Authorization", value);
        signature
    }

    /// Returns a signed upload form for `key`. The form's policy allows only keys that start with `prefix`.
    pub fn form<'a>(&self, server: &'a Server, key: &str, prefix: &str) -> PostForm<'a> {
        let now = server.now() + self.skew;
        let (fields, name) = self.fields(now);
        let mut conditions: Vec<Value> = vec![json!({"bucket": super::BUCKET}), json!(["starts-with", "$key", prefix])];
        if matches!(self.scheme, OssV4 | AwsV4) {
            conditions.extend(fields.iter().map(|(name, value)| json!({ name.to_lowercase(): value })));
        }
        let expiration = Timestamp::from_second(now + LIFETIME).unwrap().to_string();
        let policy = BASE64_STANDARD.encode(json!({"expiration": expiration, "conditions": conditions}).to_string());
        let form = fields.iter().fold(PostForm::new(server, key), |form, (name, value)| form.field(name, value));
        form.field("policy", &policy).field(name, &self.scheme.signature(&self.key.secret, now, &policy))
    }
}

impl Signer for Signing {
    fn sign(&self, request: &mut Request, now: i64) {
        if let Some(token) = &self.key.token {
            request.message.headers.set(&self.scheme.header("security-token"), token);
        }
        if self.in_url {
            self.sign_url(request, now + self.skew);
        } else {
            self.sign_header(request, now + self.skew);
        }
    }
}

impl Request {
    /// Addresses the same bucket on the host that the scheme's clients use. Only the OSS schemes change the host.
    pub fn at(self, scheme: Scheme) -> Self {
        if scheme.dialect() != "oss" {
            return self;
        }
        let bucket = self.message.headers.find("Host").unwrap().split('.').next().unwrap();
        let host = format!("{bucket}.{OSS_ENDPOINT}");
        self.host(&host)
    }

    /// Signs the request as `signing` describes, on the scheme's host. The COS scheme uses only the key, and ignores
    /// `in_url` and `skew`.
    pub fn signing(self, signing: Signing) -> Self {
        if signing.scheme == Cos { self.signed_by(&signing.key) } else { self.at(signing.scheme).signer(signing) }
    }

    /// Signs the request with `scheme`, as the root account.
    pub fn signed_with(self, scheme: Scheme) -> Self {
        self.signing(Signing::root(scheme))
    }

    /// Signs the request with `scheme` and `key`. With `None`, the request is anonymous. The server responds to an
    /// anonymous request on a COS host in the COS dialect, even if `scheme` is an AWS scheme.
    pub fn signed_with_key(self, scheme: Scheme, key: Option<&Key>) -> Self {
        match key {
            Some(key) => self.signing(Signing { key: key.clone(), ..Signing::root(scheme) }),
            None => self.at(scheme).anonymous(),
        }
    }

    /// Signs the request in its URL, as the root account. The scheme must be an OSS or AWS scheme: for COS, use a
    /// `QSign` with `SignatureLocation::Query`.
    pub fn presigned(self, scheme: Scheme) -> Self {
        self.signing(Signing { in_url: true, ..Signing::root(scheme) })
    }

    /// Makes the request an OSS request, signed with V4 by the root account.
    pub fn oss(self) -> Self {
        self.signed_with(OssV4)
    }

    /// Makes the request an S3 request, signed with V4 by the root account.
    pub fn s3(self) -> Self {
        self.signed_with(AwsV4)
    }
}
