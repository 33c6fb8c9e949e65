//! `type … and …`

use rpds::List;
use rustc_hash::{FxHashMap, FxHashSet};

use super::annotations::Setting;
use super::scope::{Constructor, Entry, Sort, TypeName};
use super::{Inference, Inferred};
use crate::Diagnostic;
use crate::limits::deeper;
use crate::syntax::{
    FieldDeclaration, Fields, Name, TypeDeclaration, TypeDefinition, TypeGroup, Variance,
};
use crate::types::{Data, Form, Head, Type, TypeVariable};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Purpose {
    #[default]
    Define,
    /// In a signature.
    Specify,
}

#[derive(Default)]
pub(super) struct Group<'a> {
    /// The aliases that are not yet defined. One that is being defined maps to `None`.
    aliases: FxHashMap<&'a str, Option<&'a TypeDeclaration<'a>>>,
    purpose: Purpose,
}

/// A declaration's parameters, by name.
pub(super) type Parameters<'a> = [(&'a str, Type)];

fn distinct<'a>(sort: &str, names: impl IntoIterator<Item = Name<'a>>) -> Inferred<()> {
    let mut seen = FxHashMap::default();
    for name in names {
        if let Some(first) = seen.insert(name.text, name.span) {
            let message = format!("the {sort} `{}` is declared twice", name.text);
            return Err(Diagnostic::error(name.span, message)
                .also(first, "it is first declared here")
                .into());
        }
    }
    Ok(())
}

impl<'a> Inference<'a> {
    pub(super) fn declare_types(
        &mut self,
        TypeGroup { is_recursive, declarations }: &'a TypeGroup<'a>,
        purpose: Purpose,
    ) -> Inferred<()> {
        distinct("type", declarations.iter().map(|declaration| declaration.name))?;
        let (mut group, mut declared, mut later) =
            (Group { purpose, ..Group::default() }, Vec::new(), Vec::new());
        let first = self.context.declared.len();
        for declaration in declarations {
            distinct(
                "parameter",
                declaration
                    .parameters
                    .iter()
                    .map(|&(name, _)| name)
                    .filter(|name| name.text != "_"),
            )?;
            let named = if self.is_alias(declaration)? {
                if *is_recursive {
                    group.aliases.insert(declaration.name.text, Some(declaration));
                    continue;
                }
                self.abbreviation(declaration, &mut Group::default(), purpose)?
            } else {
                let data = self.declare_data(declaration, purpose);
                declared.push((data, declaration));
                TypeName::of(data, &mut self.unifier.types)
            };
            if *is_recursive {
                self.define(Sort::Type, declaration.name, Entry::Type(named))
            } else {
                later.push((declaration.name, named))
            }
        }
        declarations
            .iter()
            .try_for_each(|declaration| self.define_alias(declaration.name, &mut group))?;
        let repeats = declarations.iter().filter(|declaration| {
            declaration.manifest.is_some()
                && !matches!(declaration.definition, TypeDefinition::None)
        });
        let repeats: Vec<_> = repeats
            .map(|declaration| (self.declare_data(declaration, Purpose::Define), declaration))
            .collect();
        declared
            .iter()
            .chain(&repeats)
            .try_for_each(|&(data, declaration)| self.define_data(data, declaration))?;
        later
            .into_iter()
            .for_each(|(name, named)| self.define(Sort::Type, name, Entry::Type(named)));
        self.find_properties(first);
        for (data, declaration) in repeats {
            let (named, own) =
                (self.find_type(declaration.name)?, self.unifier.types.generic(data));
            let arguments = &self.unifier.types.arguments(own)[..named.parameters.len()];
            let manifest = self.unifier.types.instantiate(named.body, &named.parameters, arguments);
            self.repeat_definition(data, manifest, declaration.name)?;
        }
        Ok(())
    }

    /// For the types that have been declared since there were `first`.
    pub(super) fn find_properties(&mut self, first: usize) {
        self.find_comparability(self.context.declared[first..].to_vec());
        self.find_weak_parameters(self.context.declared[first..].to_vec());
    }

    /// `type t = Nat` could be a variant, and is if the program uses such a constructor.
    fn is_alias(&self, declaration: &TypeDeclaration<'a>) -> Inferred<bool> {
        let capitalised = declaration.name.text.starts_with(char::is_uppercase);
        match &declaration.definition {
            _ if declaration.manifest.is_some() => Ok(true),
            TypeDefinition::Variant(constructors)
                if let [(name, Fields::Plain(fields))] = &constructors[..]
                    && fields.is_empty()
                    && !self.is_ocaml_code()
                    && self.context.scope.get(Sort::Type, name.text).is_some()
                    && (capitalised || !self.tree.constructors_used.contains(name.text)) =>
            {
                Ok(true)
            }
            _ if capitalised => Err(Diagnostic::error(
                declaration.name.span,
                "the name of a variant or record type starts with a small letter",
            )
            .help("only an alias of an existing type may have a capital")
            .into()),
            _ => Ok(false),
        }
    }

