//! Cranelift's IR and the machine code, as text with the program's own names in it.

use cranelift_codegen::Context;
use cranelift_module::{DataId, FuncId, ModuleDeclarations};
use pcf_middle::cminor::Program;

use crate::lower::{Observer, Origin, lower};
use crate::object::new_module;
use crate::{Error, Options};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Listing {
    /// Cranelift's IR, before Cranelift optimises it.
    Clif,
    Assembly,
}

pub fn list(program: &Program, options: Options, listing: Listing) -> Result<String, Error> {
    let mut lister = Lister { listing, text: String::new() };
    lower(program, options, &mut new_module(options)?, Some(&mut lister))?;
    Ok(lister.text.trim_end().to_owned() + "\n")
}

struct Lister {
    listing: Listing,
    text: String,
}

/// The symbols that a function refers to, by Cranelift's names for them.
fn symbols(context: &Context, declarations: &ModuleDeclarations) -> Vec<(String, String, String)> {
    let symbol = |name: &cranelift_codegen::ir::UserExternalName| match name.namespace {
        0 => declarations.get_function_decl(FuncId::from_u32(name.index)).name.clone(),
        _ => declarations.get_data_decl(DataId::from_u32(name.index)).name.clone(),
    };
    let names = context.func.params.user_named_funcs().iter();
    names
        .map(|(reference, name)| {
            (reference.to_string(), name.to_string(), symbol(name).unwrap_or_default())
        })
        .collect()
}

impl Observer for Lister {
    fn before(
        &mut self,
        origin: &Origin,
        context: &mut Context,
        declarations: &ModuleDeclarations,
    ) {
        context.set_disasm(self.listing == Listing::Assembly);
        if self.listing == Listing::Clif {
            self.text.push_str(&format!("; function {}\n", origin.name));
            for (reference, name, symbol) in symbols(context, declarations) {
                self.text.push_str(&format!(
                    ";   {} is {symbol}\n",
                    if name.starts_with("u0:") { name } else { reference }
                ));
            }
            self.text.push_str(&format!("{}\n", context.func.display()));
        }
    }

    fn after(&mut self, origin: &Origin, context: &Context, declarations: &ModuleDeclarations) {
        let Some(code) = context.compiled_code().and_then(|compiled| compiled.vcode.as_ref())
        else {
            return;
        };
        let symbols = symbols(context, declarations);
        self.text.push_str(&format!("{}:\n", origin.name));
        for line in code.lines().filter(|line| !line.trim_start().starts_with("unwind ")) {
            self.text.push_str(&name_symbol(line, &symbols).unwrap_or_else(|| line.to_owned()));
            self.text.push('\n');
        }
        self.text.push('\n');
    }
}

/// Replaces `User(userextname3)` by the symbol that it stands for.
fn name_symbol(line: &str, symbols: &[(String, String, String)]) -> Option<String> {
    let (before, after) = line.split_once("userextname")?;
    let digits = after.find(|character: char| !character.is_ascii_digit()).unwrap_or(after.len());
    let (.., symbol) = symbols.get(after[..digits].parse::<usize>().ok()?)?;
    Some(match (before.strip_suffix("User("), after[digits..].strip_prefix(')')) {
        (Some(before), Some(after)) => format!("{before}{symbol}{after}"),
        _ => format!("{before}{symbol}{}", &after[digits..]),
    })
}
