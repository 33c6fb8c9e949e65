//! From hoisted CPS to Cminor: types become layouts, and data becomes explicit.
//!
//! ```text
//! let c = x :: rest                   let c: pointer = new object 0 [x] [rest]
//! let f = closure add[n]        ==>   let f: pointer = new object 0 [$add, n] []
//! apply f(1; k)                       let code: word = load f[0]
//!                                     let r: word = call code(f, 1)
//! ```
//!
//! A closure's code takes the closure, and loads its captures before anything else, so that it
//! keeps alive only those it still needs.

mod function;
mod layout;
mod objects;
mod positions;
mod tables;

use std::collections::BTreeSet;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use pcf_frontend::Outline;
use pcf_ir::hints::Lowering;
use rustc_hash::{FxHashMap, FxHashSet};

use self::function::Translator;
use self::layout::{Layouts, Representation};
use crate::cminor::{
    self, Contents, Function, FunctionName, Object, Operand, Role, Static, StaticName,
};
use crate::cps::{self, Atom, Constant, ConstantValue, Live, Tag, Type};
use crate::names::{UniqueNames, identifier};

/// `source` names the file that the program's positions refer to, and `outline` is that file's.
pub fn to_cminor(
    program: &cps::Program,
    source: &str,
    outline: &Outline,
    mut hints: Option<&mut Lowering>,
) -> cminor::Program {
    let Live { functions: live, constants, references } = program.live();
    let mut globals = Globals {
        program,
        layouts: Layouts::new(&program.types),
        names: UniqueNames::default(),
        statics: PrimaryMap::new(),
        constants: SecondaryMap::new(),
        states: FxHashMap::default(),
        direct: SecondaryMap::new(),
        entries: SecondaryMap::new(),
    };
    let mut functions = PrimaryMap::<FunctionName, Function>::new();
    // Named last, so that a function of the user's with the same name keeps it.
    for &function in live[1..].iter().chain(&live[..1]) {
        let (name, usage) = (identifier(&program[function].name), references[function]);
        let mut declare = |name: &str| {
            Some(
                functions.push(Function { name: globals.names.fresh(name), ..Function::default() }),
            )
        };
        if usage.calls > 0 || function == program.main {
            globals.direct[function] = declare(&name);
        }
        if usage.captured.is_some() && function != program.main {
            globals.entries[function] =
                declare(&if usage.calls > 0 { format!("{name}.closure") } else { name });
        }
    }
    let states: FxHashSet<_> = program.types.cells().map(|fields| fields[0]).collect();
    for constant in constants.iter() {
        let operand = globals.define(constant);
        if let ConstantValue::Construct(ty, tag, fields) = &program[constant]
            && let (true, [], Operand::Static(_)) = (states.contains(ty), &fields[..], operand)
        {
            globals.states.insert((*ty, *tag), operand);
        }
    }
    for function in live {
        let direct = globals.direct[function].map(|name| (name, None));
        let entry = globals.entries[function].map(|name| (name, references[function].captured));
        for (name, captured) in direct.into_iter().chain(entry) {
            let mut translator = Translator::new(&mut globals, function, &mut functions[name]);
            match captured {
                Some(captured) => translator.entry(captured),
                None => translator.body(None),
            }
            if let Some(hints) = &mut hints {
                hints.functions.insert(name, translator.hint(captured, &mut hints.closures));
            }
        }
    }
    if let Some(hints) = hints {
        globals.hint(hints);
    }
    let entry = globals.direct[program.main].expect("the main function was declared");
    let (source, has_thunks) = (source.to_owned(), !states.is_empty());
    functions.values_mut().for_each(positions::borrow_positions);
    let outline = in_use(outline, functions.values());
    cminor::Program { source, outline, has_thunks, statics: globals.statics, functions, entry }
}

/// Drops the definitions of which no code is left.
fn in_use<'a>(outline: &Outline, functions: impl Iterator<Item = &'a Function>) -> Outline {
    let positions = functions.flat_map(Function::positions);
    let used: BTreeSet<_> = positions.filter_map(|position| outline.around(position)).collect();
    Outline::new(
        used.into_iter().map(|index| outline.definitions()[index].clone()).collect(),
        outline.parts().to_vec(),
    )
}

struct Globals<'a> {
    program: &'a cps::Program,
    layouts: Layouts<'a>,
    names: UniqueNames,
    statics: PrimaryMap<StaticName, Static>,
    constants: SecondaryMap<Constant, Option<Operand>>,
    /// The constructors without fields of the types that cells hold first. Every use of a lazy
    /// value tests for one, which comparing with its one static object does without a load.
    states: FxHashMap<(Type, Tag), Operand>,
    /// The code for direct calls of each function that has any.
    direct: SecondaryMap<cps::FunctionName, Option<FunctionName>>,
    /// The code that its closures point to.
    entries: SecondaryMap<cps::FunctionName, Option<FunctionName>>,
}

impl Globals<'_> {
    fn constant(&self, atom: Atom) -> Operand {
        match atom {
            Atom::Number(number) => Operand::Number(number),
            Atom::Float(bits) => Operand::Float(bits),
            Atom::Constant(constant) => {
                self.constants[constant].expect("a constant comes after those inside it")
            }
            Atom::Variable(_) => unreachable!("a variable is not constant"),
        }
    }

    fn code_of(&self, function: cps::FunctionName) -> Operand {
        Operand::Function(self.entries[function].expect("a function with closures has an entry"))
    }

    fn hint(&mut self, hints: &mut Lowering) {
        self.layouts.hint(hints);
        hints.addressed.extend(self.states.keys());
        // A constant that is only its field comes after the one that has the static.
        for (constant, operand) in self.constants.iter() {
            if let Some(Operand::Static(name)) = *operand {
                hints.statics.entry(name).or_insert(constant);
            }
        }
    }

    fn define(&mut self, constant: Constant) -> Operand {
        let add = |this: &mut Self, name: &str, contents| {
            Operand::Static(this.statics.push(Static { name: this.names.fresh(name), contents }))
        };
        let operand = match &self.program[constant] {
            ConstantValue::String(bytes) => add(self, "text", Contents::String(bytes.to_vec())),
            ConstantValue::Closure(_, function) => {
                let object = Object {
                    role: Role::Plain,
                    tag: Operand::Number(0),
                    words: vec![self.code_of(*function)],
                    pointers: Vec::new(),
                };
                add(
                    self,
                    &format!("{}.value", identifier(&self.program[*function].name)),
                    Contents::Object(object),
                )
            }
            ConstantValue::Construct(ty, tag, fields) => {
                let fields: Vec<_> = fields.iter().map(|&field| self.constant(field)).collect();
                match self.layouts.representation(*ty) {
                    Representation::Word => Operand::Number((*tag).into()),
                    Representation::Transparent(_) => fields[0],
                    Representation::OneObject(_) | Representation::Bare(_) if fields.is_empty() => {
                        Operand::Immediate(*tag as u16)
                    }
                    Representation::Bare(_) => fields[0],
                    _ => {
                        let (object, _) = self.arrange_constructor(*ty, *tag, &fields);
                        add(
                            self,
                            "constant",
                            Contents::Object(Object { role: Role::Plain, ..object }),
                        )
                    }
                }
            }
        };
        *self.constants[constant].insert(operand)
    }
}
