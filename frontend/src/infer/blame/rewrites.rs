//! Repairs that an expression's form suggests. Most will be tried and dropped.

use crate::Span;
use crate::diagnostic::excerpt;
use crate::infer::Inference;
use crate::infer::hints::is_bracketed;
use crate::infer::scope::Sort;
use crate::repair::{GAP, Repair, Slip};
use crate::syntax::{Argument, Expression, ExpressionKind, Role};

const FLOATS: &str = "the operators on floats end in a dot: `+.`, `-.`, `*.` and `/.`";
const INTEGERS: &str = "the operators on integers have no dot";
const STRINGS: &str = "strings are joined with `^`";
const LISTS: &str = "lists are joined with `@`";

/// An operator, another that may be meant, and what to say.
const OPERATORS: [(&str, &str, &str); 16] = [
    ("+", "+.", FLOATS),
    ("-", "-.", FLOATS),
    ("*", "*.", FLOATS),
    ("/", "/.", FLOATS),
    ("+.", "+", INTEGERS),
    ("-.", "-", INTEGERS),
    ("*.", "*", INTEGERS),
    ("/.", "/", INTEGERS),
    ("+", "^", STRINGS),
    ("@", "^", STRINGS),
    ("+", "@", LISTS),
    ("^", "@", LISTS),
    ("^", "**", "`**` raises a float to a power"),
    ("@", "::", "`::` puts one item before a list, and `@` joins two lists"),
    ("::", "@", "`@` joins two lists, and `::` puts one item before a list"),
    ("=", ":=", "`:=` changes a reference, and `=` compares"),
];

/// More arguments than this are not rearranged.
const MOST_ARGUMENTS: usize = 6;

