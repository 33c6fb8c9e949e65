//! The Core type of each class of values, and of each sort of cell.
//!
//! ```text
//! type list = [] | :: of int * (list_state, list) cell | Unbound of (list_state, list) cell
//! type list_state = Evaluated | Running | Free | Named of int | Thunk of int
//! ```
//!
//! A class has only the constructors that reach it, and `Unbound` only if it is open. A cell holds
//! a state and then, once that is `Evaluated`, a value. Between the two come whichever of these it
//! needs: its times and its level, if backtracking may reset it, and unification's notes.
//!
//! A transparent sort of cell is instead the first constructor of its class. What holds such a cell
//! may also hold the value itself.
//!
//! ```text
//! type list = Thunk of list_state * list | [] | :: of int * list
//! ```

use pcf_frontend::core::{self, ExpressionKind};
use pcf_frontend::limits::deeper;
use pcf_frontend::types::{Data, FALSE, Head, Role, TRUE, Tag, Type};

use super::Translator;
use super::control::Callee;
use super::thunks::Site;
use crate::lazy::analysis::{Cells, Class, Effect, Holder, Part};

/// The constructor around a number, a string or a function of an open class.
pub(super) const BOUND: Tag = 0;

/// The constructor of a transparent cell.
pub(super) const THUNK: Tag = 0;

pub(super) const STATE: usize = 0;
pub(super) const BIRTH: usize = 1;
/// Only in a program with `Search.all`.
pub(super) const TOLD: usize = 2;

pub(super) const EVALUATED: Tag = 0;
pub(super) const RUNNING: Tag = 1;
pub(super) const FREE: Tag = 2;
/// Unbound, and given this number by the printer.
pub(super) const NAMED: Tag = 3;

pub(super) struct Sort {
    pub(super) class: Class,
    pub(super) states: Data,
    pub(super) state: Type,
    pub(super) is_transparent: bool,
    pub(super) is_trailed: bool,
    // The places of fields.
    pub(super) level: Option<usize>,
    pub(super) notes: Option<usize>,
    pub(super) contents: usize,
    /// The state of a variable that threads wait for.
    pub(super) awaited: Option<Tag>,
    pub(super) sites: Vec<Site>,
    /// Gives the value of a cell that is not `Evaluated`.
    pub(super) evaluate: Option<Callee>,
}

