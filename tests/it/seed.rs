//! `--seed`: a folder of buckets and objects.

use std::fs;
use std::os::unix::fs::symlink;

use tempfile::{TempDir, tempdir};

use crate::support::data::{CONTENT, CRC64, ETAG, noise};
use crate::support::{BUCKET, Server, assert_fails_naming, serve};

/// Each file holds [`CONTENT`].
fn folder(files: &[&str]) -> TempDir {
    let folder = tempdir().unwrap();
    for path in files.iter().map(|file| folder.path().join(file)) {
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, CONTENT).unwrap();
    }
    folder
}

fn seeded(seed: &TempDir) -> Server {
    Server::spawn(serve().arg("--seed").arg(seed.path()))
}

#[test]
fn files_become_objects_with_types_by_extension() {
    let files = [
        ("index.html", "text/html"),
        ("a/b/c/data.json", "application/json"),
        ("文档/测试 😀.PNG", "image/png"),
        ("100%+a?.txt", "text/plain"),
        ("plain", "application/octet-stream"),
    ];
    let paths = files.map(|(key, _)| format!("examplebucket/{key}"));
    let seed = folder(&paths.each_ref().map(String::as_str));
    let server = seeded(&seed);
    for (key, kind) in files {
        server
            .get(key)
            .gives(CONTENT)
            .expect_header("Content-Type", kind)
            .expect_header("ETag", ETAG)
            .expect_header("x-cos-hash-crc64ecma", CRC64);
    }
    assert_eq!(server.keys().len(), files.len());
}

#[test]
fn empty_and_large_files_are_loaded_whole() {
    let seed = folder(&["examplebucket/a"]);
    for size in [0, 1_500_000] {
        fs::write(seed.path().join(format!("examplebucket/{size}")), noise(size)).unwrap();
    }
    let server = seeded(&seed);
    server.get("0").gives("");
    server.get("1500000").gives(noise(1_500_000));
}

#[test]
fn folders_are_named_as_for_the_bucket_flag() {
    let seed = folder(&["examplebucket/a", "open:public-read/a", "real-1300000000/a"]);
    fs::create_dir(seed.path().join("empty")).unwrap();
    let server = seeded(&seed);
    assert_eq!(server.bucket_names(), ["empty-1250000000", BUCKET, "open-1250000000", "real-1300000000"]);
    server.get("a").bucket("open-1250000000").anonymous().gives(CONTENT);
    server.get("a").anonymous().fails(403, "AccessDenied");
}

#[test]
fn stray_files_are_passed_over() {
    let seed =
        folder(&[".DS_Store", "README.md", ".git/HEAD", "examplebucket/.DS_Store", "examplebucket/.well-known/a"]);
    let server = seeded(&seed);
    assert_eq!(server.bucket_names(), [BUCKET]);
    assert_eq!(server.keys(), [".well-known/a"]);
}

#[test]
fn bad_or_missing_folder_stops_the_start_and_is_named() {
    let seed = folder(&["examplebucket/a", "Bad_Name/a"]);
    assert_fails_naming(serve().arg("--seed").arg(seed.path()), "Bad_Name");
    assert_fails_naming(serve().arg("--seed").arg(seed.path().join("missing")), "missing");
}

#[test]
fn links_are_followed_only_within_the_folder() {
    let (seed, outside) = (folder(&["examplebucket/a"]), folder(&["private/file"]));
    let bucket = seed.path().join("examplebucket");
    symlink("a", bucket.join("inside")).unwrap();
    symlink(outside.path().join("private/file"), bucket.join("file")).unwrap();
    symlink("file", bucket.join("chain")).unwrap();
    symlink(outside.path().join("private"), bucket.join("folder")).unwrap();
    symlink(outside.path().join("private"), seed.path().join("linked")).unwrap();
    symlink("nowhere", bucket.join("dangling")).unwrap();
    symlink(".", bucket.join("loop")).unwrap();
    let server = seeded(&seed);
    assert_eq!(server.bucket_names(), [BUCKET]);
    assert_eq!(server.keys(), ["a", "inside"]);
    server.expect_log(&["examplebucket/file", "not followed"]);
}

#[test]
fn whole_seed_is_there_once_the_server_is_ready() {
    let paths: Vec<_> = (0..500).map(|index| format!("examplebucket/{index}")).collect();
    let seed = folder(&paths.iter().map(String::as_str).collect::<Vec<_>>());
    let server = seeded(&seed);
    assert_eq!(server.keys().len(), 500);
    server.control("GET", "health").ok();
}

#[test]
fn stored_objects_are_never_overwritten() {
    let (seed, data) = (folder(&["examplebucket/a"]), tempdir().unwrap());
    let start = || Server::spawn(serve().arg("--seed").arg(seed.path()).arg("--data").arg(data.path()));
    let mut server = start();
    server.put("a", "changed").ok();
    server.stop();
    fs::write(seed.path().join("examplebucket/b"), "added").unwrap();
    let server = start();
    server.get("a").gives("changed");
    server.get("b").gives("added");
}

#[test]
fn reset_brings_the_seed_back_and_the_folder_is_never_written() {
    let seed = folder(&["examplebucket/a", "examplebucket/b"]);
    let server = seeded(&seed);
    server.put("a", "changed").ok();
    server.delete("b").send().expect(204);
    server.put("c", "added").ok();
    server.reset();
    assert_eq!(server.keys(), ["a", "b"]);
    server.get("a").gives(CONTENT);
    assert_eq!(fs::read_dir(seed.path().join("examplebucket")).unwrap().count(), 2);
}
