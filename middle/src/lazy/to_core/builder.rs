//! Writing monomorphic Core, with each type worked out from the parts.

use std::rc::Rc;

use pcf_frontend::Position;
use pcf_frontend::core::{
    Arm, Binder, Binding, BindingKind, Cell, Comparison, Expression, ExpressionKind, Literal, Node,
    Pattern, PatternKind, Primitive, Terms, Variable,
};
use pcf_frontend::types::{Data, Head, Tag, Type, Types};

use crate::UniqueNames;

pub(super) struct Builder {
    pub(super) types: Types,
    pub(super) terms: Terms,
    pub(super) generated: Vec<Data>,
    type_names: UniqueNames,
    /// Of what is being written.
    pub(super) position: Position,
    /// Those that come before the expression being written.
    pub(super) bindings: Vec<Binding>,
}

impl Builder {
    pub(super) fn new(types: Types) -> Self {
        Self {
            types,
            terms: Terms::default(),
            generated: Vec::new(),
            type_names: UniqueNames::avoiding(["int", "nat", "string", "bool", "unit", "answer"]),
            position: Position::NONE,
            bindings: Vec::new(),
        }
    }

    pub(super) fn declare(&mut self, name: &str) -> (Data, Type) {
        let data = self.types.declare(&self.type_names.fresh(name), Vec::new());
        self.generated.push(data);
        (data, self.types.make(Head::Data(data), &[]))
    }

    pub(super) fn add(&mut self, ty: Type, kind: ExpressionKind) -> Expression {
        self.terms.expressions.push(Node { kind, ty, position: self.position })
    }

    pub(super) fn variable(&mut self, name: &str, ty: Type) -> Variable {
        self.terms.variables.push(Binder { name: name.into(), ty, parameters: Rc::default() })
    }

    pub(super) fn get(&mut self, variable: Variable) -> Expression {
        self.add(self.terms[variable].ty, ExpressionKind::Variable(variable, Vec::new()))
    }

    pub(super) fn get_all(&mut self, variables: &[Variable]) -> Vec<Expression> {
        variables.iter().map(|&variable| self.get(variable)).collect()
    }

    pub(super) fn number(&mut self, number: i64) -> Expression {
        self.add(Type::INT, ExpressionKind::Literal(Literal::Number(number)))
    }

    pub(super) fn construct(&mut self, ty: Type, tag: Tag, fields: Vec<Expression>) -> Expression {
        self.add(ty, ExpressionKind::Construct(tag, fields))
    }

    pub(super) fn truth(&mut self, holds: bool) -> Expression {
        self.construct(Type::BOOL, holds.into(), Vec::new())
    }

    pub(super) fn tuple(&mut self, fields: Vec<Expression>) -> Expression {
        let types: Vec<_> = fields.iter().map(|&field| self.terms[field].ty).collect();
        let ty = self.types.make(Head::Tuple, &types);
        self.construct(ty, 0, fields)
    }

    pub(super) fn unit(&mut self) -> Expression {
        self.tuple(Vec::new())
    }

    pub(super) fn primitive(
        &mut self,
        primitive: Primitive,
        ty: Type,
        operands: Vec<Expression>,
    ) -> Expression {
        self.add(ty, ExpressionKind::Primitive(primitive, operands))
    }

    pub(super) fn calculate(
        &mut self,
        primitive: Primitive,
        left: Expression,
        right: i64,
    ) -> Expression {
        let right = self.number(right);
        self.primitive(primitive, Type::INT, vec![left, right])
    }

    pub(super) fn compare(
        &mut self,
        left: Expression,
        comparison: Comparison,
        right: Expression,
    ) -> Expression {
        self.primitive(Primitive::Compare(comparison), Type::BOOL, vec![left, right])
    }

    pub(super) fn error(&mut self, ty: Type, position: Position, text: &str) -> Expression {
        let text = self
            .add(Type::STRING, ExpressionKind::Literal(Literal::String(text.as_bytes().into())));
        let kind = ExpressionKind::Primitive(Primitive::Fail, vec![text]);
        self.terms.expressions.push(Node { kind, ty, position })
    }

    pub(super) fn read(&mut self, cell: Variable, index: usize) -> Expression {
        let (ty, cell) = (self.types.field(self.terms[cell].ty, 0, index), self.get(cell));
        self.primitive(Primitive::Cell(Cell::Read(index)), ty, vec![cell])
    }

