//! Issues and verifies temporary access keys (STS credentials). Everything that the server needs to know about such a
//! key is encrypted in its security token, so the server stores nothing.

use std::io::{Read, Write};
use std::sync::Arc;
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use flate2::Compression;

use super::accounts::{Accounts, Caller, Session};
use crate::engine::WrappingKey;
use crate::model::{Case, Code, Error, Policy, Result, Time, ensure, random};

/// The prefixes of Tencent's and Alibaba's temporary key IDs. A key works in every dialect, regardless of which dialect
/// issued it.
pub const KEY_PREFIXES: [&str; 2] = ["AKIDtmp", "STS."];
const MAX_TOKEN_LENGTH: usize = 4096;
const MAX_INHERITED_POLICIES: usize = 8;

pub struct TemporaryKey {
    pub id: String,
    pub secret: String,
    pub token: String,
    pub expires: Time,
}

pub fn is_temporary(key_id: &str) -> bool {
    KEY_PREFIXES.iter().any(|prefix| key_id.starts_with(prefix))
}

fn secret_of(key: &WrappingKey, id: &str) -> String {
    hex::encode(key.fingerprint(id.as_bytes()))
}

/// What a caller asks a new temporary key to be.
pub struct KeyTerms {
    /// Either the role's ARN followed by a slash and the session's name, or the federated user's name.
    pub name: String,
    pub policy: Option<Policy>,
    pub lifetime: Duration,
    /// Whether the key comes from Tencent's `GetFederationToken`.
    pub is_federated: bool,
}

impl TemporaryKey {
    /// Issues a key for `caller`. If the caller has a temporary key itself, the new key
    /// allows no more than that key, and expires no later.
    pub fn issue(key: &WrappingKey, prefix: &str, caller: &Caller, terms: KeyTerms, now: Time) -> Result<Self> {
        let issuer = caller.account().ok_or_else(|| Code::AccessDenied.because("the caller is anonymous"))?.identity;
        let KeyTerms { name, policy, lifetime, is_federated } = terms;
        let parent = caller.session();
        let inherited_policies: Vec<_> = caller.session_policies().cloned().collect();
        let is_short = inherited_policies.len() <= MAX_INHERITED_POLICIES;
        ensure!(
            is_short,
            Code::InvalidArgument,
            format!("the chain of temporary keys has more than {MAX_INHERITED_POLICIES} policies")
        );
        let expires = parent.map_or(now.plus(lifetime), |parent| parent.expires.min(now.plus(lifetime)));
        let is_federated = is_federated || parent.is_some_and(|parent| parent.is_federated);
        let id = format!("{prefix}{}", hex::encode(random::<16>()?));
        let session = Session { id: id.clone(), issuer, expires, name, policy, inherited_policies, is_federated };
        let mut packed = flate2::write::DeflateEncoder::new(Vec::new(), Compression::default());
        packed.write_all(&serde_json::to_vec(&session).map_err(Error::internal)?)?;
        // The token uses URL-safe base64, because the Node SDK appends it to URLs without escaping it.
        let token = URL_SAFE_NO_PAD.encode(key.seal(&packed.finish()?)?);
        ensure!(
            token.len() <= MAX_TOKEN_LENGTH,
            Code::MalformedPolicy,
            "the policy is too long for a token of 4096 bytes"
        );
        Ok(Self { secret: secret_of(key, &id), id, token, expires })
    }
}

impl Accounts {
    /// Verifies a temporary key's token. Returns the key's secret and the caller that the key represents.
    pub fn open_temporary(
        &self,
        key: &WrappingKey,
        id: &str,
        token: Option<&str>,
        now: Time,
    ) -> Result<(String, Caller)> {
        let token = token.ok_or_else(|| {
            Code::InvalidAccessKeyId.because("the key is a temporary one, and the request has no security token; send the token as x-cos-security-token, x-oss-security-token or x-amz-security-token, and in a presigned URL as a parameter (OSS V1 calls it security-token)")
        })?;
        let open = || {
            let mut text = Vec::new();
            flate2::read::DeflateDecoder::new(&key.unseal(&URL_SAFE_NO_PAD.decode(token).ok()?)?[..])
                .read_to_end(&mut text)
                .ok()?;
            serde_json::from_slice::<Session>(&text).ok()
        };
        let mut session = open().ok_or_else(|| {
            Code::InvalidToken
                .because("the security token is damaged, or was issued by another server or before a reset")
        })?;
        ensure!(
            session.id == id,
            Code::InvalidToken,
            "the security token does not belong to this key",
            Case::TokenOfAnotherKey
        );
        if now > session.expires {
            return Err(Code::ExpiredToken
                .because(format!("the temporary key expired {} s ago", now.seconds() - session.expires.seconds())));
        }
        if session.is_federated {
            session.policy.iter_mut().chain(&mut session.inherited_policies).for_each(Policy::disable_wildcard_appids);
        }
        let issuer = self
            .all()
            .find(|account| account.identity == session.issuer)
            .ok_or_else(|| Code::InvalidToken.because("the account that issued the temporary key no longer exists"))?;
        Ok((secret_of(key, id), Caller::Temporary(issuer.clone(), Arc::new(session))))
    }
}

#[cfg(test)]
mod tests {
    /// The server rejects a new policy with a duplicate JSON key, but an earlier release could put one in a token. No
    /// request can obtain such a token, so this test builds the token's content directly.
    #[test]
    fn token_from_an_earlier_release_may_have_a_policy_with_a_duplicate_key() {
        let policy = r#"{"statement":{"effect":"allow","effect":"allow","action":"*","resource":"*"}}"#;
        let issuer = crate::model::Identity::root(crate::access::ROOT_UIN);
        let session =
            serde_json::json!({ "id": "a", "issuer": issuer, "expires": super::Time::default(), "policy": policy });
        assert_eq!(serde_json::from_value::<super::Session>(session).unwrap().policy.unwrap().text(), policy);
    }
}
