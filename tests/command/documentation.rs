//! The examples in the README and in `docs/`: a block of code, then a block marked `output`.

use std::fs;

use crate::Folder;
use crate::support::root;

#[test]
fn every_example_prints_what_the_page_says() {
    let pages = fs::read_dir(root().join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .chain([root().join("README.md")]);
    let (folder, mut examples) = (Folder::new(), 0);
    for page in pages.filter(|page| page.extension().is_some_and(|extension| extension == "md")) {
        let text = fs::read_to_string(&page).unwrap();
        let blocks: Vec<_> = text
            .split("```")
            .skip(1)
            .step_by(2)
            .map(|block| block.split_once('\n').unwrap())
            .collect();
        for (place, &(language, code)) in blocks.iter().enumerate() {
            // A lazy example may have options after the language, as in `ocaml lazy --first 3`.
            let (language, options) =
                language.split_at(language.find(" --").unwrap_or(language.len()));
            let file = match language {
                "ocaml" => "example.pcf",
                "ocaml lazy" => "example.lpcf",
                "fd4" => "example.fd4",
                "cminor" => "example.cm",
                _ => continue,
            };
            let Some(&("output", expected)) = blocks.get(place + 1) else {
                panic!("{page:?} shows no output for:\n{code}")
            };
            folder.write(file, code);
            let commands: &[&str] = match options {
                _ if options.contains("--emit") => &["build"],
                _ if options.contains("--trace") => &["eval"],
                _ => &["run", "eval"],
            };
            for command in commands {
                assert_eq!(
                    folder.shell(&format!("$PCF {command} {file}{options} 2>&1")).output,
                    expected,
                    "{page:?}:\n{code}"
                );
            }
            examples += 1;
        }
    }
    assert!(examples >= 10);
}
