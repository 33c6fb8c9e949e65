//! The language server. Internal to `pcf`.
//!
//! Checking is quick, so nothing is kept between requests but the text of the open files.

mod answers;
mod diagnostics;
mod documents;
mod places;

use std::path::{Path, PathBuf};

use lsp_server::{Connection, ErrorCode, Message, Notification, Request, Response};
use pcf_frontend::Loaded;
use serde_json::{Value, json};

use self::documents::Documents;

/// Serves on the standard streams until the client says to exit. `load` reads a file that is not
/// open.
pub fn serve(folders: &[PathBuf], load: &dyn Fn(&Path) -> Option<Loaded>) -> Result<(), String> {
    let (connection, threads) = Connection::stdio();
    let ending = converse(&connection, Documents::new(folders, load));
    drop(connection);
    // After a failure, the thread that reads may be waiting for input that will never come.
    ending.and_then(|()| threads.join().map_err(|error| error.to_string()))
}

fn converse(connection: &Connection, mut documents: Documents) -> Result<(), String> {
    let capabilities = json!({
        // The whole text comes with each change.
        "textDocumentSync": { "openClose": true, "change": 1, "save": true },
        "hoverProvider": true,
        "definitionProvider": true,
        "completionProvider": { "triggerCharacters": ["."] },
        "documentSymbolProvider": true,
        "codeActionProvider": true,
    });
    let lost =
        || "the editor has closed the connection, or sent something that is not LSP".to_owned();
    let (id, _) = connection.initialize_start().map_err(|_| lost())?;
    let server = json!({ "name": "pcf", "version": env!("CARGO_PKG_VERSION") });
    let send = |message: Message| connection.sender.send(message).map_err(|_| lost());
    send(
        Response::new_ok(id, json!({ "capabilities": capabilities, "serverInfo": server })).into(),
    )?;
    let publish = |uri: &str, version: &Value, diagnostics: Vec<Value>| {
        let parameters = json!({ "uri": uri, "version": version, "diagnostics": diagnostics });
        send(Notification::new("textDocument/publishDiagnostics".to_owned(), parameters).into())
    };

    let mut is_shut_down = false;
    loop {
        // A text that has already been typed over is not worth checking.
        while connection.receiver.is_empty()
            && let Some((uri, version)) = documents.next_stale()
        {
            publish(&uri, &version, documents.diagnostics(&uri))?;
        }
        match connection.receiver.recv().map_err(|_| lost())? {
            Message::Request(request) if is_shut_down => send(
                Response::new_err(
                    request.id,
                    ErrorCode::InvalidRequest as i32,
                    "the server has shut down".to_owned(),
                )
                .into(),
            )?,
            Message::Request(request) => {
                is_shut_down = request.method == "shutdown";
                send(answer(&documents, request).into())?;
            }
            Message::Notification(Notification { method, params }) => {
                let document = &params["textDocument"];
                let uri = document["uri"].as_str().unwrap_or_default();
                let last_change = params["contentChanges"].as_array().and_then(|all| all.last());
                match (&*method, last_change.unwrap_or(document)["text"].as_str()) {
                    ("exit", _) if is_shut_down => return Ok(()),
                    ("exit", _) => {
                        return Err("the editor said `exit` without `shutdown`".to_owned());
                    }
                    ("textDocument/didOpen" | "textDocument/didChange", Some(text)) => {
                        documents.set(uri, &document["version"], text)
                    }
                    ("textDocument/didClose", _) => {
                        documents.close(uri);
                        publish(uri, &Value::Null, Vec::new())?;
                    }
                    ("textDocument/didSave" | "workspace/didChangeWatchedFiles", _) => {
                        documents.touch_all()
                    }
                    _ => {}
                }
            }
            Message::Response(_) => {}
        }
    }
}

fn answer(documents: &Documents, Request { id, method, params }: Request) -> Response {
    let (uri, position) =
        (params["textDocument"]["uri"].as_str().unwrap_or_default(), &params["position"]);
    let result = match &*method {
        "shutdown" => None,
        "textDocument/hover" => documents.hover(uri, position),
        "textDocument/definition" => documents.definition(uri, position),
        "textDocument/completion" => documents.completion(uri, position),
        "textDocument/documentSymbol" => documents.outline(uri),
        "textDocument/codeAction" => documents.repairs(uri, &params["range"]),
        _ => {
            return Response::new_err(
                id,
                ErrorCode::MethodNotFound as i32,
                format!("unknown method `{method}`"),
            );
        }
    };
    Response::new_ok(id, result)
}
