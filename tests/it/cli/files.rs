//! Tests the file commands `ls`, `cp`, `cat` and `rm`.

use std::fs;
use std::io::{Read, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use tempfile::{TempDir, tempdir};
use walkdir::WalkDir;

use crate::support::data::{CONTENT, SSE, noise};
use crate::support::{Server, assert_fails_naming, localcos};

/// The default bucket, without its APPID. In the arguments and the output of [`Desk::run`], `@` stands for this text.
const ADDRESS: &str = "cos://examplebucket";

/// A server, and the folder in which the commands run.
struct Desk {
    server: Server,
    folder: TempDir,
}

#[derive(Debug)]
struct Outcome {
    status: Option<i32>,
    output: String,
    errors: String,
}

impl Desk {
    /// Starts a server that has these keys. Each object's content is its key.
    fn with_keys(keys: &[&str]) -> Self {
        let server = Server::with(&["--bucket", "oss://photos"]);
        for key in keys {
            let content = if key.ends_with('/') { "" } else { key };
            let put = server.control("PUT", "objects/content").query("bucket", ADDRESS);
            put.query("key", key).body(content).ok();
        }
        Self { server, folder: tempdir().unwrap() }
    }

    fn command(&self, line: &str) -> Command {
        let mut command = localcos();
        command.args(line.replace('@', ADDRESS).split(' ')).current_dir(&self.folder);
        command.env("LOCALCOS_URL", format!("http://{}", self.server.address));
        command
    }

    fn run(&self, line: &str) -> Outcome {
        let ended = self.command(line).output().unwrap();
        let text = |bytes| String::from_utf8_lossy(bytes).replace(ADDRESS, "@");
        Outcome { status: ended.status.code(), output: text(&ended.stdout), errors: text(&ended.stderr) }
    }

    #[track_caller]
    fn ok(&self, line: &str) -> String {
        let outcome = self.run(line);
        assert_eq!((outcome.status, &*outcome.errors), (Some(0), ""), "{line}");
        outcome.output
    }

    #[track_caller]
    fn fails(&self, line: &str, words: &str) {
        let outcome = self.run(line);
        assert!(
            outcome.status.is_some_and(|status| status != 0) && outcome.errors.contains(words),
            "{line}: {outcome:?}"
        );
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let path = self.folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.folder.path().join(name)).unwrap()
    }

    fn files(&self) -> Vec<String> {
        let entries = WalkDir::new(&self.folder).sort_by_file_name().into_iter().map(Result::unwrap);
        let name = |path: &Path| path.strip_prefix(&self.folder).unwrap().to_string_lossy().replace('\\', "/");
        entries.filter(|entry| entry.file_type().is_file()).map(|entry| name(entry.path())).collect()
    }
}

/// Returns the size and the key on each line of a listing.
fn sizes_and_keys(listing: &str) -> Vec<&str> {
    listing.lines().map(|line| line["2030-01-01T00:00:00Z".len()..].trim_start()).collect()
}

#[test]
fn ls_lists_buckets_one_level_or_every_key() {
    let desk = Desk::with_keys(&["a/b/c", "a/d", "ab", "new\nline"]);
    assert_eq!(desk.ok("ls"), "@-1250000000\noss://photos\n");
    assert_eq!(sizes_and_keys(&desk.ok("ls @")), ["DIR a/", "2 ab", "8 new\\nline"]);
    assert_eq!(sizes_and_keys(&desk.ok("ls @-1250000000/a/")), ["DIR a/b/", "3 a/d"]);
    assert_eq!(sizes_and_keys(&desk.ok("ls -r @/a")), ["5 a/b/c", "3 a/d", "2 ab"]);
    assert_eq!(desk.ok("ls oss://photos"), "");
    desk.fails("ls @/z", "no key starts with @/z");
    desk.fails("ls cos://missing", "there is no bucket");
    desk.fails("ls examplebucket", "cos://BUCKET/KEY");
}

#[test]
fn cp_names_an_upload_after_its_destination_or_its_file_and_guesses_its_type() {
    let desk = Desk::with_keys(&[]);
    desk.write("in/cat.png", CONTENT);
    desk.write("数据+%41&", "");
    assert_eq!(desk.ok("cp in/cat.png @/avatar"), "upload: in/cat.png to @/avatar\n");
    for line in ["cp in/cat.png @", "cp in/cat.png @/pets/", "cp in/cat.png 数据+%41& @/two", "cp 数据+%41& @/a.json"]
    {
        desk.ok(line);
    }
    assert_eq!(desk.server.journal(&[]).len(), 0);
    assert_eq!(desk.server.keys(), ["a.json", "avatar", "cat.png", "pets/cat.png", "two/cat.png", "two/数据+%41&"]);
    desk.server.get("avatar").expect_body(CONTENT).expect_header("Content-Type", "image/png");
    desk.server.get("a.json").expect_body("").expect_header("Content-Type", "application/json");
}

