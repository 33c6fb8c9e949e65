//! The manual's links, and its examples: a block of code, then a block marked `output`.

use std::fs;
use std::path::{Path, PathBuf};

use crate::Folder;
use crate::support::root;

fn pages(root: &Path) -> impl Iterator<Item = PathBuf> {
    let all = [root.to_owned(), root.join("docs")]
        .into_iter()
        .flat_map(|folder| fs::read_dir(folder).unwrap());
    all.map(|entry| entry.unwrap().path())
        .filter(|page| page.extension().is_some_and(|extension| extension == "md"))
}

fn has_heading(page: &Path, anchor: &str) -> bool {
    let anchor_of = |heading: &str| {
        let kept = heading
            .trim()
            .replace(|letter: char| !letter.is_alphanumeric() && !" -_".contains(letter), "");
        kept.to_lowercase().replace(' ', "-")
    };
    let text = fs::read_to_string(page).unwrap();
    text.lines()
        .filter_map(|line| line.strip_prefix('#'))
        .any(|line| anchor_of(line.trim_start_matches('#')) == anchor)
}

/// `PCF_MANUAL` names another copy of the manual, such as a release archive's.
#[test]
fn every_link_leads_somewhere() {
    let (root, mut links) =
        (std::env::var_os("PCF_MANUAL").map_or(root().into(), PathBuf::from), 0);
    for page in pages(&root) {
        let text = fs::read_to_string(&page).unwrap();
        let targets = text.split("](").skip(1).map(|rest| rest.split_once(')').unwrap().0);
        for target in targets.filter(|target| !target.starts_with("https://")) {
            let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
            let file = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            assert!(
                file.exists() && (anchor.is_empty() || has_heading(&file, anchor)),
                "{page:?}: {target}"
            );
            links += 1;
        }
    }
    assert!(links >= 30);
}

/// A first or last line of `…` stands for the rest.
fn fits(shown: &str, whole: &str) -> bool {
    let excerpt = shown.trim_start_matches("…\n").trim_end_matches("…\n");
    if excerpt == shown { whole == shown } else { whole.contains(excerpt) }
}

#[test]
fn every_example_prints_what_the_page_says() {
    let (folder, mut examples) = (Folder::new(), 0);
    for page in pages(root()) {
        let text = fs::read_to_string(&page).unwrap();
        let blocks: Vec<_> = text
            .split("```")
            .skip(1)
            .step_by(2)
            .map(|block| block.split_once('\n').unwrap())
            .collect();
        for (place, &(language, code)) in blocks.iter().enumerate() {
            if let Some(options) = language.strip_prefix("output --") {
                let printed = folder.pcf(&format!("build example.pcf --{options}")).ok();
                assert!(fits(code, &printed), "{page:?}, --{options}:\n{printed}");
            } else if language == "repl" {
                let typed = code.lines().filter_map(|line| line.strip_prefix("# "));
                folder.write("typed", Vec::from_iter(typed).join("\n"));
                let answers = code.split_inclusive('\n').filter(|line| !line.starts_with("# "));
                assert_eq!(
                    folder.shell("$PCF repl < typed 2>&1").output,
                    String::from_iter(answers)
                );
            }
            // A lazy example may have options after the language, as in `ocaml lazy --first 3`.
            let (language, options) =
                language.split_at(language.find(" --").unwrap_or(language.len()));
            let file = match language {
                "ocaml" | "ocaml c" => "example.pcf",
                "ocaml lazy" => "example.lpcf",
                "ocaml ml" => "example.ml",
                "fd4" => "example.fd4",
                "cminor" | "cminor c" => "example.cm",
                _ => continue,
            };
            let Some(&("output", expected)) = blocks.get(place + 1) else {
                panic!("{page:?} shows no output for:\n{code}")
            };
            folder.write(file, code);
            let commands: &[&str] = match options {
                _ if options.contains("--emit") => &["build"],
                _ if options.contains("--trace") => &["eval"],
                _ if language.ends_with(" c") => &["run"],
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