    /// `parameters` must end in the locally abstract types that are in scope.
    fn new_data(&mut self, name: &str, parameters: Vec<TypeVariable>) -> Data {
        let data = self.unifier.types.declare(name, parameters);
        self.unifier.types.definitions[data].veil.captured = self.context.captured.len();
        self.context.declared.push(data);
        data
    }

    fn declare_data(&mut self, declaration: &TypeDeclaration, purpose: Purpose) -> Data {
        let own = declaration.parameters.iter().map(|_| self.unifier.types.new_variable());
        let parameters = own.chain(self.context.captured.iter().copied()).collect();
        let (data, is_in_library) = (
            self.new_data(&self.qualified(declaration.name.text), parameters),
            self.is_in_library(),
        );
        let definition = &mut self.unifier.types.definitions[data];
        self.modules
            .written
            .extend((self.context.frame.is_local && !self.context.frame.is_copy).then_some(data));
        definition.veil.is_specified = purpose == Purpose::Specify;
        // The library's way to say that a type is abstract.
        definition.opaque_text = (declaration.is_private && is_in_library).then_some("<abstr>");
        definition.veil.is_private = declaration.is_private && !is_in_library;
        if let TypeDefinition::None | TypeDefinition::Extensible = declaration.definition {
            self.modules.variances.insert(
                data,
                declaration.parameters.iter().map(|&(_, variance)| variance).collect(),
            );
        }
        data
    }

