//! Verifies the `?sign=` signature of COS's old V4 SDKs, which is unrelated to AWS Signature Version 4. The value is
//! the base64 of an HMAC-SHA1 followed by the signed text.
//!
//! The format follows the Node SDK's test of `getV4Auth`. The signed text is
//! `a=APPID&b=BUCKET&k=SECRET_ID&t=NOW&e=EXPIRY&r=RANDOM&f=PATH`.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use hmac::Hmac;
use sha1::Sha1;

use crate::access::Caller;
use crate::dialect::verifier::{MISMATCH, constant_time_eq, hmac};
use crate::dialect::{Head, Target, Verifier};
use crate::model::text::decode;
use crate::model::{Code, Operation, Result, ensure};

pub struct Signature<'a> {
    head: &'a Head,
    mac: [u8; 20],
    text: String,
}

impl<'a> Signature<'a> {
    pub fn of(head: &'a Head) -> Option<Self> {
        let bytes = STANDARD.decode(head.param("sign")?.replace(' ', "+")).ok()?;
        let (mac, text) = bytes.split_first_chunk()?;
        Some(Self {
            head,
            mac: *mac,
            text: str::from_utf8(text).ok().filter(|text| text.starts_with("a="))?.to_owned(),
        })
    }

    pub fn key_id(&self) -> &str {
        self.field("k")
    }

    fn field(&self, name: &str) -> &str {
        self.text.split('&').find_map(|pair| pair.strip_prefix(name)?.strip_prefix('=')).unwrap_or_default()
    }

    pub fn verify(&self, target: &Target, token: Option<&str>, verifier: &Verifier<'_>) -> Result<Caller> {
        let credentials = verifier.credentials(self.field("k"), token)?;
        let is_authentic = constant_time_eq(hmac::<Hmac<Sha1>>(&*credentials.secret, &self.text), self.mac);
        ensure!(is_authentic, Code::SignatureDoesNotMatch, MISMATCH);
        verifier.check_not_expired(self.field("e").parse().unwrap_or(0))?;
        super::qsign::check_coverage(self.head, "", "", verifier)?;
        let (appid, short_name, file) = (self.field("a"), self.field("b"), decode(self.field("f")).unwrap_or_default());
        let is_for_target = target.bucket == format!("{short_name}-{appid}")
            && (file.is_empty() || file == format!("/{appid}/{short_name}/{}", target.key));
        // The signature covers neither the method nor any parameter, so we accept it only for plain downloads.
        let is_download = verifier
            .subject
            .is_none_or(|(_, operation)| matches!(operation, Operation::GetObject | Operation::HeadObject))
            && self.head.method.is_safe();
        let is_covered = is_for_target && is_download;
        ensure!(
            is_covered,
            Code::AccessDenied,
            "a COS V4 signature allows only downloads, and only of the bucket and key that it names"
        );
        Ok(credentials.caller)
    }
}
