//! The compiler as a WebAssembly module, for the page in `web/`. Internal to `pcf`.
//!
//! A request and its answer are JSON, whose types are in `web/src/protocol.ts`. With so small an
//! interface, generated bindings would not repay a tool that must match a crate's version.

#![cfg(target_arch = "wasm32")]

mod browser;
mod running;
mod views;

use pcf_driver::{Error, Input, Reading, Settings, diagnostic_json};
use pcf_frontend::Effort;
use serde_json::{Value, json};

fn answer(request: &Value) -> Result<Value, Error> {
    let text = |name: &str| request[name].as_str().unwrap_or_default();
    let input = Input::new(
        &format!("main.{}", text("language")),
        text("source").as_bytes(),
        Reading::default(),
    )?;
    let settings = Settings { optimise: request["optimise"] == true, ..Settings::default() };
    match text("action") {
        "check" => Ok(check(&input)),
        "run" => running::run(&input, text("input")),
        "compare" => running::compare(&input, settings, text("input")),
        "prove" => views::prove(&input, settings),
        "stage" => views::stage(&input, settings, text("stage")),
        "pass" => views::pass(&input, settings, request["step"].as_u64().unwrap_or(0) as usize),
        other => Err(Error::request(format!("unknown action `{other}`"))),
    }
}

fn check(input: &Input) -> Value {
    let found = input.examine(Effort::Thorough).diagnostics;
    found.iter().map(|diagnostic| diagnostic_json(diagnostic, input.sources.files())).collect()
}

fn respond(request: &[u8]) -> Value {
    let request =
        serde_json::from_slice(request).map_err(|error| Error::request(error.to_string()));
    match request.and_then(|request| answer(&request)) {
        Ok(answer) => json!({ "answer": answer }),
        Err(error) => json!({ "error": error.plain_text() }),
    }
}