    pub(super) fn write(&mut self, cell: Variable, index: usize, value: Expression) {
        let cell = self.get(cell);
        let write =
            self.primitive(Primitive::Cell(Cell::Write(index)), Type::UNIT, vec![cell, value]);
        self.perform(write);
    }

    /// Reads now, before what is written next can change the field.
    pub(super) fn save(&mut self, name: &str, cell: Variable, index: usize) -> Variable {
        let value = self.read(cell, index);
        self.define(name, value)
    }

    pub(super) fn restore(&mut self, cell: Variable, index: usize, saved: Variable) {
        let value = self.get(saved);
        self.write(cell, index, value);
    }

    pub(super) fn set(&mut self, cell: Variable, index: usize, number: i64) {
        let number = self.number(number);
        self.write(cell, index, number);
    }

    pub(super) fn increase(&mut self, cell: Variable, index: usize, amount: i64) {
        let old = self.read(cell, index);
        let new = self.calculate(Primitive::Add, old, amount);
        self.write(cell, index, new);
    }

    pub(super) fn compare_fields(
        &mut self,
        left: (Variable, usize),
        comparison: Comparison,
        right: (Variable, usize),
    ) -> Expression {
        let [left, right] = [left, right].map(|(cell, index)| self.read(cell, index));
        self.compare(left, comparison, right)
    }

    pub(super) fn compare_with(
        &mut self,
        left: Expression,
        comparison: Comparison,
        right: i64,
    ) -> Expression {
        let right = self.number(right);
        self.compare(left, comparison, right)
    }

    pub(super) fn field_is(&mut self, cell: Variable, index: usize, number: i64) -> Expression {
        let field = self.read(cell, index);
        self.compare_with(field, Comparison::Equal, number)
    }

    pub(super) fn both(&mut self, left: Expression, right: Expression) -> Expression {
        let no = self.truth(false);
        self.conditional(left, right, no)
    }

    pub(super) fn either(&mut self, left: Expression, right: Expression) -> Expression {
        let yes = self.truth(true);
        self.conditional(left, yes, right)
    }

    pub(super) fn cell(&mut self, ty: Type, fields: Vec<Expression>) -> Expression {
        self.primitive(Primitive::Cell(Cell::New), ty, fields)
    }

    /// A call whose arguments are all variables.
    pub(super) fn call_with(&mut self, function: Variable, arguments: &[Variable]) -> Expression {
        let arguments = self.get_all(arguments);
        self.call(function, arguments)
    }

    /// A function without parameters is given `()`.
    pub(super) fn apply(
        &mut self,
        function: Expression,
        mut arguments: Vec<Expression>,
    ) -> Expression {
        arguments.extend(arguments.is_empty().then(|| self.unit()));
        let ty =
            arguments.iter().fold(self.terms[function].ty, |ty, _| self.types.arguments(ty)[1]);
        self.add(ty, ExpressionKind::Apply(function, arguments))
    }

    pub(super) fn call(&mut self, function: Variable, arguments: Vec<Expression>) -> Expression {
        let function = self.get(function);
        self.apply(function, arguments)
    }

    pub(super) fn function_type(&mut self, parameters: &[Type], result: Type) -> Type {
        self.types.function(if parameters.is_empty() { &[Type::UNIT] } else { parameters }, result)
    }

    pub(super) fn function(&mut self, parameters: &[Variable], body: Expression) -> Expression {
        let mut patterns: Vec<_> =
            parameters.iter().map(|&parameter| self.binder(parameter)).collect();
        patterns.extend(patterns.is_empty().then(|| self.any(Type::UNIT)));
        self.function_of(patterns, body)
    }

    /// A function of one tuple, which a call through a closure passes in one go.
    pub(super) fn tupled(&mut self, parameters: &[Variable], body: Expression) -> Expression {
        let types: Vec<_> = parameters.iter().map(|&parameter| self.terms[parameter].ty).collect();
        let ty = self.types.make(Head::Tuple, &types);
        let pattern = self.constructor(ty, 0, parameters);
        self.function_of(vec![pattern], body)
    }

