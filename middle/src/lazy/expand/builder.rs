//! Writing flat expressions.

use pcf_frontend::Position;
use pcf_frontend::core::{Comparison, Literal, Logic, Primitive};
use pcf_frontend::flat::{Arm, Binder, Case, Expression, Kind, Probe, Unbound, Variable};
use pcf_frontend::limits::deeper;
use pcf_frontend::matching::Test;
use pcf_frontend::types::{Tag, Type};

use super::Expander;

impl Expander {
    pub(super) fn add(&mut self, ty: Type, kind: Kind) -> Expression {
        self.program.add(ty, Position::NONE, kind)
    }

    pub(super) fn is_scalar(&self, variable: Variable) -> bool {
        self.program.types.is_scalar(self.program[variable].ty)
    }

    pub(super) fn variable(&mut self, name: &str, ty: Type) -> Variable {
        let position = self.program.position;
        self.program.variables.push(Binder { name: name.into(), ty, position })
    }

    pub(super) fn fields(&mut self, ty: Type, tag: Tag) -> Vec<Variable> {
        let types = self.program.types.fields(ty, tag);
        types.into_iter().map(|field| self.variable("field", field)).collect()
    }

    pub(super) fn get(&mut self, variable: Variable) -> Expression {
        self.add(self.program[variable].ty, Kind::Variable(variable))
    }

    pub(super) fn number(&mut self, number: i64) -> Expression {
        self.add(Type::INT, Kind::Literal(Literal::Number(number)))
    }

    pub(super) fn string(&mut self, text: &str) -> Expression {
        self.add(Type::STRING, Kind::Literal(Literal::String(text.as_bytes().into())))
    }

    pub(super) fn truth(&mut self, holds: bool) -> Expression {
        self.add(Type::BOOL, Kind::Construct(holds.into(), Vec::new()))
    }

    pub(super) fn unit(&mut self) -> Expression {
        self.add(Type::UNIT, Kind::Construct(0, Vec::new()))
    }

    pub(super) fn probe(&mut self, probe: Probe, ty: Type, operands: &[Variable]) -> Expression {
        self.add(ty, Kind::Probe(probe, operands.to_vec()))
    }

    /// A number or a string in a class of its own. The analyses then do not take the code that
    /// computed it for code that may meet unbound variables.
    pub(super) fn bound(&mut self, value: Variable) -> Expression {
        let (ty, value) = (self.program[value].ty, self.get(value));
        self.primitive(Primitive::Logic(Logic::Bound), ty, &[value])
    }

    /// Waits until the variable has a value.
    pub(super) fn once_bound(
        &mut self,
        variable: Variable,
        arms: Vec<Arm>,
        body: impl FnOnce(&mut Self, Variable) -> Expression,
    ) -> Expression {
        let value = self.get(variable);
        self.strict(value, |this, value| {
            let (scrutinee, body) = (this.get(value), body(this, value));
            let case = Case { scrutinee, arms, default: Some(body), unbound: Unbound::Suspend };
            this.add(this.program[body].ty, Kind::Case(case))
        })
    }

    /// `own`, unless the variable is from outside the `Search.all` that is running.
    pub(super) fn unless_outer(
        &mut self,
        variable: Variable,
        outer: impl FnOnce(&mut Self) -> Expression,
        own: Expression,
    ) -> Expression {
        if !self.is_nested {
            return own;
        }
        let (is_outer, outer) = (self.probe(Probe::IsOuter, Type::BOOL, &[variable]), outer(self));
        self.conditional(is_outer, outer, own)
    }

    /// Evaluates each step, and gives the last one's value.
    pub(super) fn in_turn(
        &mut self,
        steps: Vec<Expression>,
        if_none: impl FnOnce(&mut Self) -> Expression,
    ) -> Expression {
        self.chain(steps, if_none, |this, first, rest| this.strict(first, |_, _| rest))
    }

    pub(super) fn primitive(
        &mut self,
        primitive: Primitive,
        ty: Type,
        operands: &[Expression],
    ) -> Expression {
        self.add(ty, Kind::Primitive(primitive, operands.to_vec()))
    }

    /// Compares two numbers, or two strings.
    pub(super) fn test(
        &mut self,
        comparison: Comparison,
        left: Variable,
        right: Expression,
    ) -> Expression {
        let left = self.get(left);
        self.primitive(Primitive::Compare(comparison), Type::BOOL, &[left, right])
    }

