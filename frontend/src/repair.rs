//! Repairs to a program's text. One becomes a hint only if the program is checked again with it, and
//! is the better for it.

use crate::{Diagnostic, Sources, Span};

/// The kinds of mistake that have a repair.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Slip {
    /// No `;;` or `;`.
    Separator,
    Else,
    /// The wrong operator.
    Operator,
    /// No operator at all.
    Juxtaposition,
    Parentheses,
    /// Commas for spaces or for semicolons, or the reverse.
    Commas,
    Order,
    MissingArguments,
    /// A value that has to be wrapped, opened or turned into another type.
    Conversion,
}

impl Slip {
    /// Whether its repair stands in for code that only the user can write.
    pub(crate) fn leaves_a_gap(self) -> bool {
        matches!(self, Self::Else | Self::MissingArguments)
    }
}

/// An expression of any type.
pub(crate) const GAP: &str = "(assert false)";

#[derive(Clone, Debug)]
pub(crate) struct Repair {
    pub(crate) slip: Slip,
    pub(crate) help: String,
    /// In order.
    pub(crate) edits: Vec<(Span, String)>,
}

impl Repair {
    pub(crate) fn new<'a>(
        slip: Slip,
        help: impl Into<String>,
        edits: impl IntoIterator<Item = (Span, &'a str)>,
    ) -> Self {
        let edits = edits.into_iter().map(|(span, text)| (span, text.to_owned())).collect();
        Self { slip, help: help.into(), edits }
    }

    fn growth(&self) -> i32 {
        self.edits.iter().map(|(span, text)| text.len() as i32 - span.range().len() as i32).sum()
    }
}

/// One way to report an error.
pub(crate) struct Suspect {
    pub(crate) diagnostic: Diagnostic,
    pub(crate) score: i32,
    /// Whether its item has a second error, which no change here would remove.
    pub(crate) is_one_of_several: bool,
}

/// An item's error, with the ways to report it.
pub(crate) struct Dispute {
    /// Its place among the diagnostics.
    pub(crate) index: usize,
    pub(crate) item: Span,
    /// The likeliest first.
    pub(crate) suspects: Vec<Suspect>,
}

/// Gives where the errors of another text start, unless that would now take too long.
pub(crate) type Recheck<'a> = &'a mut dyn FnMut(Sources) -> Option<Vec<u32>>;

impl Dispute {
    /// Puts the best report in place of the first one.
    pub(crate) fn settle(
        self,
        diagnostics: &mut [Diagnostic],
        sources: &Sources,
        recheck: Recheck,
    ) {
        let found_at = diagnostics[self.index].span().unwrap_or(self.item);
        let mut helps = |repair: &Repair, may_leave_after: Option<u32>| {
            let Some(errors) = recheck(sources.edited(&repair.edits)) else { return false };
            let moved = |offset: u32| offset.saturating_add_signed(repair.growth());
            let own = errors
                .into_iter()
                .filter(|at| (self.item.start..=moved(self.item.end)).contains(at));
            own.min().is_none_or(|next| may_leave_after.is_some_and(|end| next >= moved(end)))
        };
        if let Some(repair) = separators(self.item, sources).find(|repair| helps(repair, None)) {
            diagnostics[self.index] = diagnostics[self.index].clone().repaired(repair);
            return;
        }
        let (mut best, mut untried) = (None::<(i32, Diagnostic)>, Vec::new());
        for Suspect { diagnostic, score, is_one_of_several } in self.suspects {
            let end = found_at.end.max(diagnostic.span().unwrap_or(found_at).end);
            let may_leave_after = is_one_of_several.then_some(end);
            let total = |repair: &Repair| score + crate::infer::worth(repair.slip);
            let leads = |score: i32| best.as_ref().is_none_or(|(best, _)| score > *best);
            let (hopeful, others): (Vec<_>, _) =
                diagnostic.proposals().iter().cloned().partition(|repair| leads(total(repair)));
            untried.extend(
                others
                    .into_iter()
                    .filter(|repair| repair.slip == Slip::Operator)
                    .map(|repair| (repair, may_leave_after)),
            );
            match hopeful.into_iter().find(|repair| helps(repair, may_leave_after)) {
                Some(repair) => best = Some((total(&repair), diagnostic.repaired(repair))),
                None if leads(score) => best = Some((score, diagnostic)),
                None => {}
            }
        }
        let Some((_, best)) = best else { return };
        // The wrong operator may be less likely than the expression around it, and still be the cure.
        let place = best.span().filter(|_| !best.is_repaired()).unwrap_or_default();
        let inner = untried.into_iter().find(|(repair, may_leave_after)| {
            place.holds(repair.edits[0].0) && helps(repair, *may_leave_after)
        });
        diagnostics[self.index] =
            inner.into_iter().fold(best, |best, (repair, _)| best.repaired(repair));
    }
}

/// A line that is no further right than its item's first was perhaps meant to start another.
fn separators(item: Span, sources: &Sources) -> impl Iterator<Item = Repair> {
    const MOST: usize = 2;
    let source = sources.at(item.start);
    let [first, last] = [item.start, item.end].map(|offset| source.own_position(offset).line);
    let margin = |line: &str| line.len() - line.trim_start().len();
    let own = source.line(first).map_or(0, |(line, _)| margin(line));
    let starts_phrase = move |&(_, (line, _)): &(u32, (&str, u32))| {
        let word = line.trim_start().split(|next: char| !next.is_alphanumeric()).next();
        margin(line) <= own
            && line
                .trim_start()
                .starts_with(|first: char| first.is_alphanumeric() || "([\"".contains(first))
            && !line.trim_start().starts_with("(*")
            && !matches!(
                word,
                Some("and" | "in" | "then" | "else" | "with" | "end" | "done" | "let")
            )
    };
    let lines = (first + 1..=last).filter_map(|number| Some((number, source.line(number)?)));
    lines.filter(starts_phrase).take(MOST).map(|(number, (_, start))| {
        let help =
            format!("a line break does not end a definition: `;;` is missing before line {number}");
        Repair::new(Slip::Separator, help, [(Span { start, end: start }, ";; ")])
    })
}
