//! Cranelift's IR and the machine code, as text with the program's own names in it.

use cranelift_codegen::FinalizedRelocTarget;
use cranelift_codegen::binemit::Reloc;
use cranelift_codegen::ir::{ExternalName, Function, UserExternalNameRef};
use cranelift_codegen::isa::TargetIsa;
use cranelift_module::{DataId, FuncId, ModuleDeclarations};
use pcf_ir::{Position, Printout};
use pcf_middle::cminor::Program;

use crate::lower::{Compiled, Observer, Origin, lower};
use crate::object_file::new_module;
use crate::target::instruction_set;
use crate::tracing::origins_of_assembly;
use crate::{Error, Options};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Listing {
    /// Cranelift's IR, before Cranelift optimises it.
    Clif,
    Assembly,
    /// The same text with its origins, which take a second compilation to find.
    TracedAssembly,
}

pub fn list(program: &Program, options: Options, listing: Listing) -> Result<Printout, Error> {
    let isa = instruction_set(options)?;
    let mut lister = Lister { listing, isa: &*isa, printout: Printout::default() };
    lower(program, options, &*isa, &mut new_module(&isa)?, &mut [&mut lister])?;
    Ok(lister.printout)
}

struct Lister<'a> {
    listing: Listing,
    isa: &'a dyn TargetIsa,
    printout: Printout,
}

fn symbol<'a>(
    reference: UserExternalNameRef,
    function: &Function,
    declarations: &'a ModuleDeclarations,
) -> &'a str {
    let name = &function.params.user_named_funcs()[reference];
    let symbol = match name.namespace {
        0 => &declarations.get_function_decl(FuncId::from_u32(name.index)).name,
        _ => &declarations.get_data_decl(DataId::from_u32(name.index)).name,
    };
    symbol.as_deref().unwrap_or_default()
}

impl Observer for Lister<'_> {
    fn wants_assembly(&self) -> bool {
        self.listing != Listing::Clif
    }

    fn before(
        &mut self,
        origin: &Origin,
        function: &mut Function,
        declarations: &ModuleDeclarations,
    ) {
        if self.listing == Listing::Clif {
            self.printout.separate();
            self.printout.line(&format!("; function {}", origin.name), origin.position(0));
            for (reference, name) in function.params.user_named_funcs() {
                let shown =
                    if name.namespace == 0 { name.to_string() } else { reference.to_string() };
                self.printout.write(&format!(
                    ";   {shown} is {}\n",
                    symbol(reference, function, declarations)
                ));
            }
            // The source locations are numbers that only the lowering can read.
            let (located, locations) =
                (function.display().to_string(), std::mem::take(&mut function.srclocs));
            for (line, located) in function.display().to_string().lines().zip(located.lines()) {
                let point = located
                    .strip_prefix('@')
                    .and_then(|rest| u32::from_str_radix(rest.split(' ').next()?, 16).ok());
                self.printout
                    .line(line, point.map_or(Position::NONE, |point| origin.position(point)));
            }
            function.srclocs = locations;
        }
    }

    fn after(
        &mut self,
        compiled: &Compiled,
        declarations: &ModuleDeclarations,
    ) -> Result<(), Error> {
        let Compiled { origin, function, code: compiled } = compiled;
        let Some(code) = &compiled.vcode else { return Ok(()) };
        // Cranelift lists every aarch64 call as `bl 0`, so their names come from the relocations.
        let mut calls =
            compiled.buffer.relocs().iter().filter_map(|relocation| match relocation.target {
                FinalizedRelocTarget::ExternalName(ExternalName::User(callee))
                    if relocation.kind == Reloc::Arm64Call =>
                {
                    Some(callee)
                }
                _ => None,
            });
        let origins = match self.listing {
            Listing::TracedAssembly => origins_of_assembly(code, function, origin, self.isa)?,
            _ => Vec::new(),
        };
        self.printout.separate();
        self.printout.line(&format!("{}:", origin.name), origin.position(0));
        for (index, line) in
            code.lines().enumerate().filter(|(_, line)| !line.trim_start().starts_with("unwind "))
        {
            let is_call = line == "  bl 0" || line.starts_with("  return_call ");
            let line = match (is_call.then(|| calls.next()).flatten(), split_at_reference(line)) {
                (_, Some((before, reference, after))) => {
                    format!("{before}{}{after}", symbol(reference, function, declarations))
                }
                (Some(callee), None) => format!("  bl {}", symbol(callee, function, declarations)),
                (None, None) => line.to_owned(),
            };
            self.printout.line(&line, origins.get(index).copied().unwrap_or(Position::NONE));
        }
        Ok(())
    }
}

/// Finds `User(userextname3)` or `userextname3`.
fn split_at_reference(line: &str) -> Option<(&str, UserExternalNameRef, &str)> {
    let (before, rest) = line.split_once("userextname")?;
    let (digits, after) = rest
        .split_at(rest.find(|character: char| !character.is_ascii_digit()).unwrap_or(rest.len()));
    let (before, after) =
        before.strip_suffix("User(").zip(after.strip_prefix(')')).unwrap_or((before, after));
    Some((before, UserExternalNameRef::from_u32(digits.parse().ok()?), after))
}
