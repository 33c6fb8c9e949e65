//! Z3 checks the rules against SMT-LIB's own 64-bit operations.
//!
//! The identities and the masks are proved for all values. The rules that take intervals are proved for
//! all values in each of a grid of intervals, whose ends are where the rules change.

use std::fmt::Write as _;
use std::io::Write as _;
use std::process::{Command, Stdio};

use super::*;

const WORDS: [Word; 15] = {
    use Word::*;
    [
        Add,
        Subtract,
        Multiply,
        Divide,
        Remainder,
        DivideUnsigned,
        RemainderUnsigned,
        Monus,
        And,
        Or,
        Xor,
        ShiftLeft,
        ShiftRight,
        ShiftRightSigned,
        Wrap,
    ]
};
const EDGES: [i64; 14] =
    [i64::MIN, i64::MIN + 1, -1 << 62, -65, -2, -1, 0, 1, 2, 7, 63, 64, 1 << 62, i64::MAX];
const INTERVALS: [(i64, i64); 10] = [
    (i64::MIN, i64::MAX),
    (i64::MIN, -1),
    (-1 << 62, (1 << 62) - 1),
    (-5, 9),
    (-1, -1),
    (0, 0),
    (0, i64::MAX),
    (1, 1),
    (3, 200),
    (63, 63),
];

fn number(value: i64) -> String {
    format!("#x{value:016x}")
}

fn apply(word: Word, left: &str, right: &str) -> String {
    let (count, zero) = (format!("(bvand {right} {})", number(63)), number(0));
    let name = match word {
        Word::Add => "bvadd",
        Word::Subtract => "bvsub",
        Word::Multiply => "bvmul",
        // The first case of SMT-LIB's definition is written out, or Z3 compares two circuits.
        Word::Divide | Word::Remainder => {
            let name = if word == Word::Divide { "div" } else { "rem" };
            let are_natural = format!("(and (bvsle {zero} {left}) (bvsle {zero} {right}))");
            return format!(
                "(ite {are_natural} (bvu{name} {left} {right}) (bvs{name} {left} {right}))"
            );
        }
        Word::DivideUnsigned => "bvudiv",
        Word::RemainderUnsigned => "bvurem",
        Word::And => "bvand",
        Word::Or => "bvor",
        Word::Xor => "bvxor",
        Word::Monus => {
            return format!("(let ((d (bvsub {left} {right}))) (ite (bvslt d {zero}) {zero} d))");
        }
        Word::ShiftLeft => return format!("(bvshl {left} {count})"),
        Word::ShiftRight => return format!("(bvlshr {left} {count})"),
        Word::ShiftRightSigned => return format!("(bvashr {left} {count})"),
        Word::Wrap => return format!("(bvashr (bvshl {left} {count}) {count})"),
    };
    format!("({name} {left} {right})")
}

fn within(value: &str, interval: Interval) -> String {
    let Interval { low, high } = interval.meet(Interval::ANY);
    match low <= high {
        true => format!(
            "(and (bvsle {} {value}) (bvsle {value} {}))",
            number(low as i64),
            number(high as i64)
        ),
        false => "false".to_owned(),
    }
}

/// For Z3, products and quotients are far easier as whole numbers than as bits.
fn within_whole(value: &str, Interval { low, high }: Interval) -> String {
    let whole = |end: i128| if end < 0 { format!("(- {})", -end) } else { end.to_string() };
    format!("(<= {} {value} {})", whole(low), whole(high))
}

fn pairs() -> impl Iterator<Item = [Interval; 2]> {
    let all = || INTERVALS.into_iter().map(|(low, high)| Interval::new(low, high));
    all().flat_map(move |left| all().map(move |right| [left, right]))
}

