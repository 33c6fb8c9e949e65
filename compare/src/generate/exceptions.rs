//! Declaring, raising and handling exceptions.

use std::rc::Rc;

use super::Generator;
use super::code::{Code, Part, code};
use super::types::Type;

/// A local exception is listed this many times, so that it is the likely choice.
const LOCAL_WEIGHT: usize = 6;

impl Generator {
    pub(super) fn declare_exceptions(&mut self) -> Vec<Code> {
        let declare = |_| {
            (self.new_name("E"), (0..*self.pick(&[0, 1, 1, 2])).map(|_| self.any_type(1)).collect())
        };
        let declared: Vec<(_, Vec<_>)> = (0..3).map(declare).collect();
        let mut items: Vec<_> = declared
            .iter()
            .map(|(name, fields)| code![declaration(name, fields), "\n"].optional())
            .collect();
        let built_in = [
            ("Exit", vec![]),
            ("Not_found", vec![]),
            ("Division_by_zero", vec![]),
            ("Failure", vec![Type::String]),
            ("Invalid_argument", vec![Type::String]),
        ];
        self.exceptions.extend(built_in.map(|(name, fields)| (name.to_owned(), fields)));
        self.exceptions.extend(declared);
        let printer = self.observe("raised".into(), &Type::Exception);
        items.push(code!["let show_exception raised = ", printer, "\n"].optional());
        items
    }

    pub(super) fn exceptional_form(&mut self, goal: &Type, size: usize) -> Code {
        let mut value = |this: &mut Self, size| this.expression(goal, size);
        match self.random.usize(..10) {
            _ if self.exceptions.is_empty() => self.expression(goal, size),
            0..6 if self.handlers > 0 || self.chance(15) => self.may_raise(size, &mut value),
            6 => self.local_exception(goal, size),
            7 => {
                self.count("match with exception");
                let ty = self.any_type(1);
                let subject =
                    self.under_handler(size / 2, &mut |this, size| this.expression(&ty, size));
                let raised = self.arm_after("exception ", &Type::Exception, size / 4, &mut value);
                code![
                    "(match ",
                    subject,
                    " with",
                    self.arm(&ty, size / 4, &mut value).optional(),
                    raised,
                    self.last_handler("exception ", &mut value),
                    "\n  | _ -> ",
                    value(self, 0),
                    ")"
                ]
            }
            _ => self.handled(size, &mut value),
        }
    }

    pub(super) fn may_raise(
        &mut self,
        size: usize,
        body: &mut dyn FnMut(&mut Self, usize) -> Code,
    ) -> Code {
        self.count("raise");
        code![
            "(if ",
            self.expression(&Type::Bool, 1),
            " then raise ",
            self.expression(&Type::Exception, size / 4),
            " else ",
            body(self, size * 3 / 4),
            ")"
        ]
    }

    fn under_handler(
        &mut self,
        size: usize,
        body: &mut dyn FnMut(&mut Self, usize) -> Code,
    ) -> Code {
        self.handlers += 1;
        let code = if self.chance(50) { self.may_raise(size, body) } else { body(self, size) };
        self.handlers -= 1;
        code
    }

    pub(super) fn handled(
        &mut self,
        size: usize,
        body: &mut dyn FnMut(&mut Self, usize) -> Code,
    ) -> Code {
        if self.exceptions.is_empty() {
            return body(self, size / 2);
        }
        self.count("try");
        let attempt = self.under_handler(size / 2, body);
        let arms = [(); 2].map(|()| self.arm(&Type::Exception, size / 4, body));
        let [first, second] = arms;
        code!["(try ", attempt, " with", first, second.optional(), self.last_handler("", body), ")"]
    }

    /// Under another handler, what is left over often goes on to that.
    fn last_handler(
        &mut self,
        start: &str,
        body: &mut dyn FnMut(&mut Self, usize) -> Code,
    ) -> Code {
        if self.chance(if self.handlers > 0 { 50 } else { 5 }) {
            return "".into();
        }
        code!["\n  | ", start, "_ -> ", body(self, 0)]
    }

    /// In a recursive function each call has one of its own.
    fn local_exception(&mut self, goal: &Type, size: usize) -> Code {
        self.count("local exception");
        let (name, fields) = (self.new_name("L"), vec![Type::Int; self.random.usize(..2)]);
        let start = declaration(&name, &fields);
        self.exceptions.extend(vec![(name, fields); LOCAL_WEIGHT]);
        let body = self.handled(size, &mut |this, size| this.expression(goal, size));
        self.exceptions.truncate(self.exceptions.len() - LOCAL_WEIGHT);
        code!["(let ", start, " in ", body, ")"]
    }

    /// Lets the program go on after a statement that raises.
    pub(super) fn shielded(&mut self, statement: Code) -> Code {
        if self.exceptions.is_empty() || self.chance(10) {
            return statement;
        }
        // Two parts of one type, so that shrinking can drop the handler.
        let part =
            |code| Code::Part(Rc::new(Part { ty: Some(Type::Unit), simplest: "()".into(), code }));
        part(code!["(try ", part(statement), " with raised -> show_exception raised)"])
    }
}

fn declaration(name: &str, fields: &[Type]) -> Code {
    code![
        "exception ",
        name,
        if fields.is_empty() { "" } else { " of " },
        Code::join(fields.iter().map(Type::to_string), " * ")
    ]
}
