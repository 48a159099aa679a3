//! Tests that each common mistake in signing gets its own reason, in every scheme, and that the response does not show
//! the reason.

use crate::support::accounts::Key;
use crate::support::data::CONTENT;
use crate::support::form::PostForm;
use crate::support::schemes::{Scheme, Signing};
use crate::support::{Message, QSign, Request, SECRET_ID, SECRET_KEY, Server, SignatureLocation};

fn all_schemes() -> impl Iterator<Item = Scheme> {
    Scheme::OSS_AND_AWS.into_iter().chain([Scheme::Cos])
}

fn presigned(request: Request, scheme: Scheme) -> Message {
    match scheme {
        Scheme::Cos => request.signer(QSign::default().form(SignatureLocation::Query)).build(),
        _ => request.presigned(scheme).build(),
    }
}

#[track_caller]
fn expect_mismatch(server: &Server, message: &Message, words: &str) {
    let response = message.send().expect(403);
    assert_eq!(server.last_entry()["error"], "SignatureDoesNotMatch");
    server.expect_reason(&[words]);
    assert!(!response.text().contains(words), "{response}");
    assert!(!server.log().contains(SECRET_KEY));
}

#[test]
fn wrong_secret_is_told_from_a_padded_one_in_headers_and_forms() {
    let server = Server::start();
    for (secret, words) in [
        ("another".to_owned(), "no common mistake explains it, so the secret key is probably wrong"),
        (format!("{SECRET_KEY}\n"), "ends with a newline"),
        (format!("{SECRET_KEY}\r"), "ends with a carriage return"),
        (format!("\u{FEFF}{SECRET_KEY}"), "starts with a byte order mark"),
        (format!("{SECRET_KEY} "), "ends with a space"),
        (format!("\"{SECRET_KEY}\""), "has quotes around it"),
    ] {
        for scheme in all_schemes() {
            let signing = || Signing { key: Key { secret: secret.clone(), ..Key::root() }, ..Signing::root(scheme) };
            expect_mismatch(&server, &server.get("a").signing(signing()).build(), words);
            let form = match scheme {
                Scheme::Cos => PostForm::new(&server, "a").signed_by(SECRET_ID, &secret, |_| {}),
                _ => signing().form(&server, "a", ""),
            };
            expect_mismatch(&server, &form.upload(CONTENT).at(scheme).build(), words);
        }
    }
}

#[test]
fn change_to_a_presigned_url_is_named() {
    let server = Server::start();
    for scheme in all_schemes() {
        for method in ["HEAD", "PUT"] {
            let mut message = presigned(server.get("a"), scheme);
            message.method = method.to_owned();
            message.headers.set("Content-Length", "0");
            expect_mismatch(&server, &message, &format!("signed for GET but sent as {method}"));
        }
        let mut message = presigned(server.get("照片/a b.jpg"), scheme);
        message.target = message.target.replacen('%', "%25", 7);
        expect_mismatch(&server, &message, "the key was percent-encoded twice");
        let mut message = presigned(server.get("a"), scheme);
        let url = message.target.clone();
        message.target += "?width=10&height=10";
        expect_mismatch(&server, &message, "with a second ?");
        message.target = url + "x";
        expect_mismatch(&server, &message, "has text after its end");
    }
}

#[test]
fn header_or_parameter_that_differs_from_the_signed_one_is_named() {
    let server = Server::start();
    for scheme in [Scheme::OssV1, Scheme::OssV2, Scheme::OssV4, Scheme::AwsV2] {
        let mut message = presigned(server.put("a", CONTENT), scheme);
        message.headers.set("Content-Type", "image/png");
        expect_mismatch(&server, &message, "the header content-type: \"image/png\" was sent but not signed");
    }
    for scheme in [Scheme::OssV1, Scheme::OssV2, Scheme::OssV4, Scheme::AwsV4] {
        let mut message = presigned(server.get("a"), scheme);
        message.target += "&x-oss-process=image/resize,w_10";
        expect_mismatch(&server, &message, "the parameter \"x-oss-process\" was added after signing");
    }
    for (signed, words) in [
        ("video/mp4", "signed with content-type: \"video/mp4\" but sent with \"text/html\""),
        ("application/x-own", "content-type: \"text/html\""),
    ] {
        let mut message = presigned(server.put("a.mp4", CONTENT).header("Content-Type", signed), Scheme::Cos);
        message.headers.set("Content-Type", "text/html");
        expect_mismatch(&server, &message, words);
    }
}

