//! Every function of the library against OCaml's, on generated arguments.
//!
//! The calls are written from the manual's page of names. What cannot be called so must be used by a
//! program of `tests/programs`.

mod types;

use std::collections::BTreeSet;
use std::fmt::Write;
use std::fs;

use self::types::Type;
use crate::support::root;
use crate::{Folder, has_tool};

/// What these give depends on the machine, the time or the compiler, or is not defined, or they end
/// the program or use the standard streams or files by name.
const NOT_GENERATED: &str = "Sys Gc Arg \
    exit at_exit do_at_exit stdin stdout stderr open_in open_in_bin open_out open_out_bin \
    read_line read_int read_int_opt read_float read_float_opt print_bytes \
    prerr_char prerr_string prerr_bytes prerr_int prerr_float prerr_endline prerr_newline \
    __LOC__ __FILE__ __LINE__ __MODULE__ __POS__ __FUNCTION__ __LOC_OF__ __LINE_OF__ __POS_OF__ \
    Bytes.create String.create Bytes.extend Array.create_float Array.make_float Float.Array.create \
    Digest.file Filename.temp_file Filename.open_temp_file Hashtbl.randomize \
    Int32.format Int64.format Nativeint.format Random.self_init Random.State.make_self_init \
    Printexc.catch Printexc.print Printexc.register_printer Printexc.record_backtrace";

struct Section {
    /// Such as `Map.Make (Key)`.
    module: String,
    values: Vec<(String, Type)>,
}

fn sections() -> Vec<Section> {
    let page = fs::read_to_string(root().join("docs/names.md")).unwrap();
    let section = |text: &str| {
        let values = text.lines().filter_map(|line| line.strip_prefix("val ")?.split_once(" : "));
        let values = values.map(|(name, ty)| (name.to_owned(), Type::parse(ty))).collect();
        Section { module: text.lines().next().unwrap().to_owned(), values }
    };
    page.split("\n## ").skip(1).map(section).collect()
}

impl Section {
    /// Defines the module as `M`, and the sorts that differ from one module to another.
    fn preamble(&self) -> String {
        let has_sizes = !["Stdlib", "Int", "Float", "Nativeint", "Uchar", "Char", "Random"]
            .iter()
            .any(|start| self.module.starts_with(start))
            || self.module.contains("Array");
        let key = if self.module.contains("Seeded") {
            "struct include Key let hash seed n = seed + hash n end"
        } else {
            "Key"
        };
        let own = match self.module.trim_start_matches("MoreLabels.") {
            "Set.Make (Key)" => "let t = through (seq key_t) M.of_seq M.to_seq",
            name if name.ends_with("(Key)") => {
                "let t a = through (seq (tuple2 key_t a)) M.of_seq M.to_seq"
            }
            _ => "",
        };
        format!(
            "module M = {}\nlet int = {}\n{own}\n",
            self.module.replace("Key", key),
            if has_sizes { "small" } else { "wide" }
        )
    }