    fn bind(
        &mut self,
        form: fn(Variable, Expression, Expression) -> Kind,
        value: Expression,
        body: impl FnOnce(&mut Self, Variable) -> Expression,
    ) -> Expression {
        let variable = self.variable("t", self.program[value].ty);
        let body = deeper(|| body(self, variable));
        self.add(self.program[body].ty, form(variable, value, body))
    }

    pub(super) fn lazy(
        &mut self,
        value: Expression,
        body: impl FnOnce(&mut Self, Variable) -> Expression,
    ) -> Expression {
        match self.program[value].kind {
            Kind::Variable(variable) => body(self, variable),
            _ => self.bind(Kind::Let, value, body),
        }
    }

    pub(super) fn strict(
        &mut self,
        value: Expression,
        body: impl FnOnce(&mut Self, Variable) -> Expression,
    ) -> Expression {
        self.bind(Kind::Strict, value, body)
    }

    pub(super) fn print(&mut self, text: &str, then: Expression) -> Expression {
        if text.is_empty() {
            return then;
        }
        let text = self.string(text);
        let print = self.primitive(Primitive::PrintString, Type::UNIT, &[text]);
        self.strict(print, |_, _| then)
    }

    pub(super) fn conditional(
        &mut self,
        scrutinee: Expression,
        then: Expression,
        otherwise: Expression,
    ) -> Expression {
        self.program.conditional(Position::NONE, [scrutinee, then, otherwise])
    }

    /// A rigid `case` with an arm for each of these constructors.
    pub(super) fn case_on(
        &mut self,
        value: Variable,
        tags: Vec<Tag>,
        mut body: impl FnMut(&mut Self, Tag, &[Variable]) -> Expression,
    ) -> Case {
        let arm = |tag| {
            let fields = self.fields(self.program[value].ty, tag);
            Arm { test: Test::Tag(tag), body: body(self, tag, &fields), fields }
        };
        let arms = tags.into_iter().map(arm).collect();
        Case { scrutinee: self.get(value), arms, default: None, unbound: Unbound::Suspend }
    }

    /// The same, for every constructor that the program builds.
    pub(super) fn each_constructor(
        &mut self,
        value: Variable,
        body: impl FnMut(&mut Self, Tag, &[Variable]) -> Expression,
    ) -> Case {
        let tags = self.built.get(&self.program[value].ty).into_iter().flatten().copied().collect();
        self.case_on(value, tags, body)
    }

    /// Finishes a `case` with what to do for an unbound variable.
    pub(super) fn or_unbound(
        &mut self,
        case: Case,
        body: impl FnOnce(&mut Self, Variable) -> Expression,
    ) -> Expression {
        let variable = self.variable("v", self.program[case.scrutinee].ty);
        let body = body(self, variable);
        self.add(
            self.program[body].ty,
            Kind::Case(Case { unbound: Unbound::Then(variable, body), ..case }),
        )
    }

    pub(super) fn if_unbound(
        &mut self,
        value: Variable,
        body: impl FnOnce(&mut Self, Variable) -> Expression,
        otherwise: Expression,
    ) -> Expression {
        let (scrutinee, default) = (self.get(value), Some(otherwise));
        self.or_unbound(
            Case { scrutinee, arms: Vec::new(), default, unbound: Unbound::Suspend },
            body,
        )
    }

    /// Joins the steps with `then`. The last stays in tail position, so a list takes no stack.
    pub(super) fn chain(
        &mut self,
        steps: Vec<Expression>,
        if_none: impl FnOnce(&mut Self) -> Expression,
        mut then: impl FnMut(&mut Self, Expression, Expression) -> Expression,
    ) -> Expression {
        let joined = steps.into_iter().rev().reduce(|rest, first| then(self, first, rest));
        joined.unwrap_or_else(|| if_none(self))
    }

    /// Joins truths with `&&` if `false` is the one that decides, and with `||` if `true` is.
    pub(super) fn short_circuit(&mut self, steps: Vec<Expression>, decisive: bool) -> Expression {
        let join = |this: &mut Self, first, rest| {
            let decided = this.truth(decisive);
            let [then, otherwise] = if decisive { [decided, rest] } else { [rest, decided] };
            this.conditional(first, then, otherwise)
        };
        self.chain(steps, |this| this.truth(!decisive), join)
    }
}
