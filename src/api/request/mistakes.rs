//! Explains a wrong signature. The server knows the secret key, so it can undo each common mistake in turn, and name
//! the one that makes the signature match. The request is refused either way, and the explanation goes only to the
//! journal and the log.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use http::{HeaderName, HeaderValue, Method, header};

use crate::dialect::{AddressingStyle, Head, MISMATCH, RequestPart, Signatures, Target, Verifier};
use crate::model::host::split_port;
use crate::model::secrets::quoted_header;
use crate::model::text::{decode, encode_path};
use crate::model::{Code, Error, Form};

/// A larger request is not examined. Together with `MAX_REMOVED`, this bounds the work that a stranger can cause.
const MAX_SIZE: usize = 8 * 1024;
const MAX_FIELDS: usize = 64;
/// The number of signed headers, and of signed parameters, that are each tried as added after signing.
const MAX_REMOVED: usize = 12;

const PROBABLY_THE_SECRET: &str = "no common mistake explains it, so the secret key is probably wrong";

/// The text that may stand before and after a secret key which was copied from a file or a variable.
const PADDINGS: [([&str; 2], &str); 8] = [
    (["", "\n"], "ends with a newline"),
    (["", "\r\n"], "ends with a newline (CRLF)"),
    (["", "\r"], "ends with a carriage return, as in a file with Windows line endings"),
    (["", " "], "ends with a space"),
    ([" ", ""], "starts with a space"),
    (["\u{FEFF}", ""], "starts with a byte order mark (BOM)"),
    (["\"", "\""], "still has quotes around it"),
    (["'", "'"], "still has quotes around it"),
];

/// The types that are tried as the signed `Content-Type`, besides the one that the key's extension suggests.
const COMMON_TYPES: [&str; 6] = [
    "application/octet-stream",
    "text/plain",
    "application/json",
    "image/jpeg",
    "image/png",
    "application/x-www-form-urlencoded",
];

/// A signed request, which is verified again with one thing changed.
pub struct SignedRequest<'a> {
    pub signatures: &'a dyn Signatures,
    pub head: &'a Head,
    pub target: &'a Target,
    pub verifier: Verifier<'a>,
}