    /// The harness's value for the type, if it has one.
    fn sort(&self, ty: &Type, function: &str) -> Option<String> {
        let all = |parts: &mut dyn Iterator<Item = &Type>| {
            parts
                .map(|part| self.sort(part, function))
                .collect::<Option<Vec<_>>>()
                .map(|sorts| sorts.join(" "))
        };
        let known = format!("{} let int = let t ", include_str!("harness.ml"));
        Some(match ty {
            Type::Named(name, _) if name.starts_with('\'') => "small".to_owned(),
            _ if ty.is("int")
                && (["shift", "lsl", "lsr", "asr", "seek", "ldexp"]
                    .iter()
                    .any(|part| function.contains(part))) =>
            {
                "shift".to_owned()
            }
            _ if ty.is("int")
                && self.module == "Stdlib"
                && ["input", "output"].iter().any(|part| function.contains(part)) =>
            {
                "small".to_owned()
            }
            // A NaN's sign and a number's last bit are the machine's.
            _ if ty.is("float")
                && ["sign", "bits_of"].iter().any(|part| function.contains(part)) =>
            {
                "finite".to_owned()
            }
            _ if ty.is("int64") && function.contains("seek") => {
                "(through shift Int64.of_int Int64.to_int)".to_owned()
            }
            Type::Named(name, arguments) => {
                let name = name.to_lowercase().replace('.', "_");
                known.contains(&format!("let {name} ")).then_some(())?;
                format!("({name} {})", all(&mut arguments.iter())?)
            }
            // The order of comparisons is specified only by OCaml's code.
            Type::Function(..) if function.contains("sort") && self.module.contains("Array") => {
                if self.module.starts_with("Float") { "(opaque Float.compare)" } else { "order" }
                    .to_owned()
            }
            Type::Function(parameters, result) => {
                let parts = all(&mut parameters.iter().map(|(_, ty)| ty).chain([&**result]))?;
                let names: Vec<_> = parameters.iter().map(|(label, _)| label).enumerate().collect();
                let written: String = names
                    .iter()
                    .map(|(place, label)| format!(" {}x{place}", tilde(label)))
                    .collect();
                let passed: String = names.iter().map(|(place, _)| format!(" x{place}")).collect();
                format!(
                    "(let f = (function{} {parts}).make () in opaque (fun{written} -> f{passed}))",
                    parameters.len()
                )
            }
        })
    }

    /// A test that shows the arguments before and after the call, and the result or the exception.
    fn call(&self, name: &str, ty: &Type) -> Option<String> {
        let (parameters, result) = match ty {
            Type::Function(parameters, result) => (&parameters[..], &**result),
            value => (&[][..], value),
        };
        let (mut before, mut call, mut after) =
            (String::new(), format!("M.{}", operator(name)), String::new());
        for (place, (label, parameter)) in
            parameters.iter().enumerate().filter(|(_, (label, _))| label != "?random:")
        {
            let is_uchar = parameter.is("int") && takes_character(&self.module, name);
            let sort = if is_uchar { "uchar".to_owned() } else { self.sort(parameter, name)? };
            let sort = if label.starts_with('?') { format!("(option {sort})") } else { sort };
            write!(before, "let s{place} = {sort} in let x{place} = s{place}.make () in ").unwrap();
            write!(call, " {}x{place}", tilde(label)).unwrap();
            write!(after, "print_string (\" \" ^ s{place}.show x{place}); ").unwrap();
        }
        let is_uchar = self.module == "Uchar"
            && ["min", "max", "bom", "rep", "succ", "pred", "of_int", "of_char"].contains(&name);
        let shown = if is_uchar { "uchar".to_owned() } else { self.sort(result, name)? };
        let outcome =
            format!("try {shown}.show ({call}) with failure -> Printexc.to_string failure");
        Some(format!(
            "let () = test {name:?} (fun () -> {before}print_string ({outcome}); {after}\"\")\n"
        ))
    }

    /// Its name without any labels, as [`NOT_GENERATED`] has it.
    fn full_name(&self, name: &str) -> String {
        format!("{}.{name}", self.module.replace("MoreLabels.", "").replace("Labels", ""))
            .replace("Stdlib.", "")
    }
}

/// The page shows `Uchar.t` as the `int` that it is.
fn takes_character(module: &str, name: &str) -> bool {
    name.ends_with("_uchar") || (module == "Uchar" && !["is_valid", "of_int"].contains(&name))
}

fn tilde(label: &str) -> String {
    if label.is_empty() || label.starts_with('?') { label.to_owned() } else { format!("~{label}") }
}

fn operator(name: &str) -> String {
    let is_word = ["mod", "land", "lor", "lxor", "lsl", "lsr", "asr", "or"].contains(&name);
    if is_word { format!("( {name} )") } else { name.to_owned() }
}