#[test]
fn mangled_url_is_not_reported_as_anonymous() {
    let server = Server::start();
    for scheme in all_schemes() {
        let mut message = presigned(server.get("a"), scheme);
        let url = message.target.clone();
        for (target, words) in [
            (url.replace('&', "&amp;"), "&amp; in place of &"),
            (url.split('&').next().unwrap().to_owned(), "cut at its first &"),
            (url.replace('&', "%5Cu0026"), "copied from JSON"),
            (url.replace('&', "%26"), "each & in it was percent-encoded"),
            (url.replace('&', "%26").replace('=', "%3D"), "each & in it was percent-encoded"),
            (url.replace('?', "%3F"), "part of the key"),
            (url.replace('?', "&"), "part of the key"),
        ] {
            message.target = target;
            assert!((400..500).contains(&message.send().status));
            server.expect_reason(&["the presigned URL's signature is mangled", words]);
            let shown = server.last_entry().to_string() + &server.log();
            assert!(!shown.contains(&url[url.len() - 16..url.len() - 4]), "{shown}");
        }
    }
    for (name, value) in [("expires", "5"), ("prefix", "a\\u0026b")] {
        server.get("").query(name, value).anonymous().denied();
        server.expect_reason(&["private"]);
    }
    let sts =
        server.get("").host("sts.aliyuncs.com").raw_path("/?Action=AssumeRole&amp;Signature=a").anonymous().send();
    assert!(!sts.text().contains("mangled"), "{sts}");
}

#[test]
fn url_that_was_encoded_twice_or_sent_with_a_bearer_token_is_named() {
    let server = Server::start();
    for scheme in all_schemes() {
        let mut message = presigned(server.get("a b"), scheme);
        let url = message.target.clone();
        message.target = url.replace('%', "%25");
        assert!(message.send().status >= 400);
        server.expect_reason(&["percent-encoded twice"]);
        if scheme.dialect() == "oss" || scheme == Scheme::AwsV4 {
            message.target = url;
            message.headers.set("Authorization", "Bearer of-the-app");
            assert!(message.send().status >= 400);
            server.expect_reason(&["do not send an Authorization header"]);
        }
    }
}

#[test]
fn quoted_or_swapped_key_id_is_named() {
    let server = Server::start();
    for (id, words) in [(format!("'{SECRET_ID}'"), "quotes around it"), (SECRET_KEY.to_owned(), "swapped")] {
        server.get("a").signer(QSign::new(&id, SECRET_ID)).fails(403, "InvalidAccessKeyId");
        server.expect_reason(&[words]);
    }
}

#[test]
fn form_that_breaks_its_policy_learns_the_condition() {
    let server = Server::start();
    PostForm::new(&server, "x/a").signed(&[serde_json::json!(["starts-with", "$key", "up/"])]).upload(CONTENT).denied();
    server.expect_reason(&["\"x/a\" does not meet", "up/"]);
}

#[test]
fn large_request_is_not_searched_for_mistakes() {
    let server = Server::start();
    let signer = QSign::new(SECRET_ID, &format!("{SECRET_KEY}\n"));
    let request = server.get("a").header("X-Padding", &"p".repeat(9000)).signer(signer);
    expect_mismatch(&server, &request.build(), "too large to search for the cause");
}

#[test]
fn browser_at_the_servers_own_address_learns_where_the_console_is() {
    let server = Server::start();
    let (address, root) = (server.address.to_string(), |host: &str| server.get("").host(host).anonymous());
    let page = [("User-Agent", "Mozilla/5.0"), ("Accept", "text/html")];
    let console = format!("the console is at http://{address}/_localcos/");
    assert!(root(&address).headers(&page).send().expect(403).text().contains(&console));
    assert!(!root(&address).send().expect(403).text().contains("console"));
    server.expect_reason(&[&console]);
    assert!(!root("service.cos.myqcloud.com").headers(&page).send().expect(403).text().contains("console"));
}
