//! Tests the file commands `ls`, `cp`, `cat` and `rm`.

use std::fs;
use std::io::{Read, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use tempfile::{TempDir, tempdir};
use walkdir::WalkDir;

use crate::support::data::{CONTENT, SSE, noise};
use crate::support::{Server, assert_fails_naming, localcos};

/// The default bucket, without its APPID. In the arguments and the output of [`Workspace::run`], `@` stands for this text.
const ADDRESS: &str = "cos://examplebucket";

/// A server, and the folder in which the commands run.
struct Workspace {
    server: Server,
    folder: TempDir,
}

#[derive(Debug)]
struct Outcome {
    status: Option<i32>,
    output: String,
    errors: String,
}

impl Workspace {
    /// Starts a server that has these keys. Each object's content is its key.
    fn with_keys(keys: &[&str]) -> Self {
        let server = Server::with(&["--bucket", "oss://photos"]);
        for key in keys {
            let content = if key.ends_with('/') { "" } else { key };
            let put = server.control("PUT", "objects/content").query("address", ADDRESS);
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
    let workspace = Workspace::with_keys(&["a/b/c", "a/d", "ab", "new\nline"]);
    assert_eq!(workspace.ok("ls"), "@-1250000000\noss://photos\n");
    assert_eq!(sizes_and_keys(&workspace.ok("ls @")), ["DIR a/", "2 ab", "8 new\\nline"]);
    assert_eq!(sizes_and_keys(&workspace.ok("ls @-1250000000/a/")), ["DIR a/b/", "3 a/d"]);
    assert_eq!(sizes_and_keys(&workspace.ok("ls -r @/a")), ["5 a/b/c", "3 a/d", "2 ab"]);
    assert_eq!(workspace.ok("ls oss://photos"), "");
    workspace.fails("ls @/z", "no key in @ that starts with \"z\"");
    workspace.fails("ls cos://missing", "there is no bucket");
    workspace.fails("ls examplebucket", "cos://BUCKET/KEY");
}

#[test]
fn cp_names_an_upload_after_its_destination_or_its_file_and_guesses_its_type() {
    let workspace = Workspace::with_keys(&[]);
    workspace.write("in/cat.png", CONTENT);
    workspace.write("数据+%41&", "");
    assert_eq!(workspace.ok("cp in/cat.png @/avatar"), "upload: in/cat.png to @/avatar\n");
    for line in ["cp in/cat.png @", "cp in/cat.png @/pets/", "cp in/cat.png 数据+%41& @/two", "cp 数据+%41& @/a.json"]
    {
        workspace.ok(line);
    }
    assert_eq!(workspace.server.journal(&[]).len(), 0);
    assert_eq!(
        workspace.server.keys(),
        ["a.json", "avatar", "cat.png", "pets/cat.png", "two/cat.png", "two/数据+%41&"]
    );
    workspace.server.get("avatar").expect_body(CONTENT).expect_header("Content-Type", "image/png");
    workspace.server.get("a.json").expect_body("").expect_header("Content-Type", "application/json");
}

#[test]
fn cp_names_a_download_after_its_destination_or_its_key() {
    let workspace = Workspace::with_keys(&["a/b"]);
    workspace.write("old", "old content");
    for line in ["cp @/a/b old", "cp @/a/b .", "cp @/a/b new/", "cp @/a/b deep/er/name", "cp -r @/a/b one"] {
        workspace.ok(line);
    }
    assert_eq!(workspace.files(), ["b", "deep/er/name", "new/b", "old", "one"]);
    assert!(workspace.files().iter().all(|name| workspace.read(name) == b"a/b"));
}

#[test]
fn folder_of_more_than_one_page_survives_an_upload_a_copy_a_download_and_a_deletion() {
    let workspace = Workspace::with_keys(&["site-other"]);
    let names: Vec<_> = (1000..2010).map(|number| format!("{}/.{number}", number % 2)).collect();
    for name in &names {
        workspace.write(&format!("in/{name}"), name);
    }
    for line in ["cp -r in @/site", "cp -r @/site oss://photos/copy/", "cp -r oss://photos/copy out", "rm -r @/site"] {
        assert_eq!(workspace.ok(line).lines().count(), names.len(), "{line}");
    }
    assert!(names.iter().all(|name| workspace.read(&format!("out/{name}")) == name.as_bytes()));
    assert_eq!(workspace.ok("ls -r oss://photos").lines().count(), names.len());
    assert_eq!(workspace.server.keys(), ["site-other"]);
    // The second page of this source would hold the copies of the first page.
    assert_eq!(workspace.ok("cp -r oss://photos oss://photos/z").lines().count(), names.len());
}

#[test]
fn copy_keeps_the_headers_and_makes_an_ordinary_object_of_an_encrypted_or_appendable_one() {
    let workspace = Workspace::with_keys(&[]);
    let headers = [("Cache-Control", "no-store"), ("x-cos-meta-by", "me"), (SSE, "AES256")];
    workspace.server.put("from/secret", CONTENT).headers(&headers).ok();
    workspace.server.post("from/log", CONTENT).subresource("append").query("position", "0").ok();
    workspace.ok("cp -r @/from @/to");
    let copy = workspace.server.get("to/secret").expect_body(CONTENT).expect_no_header(SSE);
    copy.expect_header("Cache-Control", "no-store").expect_header("x-cos-meta-by", "me");
    workspace.server.get("to/log").expect_body(CONTENT).expect_no_header("x-cos-next-append-position");
}

#[test]
fn copy_into_a_folder_of_its_own_source_leaves_out_that_folder() {
    let workspace = Workspace::with_keys(&["a/", "a/x"]);
    for _ in 0..2 {
        workspace.ok("cp -r @/a @-1250000000/a/z");
    }
    assert_eq!(workspace.server.keys(), ["a/", "a/x", "a/z/", "a/z/x"]);
    workspace.fails("cp -r @/a @/a/", "the same folder");
    workspace.fails("cp @/a/x @/a/", "the same object");
}

#[test]
fn copy_to_a_parent_folder_never_replaces_an_object_of_the_source() {
    let workspace = Workspace::with_keys(&["a/a/x", "a/x"]);
    workspace.fails("cp -r @/a @", "cannot copy @/a/a/x: its copy, @/a/x, would be inside the source");
    assert_eq!(workspace.ok("cat @/a/x @/x"), "a/xa/x");
}

#[test]
fn several_folders_keep_their_names_and_equal_names_are_refused() {
    let workspace = Workspace::with_keys(&[]);
    for name in ["en/index", "zh/index", "top"] {
        workspace.write(name, name);
    }
    for line in ["cp -r en zh/ top @/a", "cp -r @/a/en @/a/zh/ @/a/top @/b", "cp -r @/b/en @/b/zh out"] {
        workspace.ok(line);
    }
    workspace.fails("cp en/index zh/index @/c/", "two sources have the name \"index\"");
    workspace.fails("cp -r . top @/c/", ". has no name");
    assert_eq!(workspace.server.keys(), ["a/en/index", "a/top", "a/zh/index", "b/en/index", "b/top", "b/zh/index"]);
    assert_eq!(["out/en/index", "out/zh/index"].map(|name| workspace.read(name)), [b"en/index", b"zh/index"]);
}

#[test]
fn download_does_not_replace_a_read_only_file() {
    let workspace = Workspace::with_keys(&["k"]);
    workspace.write("k", "kept");
    let path = workspace.folder.path().join("k");
    let mut permissions = path.metadata().unwrap().permissions();
    permissions.set_readonly(true);
    fs::set_permissions(path, permissions).unwrap();
    workspace.fails("cp @/k k", "is read-only");
    assert_eq!(workspace.read("k"), b"kept");
}

#[cfg(unix)]
#[test]
fn dev_stdout_is_standard_output() {
    let workspace = Workspace::with_keys(&["k"]);
    assert_eq!(workspace.ok("cp @/k /dev/stdout"), "k");
    workspace.write("log", "earlier ");
    let log = fs::File::options().append(true).open(workspace.folder.path().join("log")).unwrap();
    assert!(workspace.command("cp @/k /dev/stdout").stdout(log).status().unwrap().success());
    assert_eq!(workspace.read("log"), b"earlier k");
}

#[cfg(unix)]
#[test]
fn interrupted_download_keeps_the_old_file_and_leaves_no_other() {
    use std::io::BufReader;
    use std::os::unix::process::ExitStatusExt;

    use crate::support::system::{Signal, send};
    use crate::support::{Headers, poll};

    let workspace = Workspace::with_keys(&[]);
    workspace.write("k", "old");
    for signal in [Signal::Terminate, Signal::Hangup] {
        // This server returns an empty list for the first two calls, and then only the start of the object.
        let stalling = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        let mut download =
            workspace.command(&format!("cp @/k k --listen {}", stalling.local_addr().unwrap())).spawn().unwrap();
        let connections = [&[2][..], &[2, 1000]].map(|lengths| {
            let mut connection = BufReader::new(stalling.accept().unwrap().0);
            for length in lengths {
                Headers::read(&mut connection).unwrap();
                write!(connection.get_mut(), "HTTP/1.1 200 OK\r\nContent-Length: {length}\r\n\r\n[]").unwrap();
            }
            connection
        });
        poll(|| (workspace.files().len() == 2).then_some(())).unwrap();
        send(&mut download, signal);
        assert!(download.wait().unwrap().signal().is_some());
        assert_eq!((workspace.files(), workspace.read("k")), (vec!["k".to_owned()], b"old".into()));
        drop(connections);
    }
}

#[test]
fn standard_streams_carry_any_bytes_and_a_closed_pipe_is_not_an_error() {
    let (workspace, body) = (Workspace::with_keys(&["k"]), noise(5 << 20));
    let mut upload = workspace.command("cp - @/big").stdin(Stdio::piped()).spawn().unwrap();
    upload.stdin.take().unwrap().write_all(&body).unwrap();
    assert!(upload.wait().unwrap().success());
    assert!(workspace.command("cp @/big -").output().unwrap().stdout == body);
    assert_eq!(workspace.ok("cat @/k @/k"), "kk");

    let mut reader = workspace.command("cat @/big").spawn().unwrap();
    reader.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let ended = reader.wait_with_output().unwrap();
    assert!(ended.status.success() && ended.stderr.is_empty(), "{ended:?}");
}

#[test]
fn killed_upload_stores_nothing() {
    let workspace = Workspace::with_keys(&["k"]);
    let mut upload = workspace.command("cp - @/k").stdin(Stdio::piped()).spawn().unwrap();
    // The write returns only when most of it has passed through the pipe, the command and the socket.
    upload.stdin.as_mut().unwrap().write_all(&noise(32 << 20)).unwrap();
    upload.kill().unwrap();
    upload.wait().unwrap();
    assert_eq!(workspace.ok("cat @/k"), "k");
}

#[test]
fn key_that_cannot_be_a_file_name_is_skipped_and_named() {
    let long = "x".repeat(300);
    let skipped = ["../up", "a/../../up", "/root", "a//b", "./dot", "file/below", &long];
    let workspace = Workspace::with_keys(&[&skipped[..], &["empty/", "file", "z/good"]].concat());
    let outcome = workspace.run("cp -r @ out/inner");
    assert_eq!((outcome.status, outcome.errors.lines().count()), (Some(1), skipped.len()), "{outcome:?}");
    assert!(skipped.iter().all(|key| outcome.errors.contains(&format!("cannot copy @/{key}: "))), "{outcome:?}");
    assert_eq!(workspace.files(), ["out/inner/file", "out/inner/z/good"]);
    assert!(workspace.folder.path().join("out/inner/empty").is_dir());
}

#[test]
fn second_key_for_the_same_file_is_skipped() {
    let workspace = Workspace::with_keys(&["a/x", "b/x"]);
    workspace.fails("cp @/a/x @/b/x out", "cannot copy @/b/x: the key is skipped");
    assert_eq!(workspace.read("out/x"), b"a/x");
}

#[cfg(unix)]
#[test]
fn key_does_not_write_through_a_symbolic_link_but_a_typed_path_does() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let workspace = Workspace::with_keys(&["file-link", "folder-link/new"]);
    let path = |name| workspace.folder.path().join(name);
    workspace.write("outside/kept", "kept");
    fs::set_permissions(path("outside/kept"), PermissionsExt::from_mode(0o751)).unwrap();
    fs::create_dir(path("out")).unwrap();
    for (target, link) in [("outside", "out/folder-link"), ("outside/kept", "out/file-link"), ("outside/kept", "typed")]
    {
        symlink(path(target), path(link)).unwrap();
    }
    workspace.fails("cp -r @ out", "out/folder-link is a symbolic link");
    assert_eq!(
        (workspace.files(), workspace.read("outside/kept")),
        (vec!["out/file-link".into(), "outside/kept".into()], b"kept".into())
    );

    workspace.ok("cp @/file-link typed");
    assert_eq!(workspace.read("outside/kept"), b"file-link");
    assert_eq!(path("outside/kept").metadata().unwrap().permissions().mode() & 0o777, 0o751);
}

#[cfg(target_os = "linux")]
#[test]
fn upload_of_a_folder_names_what_it_cannot_upload_and_goes_on() {
    use std::os::unix::ffi::OsStrExt;
    use std::os::unix::fs::symlink;
    let workspace = Workspace::with_keys(&[]);
    workspace.write("in/z", CONTENT);
    let folder = workspace.folder.path().join("in");
    fs::write(folder.join(std::ffi::OsStr::from_bytes(b"gbk-\xD6\xD0")), "").unwrap();
    for (target, link) in [("nowhere", "broken"), (".", "loop"), ("z", "link")] {
        symlink(target, folder.join(link)).unwrap();
    }
    let _socket = std::os::unix::net::UnixListener::bind(folder.join("socket")).unwrap();
    let outcome = workspace.run("cp -r in @");
    assert_eq!((outcome.status, outcome.errors.lines().count()), (Some(1), 4), "{outcome:?}");
    assert!(
        ["gbk-", "broken", "loop", "socket"].iter().all(|name| outcome.errors.contains(&format!("copy in/{name}")))
    );
    assert_eq!(workspace.server.keys(), ["link", "z"]);
}

#[test]
fn rm_deletes_a_folder_only_with_r_and_never_a_similar_key() {
    let workspace = Workspace::with_keys(&["a", "b", "b/1", "log/", "log/1", "logo.png"]);
    for line in ["rm @/log", "rm @"] {
        workspace.fails(line, "add -r");
    }
    assert_eq!(workspace.ok("rm @/a"), "delete: @/a\n");
    assert_eq!(workspace.ok("rm -r @/log @/b"), "delete: @/log/\ndelete: @/log/1\ndelete: @/b/1\ndelete: @/b\n");
    let again = workspace.run("rm -r @/log");
    assert_eq!((again.status, &*again.errors), (Some(0), "localcos: there is no object @/log\n"));
    assert_eq!(workspace.server.keys(), ["logo.png"]);
    workspace.ok("rm -r @");
    assert_eq!(workspace.server.keys(), [""; 0]);
}

#[test]
fn mistake_gets_a_message_and_changes_nothing() {
    let workspace = Workspace::with_keys(&["folder/k"]);
    workspace.write("in/file", CONTENT);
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
        ("cp -r @/folder in/file", "in/file is a file"),
        ("rm -r cos://photos", "the server has @-1250000000, oss://photos"),
        ("rm @/folder/*", "not a wildcard"),
        ("cat @", "it is a bucket"),
        ("cat @/missing", "there is no object"),
        ("rm @/folder/k --secret-key wrong", "--secret-key"),
    ] {
        workspace.fails(line, words);
    }
    assert_eq!((workspace.files(), workspace.read("in/file")), (vec!["in/file".to_owned()], CONTENT.into()));
    assert_eq!(workspace.server.keys(), ["folder/k"]);
}

#[test]
fn command_says_that_no_server_is_running() {
    let mut workspace = Workspace::with_keys(&[]);
    workspace.server.stop();
    assert_fails_naming(&mut workspace.command("ls"), "no ready server");
}