/// Each claim is about the words `x` and `y`, or the whole numbers `m` and `n`.
#[track_caller]
fn prove(claims: impl IntoIterator<Item = String>) {
    const FALSEHOOD: &str = "(= (bvadd x y) x)";
    const PRELUDE: &str = "(declare-const x (_ BitVec 64)) (declare-const y (_ BitVec 64))
        (declare-const m Int) (declare-const n Int)
        (define-fun quotient () Int (ite (>= m 0) (div m n) (- (div (- m) n))))";
    let claims: Vec<_> = claims.into_iter().chain([FALSEHOOD.to_owned()]).collect();
    let mut script = PRELUDE.to_owned();
    for claim in &claims {
        writeln!(
            script,
            "(push) (assert (not {claim})) (check-sat-using (then simplify solve-eqs smt)) (pop)"
        )
        .unwrap();
    }
    let Ok(mut solver) = Command::new("z3")
        .args(["-in", "-T:600"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
    else {
        assert!(
            std::env::var_os("PCF_TEST_ALL").is_none(),
            "z3 is missing, and PCF_TEST_ALL is set"
        );
        return std::io::stderr().write_all(b"skipping what needs z3, which is missing\n").unwrap();
    };
    let mut input = solver.stdin.take().unwrap();
    std::thread::spawn(move || input.write_all(script.as_bytes()));
    let answers = String::from_utf8(solver.wait_with_output().unwrap().stdout).unwrap();
    let mut answers = answers.lines();
    assert!(claims.len() > 10);
    for claim in &claims {
        assert_eq!(
            answers.next(),
            Some(if claim == FALSEHOOD { "sat" } else { "unsat" }),
            "{claim}"
        );
    }
}

#[test]
fn the_identities_hold() {
    let form =
        |form: Form| if let Form::Number(value) = form { number(value) } else { "x".to_owned() };
    prove(IDENTITIES.iter().map(|&(word, [left, right], result)| {
        format!("(= {} {})", apply(word, &form(left), &form(right)), form(result))
    }));
}

#[test]
fn constants_are_computed_rightly() {
    let operands = || EDGES.into_iter().flat_map(|left| EDGES.map(|right| (left, right)));
    prove(WORDS.map(|word| {
        let claim = |(left, right)| {
            Some(format!(
                "(= {} {})",
                apply(word, &number(left), &number(right)),
                number(evaluate(word, left, right)?)
            ))
        };
        format!("(and {})", operands().filter_map(claim).collect::<String>())
    }));
}

#[test]
fn a_power_of_two_divides_by_its_mask_and_count() {
    let divisors = (0..64).map(|count| 1 << count).chain(EDGES);
    prove(divisors.filter_map(|divisor| {
        let ((mask, count), zero) = (mask_and_shift(divisor)?, number(0));
        let [remainder, masked, quotient, shifted] = [(Word::Remainder, divisor), (Word::And, mask), (Word::Divide, divisor), (Word::ShiftRightSigned, count)]
            .map(|(word, right)| apply(word, "x", &number(right)));
        Some(format!("(and (= (= {remainder} {zero}) (= {masked} {zero})) (=> (= {masked} {zero}) (= {quotient} {shifted})))"))
    }));
}

#[test]
fn a_result_lies_in_its_interval() {
    let claim = |word: Word, [left, right]: [Interval; 2]| {
        let exact = Interval::exact(word, left, right);
        let are_natural = left.low >= 0 && right.low >= 0;
        let whole = match word {
            Word::Add => "(+ m n)",
            Word::Subtract => "(- m n)",
            Word::Multiply => "(* m n)",
            Word::Divide => "quotient",
            Word::Remainder => "(ite (>= m 0) (mod m n) (- (mod (- m) n)))",
            Word::DivideUnsigned if are_natural => "(div m n)",
            Word::RemainderUnsigned if are_natural => "(mod m n)",
            // The kernel uses no interval that may have wrapped.
            _ if !exact.is_within(Interval::ANY) || exact == Interval::ANY => return None,
            _ => {
                return Some(format!(
                    "(=> {} {} {})",
                    within("x", left),
                    within("y", right),
                    within(&apply(word, "x", "y"), exact)
                ));
            }
        };
        let is_defined = if let Word::Add | Word::Subtract | Word::Multiply = word {
            "true"
        } else {
            "(distinct n 0)"
        };
        Some(format!(
            "(=> {} {} {is_defined} {})",
            within_whole("m", left),
            within_whole("n", right),
            within_whole(whole, exact)
        ))
    };
    prove(WORDS.into_iter().flat_map(|word| pairs().filter_map(move |pair| claim(word, pair))));
}

#[test]
fn an_operand_lies_where_its_result_says() {
    let claim = |word: Word, [result, right]: [Interval; 2]| {
        let (found, result) =
            (Interval::operand(word, result, right.only()), within(&apply(word, "x", "y"), result));
        (found != Interval::ANY)
            .then(|| format!("(=> {result} {} {})", within("y", right), within("x", found)))
    };
    prove(WORDS.into_iter().flat_map(|word| pairs().filter_map(move |pair| claim(word, pair))));
}

#[test]
fn operators_that_agree_give_the_same() {
    let claim = |[from, to]: [Word; 2], [left, right]: [Interval; 2]| {
        let [old, new] = [
            apply(from, "x", "y"),
            if to == Word::Add { "x".to_owned() } else { apply(to, "x", "y") },
        ];
        agree(from, to, left, right)
            .then(|| format!("(=> {} {} (= {old} {new}))", within("x", left), within("y", right)))
    };
    let words = WORDS.into_iter().flat_map(|from| WORDS.map(|to| [from, to]));
    prove(words.flat_map(|words| pairs().filter_map(move |pair| claim(words, pair))));
}

#[test]
fn the_highest_bit_goes_no_further_than_is_said() {
    let narrow = |value: &str| apply(Word::Wrap, value, &number(1));
    let flipped = |value: &str| apply(Word::Xor, value, &number(i64::MIN));
    let apart = WORDS.into_iter().filter(|&word| keeps_highest_bit_apart(word)).flat_map(|word| {
        // Z3 simplifies a product only where the lower bits are written out as such.
        let low = |value: &str| format!("((_ extract 62 0) {value})");
        let with_top = |value: &str, top: u8| format!("(concat #b{top} {})", low(value));
        [[0, 1], [1, 0], [1, 1]].map(|[left, right]| {
            let [old, new] = [[0, 0], [left, right]].map(|[left, right]| {
                low(&apply(word, &with_top("x", left), &with_top("y", right)))
            });
            format!("(= {old} {new})")
        })
    });
    let constants = WORDS.into_iter().flat_map(|word| {
        EDGES
            .into_iter()
            .flat_map(move |edge| [(word, [None, Some(edge)]), (word, [Some(edge), None])])
    });
    let ignored = constants.filter_map(|(word, constants)| {
        let [left, right] = constants.map(|constant| constant.map_or("x".to_owned(), number));
        let changed = match ignores_highest_bit(word, constants)? {
            0 => apply(word, &flipped(&left), &right),
            _ => apply(word, &left, &flipped(&right)),
        };
        Some(format!("(= {} {changed})", apply(word, &left, &right)))
    });
    let wrapped = format!("(or (= {0} x) (= {0} {1}))", narrow("x"), flipped("x"));
    prove(apart.chain(ignored).chain([wrapped]));
}