    fn function_of(&mut self, patterns: Vec<Pattern>, body: Expression) -> Expression {
        let types: Vec<_> = patterns.iter().map(|&pattern| self.terms[pattern].ty).collect();
        let ty = self.types.function(&types, self.terms[body].ty);
        self.add(ty, ExpressionKind::Function(patterns, body))
    }

    pub(super) fn conditional(
        &mut self,
        condition: Expression,
        then: Expression,
        otherwise: Expression,
    ) -> Expression {
        self.add(self.terms[then].ty, ExpressionKind::If(condition, then, otherwise))
    }

    pub(super) fn matching(
        &mut self,
        value: Expression,
        arms: Vec<(Pattern, Expression)>,
    ) -> Expression {
        let ty = self.terms[arms[0].1].ty;
        let arms = arms.into_iter().map(|(pattern, body)| Arm { pattern, guard: None, body });
        self.add(ty, ExpressionKind::Match(value, arms.collect()))
    }

    /// `match value with Tag fields -> then | _ -> otherwise`
    pub(super) fn if_constructor(
        &mut self,
        value: Expression,
        (tag, fields): (Tag, &[Variable]),
        then: Expression,
        otherwise: Expression,
    ) -> Expression {
        let ty = self.terms[value].ty;
        let arms = vec![(self.constructor(ty, tag, fields), then), (self.any(ty), otherwise)];
        self.matching(value, arms)
    }

    /// The same, where the fields do not matter.
    pub(super) fn if_tag(
        &mut self,
        value: Expression,
        tag: Tag,
        then: Expression,
        otherwise: Expression,
    ) -> Expression {
        let ty = self.terms[value].ty;
        let arms = vec![(self.tag_pattern(ty, tag), then), (self.any(ty), otherwise)];
        self.matching(value, arms)
    }

    pub(super) fn tag_pattern(&mut self, ty: Type, tag: Tag) -> Pattern {
        let fields = self.types.fields(ty, tag).into_iter().map(|field| self.any(field)).collect();
        self.pattern(ty, PatternKind::Construct(tag, fields))
    }

    /// New variables for the constructor's fields.
    pub(super) fn fields<const N: usize>(
        &mut self,
        ty: Type,
        tag: Tag,
        names: [&str; N],
    ) -> [Variable; N] {
        let types = self.types.fields(ty, tag);
        std::array::from_fn(|index| self.variable(names[index], types[index]))
    }

    pub(super) fn pattern(&mut self, ty: Type, kind: PatternKind) -> Pattern {
        self.terms.patterns.push(Node { kind, ty, position: self.position })
    }

    pub(super) fn any(&mut self, ty: Type) -> Pattern {
        self.pattern(ty, PatternKind::Any)
    }

    fn binder(&mut self, variable: Variable) -> Pattern {
        let any = self.any(self.terms[variable].ty);
        self.pattern(self.terms[variable].ty, PatternKind::As(any, variable))
    }

    pub(super) fn constructor(&mut self, ty: Type, tag: Tag, fields: &[Variable]) -> Pattern {
        let fields = fields.iter().map(|&field| self.binder(field)).collect();
        self.pattern(ty, PatternKind::Construct(tag, fields))
    }

    /// Binds the value, unless it is a variable already.
    pub(super) fn define(&mut self, name: &str, value: Expression) -> Variable {
        if let ExpressionKind::Variable(variable, _) = self.terms[value].kind {
            return variable;
        }
        let variable = self.variable(name, self.terms[value].ty);
        let pattern = self.binder(variable);
        self.bindings.push(Binding::monomorphic(pattern, value));
        variable
    }

    pub(super) fn define_recursive(&mut self, variable: Variable, function: Expression) {
        let kind = BindingKind::Recursive(vec![(variable, function)]);
        self.bindings.push(Binding::new(Rc::default(), kind));
    }

    pub(super) fn perform(&mut self, action: Expression) {
        let pattern = self.any(self.terms[action].ty);
        self.bindings.push(Binding::monomorphic(pattern, action));
    }

    /// Puts the bindings made since `mark` around the result.
    pub(super) fn close(&mut self, mark: usize, result: Expression) -> Expression {
        match self.bindings.split_off(mark) {
            none if none.is_empty() => result,
            bindings => self.add(self.terms[result].ty, ExpressionKind::Block(bindings, result)),
        }
    }
}