impl SignedRequest<'_> {
    /// Adds the likely cause to the reason of a signature mismatch. Any other error is returned unchanged.
    pub fn explain(&self, error: Error) -> Error {
        if error.code != Code::SignatureDoesNotMatch {
            return error;
        }
        let Head { headers, query, .. } = self.head;
        if self.head.size() > MAX_SIZE || headers.len() + query.len() > MAX_FIELDS {
            return with_cause(error, None, "the request is too large to search for the cause");
        }
        let checks: [fn(&Self) -> Option<String>; 9] = [
            Self::padded_secret,
            Self::local_variant,
            Self::added_header,
            Self::other_method,
            Self::other_path,
            Self::changed_query,
            Self::other_content_type,
            Self::other_host,
            Self::damaged_end,
        ];
        with_cause(error, checks.iter().find_map(|check| check(self)), &self.remaining_causes())
    }

    fn is_valid(&self, head: &Head, target: &Target, verifier: &Verifier<'_>) -> bool {
        self.signatures.authenticate(head, target, verifier).is_ok_and(|caller| !caller.is_anonymous())
    }

    fn is_valid_after(&self, change: impl FnOnce(&mut Head)) -> bool {
        let mut head = self.head.clone();
        change(&mut head);
        self.is_valid(&head, self.target, &Verifier { strict: false, ..self.verifier })
    }

    fn padded_secret(&self) -> Option<String> {
        padded_secret(&self.verifier, |verifier| self.is_valid(self.head, self.target, verifier))
    }

    fn local_variant(&self) -> Option<String> {
        let cause = "the client signed the request without the port or the bucket, which --strict does not allow; use the server as a proxy, with the real host names";
        (self.verifier.strict && self.is_valid_after(|_| {})).then(|| cause.to_owned())
    }

    /// Returns the headers whose values may be part of the signature, apart from those that hold the signature itself.
    fn signed_headers(&self) -> impl Iterator<Item = (&HeaderName, &HeaderValue)> {
        let is_own = |name: &str| {
            matches!(name, "host" | "date" | "authorization")
                || ["-date", "-content-sha256", "-security-token"].iter().any(|end| name.ends_with(end))
                || (name.starts_with("x-amz-") && self.head.has_param(name))
        };
        let is_signed = |name: &str| {
            self.signatures.covers(self.head, RequestPart::Header(name))
                || (matches!(name, "content-type" | "content-md5")
                    && self.signatures.always_signs_content_headers(self.head))
        };
        self.head
            .headers
            .iter()
            .filter(move |(name, _)| !is_own(name.as_str()) && is_signed(name.as_str()))
            .take(MAX_REMOVED)
    }

    fn added_header(&self) -> Option<String> {
        let (name, value) =
            self.signed_headers().find(|(name, _)| self.is_valid_after(|head| head.headers.remove(*name)))?;
        let advice = if name == header::CONTENT_TYPE {
            "browsers and HTTP libraries add it by themselves, so sign the URL with the same Content-Type"
        } else {
            "sign it, or do not send it"
        };
        Some(format!(
            "the header {name}: {} was sent but not signed; {advice}",
            quoted_header(name.as_str(), value.as_bytes())
        ))
    }

    fn other_method(&self) -> Option<String> {
        let is_signed_for = |method: &Method| {
            // A URL that was signed for a download has no `Content-Type`, which a client adds when it uploads.
            [false, true].into_iter().any(|drops_type| {
                self.is_valid_after(|head| {
                    head.method = method.clone();
                    if drops_type {
                        head.headers.remove(header::CONTENT_TYPE);
                    }
                })
            })
        };
        let methods = [Method::GET, Method::PUT, Method::HEAD, Method::POST, Method::DELETE];
        let signed = methods.into_iter().filter(|method| method != self.head.method).find(is_signed_for)?;
        Some(format!(
            "it was signed for {signed} but sent as {}; each method needs its own signature",
            self.head.method
        ))
    }

    fn other_path(&self) -> Option<String> {
        let (key, raw_path) = (&self.target.key, self.head.uri.path());
        let start = self.target.path.strip_suffix(key.as_str())?;
        let lost_plus = if raw_path.contains('+') {
            "a raw + in the path means a space; send a plus as %2B"
        } else {
            "a + in the signed key has become a space; send a plus as %2B"
        };
        let candidates = [
            (decode(key).map(Into::into), "the key was percent-encoded twice; send the URL exactly as the SDK made it"),
            (Some(key.replace(' ', "+")), lost_plus),
            (Some(key.replace('+', " ")), "a + in the path does not mean a space; send a space as %20"),
            (raw_path.strip_prefix(start).map(str::to_owned), "the path was signed encoded; sign it decoded"),
            (Some(format!("/{key}")), "the signed key starts with a /, which the URL has lost"),
            (key.strip_prefix('/').map(str::to_owned), "the URL has an extra / before the key"),
        ];
        let is_signed_key = |signed: &String| {
            let target = Target { path: format!("{start}{signed}"), key: signed.clone(), ..self.target.clone() };
            let Ok(uri) = encode_path(&target.path).to_string().parse() else { return false };
            self.is_valid(&Head { uri, ..self.head.clone() }, &target, &Verifier { strict: false, ..self.verifier })
        };
        let mut changed =
            candidates.into_iter().filter_map(|(signed, cause)| Some((signed.filter(|signed| signed != key)?, cause)));
        changed.find(|(signed, _)| is_signed_key(signed)).map(|(_, cause)| cause.to_owned())
    }

    fn changed_query(&self) -> Option<String> {
        let is_valid_with_values = |change: fn(&str) -> String| {
            self.head.query.iter().any(|(_, value)| change(value) != *value)
                && self
                    .is_valid_after(|head| head.query.iter_mut().for_each(|(_, value)| *value = change(value).into()))
        };
        if is_valid_with_values(|value| decode(value).unwrap_or(value.into()).into_owned()) {
            return Some("the query was percent-encoded twice; send the URL exactly as the SDK made it".to_owned());
        }
        if is_valid_with_values(|value| value.replace(' ', "+")) {
            return Some("a raw + in the query means a space; send a plus as %2B".to_owned());
        }
        // A parameter that was added after signing is usually the last one.
        let names = self.head.query.iter().rev().map(|(name, _)| name);
        let signed = names.filter(|name| self.signatures.covers(self.head, RequestPart::Parameter(name)));
        let added = signed
            .take(MAX_REMOVED)
            .find(|added| self.is_valid_after(|head| head.query.retain(|(name, _)| name != *added)))?;
        let name = added.split('/').next().unwrap_or_default();
        Some(format!("the parameter {name:?} was added after signing; pass it to the SDK when you sign the URL"))
    }

    /// Finds a URL whose end was cut off, or that has a second query after its own.
    fn damaged_end(&self) -> Option<String> {
        /// The lengths of SHA-1 and SHA-256 digests, in base64 and in hex.
        const SIGNATURE_LENGTHS: [usize; 4] = [28, 40, 44, 64];
        let query = &self.head.query;
        let has_second_query = query.iter().rposition(|(_, value)| value.contains('?')).is_some_and(|index| {
            self.is_valid_after(|head| {
                head.query.truncate(index + 1);
                let (_, value) = &mut head.query[index];
                value.truncate(value.find('?').unwrap_or(value.len()));
            })
        });
        if has_second_query {
            return Some(
                "parameters were added after signing, with a second ?; pass them to the SDK when you sign the URL"
                    .to_owned(),
            );
        }
        let (_, signature) = query.iter().find(|(name, _)| name.to_ascii_lowercase().ends_with("signature"))?;
        if signature.contains('%') {
            return Some("the whole URL was percent-encoded twice; send it exactly as the SDK made it".to_owned());
        }
        (!SIGNATURE_LENGTHS.contains(&signature.len())).then(|| {
            format!(
                "it has {} characters, which no signature has, so the URL was cut or has text after its end",
                signature.len()
            )
        })
    }

    fn other_content_type(&self) -> Option<String> {
        let sent = self.head.header(header::CONTENT_TYPE);
        let without_charset = sent.and_then(|sent| Some(sent.split_once(';')?.0));
        let by_extension = mime_guess::from_path(&self.target.key).first_raw();
        let is_signed_type = |signed: &&str| {
            HeaderValue::from_str(signed)
                .is_ok_and(|value| self.is_valid_after(|head| head.headers.insert(header::CONTENT_TYPE, value)))
        };
        let signed = without_charset.into_iter().chain(by_extension).chain(COMMON_TYPES).find(is_signed_type)?;
        let sent =
            sent.map_or_else(|| "no content-type".to_owned(), |sent| quoted_header("content-type", sent.as_bytes()));
        Some(format!(
            "it was signed with content-type: {signed:?} but sent with {sent}; send the value that was signed"
        ))
    }

    fn other_host(&self) -> Option<String> {
        let Target { bucket, region, style, .. } = self.target;
        let (sent, region) = (self.head.host(), region.as_deref().unwrap_or(self.verifier.region));
        let port = split_port(sent).1.unwrap_or("80");
        let mut hosts =
            vec![format!("localhost:{port}"), format!("127.0.0.1:{port}"), format!("{bucket}.localhost:{port}")];
        hosts.push(format!("{bucket}.cos.{region}.myqcloud.com"));
        hosts.extend((*style == AddressingStyle::Host).then(|| format!("{bucket}.oss-{region}.aliyuncs.com")));
        let signed = hosts.into_iter().find(|host| {
            host.parse().is_ok_and(|value| self.is_valid_after(|head| head.headers.insert(header::HOST, value)))
        })?;
        Some(format!(
            "Host differs: it was signed for {signed} but sent to {sent}; keep the signed Host, or use --host-alias"
        ))
    }

    /// Names the causes that cannot be tried: another secret key, and another value of a signed header.
    fn remaining_causes(&self) -> String {
        let describe = |(name, value): (&HeaderName, &HeaderValue)| {
            format!("{name}: {}", quoted_header(name.as_str(), value.as_bytes()))
        };
        let headers = self.signed_headers().map(describe).collect::<Vec<_>>().join(", ");
        if headers.is_empty() {
            format!("{PROBABLY_THE_SECRET}; if the key is right, the path or the query changed after signing")
        } else if self.head.header(header::AUTHORIZATION).is_some() {
            format!(
                "{PROBABLY_THE_SECRET}; if the key is right, a signed header changed on the way, and these arrived: {headers}"
            )
        } else {
            format!(
                "a signed header may have been sent with another value, and these arrived: {headers}; if they are as signed, the secret key is probably wrong"
            )
        }
    }
}

