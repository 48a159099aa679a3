//! Provides what every signature scheme needs: key lookup, checks of dates and expiry, and HMAC helpers.

use std::borrow::Cow;

use hmac::digest::{KeyInit, Mac, Output};
use subtle::ConstantTimeEq;

use super::ClaimedKey;
use super::signing_key::LastKey;
use crate::access::{Accounts, Caller, is_temporary};
use crate::engine::Engine;
use crate::model::{Bucket, Case, Code, Error, Operation, Result, Time, ensure};

/// How far a client's clock may be from the server's, in seconds.
pub const MAX_SKEW: i64 = 15 * 60;

const WEEK: i64 = 7 * 86_400;

/// The reason for a wrong signature whose cause is not known yet. `api/request/mistakes.rs` then looks for the cause.
pub const MISMATCH: &str = "the signature does not match";

/// The server state against which a request's signature is verified.
#[derive(Clone, Copy)]
pub struct Verifier<'a> {
    pub accounts: &'a Accounts,
    pub server_hosts: &'a super::ServerHosts,
    pub engine: &'a Engine,
    /// The bucket and the operation of the request, if they are known.
    pub subject: Option<(&'a Bucket, Operation)>,
    pub now: Time,
    /// The server's default region (`--region`).
    pub region: &'a str,
    /// Whether signatures must be exact (`--strict`). Otherwise the server tolerates the variants that SDKs sign when
    /// they are pointed at a local address, such as a host without its port.
    pub strict: bool,
    pub accept_any_key: bool,
    /// Text to put before and after each secret key. This is set only to explain a signature that has already failed.
    pub secret_padding: Option<[&'static str; 2]>,
}

pub struct Credentials<'a> {
    pub secret: Cow<'a, str>,
    pub caller: Caller,
}

