//! Recursive functions. The first parameter is a count or a data structure, and every recursive
//! call is given something smaller.

use super::Generator;
use super::code::{Code, code};
use super::scope::Entry;
use super::types::Type;

/// The guess for the size of a data structure.
const DATA_SIZE: usize = 12;

/// What the body of one function knows about its recursive calls.
struct Recursion<'a> {
    /// The functions, applied to something smaller.
    calls: Vec<String>,
    /// The other parameters.
    parameters: &'a [(String, Type)],
    result: &'a Type,
    /// Whether the depth is so small that a call may be followed by another.
    may_branch: bool,
}

impl Generator {
    pub(super) fn recursive_functions(&mut self, size: usize) -> (Code, Vec<Entry>) {
        let (generalised, types, mut result) = self.signature();
        if self.chance(25) {
            result = Type::List(result.into());
        }
        let names: Vec<_> = (0..*self.pick(&[1, 1, 1, 2, 3])).map(|_| self.new_name("g")).collect();
        let (first, steps) = match if self.chance(20) {
            Type::List(self.any_type(1).into())
        } else {
            self.any_type(2)
        } {
            data @ (Type::List(_) | Type::Declared(..)) => (data, DATA_SIZE),
            _ => {
                let most = Some(*self.pick(&[3, 3, 3, 7, 15, 15, 511]))
                    .filter(|&most| self.affords(8 * most as usize))
                    .unwrap_or(3);
                (Type::Count(most), most.max(8) as usize)
            }
        };
        self.count(match (&first, names.len()) {
            (_, 2..) => "mutual recursion",
            (Type::Count(_), _) => "recursion on a number",
            _ => "recursion on data",
        });
        let uses_fix =
            names.len() == 1 && generalised.is_empty() && self.has_pcf_forms() && self.chance(30);
        let (definitions, cost) = self.repeated(steps, |this| {
            let define = |name: &String| {
                let (parameters, body) = this.scoped(|this| {
                    this.recursive_body(&names, &first, &types, &result, size / names.len())
                });
                match uses_fix {
                    true if this.chance(30) => {
                        code![format!("{name} = fix (λ{name}. fun {parameters} ->\n  "), body, ")"]
                    }
                    true => code![format!("{name} = fix {name} {parameters} ->\n  "), body],
                    false => code![format!("{name} {parameters} =\n  "), body],
                }
            };
            names.iter().map(define).collect::<Vec<_>>()
        });
        let ty = Type::function(&[vec![first], types].concat(), result);
        let entries = names.iter().map(|name| Entry {
            generalised: generalised.clone(),
            cost,
            ..Entry::new(name, &ty)
        });
        (
            code![if uses_fix { "let " } else { "let rec " }, Code::join(definitions, "\nand ")],
            entries.collect(),
        )
    }

    fn recursive_body(
        &mut self,
        names: &[String],
        first: &Type,
        types: &[Type],
        result: &Type,
        size: usize,
    ) -> (String, Code) {
        let (subject, parameters): (_, Vec<_>) =
            (self.new_name("n"), types.iter().map(|ty| (self.new_name("a"), ty.clone())).collect());
        let is_count = matches!(first, Type::Count(_));
        self.bind(Entry::new(&subject, if is_count { &Type::Int } else { first }).pinned());
        parameters.iter().for_each(|(name, ty)| self.bind(Entry::new(name, ty).pinned()));
        let recursion = |smaller: &[String]| {
            let calls = names
                .iter()
                .flat_map(|name| smaller.iter().map(move |argument| format!("{name} {argument}")))
                .collect();
            Recursion {
                calls,
                parameters: &parameters,
                result,
                may_branch: *first == Type::Count(3) || smaller.len() > 1,
            }
        };
        let body = if is_count {
            let (test, step) = *self.pick(&[("<= 0", 1), ("= 0", 1), ("< 2", 2), ("< 1", 1)]);
            let (base, step) = (
                self.body(types, result, size / 3),
                self.step(&recursion(&[format!("({subject} - {step})")]), size),
            );
            code![format!("if {subject} {test} then "), base, "\n  else ", step]
        } else {
            let constructors = if let Type::List(item) = first {
                vec![
                    ("[]".to_owned(), vec![]),
                    ("::".to_owned(), vec![Type::clone(item), first.clone()]),
                ]
            } else {
                self.constructors(first)
            };
            let arm = |(name, fields): &(String, Vec<Type>)| {
                self.scoped(|this| {
                    let bound: Vec<_> = fields
                        .iter()
                        .map(|ty| Entry::new(&this.new_name("x"), ty).pinned())
                        .collect();
                    let smaller: Vec<_> = bound
                        .iter()
                        .filter(|entry| entry.ty == *first)
                        .map(|entry| entry.text.clone())
                        .collect();
                    let variables: Vec<_> =
                        bound.iter().map(|entry| Code::from(&entry.text)).collect();
                    let pattern = if name == "::" {
                        Code::join(variables, " :: ")
                    } else {
                        this.build(first, name, variables)
                    };
                    bound.into_iter().for_each(|entry| this.bind(entry));
                    code![
                        "\n  | ",
                        pattern,
                        " -> ",
                        if smaller.is_empty() {
                            this.body(types, result, size / 4)
                        } else {
                            this.step(&recursion(&smaller), size / 2)
                        }
                    ]
                })
            };
            code![
                format!("(match {subject} with"),
                Code::join(constructors.iter().map(arm), ""),
                ")"
            ]
        };
        (parameters.iter().fold(subject, |all, (name, _)| format!("{all} {name}")), body)
    }