#[test]
fn cp_names_a_download_after_its_destination_or_its_key() {
    let desk = Desk::with_keys(&["a/b"]);
    desk.write("old", "old content");
    for line in ["cp @/a/b old", "cp @/a/b .", "cp @/a/b new/", "cp @/a/b deep/er/name", "cp -r @/a/b one"] {
        desk.ok(line);
    }
    assert_eq!(desk.files(), ["b", "deep/er/name", "new/b", "old", "one"]);
    assert!(desk.files().iter().all(|name| desk.read(name) == b"a/b"));
}

#[test]
fn folder_of_more_than_one_page_survives_an_upload_a_copy_a_download_and_a_deletion() {
    let desk = Desk::with_keys(&["site-other"]);
    let names: Vec<_> = (1000..2010).map(|number| format!("{}/.{number}", number % 2)).collect();
    for name in &names {
        desk.write(&format!("in/{name}"), name);
    }
    for line in ["cp -r in @/site", "cp -r @/site oss://photos/copy/", "cp -r oss://photos/copy out", "rm -r @/site"] {
        assert_eq!(desk.ok(line).lines().count(), names.len(), "{line}");
    }
    assert!(names.iter().all(|name| desk.read(&format!("out/{name}")) == name.as_bytes()));
    assert_eq!(desk.ok("ls -r oss://photos").lines().count(), names.len());
    assert_eq!(desk.server.keys(), ["site-other"]);
}

#[test]
fn copy_keeps_the_headers_and_makes_an_ordinary_object_of_an_encrypted_or_appendable_one() {
    let desk = Desk::with_keys(&[]);
    let headers = [("Cache-Control", "no-store"), ("x-cos-meta-by", "me"), (SSE, "AES256")];
    desk.server.put("from/secret", CONTENT).headers(&headers).ok();
    desk.server.post("from/log", CONTENT).subresource("append").query("position", "0").ok();
    desk.ok("cp -r @/from @/to");
    let copy = desk.server.get("to/secret").expect_body(CONTENT).expect_no_header(SSE);
    copy.expect_header("Cache-Control", "no-store").expect_header("x-cos-meta-by", "me");
    desk.server.get("to/log").expect_body(CONTENT).expect_no_header("x-cos-next-append-position");
}

#[test]
fn copy_into_a_folder_of_its_own_source_ends() {
    let desk = Desk::with_keys(&["a/", "a/x"]);
    for _ in 0..2 {
        desk.ok("cp -r @/a @-1250000000/a/z");
    }
    assert_eq!(desk.server.keys(), ["a/", "a/x", "a/z/", "a/z/x"]);
    desk.fails("cp -r @/a @/a/", "the same folder");
}

#[test]
fn standard_streams_carry_any_bytes_and_a_closed_pipe_is_not_an_error() {
    let (desk, body) = (Desk::with_keys(&["k"]), noise(5 << 20));
    let mut upload = desk.command("cp - @/big").stdin(Stdio::piped()).spawn().unwrap();
    upload.stdin.take().unwrap().write_all(&body).unwrap();
    assert!(upload.wait().unwrap().success());
    assert!(desk.command("cp @/big -").output().unwrap().stdout == body);
    assert_eq!(desk.ok("cat @/k @/k"), "kk");

    let mut reader = desk.command("cat @/big").spawn().unwrap();
    reader.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let ended = reader.wait_with_output().unwrap();
    assert!(ended.status.success() && ended.stderr.is_empty(), "{ended:?}");
}

#[test]
fn killed_upload_stores_nothing() {
    let desk = Desk::with_keys(&["k"]);
    let mut upload = desk.command("cp - @/k").stdin(Stdio::piped()).spawn().unwrap();
    // The write returns only when most of it has passed through the pipe, the command and the socket.
    upload.stdin.as_mut().unwrap().write_all(&noise(32 << 20)).unwrap();
    upload.kill().unwrap();
    upload.wait().unwrap();
    assert_eq!(desk.ok("cat @/k"), "k");
}

#[test]
fn key_that_cannot_be_a_file_name_is_skipped_and_named() {
    let long = "x".repeat(300);
    let skipped = ["../up", "a/../../up", "/root", "a//b", "./dot", "file/below", &long];
    let desk = Desk::with_keys(&[&skipped[..], &["empty/", "file", "z/good"]].concat());
    let outcome = desk.run("cp -r @ out/inner");
    assert_eq!((outcome.status, outcome.errors.lines().count()), (Some(1), skipped.len()), "{outcome:?}");
    assert!(skipped.iter().all(|key| outcome.errors.contains(&format!("cannot copy @/{key}: "))), "{outcome:?}");
    assert_eq!(desk.files(), ["out/inner/file", "out/inner/z/good"]);
    assert!(desk.folder.path().join("out/inner/empty").is_dir());
}

