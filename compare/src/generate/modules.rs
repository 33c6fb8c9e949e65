//! Modules and functors, and the library that is made of them.

use super::Generator;
use super::code::{Code, code};
use super::scope::Entry;
use super::types::Type;

/// What a use of a set or a table costs.
const TABLE_COST: usize = 150;

/// Whether a declaration can mention it.
fn is_closed(ty: &Type) -> bool {
    !ty.mentions(&|part| matches!(part, Type::Variable(_)))
}

impl Generator {
    pub(super) fn modular_form(&mut self, goal: &Type, size: usize) -> Option<Code> {
        Some(match self.random.usize(..12) {
            0 => self.local_module(goal, size),
            1 if is_closed(goal) => self.abstraction(goal, size),
            2 if is_closed(goal) && self.affords(2) => self.functor(goal, size),
            3 if self.is_imperative => self.locally_abstract(goal, size),
            4 => self.binding_operators(goal, size),
            5..8 => self.labelled_call(goal, size),
            _ => self.of_library(goal, size)?,
        })
    }

    /// The same names as the definition, by way of a module.
    pub(super) fn through_module(&mut self, definition: Code) -> Code {
        self.count("module");
        let name = self.new_name("M");
        let (parameter, end) = match self.random.usize(..3) {
            0 => ("", format!("open {name}")),
            1 => ("", format!("include {name}")),
            _ => (" ()", format!("include {name} ()")),
        };
        code![format!("module {name}{parameter} = struct\n"), definition, "\nend\n", end]
    }

    fn local_module(&mut self, goal: &Type, size: usize) -> Code {
        self.count("local module");
        let name = self.new_name("M");
        self.scoped(|this| {
            let (definition, _) = this.definition(size / 2);
            let body = this.expression(goal, size / 2);
            code![
                format!("(let module {name} = struct "),
                definition.optional(),
                format!(" end in {name}.("),
                body,
                "))"
            ]
        })
    }

    /// A value goes behind a signature, perhaps in an inline record, and comes out again.
    fn abstraction(&mut self, goal: &Type, size: usize) -> Code {
        self.count("signature");
        let (name, value) = (self.new_name("M"), self.expression(goal, size));
        let (definition, pattern) = match self.random.usize(..3) {
            0 => (goal.to_string(), "v"),
            1 => (format!("Held of ({goal}) * unit"), "Held (v, ())"),
            _ => (format!("Held of {{ mark : unit; v : {goal} }}"), "Held { v; mark = () }"),
        };
        code![
            format!(
                "(let module {name} : sig type t val hidden : t val shown : t -> ({goal}) end = "
            ),
            format!("struct type t = {definition} let hidden = (fun v -> {pattern}) "),
            value,
            format!(" let shown ({pattern}) = v end in {name}.shown {name}.hidden)")
        ]
    }

    /// The body knows its parameter's type only as a variable, and is copied at two types.
    fn functor(&mut self, goal: &Type, size: usize) -> Code {
        self.count("functor");
        let ([functor, parameter, first, second], held) = (
            ["F", "X", "A", "B"].map(|start| self.new_name(start)),
            Type::Variable(self.type_variable()),
        );
        let (body, cost) = self.repeated(2, |this| {
            this.bind(Entry::new(&format!("({parameter}.given)"), &held));
            this.expression(&held, size / 2)
        });
        self.cost += cost;
        let other = Some(self.any_type(1)).filter(is_closed).unwrap_or(Type::Int);
        let mut apply = |name: &str, ty: &Type| {
            code![
                format!("let module {name} = {functor} (struct type t = {ty} let given : t = "),
                self.expression(ty, size / 4),
                " end) in\n  "
            ]
        };
        code![
            format!("(let module {functor} ({parameter} : sig type t val given : t end) = "),
            format!("struct let result : {parameter}.t = "),
            body,
            " end in\n  ",
            apply(&first, &other).optional(),
            apply(&second, goal),
            format!("{second}.result)")
        ]
    }

    fn locally_abstract(&mut self, goal: &Type, size: usize) -> Code {
        self.count("locally abstract type");
        let body = *self.pick(&[
"let exception Carries of a * int in try raise (Carries (v, 0)) with Carries (w, _) -> w",
"let module L = struct type t = Kept of { mutable kept : a } end in \
             match L.Kept { kept = v } with L.Kept r -> r.kept <- v; r.kept",
"let module L = Map.Make (Int) in L.find 1 (L.add 1 v L.empty)",
]);
        code![format!("((fun (type a) (v : a) -> ({body} : a)) "), self.expression(goal, size), ")"]
    }

    fn binding_operators(&mut self, goal: &Type, size: usize) -> Code {
        self.count("binding operator");
        let types = [self.any_type(1), self.any_type(1)];
        let [first, second] = types.each_ref().map(|ty| self.expression(ty, size / 4));
        self.scoped(|this| {
            let [left, right] = types.each_ref().map(|ty| {
                let name = this.new_name("b");
                this.bind(Entry::new(&name, ty));
                name
            });
            code![
                "(let ( let* ) v k = k v and ( and* ) a b = (a, b) in let* ",
                left,
                " = ",
                first,
                " and* ",
                right,
                " = ",
                second,
                " in ",
                this.expression(goal, size / 2),
                ")"
            ]
        })
    }

    fn of_library(&mut self, goal: &Type, size: usize) -> Option<Code> {
        let is_key = |this: &Self, ty: &Type| {
            is_closed(ty) && this.is_comparable(ty) && !this.is_mutable(ty)
        };
        let (construct, function, operands) = match goal {
            Type::Int if !self.is_lazy() && self.chance(60) => {
                let ty = self.comparable_type();
                ("hash", "(fun v -> Hashtbl.hash v land 1023)".to_owned(), vec![ty])
            }
            Type::Int => {
                let (module, operation) = (
                    *self.pick(&["Int32", "Int64", "Nativeint"]),
                    *self.pick(&["add", "sub", "mul", "logxor", "max"]),
                );
                let spread =
                    "(fun n -> mul (of_int n) (mul (of_int 0x2545F491) (of_int 0x4F6CDD1D)))";
                let function = format!(
                    "(fun a b -> {module}.(to_int (shift_right_logical \
                     ({operation} ({spread} a) ({spread} b)) 22)) land 1023)"
                );
                ("sized integer", function, vec![Type::Int; 2])
            }
            Type::List(item) if is_key(self, item) && self.affords(TABLE_COST) => {
                self.cost += TABLE_COST;
                let key = format!("(struct type t = {item} let compare = compare end)");
                let body = match self.random.usize(..if self.is_lazy() { 2 } else { 3 }) {
0 => format!("let module S = Set.Make {key} in S.(elements (diff (of_list a) (of_list b)))"),
1 => format!("let module M = Map.Make {key} in List.map snd (M.bindings \
                         (List.fold_left (fun m k -> M.add k k m) M.empty (a @ b)))"),
_ => "let t = Hashtbl.create 1 in List.iter (fun k -> Hashtbl.replace t k ()) a; \
                          List.iter (Hashtbl.remove t) b; Hashtbl.fold (fun k () l -> k :: l) t []".to_owned(),
};
                ("set, map or table", format!("(fun a b -> {body})"), vec![goal.clone(); 2])
            }
            _ => return None,
        };
        self.count(construct);
        Some(self.applied(&function, &operands, size))
    }
}