    /// An expression that makes one recursive call on each path, or two if that is allowed.
    fn step(&mut self, recursion: &Recursion, size: usize) -> Code {
        let mut again = |this: &mut Self, size| this.step(recursion, size);
        match (self.random.usize(..12), recursion.result) {
            (0 | 1, _) if size > 1 => self.conditional(size - 1, &mut again),
            (2, _) if size > 1 => self.matching(size - 1, &mut again),
            (3, _) if size > 1 => self.local(size - 1, &mut again),
            (9, _) if size > 1 && !self.exceptions.is_empty() => self.retry(recursion, size),
            (4, Type::List(item)) => {
                self.count("call before a constructor");
                let (call, name) = (self.recur(recursion, size / 3), self.new_name("r"));
                code![
                    "(let ",
                    &name,
                    " = ",
                    call,
                    " in ",
                    self.trace(),
                    "; ",
                    self.expression(item, size / 4),
                    " :: ",
                    &name,
                    ")"
                ]
            }
            (5..9, Type::List(item)) if self.may_show_order() => {
                self.count("call under a constructor");
                code![
                    "(",
                    self.expression(item, size / 2),
                    " :: ",
                    self.step(recursion, size / 3),
                    ")"
                ]
            }
            (4..7, Type::Int) if self.may_show_order() => code![
                "(",
                self.expression(&Type::Int, size / 2),
                " mod 1009 + ",
                self.recur(recursion, size / 2),
                ")"
            ],
            (4..7, Type::Declared(..))
                if self.may_show_order()
                    && let Some(call) = self.under_constructor(recursion, size) =>
            {
                call
            }
            (4..9, _) => self.scoped(|this| {
                this.count("non-tail recursive call");
                let mut pieces = Vec::new();
                for _ in 0..if recursion.may_branch { this.random.usize(1..3) } else { 1 } {
                    let (call, name) = (this.recur(recursion, size / 3), this.new_name("r"));
                    this.bind(Entry::new(&name, recursion.result));
                    pieces.push(code!["let ", &name, " = ", call, " in "]);
                }
                code!["(", Code::Sequence(pieces), this.expression(recursion.result, size / 2), ")"]
            }),
            _ => {
                self.count("tail call");
                self.recur(recursion, size)
            }
        }
    }

    /// The call is under a handler, or is what the handler does.
    fn retry(&mut self, recursion: &Recursion, size: usize) -> Code {
        self.count("recursion through a handler");
        self.handlers += 1;
        let mut sides = [
            self.step(recursion, size / 2),
            self.may_raise(size / 2, &mut |this, size| this.expression(recursion.result, size)),
        ];
        self.handlers -= 1;
        self.random.shuffle(&mut sides);
        code!["(try ", Code::join(sides, " with _ -> "), ")"]
    }

    fn under_constructor(&mut self, recursion: &Recursion, size: usize) -> Option<Code> {
        let (name, fields) = self
            .constructors(recursion.result)
            .into_iter()
            .rfind(|(_, fields)| fields.contains(recursion.result))?;
        self.count("call under a constructor");
        let places: Vec<_> =
            (0..fields.len()).filter(|&place| fields[place] == *recursion.result).collect();
        let hole = *self.pick(&places);
        let field = |(place, ty)| {
            if place == hole {
                self.recur(recursion, size / 2)
            } else {
                self.expression(ty, size / 4)
            }
        };
        let fields = fields.iter().enumerate().map(field).collect();
        Some(self.build(recursion.result, &name, fields))
    }

    /// Arguments are often passed on unchanged, or swapped, as in real loops.
    fn recur(&mut self, recursion: &Recursion, size: usize) -> Code {
        let parameters = recursion.parameters;
        let (mut arguments, mut computed) = (Vec::new(), Vec::new());
        for (name, ty) in parameters {
            let others: Vec<_> = parameters.iter().filter(|(_, other)| other == ty).collect();
            arguments.push(match self.random.usize(..10) {
                0..4 => Some(name),
                4 | 5 => Some(&self.pick(&others).0),
                _ => None,
            });
            computed.extend(arguments[arguments.len() - 1].is_none().then(|| ty.clone()));
        }
        let function = self.pick(&recursion.calls);
        self.operands(&computed, size, |computed| {
            let mut computed = computed.into_iter();
            let arguments = arguments
                .into_iter()
                .filter_map(|name| name.map(Code::from).or_else(|| computed.next()));
            code!["(", function, " ", Code::join(arguments, " "), ")"]
        })
    }
}