    pub(super) fn named_parameters(
        &mut self,
        names: &[(Name<'a>, Variance)],
        variables: &[TypeVariable],
    ) -> Vec<(&'a str, Type)> {
        names
            .iter()
            .zip(variables)
            .map(|((name, _), &variable)| (name.text, self.unifier.types.variable(variable)))
            .collect()
    }

    /// Does nothing unless `name` is an alias of the group that is still to be defined.
    pub(super) fn define_alias(&mut self, name: Name<'a>, group: &mut Group<'a>) -> Inferred<()> {
        let Some(state) = group.aliases.get_mut(name.text) else { return Ok(()) };
        let declaration = state.take().ok_or_else(|| {
            Diagnostic::error(name.span, format!("the alias `{}` refers to itself", name.text))
.help("a recursive type needs a constructor, a record or `mu`; `type nonrec` means an earlier type")
        })?;
        let named = deeper(|| self.abbreviation(declaration, group, group.purpose))?;
        self.define(Sort::Type, declaration.name, Entry::Type(named));
        group.aliases.remove(name.text);
        Ok(())
    }

    pub(super) fn abbreviation(
        &mut self,
        declaration: &TypeDeclaration<'a>,
        group: &mut Group<'a>,
        purpose: Purpose,
    ) -> Inferred<TypeName> {
        let is_private =
            declaration.is_private && matches!(declaration.definition, TypeDefinition::None);
        let veil = is_private.then(|| self.declare_data(declaration, purpose));
        let named = veil.map(|veil| TypeName::of(veil, &mut self.unifier.types));
        let variables = named.as_ref().map_or_else(
            || declaration.parameters.iter().map(|_| self.unifier.types.new_variable()).collect(),
            |named| named.parameters.clone(),
        );
        let parameters = self.named_parameters(&declaration.parameters, &variables);
        let mut setting =
            Setting { mu_variables: Vec::new(), declaration: Some((group, &parameters)) };
        let body = match (declaration.manifest, &declaration.definition) {
            (Some(annotation), _) => self.written_type(annotation, &mut setting)?,
            (None, TypeDefinition::Variant(constructors)) => {
                self.named_type(constructors[0].0, &[], &mut setting)?
            }
            (None, _) => unreachable!("it is an alias"),
        };
        if let Some(veil) = veil {
            self.unifier.types.definitions[veil].veil.supertype =
                Some(body).filter(|_| !self.is_in_library());
            if purpose == Purpose::Define {
                self.cover(veil, body);
            }
        }
        Ok(named.unwrap_or(TypeName { parameters: variables, body }))
    }

    fn define_data(&mut self, data: Data, declaration: &TypeDeclaration<'a>) -> Inferred<()> {
        let definition = self.unifier.types.definition(data);
        let (variables, is_hidden) =
            (definition.parameters.clone(), definition.opaque_text.is_some());
        let parameters = self.named_parameters(&declaration.parameters, &variables);
        let mut members = Vec::new();
        match &declaration.definition {
            TypeDefinition::Variant(constructors) => {
                distinct("constructor", constructors.iter().map(|&(name, _)| name))?;
                for (name, fields) in constructors {
                    let fields = self.constructor_fields(*name, fields, data, &parameters)?;
                    // Only the built-in `::` is printed between its fields.
                    let tag = self.unifier.types.add_constructor(
                        data,
                        if name.text == "::" { "(::)" } else { name.text },
                        fields,
                    );
                    self.places.insert((data, name.text), tag as usize);
                    members.push((
                        Sort::Constructor,
                        *name,
                        Entry::Constructor(Constructor::new(data, tag)),
                    ));
                }
            }
            TypeDefinition::Record(fields) => {
                self.define_record(data, fields, &parameters)?;
                members.extend(fields.iter().map(|field| {
                    (Sort::Field, field.name, Entry::Field(List::new().push_front(data)))
                }));
            }
            TypeDefinition::Extensible => {
                self.unifier.types.add_constructor(data, "_", Vec::new());
                self.unifier.types.definitions[data].form = Form::Extensible;
            }
            TypeDefinition::None => {}
        }
        for (sort, name, entry) in members {
            if is_hidden {
                self.context.scope.bind(sort, name, entry)
            } else {
                self.define(sort, name, entry)
            }
        }
        Ok(())
    }

    /// An inline record is the constructor's one field.
    pub(super) fn constructor_fields(
        &mut self,
        name: Name,
        fields: &Fields<'a>,
        owner: Data,
        parameters: &Parameters<'a>,
    ) -> Inferred<Vec<Type>> {
        let fields = match fields {
            Fields::Inline(fields) => fields,
            Fields::Plain(fields) => {
                return self.written_types(
                    fields,
                    &mut Setting {
                        mu_variables: Vec::new(),
                        declaration: Some((&mut Group::default(), parameters)),
                    },
                );
            }
        };
        let owner = self.unifier.types.definition(owner).clone();
        let own = owner.parameters[..owner.parameters.len() - owner.veil.captured].iter();
        let record = self.new_data(
            &format!("{}.{}", owner.name, name.text),
            own.chain(&self.context.captured).copied().collect(),
        );
        let definition = &mut self.unifier.types.definitions[record];
        (definition.form, definition.veil.is_private) = (Form::Inline, owner.veil.is_private);
        self.define_record(record, fields, parameters)?;
        Ok(vec![self.unifier.types.generic(record)])
    }

    fn define_record(
        &mut self,
        data: Data,
        fields: &[FieldDeclaration<'a>],
        parameters: &Parameters<'a>,
    ) -> Inferred<()> {
        let (names, annotations): (Vec<_>, Vec<_>) =
            fields.iter().map(|field| (field.name, field.annotation)).unzip();
        let mutable: Vec<_> = (0..fields.len()).filter(|&place| fields[place].is_mutable).collect();
        if let Some(&place) = mutable.first().filter(|_| !self.is_in_library()) {
            self.require_strict(names[place].span, "mutable fields")?;
        }
        distinct("field", names.iter().copied())?;
        let fields =
            self.constructor_fields(names[0], &Fields::Plain(annotations), data, parameters)?;
        self.unifier.types.add_constructor(data, "", fields);
        let definition = &mut self.unifier.types.definitions[data];
        definition.mutable_fields = mutable;
        for (place, name) in names.iter().enumerate() {
            definition.field_names.push(name.text.into());
            self.places.insert((data, name.text), place);
        }
        Ok(())
    }

    /// Starts by supposing that every type of the group is always comparable, and takes that back
    /// wherever a field shows otherwise.
    pub(super) fn find_comparability(&mut self, mut pending: Vec<Data>) {
        let (types, comparability) = (&self.unifier.types, &mut self.unifier.comparability);
        let mut users: FxHashMap<Data, FxHashSet<Data>> = FxHashMap::default();
        while let Some(data) = pending.pop() {
            let definition = types.definition(data);
            let mut parts: Vec<_> = definition
                .constructors
                .iter()
                .flat_map(|constructor| constructor.fields.clone())
                .chain(definition.veil.covers)
                .collect();
            let (mut seen, mut holds_function, mut needs) =
                (FxHashSet::default(), false, Vec::new());
            while let Some(ty) = parts.pop() {
                match types.head(ty) {
                    _ if !seen.insert(ty) => {}
                    Head::Function | Head::Labelled(_) => holds_function = true,
                    Head::Variable(variable) => needs.extend(
                        definition.parameters.iter().position(|&parameter| parameter == variable),
                    ),
                    Head::Data(inner) => {
                        users.entry(inner).or_default().insert(data);
                        holds_function |= comparability[inner].holds_function;
                        parts.extend(
                            comparability[inner]
                                .needs
                                .iter()
                                .map(|&index| types.arguments(ty)[index]),
                        );
                    }
                    _ => parts.extend(types.arguments(ty).iter()),
                }
            }
            let known = &mut comparability[data];
            if (holds_function, needs.len()) != (known.holds_function, known.needs.len()) {
                (known.holds_function, known.needs) = (holds_function, needs);
                pending.extend(users.get(&data).into_iter().flatten());
            }
        }
    }
}