impl Verifier<'_> {
    /// Looks up the secret key and the caller for `key_id`. The security token is used only with a temporary (STS) key,
    /// and is otherwise ignored.
    pub fn credentials(&self, key_id: &str, token: Option<&str>) -> Result<Credentials<'_>> {
        let mut credentials = self.stored_credentials(key_id, token)?;
        if let Some([before, after]) = self.secret_padding {
            credentials.secret = [before, &credentials.secret, after].concat().into();
        }
        Ok(credentials)
    }

    fn stored_credentials(&self, key_id: &str, token: Option<&str>) -> Result<Credentials<'_>> {
        if is_temporary(key_id) && self.accounts.by_secret_id(key_id).is_none() {
            let (secret, caller) = self.accounts.open_temporary(&self.engine.token_key(), key_id, token, self.now)?;
            return Ok(Credentials { secret: secret.into(), caller });
        }
        // The message leaves out the request's key id, because people sometimes swap the id and the secret.
        let account = self.accounts.by_secret_id(key_id).ok_or_else(|| {
            let bare_id = key_id.trim_matches(|letter: char| letter.is_whitespace() || "\"'\u{FEFF}".contains(letter));
            if self.accounts.by_secret_id(bare_id).is_some() {
                return Code::InvalidAccessKeyId.because("the request's key id has white space or quotes around it");
            }
            if self.accounts.all().any(|account| constant_time_eq(&account.secret_key, key_id)) {
                return Code::InvalidAccessKeyId.because("the request's key id is a secret key, so the two are swapped");
            }
            Code::InvalidAccessKeyId.because(format!(
                "no account has the request's key id; the root account's is {:?} (--secret-id), and --accept-any-key takes any",
                self.accounts.root.secret_id
            ))
        })?;
        Ok(Credentials { secret: account.secret_key.as_str().into(), caller: Caller::Account(account.clone()) })
    }

    /// Returns the caller under `--accept-any-key`, which does not verify signatures. A key that this server was
    /// configured with or has issued keeps its own permissions. Any other key acts as the root account.
    pub fn unverified_caller(&self, key: Option<ClaimedKey<'_>>) -> Result<Caller> {
        match key.map(|key| self.credentials(&key.id, key.token)) {
            Some(Ok(credentials)) => Ok(credentials.caller),
            Some(Err(error)) if error.code == Code::ExpiredToken => Err(error),
            _ => Ok(Caller::Account(self.accounts.root.clone())),
        }
    }

    /// Returns the request's host, followed by the other hosts that the request may have been signed for.
    pub fn hosts<'h>(&self, head: &'h super::Head, target: &super::Target) -> impl Iterator<Item = Cow<'h, str>> {
        let others = std::iter::once_with(|| self.server_hosts.alternatives(head.host(), target));
        std::iter::once(head.host().into()).chain(others.flatten().map(Cow::Owned))
    }

    /// Checks the date of a request that is signed in a header. The date must be present and close to the server's
    /// time.
    pub fn check_date(&self, date: Option<Time>) -> Result<()> {
        self.check_skew(date.ok_or_else(|| {
            Code::AccessDenied.because("the signed request has no valid date header").in_case(Case::DateMissing)
        })?)
    }

    /// Checks the validity period of a URL or form with a V4 signature. The period starts at `date` and lasts
    /// `seconds`, which may be at most a week and defaults to a week.
    pub fn check_lifetime(&self, date: Option<Time>, seconds: Option<&str>) -> Result<()> {
        let seconds = seconds.map_or(Some(WEEK), |text| text.parse().ok()).filter(|seconds| *seconds <= WEEK);
        let (start, seconds) = date.zip(seconds).ok_or_else(|| {
            Code::AccessDenied
                .because("the signature needs a date such as 20231203T121212Z, and a lifetime of at most 604800 s")
                .in_case(Case::LifetimeInvalid)
        })?;
        ensure!(
            seconds > 0,
            Code::RequestExpired,
            "the signature's lifetime must be at least 1 s",
            Case::LifetimeInvalid
        );
        self.check_not_expired(start.seconds().saturating_add(seconds))?;
        self.check_started(start.seconds())
    }

    pub fn check_not_expired(&self, end: i64) -> Result<()> {
        match self.now.seconds().saturating_sub(end) {
            ..=0 => Ok(()),
            late => Err(Code::RequestExpired
                .because(format!("the signature expired {late} s ago"))
                .with_element("Expires", Time::from_seconds(end).iso_zero_millis())
                .with_element("ServerTime", self.now.iso_zero_millis())),
        }
    }

    /// Fails if the signature's start time is more than [`MAX_SKEW`] seconds in the future.
    pub fn check_started(&self, start: i64) -> Result<()> {
        match start.saturating_sub(self.now.seconds()) {
            ..=MAX_SKEW => Ok(()),
            early => {
                Err(self.skew_error(Time::from_seconds(start), &format!("the signature starts {early} s from now")))
            }
        }
    }

    pub fn check_skew(&self, sent: Time) -> Result<()> {
        match (sent.seconds() - self.now.seconds()).abs() {
            ..=MAX_SKEW => Ok(()),
            skew => Err(self.skew_error(sent, &format!("the request's date is {skew} s from the server's"))),
        }
    }

    /// Builds the error for clock skew. SDKs correct their clocks from its `ServerTime` element.
    fn skew_error(&self, sent: Time, cause: &str) -> Error {
        Code::RequestTimeTooSkewed
            .because(format!("{cause}; clocks may differ by {MAX_SKEW} s"))
            .with_element("MaxAllowedSkewMilliseconds", (MAX_SKEW * 1000).to_string())
            .with_element("RequestTime", sent.iso_zero_millis())
            .with_element("ServerTime", self.now.iso_zero_millis())
    }
}

pub fn hmac<M: Mac + KeyInit>(key: impl AsRef<[u8]>, message: impl AsRef<[u8]>) -> Output<M> {
    // HMAC accepts a key of any length, so `new_from_slice` never fails.
    M::new_from_slice(key.as_ref()).map(|mac| mac.chain_update(message).finalize().into_bytes()).unwrap_or_default()
}

/// Compares two byte strings in constant time.
pub fn constant_time_eq(left: impl AsRef<[u8]>, right: impl AsRef<[u8]>) -> bool {
    let (left, right) = (left.as_ref(), right.as_ref());
    // `subtle` hides each byte of a slice from the optimiser, which is slow. It is given only the combined difference.
    let difference = left.iter().zip(right).fold(0, |difference, (left, right)| difference | (left ^ right));
    left.len() == right.len() && difference.ct_eq(&0).into()
}

/// Derives the signing key of the V4-style schemes. Starting from `prefix` and the secret, HMAC is applied to each
/// `/`-separated part of `scope` in turn.
pub fn scoped_key(prefix: &str, secret: &str, scope: &str) -> Vec<u8> {
    thread_local!(static LAST_KEY: LastKey<Vec<u8>> = const { LastKey::new() });
    let derive = || {
        scope.split('/').fold([prefix, secret].concat().into_bytes(), |key, piece| {
            hmac::<hmac::Hmac<sha2::Sha256>>(key, piece).to_vec()
        })
    };
    LAST_KEY.with(|last| last.get_or_derive([prefix, secret, scope], derive))
}
