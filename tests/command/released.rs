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

#[test]
fn a_script_that_read_its_json_can_read_ours() {
    let folder = root().join("tests/released/version-1");
    let arguments = ["compare", "--format", "json", "failing.pcf", "search.lpcf"];
    let new = run(pcf(&arguments).current_dir(&folder), "").ok();
    let old = fs::read_to_string(folder.join("compare.json")).unwrap();
    let [new, old] = [new, old].map(|text| serde_json::from_str(&text).unwrap());
    assert!(extends(&new, &old), "{new:#}");
}
