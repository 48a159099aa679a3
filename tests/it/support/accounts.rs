//! Further accounts, their keys, and policies in COS's grammar.

use serde_json::{Value, json};

use super::{BUCKET, QSign, Request, Response, SECRET_ID, SECRET_KEY, Server, config};

pub const ROOT: &str = "qcs::cam::uin/100000000001:uin/100000000001";
/// A sub-account of root, with no policy.
pub const CLERK: &str = "qcs::cam::uin/100000000001:uin/100000000011";
/// Another root account.
pub const PARTNER: &str = "qcs::cam::uin/200000000001:uin/200000000001";
pub const ANYONE: &str = "qcs::cam::anyone:anyone";

const ACCOUNTS: [(&str, &str); 5] = [
    ("clerk", "uin = 100000000011\nparent = 'root'"),
    ("reader", "uin = 100000000012\nparent = 'root'"),
    ("partner", "uin = 200000000001\nappid = 1300000000"),
    ("partner-reader", "uin = 200000000011\nparent = 'partner'"),
    ("partner-clerk", "uin = 200000000012\nparent = 'partner'"),
];

/// A permanent key or, with a token, a temporary one.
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

    /// The key of an account of [`Server::with_accounts`].
    pub fn of(name: &str) -> Self {
        Self { id: format!("AKID{name}"), secret: format!("{name}-secret"), token: None }
    }

    pub fn signer(&self) -> QSign {
        QSign::new(&self.id, &self.secret)
    }
}

/// A statement on the keys of [`BUCKET`] that match `keys`.
pub fn statement(effect: &str, action: &str, keys: &str) -> Value {
    let resource = format!("qcs::cos:ap-guangzhou:uid/1250000000:{BUCKET}/{keys}");
    json!({ "effect": effect, "action": [format!("name/cos:{action}")], "resource": [resource] })
}

/// As [`statement`], for a bucket policy.
pub fn statement_for(principal: &str, effect: &str, action: &str, keys: &str) -> Value {
    let mut statement = statement(effect, action, keys);
    statement["principal"] = json!({ "qcs": [principal] });
    statement
}

pub fn policy(statements: &[Value]) -> String {
    json!({ "version": "2.0", "statement": statements }).to_string()
}

impl Server {
    /// Also knows [`ACCOUNTS`]. The two readers' own policies allow `GetObject` on every resource.
    pub fn with_accounts() -> Self {
        let reads = policy(&[json!({ "effect": "allow", "action": "cos:GetObject", "resource": "*" })]);
        let tables = ACCOUNTS.map(|(name, rest)| {
            let Key { id, secret, .. } = Key::of(name);
            let own = if name.ends_with("reader") { format!("policy = '{reads}'") } else { String::new() };
            format!("[accounts.{name}]\nsecret-id = '{id}'\nsecret-key = '{secret}'\n{rest}\n{own}\n")
        });
        let file = config(&tables.concat());
        Self::with(&["--config", file.path().to_str().unwrap()])
    }

    #[track_caller]
    pub fn set_policy(&self, statements: &[Value]) {
        self.put("", policy(statements)).sub("policy").send().expect(204);
    }

    /// The journal's entry for the latest request.
    #[track_caller]
    pub fn last_entry(&self) -> Value {
        self.journal(&[]).pop().expect("a journal entry")
    }

    /// Checks that the reason for the latest refusal holds all of `words`.
    #[track_caller]
    pub fn expect_reason(&self, words: &[&str]) {
        let entry = self.last_entry();
        let reason = entry["reason"].as_str().unwrap_or_default();
        assert!(words.iter().all(|word| reason.contains(word)), "{words:?} in {entry}");
    }
}

impl Request {
    pub fn by(self, key: &Key) -> Self {
        key.token.iter().fold(self.signer(key.signer()), |request, token| request.header("x-cos-security-token", token))
    }

    #[track_caller]
    pub fn denied(self) -> Response {
        self.fails(403, "AccessDenied")
    }
}
