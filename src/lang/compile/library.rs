//! Which asks the activities beside a mission might meet, if a planner added them.

use std::collections::HashMap;

use crate::lang::ast::{Atom, AtomKind, Comparison, Definition, Form, Keyword, Verb};
use crate::lang::program::Program;
use crate::world::value_name;

/// An effect's arguments and then its value; `None` is a parameter, which matches anything.
type Pattern<'p> = Vec<Option<&'p str>>;

/// The effects of a program's activities, by the name of their variable.
pub(super) struct Library<'p> {
    effects: HashMap<Option<&'p str>, Vec<Pattern<'p>>>,
}

impl<'p> Library<'p> {
    pub(super) fn new(program: &'p Program, mission: &Definition) -> Library<'p> {
        let mut effects = HashMap::<_, Vec<_>>::new();
        let is_activity = |d: &&Definition| {
            d.keyword != Some(Keyword::Mission) && d.name.text != mission.name.text
        };
        for activity in program.definitions.iter().filter(is_activity) {
            let fixed = |atom: &'p Atom| {
                let is_parameter = atom.kind == AtomKind::Name
                    && activity.parameters.iter().any(|p| p.text == atom.text);
                (!is_parameter).then_some(atom.text.as_str())
            };
            activity.body.walk(&mut |step| {
                let comparisons = match &*step.form {
                    Form::State(Verb::Tell | Verb::Set, comparisons) => comparisons,
                    Form::Bare { state, .. } => std::slice::from_ref(state),
                    _ => return,
                };
                for Comparison { variable, value, .. } in comparisons {
                    let pattern = variable.args.iter().chain([value]).map(fixed).collect();
                    effects.entry(fixed(&variable.name)).or_default().push(pattern);
                }
            });
        }
        Library { effects }
    }

    /// Whether some effect could give `name(args)` that value, or with `None` any value.
    pub(super) fn may_give(&self, name: &str, args: &[&str], value: Option<&str>) -> bool {
        let wanted = || args.iter().map(|&arg| Some(arg)).chain([value]);
        let agree = |(a, b): (&Option<&str>, Option<&str>)| {
            a.zip(b).is_none_or(|(a, b)| value_name(a) == value_name(b))
        };
        let mut patterns =
            [Some(name), None].into_iter().filter_map(|name| self.effects.get(&name)).flatten();
        patterns.any(|pattern| {
            pattern.len() == args.len() + 1 && pattern.iter().zip(wanted()).all(agree)
        })
    }
}
