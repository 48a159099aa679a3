//! Creates presigned URLs, in the query form that COS's "Request Signature" page describes.

use super::qsign::SigningKey;
use crate::access::Account;
use crate::model::Time;
use crate::model::text::{encode_component, encode_path};

/// The parts of a URL that points to this server.
pub struct Link<'a> {
    pub method: &'a str,
    pub host: &'a str,
    pub bucket: &'a str,
    pub key: &'a str,
    /// Whether the bucket goes in the host name instead of the path. This is needed under `--strict`, which refuses a
    /// bucket in the path.
    pub bucket_in_host: bool,
}

impl Link<'_> {
    /// Returns the signed URL, without its scheme.
    pub fn presign(&self, account: &Account, period: std::ops::Range<Time>) -> String {
        let Self { method, host, bucket, key, .. } = self;
        // An IP address cannot have a bucket as its subdomain, so `127.0.0.1` is replaced by `localhost`. curl and
        // browsers resolve all subdomains of `localhost` without DNS.
        let (host, path) = if self.bucket_in_host {
            (format!("{bucket}.{}", host.replace("127.0.0.1", "localhost")), format!("/{key}"))
        } else {
            ((*host).to_owned(), format!("/{bucket}/{key}"))
        };
        let time = format!("{};{}", period.start.seconds(), period.end.seconds());
        let http_string = format!("{}\n{path}\n\nhost={}\n", method.to_ascii_lowercase(), encode_component(&host));
        let signature = SigningKey::derive(&account.secret_key, &time).sign_request(&time, http_string.as_bytes());
        let (time, id) = (encode_component(&time), encode_component(&account.secret_id));
        // Clients remove `.` and `..` segments from a URL. If the key has such a segment, its slashes are escaped to
        // prevent that.
        let has_dots = key.split('/').any(|segment| segment == "." || segment == "..");
        let key = if has_dots { encode_component(key) } else { encode_path(key) };
        let path_prefix = &path[..path.len() - self.key.len()];
        let fields = format!("q-sign-algorithm=sha1&q-ak={id}&q-sign-time={time}&q-key-time={time}");
        format!(
            "{host}{path_prefix}{key}?{fields}&q-header-list=host&q-url-param-list=&q-signature={}",
            String::from_utf8_lossy(&signature)
        )
    }
}
