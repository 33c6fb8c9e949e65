//! `type … and …`

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::annotations::Setting;
use super::scope::TypeName;
use super::{Inference, Inferred};
use crate::Diagnostic;
use crate::limits::deeper;
use crate::syntax::{Name, TypeDeclaration, TypeDefinition};
use crate::types::{Constructor, Data, Head, Type, TypeVariable};

/// The aliases of a group that are not yet defined. One that is being defined maps to `None`.
pub(super) type Group<'a> = FxHashMap<&'a str, Option<&'a TypeDeclaration<'a>>>;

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
        declarations: &'a [TypeDeclaration<'a>],
    ) -> Inferred<()> {
        distinct("type", declarations.iter().map(|declaration| declaration.name))?;
        let (mut aliases, mut declared) = (Group::default(), Vec::new());
        for declaration in declarations {
            distinct(
                "parameter",
                declaration.parameters.iter().copied().filter(|name| name.text != "_"),
            )?;
            if self.is_alias(declaration)? {
                aliases.insert(declaration.name.text, Some(declaration));
                continue;
            }
            let types = &mut self.unifier.types;
            let parameters = declaration.parameters.iter().map(|_| types.new_variable()).collect();
            let data = types.declare(declaration.name.text, parameters);
            Rc::make_mut(&mut self.context.scope.types)
                .insert(declaration.name.text, TypeName::of(data, types));
            declared.push((data, declaration));
        }
        for declaration in declarations {
            self.define_alias(declaration.name, &mut aliases)?;
        }
        for &(data, declaration) in &declared {
            self.define_data(data, declaration)?;
        }
        let group: Vec<_> = declared.into_iter().map(|(data, _)| data).collect();
        self.find_comparability(group.clone());
        self.find_weak_parameters(group);
        Ok(())
    }

    /// `type t = Nat` could be a variant, and is if the program uses such a constructor.
    fn is_alias(&self, declaration: &TypeDeclaration) -> Inferred<bool> {
        let capitalised = declaration.name.text.starts_with(char::is_uppercase);
        match &declaration.definition {
            TypeDefinition::Alias(_) => Ok(true),
            TypeDefinition::Variant(constructors)
                if let [(name, fields)] = &constructors[..]
                    && fields.is_empty()
                    && !self.is_ocaml_code()
                    && self.context.scope.types.contains_key(name.text)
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

    fn named_parameters(
        &mut self,
        declaration: &TypeDeclaration<'a>,
        variables: &[TypeVariable],
    ) -> Vec<(&'a str, Type)> {
        declaration
            .parameters
            .iter()
            .zip(variables)
            .map(|(name, &variable)| (name.text, self.unifier.types.variable(variable)))
            .collect()
    }

    /// Does nothing unless `name` is an alias of the group that is still to be defined.
    pub(super) fn define_alias(&mut self, name: Name<'a>, group: &mut Group<'a>) -> Inferred<()> {
        let Some(state) = group.get_mut(name.text) else { return Ok(()) };
        let declaration = state.take().ok_or_else(|| {
            Diagnostic::error(name.span, format!("the alias `{}` refers to itself", name.text))
                .help("a recursive type needs a constructor, a record or `mu`")
        })?;
        let variables: Vec<_> =
            declaration.parameters.iter().map(|_| self.unifier.types.new_variable()).collect();
        let parameters = self.named_parameters(declaration, &variables);
        let mut setting =
            Setting { mu_variables: Vec::new(), declaration: Some((group, &parameters)) };
        let body = deeper(|| match &declaration.definition {
            TypeDefinition::Alias(annotation) => self.written_type(*annotation, &mut setting),
            TypeDefinition::Variant(constructors) => {
                self.named_type(constructors[0].0, &[], &mut setting)
            }
            TypeDefinition::Record(_) => unreachable!("a record is not an alias"),
        })?;
        Rc::make_mut(&mut self.context.scope.types)
            .insert(name.text, TypeName { parameters: variables.into(), body });
        group.remove(name.text);
        Ok(())
    }

    fn define_data(&mut self, data: Data, declaration: &TypeDeclaration<'a>) -> Inferred<()> {
        let parameters = self
            .named_parameters(declaration, &self.unifier.types.definition(data).parameters.clone());
        let mut setting = Setting {
            mu_variables: Vec::new(),
            declaration: Some((&mut Group::default(), &parameters)),
        };
        match &declaration.definition {
            TypeDefinition::Variant(constructors) => {
                distinct("constructor", constructors.iter().map(|&(name, _)| name))?;
                for (name, fields) in constructors {
                    let fields = self.written_types(fields, &mut setting)?;
                    // Only the built-in `::` is printed between its fields.
                    let name = if name.text == "::" { "(::)" } else { name.text };
                    self.unifier.types.add_constructor(data, name, fields);
                }
                for ((name, _), tag) in constructors.iter().zip(0..) {
                    Rc::make_mut(&mut self.context.scope.constructors)
                        .entry(name.text)
                        .or_default()
                        .push((data, tag));
                }
            }
            TypeDefinition::Record(fields) => {
                let (names, annotations): (Vec<_>, Vec<_>) =
                    fields.iter().map(|field| (field.name, field.annotation)).unzip();
                let mutable: Vec<_> =
                    (0..fields.len()).filter(|&place| fields[place].is_mutable).collect();
                if let Some(&place) = mutable.first().filter(|_| self.context.site.is_none()) {
                    self.require_strict(names[place].span, "mutable fields")?;
                }
                distinct("field", names.iter().copied())?;
                let fields = self.written_types(&annotations, &mut setting)?;
                let definition = &mut self.unifier.types.definitions[data];
                definition.constructors.push(Constructor {
                    name: "".into(),
                    fields,
                    has_stamp: false,
                });
                definition.mutable_fields = mutable;
                for (place, name) in names.iter().enumerate() {
                    definition.field_names.push(name.text.into());
                    Rc::make_mut(&mut self.context.scope.fields)
                        .entry(name.text)
                        .or_default()
                        .push((data, place));
                }
            }
            TypeDefinition::Alias(_) => unreachable!("an alias declares no data"),
        }
        Ok(())
    }

    /// Starts by supposing that every type of the group is always comparable, and takes that back
    /// wherever a field shows otherwise.
    fn find_comparability(&mut self, mut pending: Vec<Data>) {
        let (types, comparability) = (&self.unifier.types, &mut self.unifier.comparability);
        let mut users: FxHashMap<Data, FxHashSet<Data>> = FxHashMap::default();
        while let Some(data) = pending.pop() {
            let definition = types.definition(data);
            let mut parts: Vec<_> = definition
                .constructors
                .iter()
                .flat_map(|constructor| constructor.fields.clone())
                .collect();
            let (mut seen, mut holds_function, mut needs) =
                (FxHashSet::default(), false, Vec::new());
            while let Some(ty) = parts.pop() {
                match types.head(ty) {
                    _ if !seen.insert(ty) => {}
                    Head::Function => holds_function = true,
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