/// Adds the likely cause to the reason of a mismatch in the signature of a form's policy.
pub fn explain_form(signatures: &dyn Signatures, form: &Form, verifier: &Verifier<'_>, error: Error) -> Error {
    if error.code != Code::SignatureDoesNotMatch {
        return error;
    }
    if form.0.iter().map(|(name, value)| name.len() + value.len()).sum::<usize>() > 2 * MAX_SIZE {
        return with_cause(error, None, "the form is too large to search for the cause");
    }
    let verify_with = |field: &str, change: &dyn Fn(&str) -> String| {
        let changed = |(name, value): &(String, String)| {
            (name.clone(), if name.ends_with(field) { change(value) } else { value.clone() })
        };
        signatures.authenticate_form(&Form(form.0.iter().map(changed).collect()), verifier)
    };
    let cause =
        padded_secret(verifier, |verifier| signatures.authenticate_form(form, verifier).is_ok()).or_else(|| {
            let cause = if verify_with("signature", &|value| value.replace(' ', "+")).is_ok() {
                "a + in the signature has become a space"
            } else if verify_with("signature", &|value| decode(value).unwrap_or_default().into_owned()).is_ok() {
                "the signature is percent-encoded, which a form's field must not be"
            } else if verify_with("policy", &|_| form.policy_text().unwrap_or_default()).is_ok() {
                "the policy's JSON text was signed; sign its base64"
            // Only a form with a valid signature has its policy parsed, so an error in the policy shows a match.
            } else if verify_with("policy", &|value| STANDARD.encode(value))
                .is_err_and(|error| error.code == Code::InvalidPolicyDocument)
            {
                "the policy's base64 was signed; sign the SHA-1 of its JSON text"
            } else {
                return None;
            };
            Some(cause.to_owned())
        });
    with_cause(
        error,
        cause,
        &format!("{PROBABLY_THE_SECRET}; if the key is right, the form's policy changed after signing"),
    )
}

fn padded_secret(verifier: &Verifier<'_>, is_valid: impl Fn(&Verifier<'_>) -> bool) -> Option<String> {
    let is_signed_with = |padding| is_valid(&Verifier { secret_padding: Some(padding), strict: false, ..*verifier });
    let (_, description) = PADDINGS.into_iter().find(|(padding, _)| is_signed_with(*padding))?;
    Some(format!("the client's secret key {description}; remove that where the key is read"))
}

/// Writes the reason of a mismatch. A cause that was proved comes first, then one that the dialect has already put in
/// the reason, and then `guess`.
fn with_cause(mut error: Error, proved: Option<String>, guess: &str) -> Error {
    if let Some(cause) = proved.or_else(|| (error.reason == MISMATCH).then(|| guess.to_owned())) {
        error.reason = format!("{MISMATCH}: {cause}").into();
    }
    error
}
