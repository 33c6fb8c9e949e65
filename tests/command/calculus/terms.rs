//! The calculus, and random terms of it that are well typed and that terminate.

use std::fmt;

use fastrand::Rng;

/// Every binder has a number of its own, so moving a term captures nothing.
pub(super) type Name = u32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Constructor {
    Zero,
    One,
    Nil,
    Cons,
    Pair,
}

#[derive(Clone)]
pub(super) enum Term {
    Variable(Name),
    Lambda(Name, Box<Term>),
    Apply(Box<Term>, Box<Term>),
    Letrec(Vec<(Name, Term)>, Box<Term>),
    Construct(Constructor, Vec<Term>),
    Case(Box<Term>, Vec<(Constructor, Vec<Name>, Term)>),
    Choice(Box<Term>, Box<Term>),
    Fail,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Type {
    Bit,
    /// Of bits. It may be cyclic, so it is never part of a result.
    List,
    /// Of bits.
    Pair,
    /// From a bit to a bit.
    Function,
}

impl Type {
    fn constructors(self) -> &'static [(Constructor, &'static [Type])] {
        match self {
            Self::Bit => &[(Constructor::Zero, &[]), (Constructor::One, &[])],
            Self::List => &[(Constructor::Nil, &[]), (Constructor::Cons, &[Self::Bit, Self::List])],
            Self::Pair => &[(Constructor::Pair, &[Self::Bit, Self::Bit])],
            Self::Function => &[],
        }
    }
}

struct Generator<'a> {
    random: &'a mut Rng,
    scope: Vec<(Name, Type)>,
    names: Name,
}

impl Generator<'_> {
    fn any_type(&mut self) -> Type {
        use Type::*;
        [Bit, Bit, Bit, List, Pair, Function][self.random.usize(..6)]
    }

    /// Gives new names of these types, and what `inside` makes in their scope.
    fn binding<T>(
        &mut self,
        types: &[Type],
        inside: impl FnOnce(&mut Self) -> T,
    ) -> (Vec<Name>, T) {
        let names: Vec<_> = (self.names..).take(types.len()).collect();
        self.names += names.len() as Name;
        self.scope.extend(names.iter().copied().zip(types.iter().copied()));
        let result = inside(self);
        self.scope.truncate(self.scope.len() - names.len());
        (names, result)
    }

    fn term(&mut self, ty: Type, depth: usize) -> Term {
        let Some(less) = depth.checked_sub(1) else {
            let names = self.scope.iter().filter(|&&(_, other)| other == ty).map(|&(name, _)| name);
            let name =
                self.random.choice(Vec::from_iter(names)).filter(|_| self.random.u8(..8) > 0);
            return name.map_or_else(|| self.value(ty, 0), Term::Variable);
        };
        let other = self.any_type();
        match self.random.usize(..40) {
            0 => Term::Fail,
            1..9 => Term::Choice(self.term(ty, less).into(), self.value(ty, less).into()),
            9..19 => self.letrec(other, ty, less),
            19..23 => {
                Term::Apply(self.lambda(other, ty, less).into(), self.term(other, less).into())
            }
            23..28 if ty == Type::Bit => {
                Term::Apply(self.term(Type::Function, less).into(), self.term(ty, less).into())
            }
            28..34 if other != Type::Function => {
                let arm = |&(constructor, fields): &(_, &[Type])| {
                    let (names, body) = self.binding(fields, |this| this.term(ty, less));
                    (constructor, names, body)
                };
                let arms = other.constructors().iter().map(arm).collect();
                Term::Case(self.term(other, less).into(), arms)
            }
            _ => self.value(ty, less),
        }
    }

    fn letrec(&mut self, bound: Type, ty: Type, depth: usize) -> Term {
        let value_depth = self.random.usize(..=depth);
        let mut value = self.term(bound, value_depth);
        let (names, body) = self.binding(&[bound], |this| this.term(ty, depth));
        if bound == Type::List && self.random.bool() {
            let fields = vec![self.term(Type::Bit, depth), Term::Variable(names[0])];
            value = Term::Construct(Constructor::Cons, fields);
        }
        Term::Letrec(vec![(names[0], value)], body.into())
    }

    fn lambda(&mut self, parameter: Type, result: Type, depth: usize) -> Term {
        let (names, body) = self.binding(&[parameter], |this| this.term(result, depth));
        Term::Lambda(names[0], body.into())
    }

    fn value(&mut self, ty: Type, depth: usize) -> Term {
        match self.random.choice(ty.constructors()) {
            Some(&(constructor, fields)) => Term::Construct(
                constructor,
                fields.iter().map(|&field| self.term(field, depth)).collect(),
            ),
            None => self.lambda(Type::Bit, Type::Bit, depth),
        }
    }
}