/// The names that OCaml's module has.
fn names_in_ocaml(folder: &Folder, section: &Section) -> BTreeSet<String> {
    folder.write(
        "names",
        format!(
            "{}{};;\nmodule All = struct include M end;;\n",
            include_str!("harness.ml"),
            section.preamble()
        ),
    );
    let answer = folder.shell("ocaml -noprompt -w -a < names").ok();
    let listing = answer.rsplit_once("module All").map_or("", |(_, listing)| listing);
    let declared = listing.lines().filter_map(|line| {
        line.trim().strip_prefix("val ").or(line.trim().strip_prefix("external "))
    });
    declared
        .filter_map(|line| Some(line.split_once(" :")?.0.trim_matches(['(', ')', ' ']).to_owned()))
        .collect()
}

fn compare(wanted: fn(&str) -> bool) {
    if !has_tool("ocaml") {
        return;
    }
    let (folder, mut calls, mut problems) = (Folder::new(), 0, Vec::new());
    let by_hand: String = fs::read_dir(root().join("tests/programs/library"))
        .unwrap()
        .map(|file| String::from_utf8_lossy(&fs::read(file.unwrap().path()).unwrap()).into_owned())
        .collect();
    let used: BTreeSet<_> =
        by_hand.split(|next: char| !next.is_alphanumeric() && next != '_').collect();
    for section in sections().into_iter().filter(|section| wanted(&section.module)) {
        let (theirs, mut program) = (
            names_in_ocaml(&folder, &section),
            include_str!("harness.ml").to_owned() + &section.preamble(),
        );
        // Out of range these may do anything in OCaml, and here they are the checked functions.
        for (name, ty) in section.values.iter().filter(|(name, _)| !name.starts_with("unsafe_")) {
            let is_listed = NOT_GENERATED
                .split(' ')
                .any(|listed| listed == section.module || listed == section.full_name(name));
            match section
                .call(name, ty)
                .filter(|_| !is_listed && theirs.contains(name.trim_matches(['(', ')', ' '])))
            {
                Some(call) => {
                    program += &call;
                    calls += 1;
                }
                None if used.contains(&**name)
                    || (name.starts_with('(')
                        && by_hand.contains(name.trim_matches(['(', ')']))) => {}
                None => problems.push(format!("nothing tests {}.{name}", section.module)),
            }
        }
        if !theirs.is_empty() {
            folder.write("main.ml", program);
            let [theirs, ours] = ["ocaml -w -a main.ml", "$PCF run -O0 --dialect ocaml main.ml"]
                .map(|command| folder.shell(&format!("{command} | cat -v; exit $PIPESTATUS")));
            problems.extend(differences(
                &section.module,
                [theirs, ours]
                    .map(|ran| ran.output + if ran.status == 0 { "" } else { &ran.error }),
            ));
        }
    }
    assert!(
        problems.is_empty() && calls > 300,
        "after {calls} functions:\n{}",
        problems.join("\n")
    );
}

/// The first call that differs, for each function.
fn differences(module: &str, outputs: [String; 2]) -> Vec<String> {
    let [theirs, ours] = outputs.each_ref().map(|output| output.split("\n## ").collect::<Vec<_>>());
    if theirs.len() != ours.len() {
        return vec![format!("{module} ends early: {:?}", [theirs.last(), ours.last()])];
    }
    let first = |(theirs, ours): (&str, &str)| {
        let (wanted, found) = theirs
            .lines()
            .chain([""])
            .zip(ours.lines().chain([""]))
            .find(|(wanted, found)| wanted != found)?;
        Some(format!("{module}.{}:\n  OCaml: {wanted}\n  pcf:   {found}", theirs.lines().next()?))
    };
    theirs.into_iter().zip(ours).filter_map(first).collect()
}

#[test]
fn the_modules_before_list_do_what_ocamls_do() {
    compare(|module| module < "List");
}

#[test]
fn the_modules_from_list_on_do_what_ocamls_do() {
    compare(|module| module >= "List");
}