impl Translator<'_> {
    fn is_scalar(&self, class: Class) -> bool {
        self.program.types.is_scalar(self.flow.facts(class).ty)
    }

    fn type_name(&self, class: Class) -> String {
        let types = &self.program.types;
        match types.head(self.flow.facts(class).ty) {
            Head::Data(data) if types.definition(data).name.starts_with('+') => "sum",
            Head::Data(data) => &types.definition(data).name,
            Head::Int => "int",
            Head::Nat => "nat",
            Head::String | Head::Bytes => "string",
            Head::Float => "float",
            Head::Char => "char",
            Head::Function => "function",
            Head::Mu => "mu",
            _ => "tuple",
        }
        .to_owned()
    }

    pub(super) fn value_type(&mut self, class: Class) -> Type {
        if let Some(known) = self.value_types[class] {
            return known;
        }
        let (facts, types) = (self.flow.facts(class), &self.program.types);
        let has_fields = |&tag: &Tag| types.field_count(facts.ty, tag) > 0;
        // With no field to delay, the source's type will do.
        if !facts.is_open && !facts.constructors.iter().any(has_fields) {
            let ty = deeper(|| self.bound_type(class));
            return *self.value_types[class].insert(ty);
        }
        let (data, ty) = self.core.declare(&self.type_name(class));
        self.value_types[class] = Some(ty);
        deeper(|| self.add_constructors(class, data));
        ty
    }

    fn add_constructors(&mut self, class: Class, data: Data) {
        let (facts, types) = (self.flow.facts(class), &self.program.types);
        if let Some(cells) = self.storage.transparent(class) {
            self.add_sort(cells, class);
            let fields = vec![self.sorts[&cells].state, self.value_type(class)];
            self.core.types.add_constructor(data, "Thunk", fields);
            self.core.types.set_role(data, THUNK, Role::Thunk);
        } else if self.is_scalar(class) {
            let fields = vec![self.bound_type(class)];
            self.core.types.add_constructor(data, "Bound", fields);
        }
        for &tag in &facts.constructors {
            let field = |index| self.holder_type(Holder::Part(class, Part::Field(tag, index)));
            let fields = (0..types.field_count(facts.ty, tag)).map(field).collect();
            self.core.types.add_constructor(data, types.constructor_name(facts.ty, tag), fields);
        }
        if facts.is_open {
            let fields = vec![self.holder_type(Holder::Unbound(class))];
            self.core.types.add_constructor(data, "Unbound", fields);
        }
    }

    /// The type that a number, a string or a function has inside `Bound`.
    pub(super) fn bound_type(&mut self, class: Class) -> Type {
        let Some(result) = self.flow.part(class, Part::Result) else {
            return self.flow.facts(class).ty;
        };
        let (parameter, result) =
            (self.holder_type(Holder::Part(class, Part::Parameter)), self.value_type(result));
        let (extra, returned) = self.convention(self.effects.applying(class), result);
        let parameter = match extra[..] {
            [] => parameter,
            _ => self.core.types.make(Head::Tuple, &[vec![parameter], extra].concat()),
        };
        self.core.types.function(&[parameter], returned)
    }

    pub(super) fn class_in(&self, holder: Holder) -> Class {
        match holder {
            Holder::Variable(variable) => self.flow.class_of(variable),
            Holder::Part(class, part) => self.flow.part(class, part).expect("the part is in use"),
            Holder::Unbound(class) => class,
        }
    }

    pub(super) fn holder_type(&mut self, holder: Holder) -> Type {
        match self.sort_in(holder) {
            Some(cells) => self.cell_type(cells),
            None => self.value_type(self.class_in(holder)),
        }
    }

    pub(super) fn cell_type(&mut self, cells: Cells) -> Type {
        let Sort { class, state, is_transparent, contents, .. } = self.sorts[&cells];
        let value = self.value_type(class);
        let fields = [vec![state], vec![Type::INT; contents - BIRTH], vec![value]].concat();
        if is_transparent { value } else { self.core.types.make(Head::Cell, &fields) }
    }

    /// Absent if the holder holds a value.
    pub(super) fn sort_in(&mut self, holder: Holder) -> Option<Cells> {
        let cells = self.laziness.cells(holder)?;
        self.add_sort(cells, self.class_in(holder));
        Some(cells)
    }

    fn add_sort(&mut self, cells: Cells, class: Class) {
        if self.sorts.contains_key(&cells) {
            return;
        }
        let (states, state) = self.core.declare(&format!("{}_state", self.type_name(class)));
        let (may_be_free, has_notes) =
            (self.may_be_free(class, cells), self.storage.has_notes(cells));
        let mut add = |name, field: Option<Type>| {
            self.core.types.add_constructor(states, name, Vec::from_iter(field))
        };
        add("Evaluated", None);
        add("Running", None);
        if may_be_free {
            add("Free", None);
            add("Named", Some(Type::INT));
        }
        let awaited = (may_be_free && self.features.has_threads)
            .then(|| add("Awaited", Some(self.search_types.threads)));
        let is_trailed = self.effects.forcing(cells) == Effect::Searches
            || (may_be_free || has_notes) && self.effects.backtracks();
        let mut places = BIRTH + if is_trailed { self.time_count() } else { 0 }..;
        let mut place = |is_needed: bool| is_needed.then(|| places.next()).flatten();
        let (level, notes) = (place(is_trailed && self.features.has_levels), place(has_notes));
        let sort = Sort {
            class,
            states,
            state,
            is_transparent: self.storage.transparent(class) == Some(cells),
            is_trailed,
            level,
            notes,
            contents: places.start,
            awaited,
            sites: Vec::new(),
            evaluate: None,
        };
        self.sorts.insert(cells, sort);
    }

    /// Whether the class's logic variables are cells of this sort.
    pub(super) fn may_be_free(&self, class: Class, cells: Cells) -> bool {
        self.laziness.cells(Holder::Unbound(class)) == Some(cells)
    }

    /// The tag that a constructor of the source has in the class's type.
    pub(super) fn tag(&mut self, class: Class, tag: Tag) -> Tag {
        let facts = self.flow.facts(class);
        if self.value_type(class) == facts.ty {
            tag
        } else {
            let first = Tag::from(self.storage.transparent(class).is_some());
            first + facts.constructors.range(..tag).count() as Tag
        }
    }

    pub(super) fn unbound_tag(&self, class: Class) -> Tag {
        self.flow.facts(class).constructors.len() as Tag + Tag::from(self.is_scalar(class))
    }

    pub(super) fn construct(
        &mut self,
        class: Class,
        tag: Tag,
        fields: Vec<core::Expression>,
    ) -> core::Expression {
        let (ty, tag) = (self.value_type(class), self.tag(class, tag));
        self.core.add(ty, ExpressionKind::Construct(tag, fields))
    }

    /// Makes a value of the class from a plain number, string, function or `bool`.
    pub(super) fn inject(&mut self, class: Class, plain: core::Expression) -> core::Expression {
        let ty = self.value_type(class);
        if !self.flow.facts(class).is_open {
            plain
        } else if self.is_scalar(class) {
            self.core.construct(ty, BOUND, vec![plain])
        } else {
            let [yes, no] = [TRUE, FALSE].map(|tag| self.construct(class, tag, Vec::new()));
            self.core.conditional(plain, yes, no)
        }
    }
}