impl Term {
    /// A pair of pairs, in the scope of a shared choice.
    pub(super) fn random(random: &mut Rng) -> Self {
        let mut generator = Generator { random, scope: Vec::new(), names: 0 };
        let bit = |constructor| Box::new(Self::Construct(constructor, Vec::new()));
        let (names, pairs) = generator
            .binding(&[Type::Bit], |this| vec![this.term(Type::Pair, 4), this.term(Type::Pair, 2)]);
        let coin = Self::Choice(bit(Constructor::Zero), bit(Constructor::One));
        Self::Letrec(vec![(names[0], coin)], Self::Construct(Constructor::Pair, pairs).into())
    }

    pub(super) fn program(&self) -> String {
        format!("type bit = O | I\n;; {self}\n")
    }

    pub(super) fn children(&mut self) -> Vec<&mut Self> {
        match self {
            Self::Variable(_) | Self::Fail => Vec::new(),
            Self::Lambda(_, body) => vec![body],
            Self::Apply(left, right) | Self::Choice(left, right) => vec![left, right],
            Self::Letrec(bindings, body) => {
                bindings.iter_mut().map(|(_, value)| value).chain([&mut **body]).collect()
            }
            Self::Construct(_, fields) => fields.iter_mut().collect(),
            Self::Case(scrutinee, arms) => {
                arms.iter_mut().map(|(_, _, body)| body).chain([&mut **scrutinee]).collect()
            }
        }
    }
}

fn construct(constructor: Constructor, fields: &[String]) -> String {
    match constructor {
        Constructor::Zero => "O".to_owned(),
        Constructor::One => "I".to_owned(),
        Constructor::Nil => "[]".to_owned(),
        Constructor::Cons => format!("({})", fields.join(" :: ")),
        Constructor::Pair => format!("({})", fields.join(", ")),
    }
}

impl fmt::Display for Term {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&match self {
            Self::Variable(name) => format!("x{name}"),
            Self::Lambda(name, body) => format!("(fun x{name} -> {body})"),
            Self::Apply(function, argument) => format!("({function} {argument})"),
            Self::Letrec(bindings, body) if bindings.is_empty() => body.to_string(),
            Self::Letrec(bindings, body) => {
                let bindings = bindings.iter().map(|(name, value)| format!("x{name} = {value}"));
                format!("(let rec {} in {body})", Vec::from_iter(bindings).join(" and "))
            }
            Self::Construct(constructor, fields) => {
                construct(*constructor, &Vec::from_iter(fields.iter().map(Self::to_string)))
            }
            Self::Case(scrutinee, arms) => {
                let arm = |(constructor, names, body): &(_, Vec<Name>, Self)| {
                    let names = Vec::from_iter(names.iter().map(|name| format!("x{name}")));
                    format!(" | {} -> {body}", construct(*constructor, &names))
                };
                format!("(match {scrutinee} with{})", String::from_iter(arms.iter().map(arm)))
            }
            Self::Choice(left, right) => format!("({left} ? {right})"),
            Self::Fail => "fail".to_owned(),
        })
    }
}
