//! `pcf lsp`, with Neovim as its client.

use std::fs;
use std::process::Command;

use crate::support::{root, run};
use crate::{Folder, has_tool};

#[test]
fn neovim_gets_its_answers() {
    if !has_tool("nvim") {
        return;
    }
    let folder = Folder::new();
    fs::create_dir(folder.path("a é#")).unwrap();
    folder.write("a é#/shapes.ml", "(* é *) let area side = side *. side\r\nlet hidden = 0\r\n");
    folder.write("a é#/shapes.mli", "val area : float -> float\n");
    let mut command = Command::new("nvim");
    command
        .args(["--headless", "--clean", "-n", "a é#/main.ml", "-S"])
        .arg(root().join("tests/command/editor/client.lua"));
    command
        .env("PCF", env!("CARGO_BIN_EXE_pcf"))
        .envs(["XDG_CACHE_HOME", "XDG_STATE_HOME"].map(|name| (name, folder.path(""))));
    assert_eq!(run(command.current_dir(folder.path("")), "").ok(), "done");
}

#[test]
fn bad_messages_get_errors() {
    let folder = Folder::new();
    let talk = |messages: &[&str]| {
        let framed =
            messages.iter().map(|text| format!("Content-Length: {}\r\n\r\n{text}", text.len()));
        run(&mut folder.command("lsp --stdio"), &String::from_iter(framed))
    };
    let answers = talk(&[
        r#"{"id":1,"method":"initialize","params":{}}"#,
        r#"{"method":"textDocument/didOpen","params":{"textDocument":{"uri":"untitled:1","text":"1 + 1"}}}"#,
        r#"{"id":2,"method":"textDocument/hover","params":7}"#,
        r#"{"id":3,"method":"textDocument/hover","params":{"textDocument":{"uri":"untitled:1"},"position":{"line":4294967295,"character":0}}}"#,
        r#"{"id":4,"method":"textDocument/hover","params":{"textDocument":{"uri":"untitled:1"},"position":{"line":0,"character":0}}}"#,
        r#"{"id":5,"method":"absent"}"#,
        r#"{"id":6,"method":"shutdown"}"#,
        r#"{"method":"exit"}"#,
    ])
    .ok();
    for part in [
        r#""id":2,"result":null"#,
        r#""id":3,"result":null"#,
        r#""value":"int""#,
        "unknown method `absent`",
    ] {
        assert!(answers.contains(part), "{part} in {answers}");
    }
    talk(&["not JSON"]).fails(1, "not LSP");
}
