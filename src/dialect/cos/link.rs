//! Presigning a URL.

use super::qsign::{sign, sign_key, string_to_sign};
use crate::access::Account;
use crate::model::Time;
use crate::model::text::{encode_component, encode_path};

/// A URL for this server.
pub struct Link<'a> {
    pub method: &'a str,
    pub host: &'a str,
    pub bucket: &'a str,
    pub key: &'a str,
    /// For `--strict`, which refuses path style.
    pub bucket_in_host: bool,
}

impl Link<'_> {
    /// The signed URL, without its scheme.
    pub fn presign(&self, account: &Account, period: std::ops::Range<Time>) -> String {
        let Self { method, host, bucket, key, .. } = self;
        // curl and browsers resolve every name under localhost by themselves.
        let (host, path) = if self.bucket_in_host {
            (format!("{bucket}.{}", host.replace("127.0.0.1", "localhost")), format!("/{key}"))
        } else {
            ((*host).to_owned(), format!("/{bucket}/{key}"))
        };
        let time = format!("{};{}", period.start.seconds(), period.end.seconds());
        let http_string = format!("{}\n{path}\n\nhost={}\n", method.to_ascii_lowercase(), encode_component(&host));
        let signature = sign(&sign_key(&account.secret_key, &time), &string_to_sign(&time, &http_string));
        let (time, id) = (encode_component(&time), encode_component(&account.secret_id));
        // Clients resolve dot segments, so a key that has one goes with its slashes escaped.
        let has_dots = key.split('/').any(|segment| segment == "." || segment == "..");
        let key = if has_dots { encode_component(key) } else { encode_path(key) };
        let folder = &path[..path.len() - self.key.len()];
        let fields = format!("q-sign-algorithm=sha1&q-ak={id}&q-sign-time={time}&q-key-time={time}");
        format!(
            "{host}{folder}{key}?{fields}&q-header-list=host&q-url-param-list=&q-signature={}",
            String::from_utf8_lossy(&signature)
        )
    }
}
