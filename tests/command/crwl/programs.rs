//! Constructor-based rewrite systems: random ones that terminate, and their text as lazy programs.

use std::fmt;

use fastrand::Rng;

#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Term {
    Bottom,
    Variable(usize),
    Constructor(&'static str, Vec<Term>),
    Call(usize, Vec<Term>),
}

/// Linear patterns and a right side. A function's rules may overlap, and may leave out cases.
pub(super) type Rule = (Vec<Term>, Term);

pub(super) struct Program {
    pub(super) functions: Vec<Vec<Rule>>,
    pub(super) goal: Term,
}

const CONSTRUCTORS: [(&str, usize); 4] = [("A", 0), ("B", 0), ("S", 1), ("P", 2)];

/// A variable that no pattern binds. It is only ever given to the first function, which needs `A`
/// or `B`, so a few of its endless instances stand for them all.
pub(super) const EXTRA: usize = 99;

impl Term {
    pub(super) fn arguments(&self) -> &[Self] {
        if let Self::Constructor(_, arguments) | Self::Call(_, arguments) = self {
            arguments
        } else {
            &[]
        }
    }

    /// Itself first.
    pub(super) fn parts(&self) -> Vec<&Self> {
        [self].into_iter().chain(self.arguments().iter().flat_map(Self::parts)).collect()
    }

    pub(super) fn size(&self) -> usize {
        self.parts().len()
    }

    pub(super) fn is_total(&self) -> bool {
        !self.parts().contains(&&Self::Bottom)
    }

    /// Replaces each outermost part for which `new` gives something.
    pub(super) fn map(&self, new: &impl Fn(&Self) -> Option<Self>) -> Self {
        let arguments = || self.arguments().iter().map(|argument| argument.map(new)).collect();
        new(self).unwrap_or_else(|| match self {
            Self::Constructor(name, _) => Self::Constructor(name, arguments()),
            Self::Call(function, _) => Self::Call(*function, arguments()),
            leaf => leaf.clone(),
        })
    }

    /// With `new` in place of one of its [`Self::parts`].
    pub(super) fn with(&self, place: usize, new: &Self) -> Self {
        let old = self.parts()[place];
        self.map(&|part| std::ptr::eq(part, old).then(|| new.clone()))
    }
}

fn pattern(random: &mut Rng, depth: usize, variables: &mut usize) -> Term {
    if depth == 0 || random.u8(..5) < 3 {
        *variables += 1;
        return Term::Variable(*variables - 1);
    }
    let (name, arity) = CONSTRUCTORS[random.usize(..CONSTRUCTORS.len())];
    Term::Constructor(name, (0..arity).map(|_| pattern(random, depth - 1, variables)).collect())
}

impl Program {
    /// A function calls those before it, or itself on a part of its first argument.
    pub(super) fn random(random: &mut Rng) -> Self {
        let [a, b] = ["A", "B"].map(|name| Term::Constructor(name, Vec::new()));
        let bit = vec![(vec![a.clone()], a.clone()), (vec![b.clone()], b.clone())];
        let coin = vec![(Vec::new(), a), (Vec::new(), b)];
        let mut program = Self { functions: vec![bit, coin], goal: Term::Bottom };
        for _ in 0..3 {
            let arity = random.usize(1..3);
            let rules = (0..random.usize(1..4)).map(|_| program.rule(random, arity)).collect();
            program.functions.push(rules);
        }
        program.goal = program.call(random, program.functions.len() - 1, &[], 2);
        program
    }

    fn rule(&self, random: &mut Rng, arity: usize) -> Rule {
        let mut count = 0;
        let patterns: Vec<_> = (0..arity).map(|_| pattern(random, 2, &mut count)).collect();
        let mut leaves: Vec<_> = (0..count).map(Term::Variable).collect();
        leaves.extend((random.u8(..4) == 0).then(|| Term::Call(0, vec![Term::Variable(EXTRA)])));
        if let Some(smaller @ Term::Variable(_)) = patterns[0].arguments().last() {
            let others = (1..arity).map(|_| self.term(random, &leaves, 0));
            let arguments = [smaller.clone()].into_iter().chain(others).collect();
            leaves.push(Term::Call(self.functions.len(), arguments));
        }
        let right = self.term(random, &leaves, 2);
        (patterns, right)
    }

    fn term(&self, random: &mut Rng, leaves: &[Term], depth: usize) -> Term {
        let (name, arity) =
            CONSTRUCTORS[random.usize(..if depth == 0 { 2 } else { CONSTRUCTORS.len() })];
        match random.u8(..10) {
            0..7 if depth == 0 && !leaves.is_empty() => {
                leaves[random.usize(..leaves.len())].clone()
            }
            0..2 if depth == 0 => Term::Call(1, Vec::new()),
            0..2 => self.term(random, leaves, 0),
            2..5 if depth > 0 => {
                let function = random.usize(1..self.functions.len());
                self.call(random, function, leaves, depth - 1)
            }
            _ => Term::Constructor(
                name,
                (0..arity).map(|_| self.term(random, leaves, depth - 1)).collect(),
            ),
        }
    }

    fn call(&self, random: &mut Rng, function: usize, leaves: &[Term], depth: usize) -> Term {
        let patterns = &self.functions[function][0].0;
        Term::Call(function, patterns.iter().map(|_| self.term(random, leaves, depth)).collect())
    }

    /// Each function is a choice among its rules, and the program a choice among the goals.
    pub(super) fn source(&self, goals: &[Term]) -> String {
        let function = |(index, rules): (usize, &Vec<Rule>)| {
            let rule = |(patterns, right): &Rule| {
                format!(
                    "(fmatch arguments with {} -> let x{EXTRA} free in {right})",
                    tuple(patterns)
                )
            };
            let rules = Vec::from_iter(rules.iter().map(rule)).join("\n  ? ");
            format!("let rec f{index} arguments =\n  {rules}\n")
        };
        let functions = String::from_iter(self.functions.iter().enumerate().map(function));
        let goals = Vec::from_iter(goals.iter().map(Term::to_string)).join(" ? ");
        format!("type t = A | B | S of t | P of t * t\n{functions};; ({goals} : t)\n")
    }
}

fn tuple(terms: &[Term]) -> String {
    format!("({})", Vec::from_iter(terms.iter().map(Term::to_string)).join(", "))
}

/// A total value looks as `pcf` prints it.
impl fmt::Display for Term {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match (self, self.arguments()) {
            (Self::Bottom, _) => write!(formatter, "fail"),
            (Self::Variable(number), _) => write!(formatter, "x{number}"),
            (Self::Constructor(name, _), []) => write!(formatter, "{name}"),
            (Self::Constructor(name, _), [Self::Constructor(only, fields)])
                if fields.is_empty() =>
            {
                write!(formatter, "{name} {only}")
            }
            (Self::Constructor(name, _), fields) => write!(formatter, "{name} {}", tuple(fields)),
            (Self::Call(function, _), arguments) => {
                write!(formatter, "f{function} {}", tuple(arguments))
            }
        }
    }
}
