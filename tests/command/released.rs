//! What an earlier release wrote, in `tests/released`, still opens.

use std::fs;

use serde_json::Value;

use crate::support::{pcf, root, run};

#[test]
fn its_cminor_runs_as_it_did() {
    let folder = root().join("tests/released/version-1");
    for (name, status) in [("regex", 0), ("search", 0), ("failing", 3)] {
        for command in ["run", "eval"] {
            let ran = run(pcf(&[command, &format!("{name}.cm")]).current_dir(&folder), "");
            let expected = fs::read_to_string(folder.join(format!("{name}.out"))).unwrap();
            assert_eq!((ran.status, ran.output + &ran.error), (status, expected));
        }
    }
}

/// Whether the new report says all that the old one did. It may say more.
fn extends(new: &Value, old: &Value) -> bool {
    match (new, old) {
        (Value::Object(new), Value::Object(old)) => {
            old.iter().all(|(key, old)| new.get(key).is_some_and(|new| extends(new, old)))
        }
        (Value::Array(new), Value::Array(old)) => {
            new.len() == old.len() && new.iter().zip(old).all(|(new, old)| extends(new, old))
        }
        _ => new == old,
    }
}

/// The report that this command gives now, and the one in the file.
fn reports(arguments: &str, file: &str) -> [Value; 2] {
    let folder = root().join("tests/released/version-1");
    let arguments: Vec<_> = arguments.split(' ').chain(["--format", "json"]).collect();
    let new = run(pcf(&arguments).current_dir(&folder), "").output;
    [new, fs::read_to_string(folder.join(file)).unwrap()]
        .map(|text| serde_json::from_str(&text).unwrap())
}

#[test]
fn a_script_that_read_its_json_can_read_ours() {
    for (arguments, file) in
        [("compare failing.pcf search.lpcf", "compare.json"), ("check wrong.pcf", "check.json")]
    {
        let [new, old] = reports(arguments, file);
        assert!(extends(&new, &old), "{new:#}");
    }
}

/// What a proof takes may change, so only the keys and the sorts of value are kept.
fn shape(value: &Value) -> Value {
    match value {
        Value::Object(fields) => {
            fields.iter().map(|(key, field)| (key.clone(), shape(field))).collect()
        }
        Value::Array(items) => items.iter().take(1).map(shape).collect(),
        Value::Number(_) => 0.into(),
        Value::String(_) => "".into(),
        other => other.clone(),
    }
}

#[test]
fn a_script_that_read_its_proofs_can_read_ours() {
    let [new, old] = reports("prove -O0 --explain failing.pcf", "prove.json");
    assert!(new["version"] == old["version"] && extends(&shape(&new), &shape(&old)), "{new:#}");
}
