//! Signs a storage request as the root account, in the dialect of its bucket. The console either gives the signed URL
//! to the user, or passes the request to the storage API within this process, so that the API's own checks apply.
//!
//! The signatures follow COS's "Request Signature" page and OSS's "Include a V4 signature in a URL" page.

use std::collections::BTreeMap;
use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use hmac::{Hmac, KeyInit, Mac};
use http::Method;
use md5::Md5;
use sha1::Sha1;
use sha2::{Digest, Sha256};

use crate::access::Account;
use crate::api::{self, App, ParsedRequest};
use crate::control::json::ApiError;
use crate::dialect::{Head, Peer, Reply};
use crate::model::text::{encode_component, encode_path};
use crate::model::{Bucket, Time, Vendor};

const LIFETIME_SECONDS: i64 = 3600;

pub struct StorageCall<'a> {
    method: Method,
    bucket: &'a Bucket,
    key: &'a str,
    pub params: BTreeMap<&'a str, String>,
    /// The headers, by their lower-case names. All of them are signed.
    pub headers: BTreeMap<String, String>,
}

fn hmac<M: Mac + KeyInit>(key: impl AsRef<[u8]>, message: &str) -> Vec<u8> {
    // HMAC accepts a key of any length, so `new_from_slice` never fails.
    let signed = M::new_from_slice(key.as_ref()).map(|mac| mac.chain_update(message).finalize().into_bytes().to_vec());
    signed.unwrap_or_default()
}

fn query(params: &BTreeMap<&str, String>) -> String {
    let pair = |(name, value): (&&str, &String)| match value.as_str() {
        "" => (*name).to_owned(),
        value => format!("{name}={}", encode_component(value)),
    };
    params.iter().map(pair).collect::<Vec<_>>().join("&")
}

impl<'a> StorageCall<'a> {
    pub fn new(method: Method, bucket: &'a Bucket, key: &'a str) -> Self {
        Self { method, bucket, key, params: BTreeMap::new(), headers: BTreeMap::new() }
    }

    /// Returns the host, and the path with the signed query, for a server at `host`.
    pub fn presign(&self, app: &App, host: &str, bucket_in_host: bool) -> (String, String) {
        // An IP address cannot have a bucket as its subdomain, so `127.0.0.1` is replaced by `localhost`.
        let (host, folder) = if bucket_in_host {
            (format!("{}.{}", self.bucket.name, host.replace("127.0.0.1", "localhost")), "/".to_owned())
        } else {
            (host.to_owned(), format!("/{}/", self.bucket.name))
        };
        let (account, now) = (&app.accounts.root, app.engine.clock.signature_now());
        let query = if self.bucket.vendor == Vendor::Oss {
            self.oss_query(account, now)
        } else {
            self.cos_query(account, now, &host, &format!("{folder}{}", self.key))
        };
        // Clients remove `.` and `..` segments from a URL, unless the slashes around them are escaped.
        let has_dots = self.key.split('/').any(|segment| segment == "." || segment == "..");
        let key = if has_dots { encode_component(self.key) } else { encode_path(self.key) };
        (host, format!("{folder}{key}?{query}"))
    }

    fn cos_query(&self, account: &Account, now: Time, host: &str, path: &str) -> String {
        let canonical = |pairs: BTreeMap<String, &str>| {
            let encoded = pairs.iter().map(|(name, value)| format!("{name}={}", encode_component(value)));
            (encoded.collect::<Vec<_>>().join("&"), pairs.into_keys().collect::<Vec<_>>().join(";"))
        };
        let (params, param_list) =
            canonical(self.params.iter().map(|(name, value)| (name.to_ascii_lowercase(), value.as_str())).collect());
        let headers = self.headers.iter().map(|(name, value)| (name.clone(), value.as_str()));
        let (headers, header_list) = canonical(headers.chain([("host".to_owned(), host)]).collect());
        let time = format!("{};{}", now.seconds(), now.seconds() + LIFETIME_SECONDS);
        let request = format!("{}\n{path}\n{params}\n{headers}\n", self.method.as_str().to_ascii_lowercase());
        let key = hex::encode(hmac::<Hmac<Sha1>>(&account.secret_key, &time));
        let signature = hmac::<Hmac<Sha1>>(key, &format!("sha1\n{time}\n{}\n", hex::encode(Sha1::digest(request))));
        let (id, time) = (encode_component(&account.secret_id), encode_component(&time));
        let (header_list, param_list) = (encode_component(&header_list), encode_component(&param_list));
        let fields = format!(
            "q-sign-algorithm=sha1&q-ak={id}&q-sign-time={time}&q-key-time={time}&q-header-list={header_list}\
             &q-url-param-list={param_list}&q-signature={}",
            hex::encode(signature)
        );
        if self.params.is_empty() { fields } else { format!("{fields}&{}", query(&self.params)) }
    }

    fn oss_query(&self, account: &Account, now: Time) -> String {
        let date = now.iso().replace(['-', ':'], "");
        let scope = format!("{}/{}/oss/aliyun_v4_request", &date[..8], self.bucket.region);
        let mut params = self.params.clone();
        params.extend([
            ("x-oss-signature-version", "OSS4-HMAC-SHA256".to_owned()),
            ("x-oss-credential", format!("{}/{scope}", account.secret_id)),
            ("x-oss-date", date.clone()),
            ("x-oss-expires", LIFETIME_SECONDS.to_string()),
        ]);
        let (query, path) = (query(&params), format!("/{}/{}", self.bucket.name, encode_path(self.key)));
        let headers: String = self.headers.iter().flat_map(|(name, value)| [name, ":", value, "\n"]).collect();
        let request = Sha256::digest(format!("{}\n{path}\n{query}\n{headers}\n\nUNSIGNED-PAYLOAD", self.method));
        let secret = format!("aliyun_v4{}", account.secret_key).into_bytes();
        let key = scope.split('/').fold(secret, hmac::<Hmac<Sha256>>);
        let signature =
            hmac::<Hmac<Sha256>>(key, &format!("OSS4-HMAC-SHA256\n{date}\n{scope}\n{}", hex::encode(request)));
        format!("{query}&x-oss-signature={}", hex::encode(signature))
    }

    /// Passes the call to the storage API. No connection is opened. A refusal becomes an error with the API's reason.
    pub async fn serve(mut self, app: &Arc<App>, peer: Peer, body: String) -> Result<Reply, ApiError> {
        if !body.is_empty() {
            self.headers.insert("content-md5".to_owned(), STANDARD.encode(Md5::digest(&body)));
        }
        let (host, target) = self.presign(app, "localhost", true);
        let mut request = http::Request::builder().method(self.method).uri(target);
        for (name, value) in self.headers {
            request = request.header(name, value);
        }
        let request = request.header("host", host).header("content-length", body.len());
        let head = Head::new(request.body(()).map_err(ApiError::bad)?.into_parts().0, peer);
        let reply = api::serve(Arc::new(ParsedRequest::new(app.clone(), head)), body.into(), None).await.reply;
        match &reply.error {
            Some(error) => Err(ApiError(reply.status, error.reason.to_string())),
            None => Ok(reply),
        }
    }
}
