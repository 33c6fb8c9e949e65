use std::fmt::Write;
use std::{env, fs};

use super::super::{Parsed, Restriction, Survey, Unit};
use super::*;
use crate::core::{self, value_name};
use crate::syntax::{self, Statement};
use crate::types::Namer;
use crate::{Dialect, Evaluation, Pair, Source, Sources};

const PAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/names.md");
const INTRODUCTION: &str = "# The library's names

Every name of [the library](library.md), with its type, as a `.ml` file sees it. A functor's names are
those that it gives for an argument `Key`. A test writes this page from the library's source.
";

/// A lazy program would never evaluate such a `let`.
#[test]
fn no_definition_has_a_let_for_its_effect_alone() {
    let (library, mut bindings) = (Library::new(), 0);
    for name in Library::names().chain(["Private", "lazy"]) {
        let tree = &library.file(name).unwrap().tree;
        for node in tree.expressions.values() {
            let ExpressionKind::Block(statements, _) = &node.kind else { continue };
            for statement in statements {
                let Statement::Let(declaration) = statement else { continue };
                for &(pattern, _) in &declaration.bindings {
                    assert!(!tree.names_in(pattern).is_empty(), "in {name}, at {:?}", node.span);
                    bindings += 1;
                }
            }
        }
    }
    assert!(bindings > 100);
}

impl<'a> Inference<'a> {
    /// Adds a section for the module, and for each inside it.
    fn document(&mut self, module: &Module<'a>, path: &str, page: &mut String) -> Inferred<()> {
        let structure = match &module.kind {
            Kind::Structure(structure) => structure,
            Kind::Functor(functor) => {
                self.context.frame.path = "".into();
                return self
                    .trial(functor, Span::default())
                    .and_then(|result| self.document(&result, &format!("{path} (Key)"), page));
            }
        };
        let (mut lines, mut inner) = (Vec::new(), Vec::new());
        for (sort, name, entry) in structure.members() {
            let (text, mut namer) = (value_name(name.text), Namer::new(1000));
            match (sort, entry) {
                (_, Entry::Value(value)) => {
                    let ty =
                        self.scheme_of(value.clone(), Name::new(name.text, Span::default()))?.ty;
                    let ty = self.unifier.resolve_numbers(ty, &mut Default::default(), Type::INT);
                    lines.push(format!("val {text} : {}", namer.show(&self.unifier.types, ty)));
                }
                (_, Entry::Type(named)) => lines.push(format!(
                    "type {}{text}",
                    ["", "_ ", "(_, _) ", "(_, …) "][named.parameters.len().min(3)]
                )),
                (Sort::Extension, _) => lines.push(format!("exception {text}")),
                (_, Entry::Signature(..)) => lines.push(format!("module type {text}")),
                (_, Entry::Module(module)) => inner.push((module, format!("{path}.{text}"))),
                _ => {}
            }
        }
        lines.sort_by_key(|line| (line.starts_with("val"), line.clone()));
        if !lines.is_empty() {
            write!(page, "\n## {path}\n\n```text\n{}\n```\n", lines.join("\n")).unwrap();
        }
        // These are only other names for modules.
        inner.retain(|_| path != "StdLabels");
        inner.into_iter().try_for_each(|(module, path)| self.document(module, &path, page))
    }
}

/// Also checks the Core of every definition.
fn page(dialect: Dialect) -> String {
    let sources = Sources::from(Source::decode("empty", b"").unwrap());
    let file = syntax::parse(sources.main(), dialect, Evaluation::Strict);
    let units = [Unit {
        name: "Empty",
        files: Pair { implementation: Some(Ok((file, Span::default()))), interface: None },
    }];
    let parsed = Parsed {
        sources: &sources,
        evaluation: Evaluation::Strict,
        units: &units,
        library: &Library::new(),
    };
    let mut survey = Survey { scans: true, sees_identity: true, ..Survey::of(parsed) };
    survey.catchable = crate::infer::survey::Catchable::everything();
    let mut inference = Inference::new(parsed, &survey, Restriction::Relaxed { was_needed: false });
    let mut page = INTRODUCTION.to_owned();
    for name in Library::names().chain(["Private", "Scanner"]) {
        let (module, mut hidden) = (inference.any_library_module(name).unwrap(), String::new());
        let outcome = inference.document(
            &module,
            name,
            if Library::has(name) { &mut page } else { &mut hidden },
        );
        outcome.unwrap_or_else(|failure| inference.report_failure(failure));
    }
    inference.droppable.clear();
    inference.context.rolls.clear();
    let program = inference.finish(Vec::new());
    let errors: Vec<_> =
        inference.diagnostics.iter().map(|error| error.render(sources.files())).collect();
    assert!(errors.is_empty(), "{}", errors.join("\n"));
    assert_eq!(core::check(&program.unwrap()), Ok(()));
    page
}

#[test]
fn the_manual_has_every_name_with_its_type() {
    let page = page(Dialect::Ocaml);
    if env::var("INSTA_UPDATE").is_ok_and(|mode| mode == "always") {
        fs::write(PAGE, &page).unwrap();
    }
    assert!(fs::read_to_string(PAGE).unwrap() == page, "run this with INSTA_UPDATE=always");
}

#[test]
fn pcf_has_all_the_names_of_ocaml_at_the_same_types() {
    let [ocaml, standard] = [Dialect::Ocaml, Dialect::Standard].map(page);
    let changed: Vec<_> =
        ocaml.lines().filter(|&line| !standard.lines().any(|other| other == line)).collect();
    assert_eq!(changed, [""; 0]);
}