impl Inference<'_> {
    pub(super) fn rewrites(&self, expression: Expression, role: Role) -> Vec<Repair> {
        let (span, tree) = (self.tree[expression].span, self.tree);
        match &tree[expression].kind {
            ExpressionKind::Name(name) if role == Role::Operator => {
                other_operators(name.text, span)
            }
            ExpressionKind::Construct(name, _) if name.text == "::" => {
                other_operators("::", name.span)
            }
            &ExpressionKind::If { then, otherwise: None, .. } => {
                let help = "without `else`, an `if` gives `()`: add the value for when the condition is false";
                let (then, end) = (tree[then].span, format!(") else {GAP}"));
                vec![Repair::new(Slip::Else, help, [(then.before(), "("), (then.after(), &*end)])]
            }
            &ExpressionKind::Infix(operator, [left, right]) => {
                self.operand_as_argument(tree[operator].span, left, right)
            }
            ExpressionKind::Apply(function, arguments) if arguments.len() <= MOST_ARGUMENTS => {
                self.rearrangements(tree[*function].span, arguments)
            }
            ExpressionKind::Tuple(parts) if role == Role::Argument && parts.len() > 1 => {
                let atoms: Vec<_> = parts.iter().map(|&part| self.as_atom(part)).collect();
                let help = "arguments are separated by spaces, as in `f a b`";
                vec![Repair::new(Slip::Commas, help, [(span, &*atoms.join(" "))])]
            }
            ExpressionKind::List(items) | ExpressionKind::Array(items)
                if let [only] = items[..] =>
            {
                self.semicolons(only)
            }
            ExpressionKind::Tuple(_) if role == Role::Item => self.semicolons(expression),
            _ => Vec::new(),
        }
    }

    fn text_of(&self, expression: Expression) -> &str {
        self.sources.text_at(self.tree[expression].span)
    }

    fn as_atom(&self, expression: Expression) -> String {
        let text = self.text_of(expression);
        let is_atom = is_bracketed(text)
            || (self.tree.parts(expression).is_empty() && !text.starts_with('-'));
        if is_atom { text.to_owned() } else { format!("({text})") }
    }

    fn semicolons(&self, item: Expression) -> Vec<Repair> {
        match &self.tree[item].kind {
            ExpressionKind::Tuple(parts) if !is_bracketed(self.text_of(item)) => {
                let items: Vec<_> = parts.iter().map(|&part| self.text_of(part)).collect();
                let help = "a comma makes a tuple; the items of a list are separated by `;`";
                vec![Repair::new(Slip::Commas, help, [(self.tree[item].span, &*items.join("; "))])]
            }
            _ => Vec::new(),
        }
    }

    fn parenthesise(&self, whole: Span, part: Span) -> Repair {
        const LONGEST: usize = 60;
        let [before, inside] =
            [whole.to(part.before()), part].map(|span| self.sources.text_at(span));
        let example = Some(format!("{before}({inside})"))
            .filter(|text| text.len() <= LONGEST && !text.contains('\n'));
        let help = example
            .map_or("an argument that has several parts needs parentheses".to_owned(), |text| {
                format!("an argument needs parentheses: write `{text}`")
            });
        Repair::new(Slip::Parentheses, help, [(part.before(), "("), (part.after(), ")")])
    }

    /// `f n - 1` for `f (n - 1)`, and `f -1` for `f (-1)`.
    fn operand_as_argument(
        &self,
        operator: Span,
        left: Expression,
        right: Expression,
    ) -> Vec<Repair> {
        let (whole, end) = (self.tree[left].span, self.tree[right].span);
        let last = match &self.tree[left].kind {
            _ if is_bracketed(self.text_of(left)) => return Vec::new(),
            ExpressionKind::Apply(_, arguments) => {
                arguments.last().map(|last| self.tree[last.value].span)
            }
            ExpressionKind::Name(_) => None,
            _ => return Vec::new(),
        };
        let sign = (self.sources.text_at(operator).starts_with('-') && operator.end == end.start)
            .then_some(operator);
        sign.into_iter().chain(last).map(|start| self.parenthesise(whole, start.to(end))).collect()
    }

    fn rearrangements(&self, function: Span, arguments: &[Argument]) -> Vec<Repair> {
        if arguments.iter().any(|argument| {
            argument.label.is_some() || self.tree[argument.value].span.start < function.end
        }) {
            return Vec::new();
        }
        let spans: Vec<_> =
            arguments.iter().map(|argument| self.tree[argument.value].span).collect();
        let (last, mut repairs, mut unlikely) = (spans[spans.len() - 1], Vec::new(), Vec::new());
        for (index, pair) in spans.windows(2).enumerate() {
            if let ExpressionKind::Name(name) = self.tree[arguments[index].value].kind {
                // A parameter can be made a function too easily for that to show much.
                let is_known = name.owner.is_some()
                    || self.context.scope.get(Sort::Value, name.text).is_some();
                let list = if is_known { &mut repairs } else { &mut unlikely };
                list.push(self.parenthesise(function, pair[0].to(last)));
            }
            let [first, second] = [pair[0], pair[1]].map(|span| self.sources.text_at(span));
            let help = "two of the arguments seem to be in the wrong order";
            repairs.push(Repair::new(Slip::Order, help, [(pair[0], second), (pair[1], first)]));
        }
        if spans.len() > 1 {
            let parts: Vec<_> = spans.iter().map(|&span| self.sources.text_at(span)).collect();
            let (help, tuple) = (
                "this function takes a tuple, as in `f (a, b)`",
                format!("({})", parts.join(", ")),
            );
            repairs.push(Repair::new(Slip::Commas, help, [(spans[0].to(last), &*tuple)]));
        }
        // An operator is likeliest to be missing just before the last part, or after the first.
        for place in [last, spans[0]].into_iter().take(spans.len().min(2)) {
            for operator in ["^", "@", "*", "*."] {
                let help = format!(
                    "an operator seems to be missing before `{}`: perhaps `{operator}`",
                    excerpt(self.sources.text_at(place))
                );
                repairs.push(Repair::new(
                    Slip::Juxtaposition,
                    help,
                    [(place.before(), &*format!(" {operator} "))],
                ));
            }
        }
        [repairs, unlikely].concat()
    }
}

fn other_operators(written: &str, span: Span) -> Vec<Repair> {
    let others = OPERATORS.iter().filter(|(own, ..)| *own == written);
    others.map(|&(_, other, help)| Repair::new(Slip::Operator, help, [(span, other)])).collect()
}
