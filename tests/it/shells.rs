//! `localcos env`, in each shell's words.

use crate::support::{Server, assert_fails_naming, localcos, run};

fn env(server: &Server, shell: &str, key: &str, state: &tempfile::TempDir) -> std::process::Command {
    let mut command = localcos();
    command.args(["env", "--shell", shell, "--listen", &server.address.to_string(), "--secret-key", key]);
    command.env("XDG_STATE_HOME", state.path()).env("AWS_SESSION_TOKEN", "real");
    command
}

#[test]
fn each_shell_gets_values_that_stay_text() {
    let (server, state) = (Server::start(), tempfile::tempdir().unwrap());
    for (shell, key, set, unset) in [
        ("sh", "it's $x", r"export COS_SECRET_KEY='it'\''s $x'", "unset AWS_SESSION_TOKEN"),
        (
            "powershell",
            "\"$x`中“",
            r#"$env:COS_SECRET_KEY = "`"`$x``$([char]0x4E2D)$([char]0x201C)""#,
            "$env:AWS_SESSION_TOKEN = $null",
        ),
        ("cmd", "a&b|c", r#"set "COS_SECRET_KEY=a&b|c""#, r#"set "AWS_SESSION_TOKEN=""#),
    ] {
        let script = String::from_utf8(run(&mut env(&server, shell, key, &state)).stdout).unwrap();
        assert!([set, unset].iter().all(|wanted| script.lines().any(|line| line == *wanted)), "{script}");
    }
    assert_fails_naming(&mut env(&server, "cmd", "a\"&calc", &state), "--shell powershell");
}
