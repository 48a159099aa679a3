//! Accounts other than the root account, their keys, and policies in COS's grammar.

use serde_json::{Value, json};

use super::{BUCKET, QSign, Request, Response, SECRET_ID, SECRET_KEY, Server, config};

/// The principal of the root account, which owns [`BUCKET`].
pub const ROOT: &str = "qcs::cam::uin/100000000001:uin/100000000001";
/// The principal of `clerk`, a sub-account of the root account that has no policy of its own.
pub const CLERK: &str = "qcs::cam::uin/100000000001:uin/100000000011";
/// The principal of `partner`, a second root account.
pub const PARTNER: &str = "qcs::cam::uin/200000000001:uin/200000000001";
/// The principal that matches every caller.
pub const ANYONE: &str = "qcs::cam::anyone:anyone";

/// The name of each extra account, and its settings for the config file.
const ACCOUNTS: [(&str, &str); 5] = [
    ("clerk", "uin = 100000000011\nparent = 'root'"),
    ("reader", "uin = 100000000012\nparent = 'root'"),
    ("partner", "uin = 200000000001\nappid = 1300000000"),
    ("partner-reader", "uin = 200000000011\nparent = 'partner'"),
    ("partner-clerk", "uin = 200000000012\nparent = 'partner'"),
];

/// An access key. A temporary key has a token, and a permanent key has none.
#[derive(Clone, Debug)]
pub struct Key {
    pub id: String,
    pub secret: String,
    pub token: Option<String>,
}

impl Key {
    pub fn root() -> Self {
        Self { id: SECRET_ID.into(), secret: SECRET_KEY.into(), token: None }
    }

    /// Returns the key of the account `name` of [`Server::with_accounts`]. Any other name makes a key that the server
    /// does not know.
    pub fn of(name: &str) -> Self {
        Self { id: format!("AKID{name}"), secret: format!("{name}-secret"), token: None }
    }

    pub fn signer(&self) -> QSign {
        QSign::new(&self.id, &self.secret)
    }
}

/// Returns a policy statement that applies to the objects in [`BUCKET`] whose keys match the pattern `keys`.
pub fn statement(effect: &str, action: &str, keys: &str) -> Value {
    let resource = format!("qcs::cos:ap-guangzhou:uid/1250000000:{BUCKET}/{keys}");
    json!({ "effect": effect, "action": [format!("name/cos:{action}")], "resource": [resource] })
}

/// Returns a [`statement`] that also names a principal, as a bucket policy requires.
pub fn statement_for(principal: &str, effect: &str, action: &str, keys: &str) -> Value {
    let mut statement = statement(effect, action, keys);
    statement["principal"] = json!({ "qcs": [principal] });
    statement
}

/// Returns the text of a policy that consists of `statements`.
pub fn policy(statements: &[Value]) -> String {
    json!({ "version": "2.0", "statement": statements }).to_string()
}

impl Server {
    /// Starts a server that also has the accounts in [`ACCOUNTS`]. The accounts `reader` and `partner-reader` each have
    /// a user policy that allows `GetObject` on every resource.
    pub fn with_accounts() -> Self {
        let read_policy = policy(&[json!({ "effect": "allow", "action": "cos:GetObject", "resource": "*" })]);
        let tables = ACCOUNTS.map(|(name, settings)| {
            let Key { id, secret, .. } = Key::of(name);
            let user_policy =
                if name.ends_with("reader") { format!("policy = '{read_policy}'") } else { String::new() };
            format!("[accounts.{name}]\nsecret-id = '{id}'\nsecret-key = '{secret}'\n{settings}\n{user_policy}\n")
        });
        let file = config(&tables.concat());
        Self::with(&["--config", file.path().to_str().unwrap()])
    }

    /// Replaces the bucket policy of [`BUCKET`].
    #[track_caller]
    pub fn set_policy(&self, statements: &[Value]) {
        self.put("", policy(statements)).subresource("policy").send().expect(204);
    }

    /// Returns the journal entry of the most recent request.
    #[track_caller]
    pub fn last_entry(&self) -> Value {
        self.journal(&[]).pop().expect("a journal entry")
    }

    /// Returns the cautions of the most recent request, or an empty string if it has none.
    #[track_caller]
    pub fn last_caution(&self) -> String {
        self.last_entry()["caution"].as_str().unwrap_or_default().to_owned()
    }

    /// Checks that the journal's reason for the most recent request contains all of `words`.
    #[track_caller]
    pub fn expect_reason(&self, words: &[&str]) {
        let entry = self.last_entry();
        let reason = entry["reason"].as_str().unwrap_or_default();
        assert!(
            words.iter().all(|word| reason.contains(word)),
            "the reason does not contain all of {words:?}: {entry}"
        );
    }
}

impl Request {
    /// Signs the request for COS with `key`, and adds the token of a temporary key.
    pub fn signed_by(self, key: &Key) -> Self {
        key.token.iter().fold(self.signer(key.signer()), |request, token| request.header("x-cos-security-token", token))
    }

    /// Sends the request, and checks that the response is 403 `AccessDenied`.
    #[track_caller]
    pub fn denied(self) -> Response {
        self.fails(403, "AccessDenied")
    }
}