#[test]
fn second_key_for_the_same_file_is_skipped() {
    let desk = Desk::with_keys(&["a/x", "b/x"]);
    desk.fails("cp @/a/x @/b/x out", "cannot copy @/b/x: the key is skipped");
    assert_eq!(desk.read("out/x"), b"a/x");
}

#[cfg(unix)]
#[test]
fn key_does_not_write_through_a_symbolic_link_but_a_typed_path_does() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let desk = Desk::with_keys(&["file-link", "folder-link/new"]);
    let path = |name| desk.folder.path().join(name);
    desk.write("outside/kept", "kept");
    fs::set_permissions(path("outside/kept"), PermissionsExt::from_mode(0o751)).unwrap();
    fs::create_dir(path("out")).unwrap();
    for (target, link) in [("outside", "out/folder-link"), ("outside/kept", "out/file-link"), ("outside/kept", "typed")]
    {
        symlink(path(target), path(link)).unwrap();
    }
    desk.fails("cp -r @ out", "out/folder-link is a symbolic link");
    assert_eq!(
        (desk.files(), desk.read("outside/kept")),
        (vec!["out/file-link".into(), "outside/kept".into()], b"kept".into())
    );

    desk.ok("cp @/file-link typed");
    assert_eq!(desk.read("outside/kept"), b"file-link");
    assert_eq!(path("outside/kept").metadata().unwrap().permissions().mode() & 0o777, 0o751);
}

#[cfg(target_os = "linux")]
#[test]
fn upload_of_a_folder_names_what_it_cannot_upload_and_goes_on() {
    use std::os::unix::ffi::OsStrExt;
    use std::os::unix::fs::symlink;
    let desk = Desk::with_keys(&[]);
    desk.write("in/z", CONTENT);
    let folder = desk.folder.path().join("in");
    fs::write(folder.join(std::ffi::OsStr::from_bytes(b"gbk-\xD6\xD0")), "").unwrap();
    for (target, link) in [("nowhere", "broken"), (".", "loop"), ("z", "link")] {
        symlink(target, folder.join(link)).unwrap();
    }
    let _socket = std::os::unix::net::UnixListener::bind(folder.join("socket")).unwrap();
    let outcome = desk.run("cp -r in @");
    assert_eq!((outcome.status, outcome.errors.lines().count()), (Some(1), 4), "{outcome:?}");
    assert!(
        ["gbk-", "broken", "loop", "socket"].iter().all(|name| outcome.errors.contains(&format!("copy in/{name}")))
    );
    assert_eq!(desk.server.keys(), ["link", "z"]);
}

#[test]
fn rm_deletes_a_folder_only_with_r_and_never_a_similar_key() {
    let desk = Desk::with_keys(&["a", "b", "log/", "log/1", "logo.png"]);
    for line in ["rm @/log", "rm @"] {
        desk.fails(line, "add -r");
    }
    assert_eq!(desk.ok("rm @/a"), "delete: @/a\n");
    assert_eq!(desk.ok("rm -r @/log @/b"), "delete: @/log/\ndelete: @/log/1\ndelete: @/b\n");
    let again = desk.run("rm -r @/log");
    assert_eq!((again.status, &*again.errors), (Some(0), "localcos: there is no object @/log\n"));
    assert_eq!(desk.server.keys(), ["logo.png"]);
    desk.ok("rm -r @");
    assert_eq!(desk.server.keys(), [""; 0]);
}

#[test]
fn mistake_gets_a_message_and_changes_nothing() {
    let desk = Desk::with_keys(&["folder/k"]);
    desk.write("in/file", CONTENT);
    for (line, words) in [
        ("cp in @/", "add -r"),
        ("cp @/folder out", "add -r"),
        ("cp @/folder/ out", "add -r"),
        ("cp @/missing in/file", "there is no object \"missing\""),
        ("cp -r @/missing/ out", "there are no objects"),
        ("cp missing @/", "cannot copy missing"),
        ("cp in/file cos://missing/", "there is no bucket"),
        ("cp in/file out", "must start with cos:// or oss://"),
        ("cp @/folder/k s3://examplebucket/k", "cos://BUCKET/KEY"),
        ("cp @/folder/k cos:/examplebucket/k", "cos://BUCKET/KEY"),
        ("cp - @/folder/", "standard input has no name"),
        ("cp -r @/folder -", "standard output"),
        ("cat @/missing", "there is no object"),
        ("rm @/folder/k --secret-key wrong", "--secret-key"),
    ] {
        desk.fails(line, words);
    }
    assert_eq!((desk.files(), desk.read("in/file")), (vec!["in/file".to_owned()], CONTENT.into()));
    assert_eq!(desk.server.keys(), ["folder/k"]);
}

#[test]
fn command_says_that_no_server_is_running() {
    let mut desk = Desk::with_keys(&[]);
    desk.server.stop();
    assert_fails_naming(&mut desk.command("ls"), "no ready server");
}
