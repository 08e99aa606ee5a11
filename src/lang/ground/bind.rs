//! The ways to bind an activity's parameters, given what it needs of variables that nothing changes.

use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use super::{Compiled, MAX_STEPS};
use crate::model::{Asked, Definition, Program, Slot};
use crate::source::{Fault, Span, did_you_mean};
use crate::tpn::Call;
use crate::world::{State, World, value_name, variable_name, variable_parts};

/// How many bindings may be tried, partial ones included.
const MAX_BINDINGS: u64 = 1_000_000;

pub(super) fn too_many(span: Span) -> Fault {
    Fault::new(
        span,
        "there are too many ways to bind the parameters of the activities that the goals need",
    )
    .help("give the parameters types, or have the activities ask for facts that relate them")
}

/// A variable's arguments, and then its value.
type Row<'a> = Rc<[&'a str]>;

/// The state, as rows.
pub(super) struct Relations<'a> {
    /// By a variable's name, a position in such a row, and what is there.
    rows: HashMap<(&'a str, usize, &'a str), Vec<Row<'a>>>,
    longest: HashMap<&'a str, usize>,
}

impl<'a> Relations<'a> {
    pub(super) fn new(state: &'a State) -> Relations<'a> {
        let (mut rows, mut longest) = (HashMap::<_, Vec<_>>::new(), HashMap::new());
        for (variable, value) in state.values() {
            let (name, args) = variable_parts(variable);
            let row: Rc<[_]> = args.into_iter().chain([value]).collect();
            longest.entry(name).and_modify(|it| *it = row.len().max(*it)).or_insert(row.len());
            for (at, &text) in row.iter().enumerate() {
                rows.entry((name, at, text)).or_default().push(row.clone());
            }
        }
        Relations { rows, longest }
    }

    /// All that a parameter may be for `need` to hold, if that says anything of it.
    fn allowed(
        &self,
        need: &Asked,
        args: &[Option<&str>],
        parameter: usize,
    ) -> Option<Vec<&'a str>> {
        let (name, slots) = (need.pattern.name().filter(|_| !need.negated)?, &need.pattern.0[1..]);
        let column = slots.iter().position(|it| *it == Slot::Parameter(parameter))?;
        let known =
            || slots.iter().enumerate().filter_map(|(at, slot)| Some((at, text(slot, args)?)));
        // In a variable's name, an argument with a comma is not told apart from two.
        self.longest.get(name).is_none_or(|&it| it <= slots.len()).then_some(())?;
        let rows: &HashMap<(&str, usize, &str), Vec<Row<'a>>> = &self.rows;
        let fewest = known()
            .map(|(at, text)| rows.get(&(name, at, text)).map_or(&[][..], Vec::as_slice))
            .min_by_key(|it| it.len())?;
        let fitting = fewest
            .iter()
            .filter(|row| row.len() == slots.len() && known().all(|(at, text)| row[at] == text));
        Some(fitting.map(|row| row[column]).collect())
    }
}

fn text<'t>(slot: &'t Slot, args: &[Option<&'t str>]) -> Option<&'t str> {
    match *slot {
        Slot::Fixed(ref text) => Some(text),
        Slot::Parameter(index) => args[index],
        Slot::Any => None,
    }
}

/// In order, by type; under `None`, all.
pub(super) type Objects<'a> = HashMap<Option<&'a str>, Vec<String>>;

fn place(objects: &[String], name: &str) -> Option<usize> {
    objects.binary_search_by(|it| it.as_str().cmp(name)).ok()
}

pub(super) fn objects<'a>(program: &'a Program, world: &'a World) -> Objects<'a> {
    fn names<'n>(names: impl IntoIterator<Item = &'n String>) -> Vec<String> {
        BTreeSet::from_iter(names.into_iter().map(|it| value_name(it))).into_iter().collect()
    }
    let listed = program.declarations.as_ref().map_or(&world.objects, |model| &model.objects);
    let all = listed.values().flatten().chain(world.regions.keys()).chain(world.vehicles.keys());
    let mut objects = Objects::from([
        (None, names(all)),
        (Some("region"), names(world.regions.keys())),
        (Some("vehicle"), names(world.vehicles.keys())),
    ]);
    objects.extend(listed.iter().map(|(kind, members)| (Some(kind.as_str()), names(members))));
    objects
}

/// Finds the calls of one activity.
pub(super) struct Binder<'a> {
    pub(super) activity: &'a Definition,
    /// What it needs of variables that nothing changes.
    pub(super) statics: Vec<&'a Asked>,
    pub(super) state: &'a State,
    pub(super) relations: &'a Relations<'a>,
    pub(super) tried: &'a mut u64,
    pub(super) found: &'a mut Vec<Call>,
    pub(super) gap: Option<String>,
}

impl Binder<'_> {
    pub(super) fn start(&mut self, objects: &Objects, bound: &[(usize, &str)]) -> Compiled<()> {
        let Definition { name, parameters, types, .. } = self.activity;
        let mut domains = Vec::new();
        for (index, (parameter, kind)) in parameters.iter().zip(types).enumerate() {
            let kind = kind.as_ref().map(|kind| kind.text.as_str());
            let wanted = bound.iter().find(|it| it.0 == index).map(|it| it.1);
            let members = objects.get(&kind).map_or(&[][..], Vec::as_slice);
            let domain =
                wanted.map_or(members, |it| place(members, it).map_or(&[], |at| &members[at..=at]));
            if domain.is_empty() {
                let known = || objects.keys().flatten().copied();
                let slip = kind
                    .filter(|it| !objects.contains_key(&Some(*it)))
                    .and_then(|it| did_you_mean(it, known()));
                self.gap = Some(format!(
                    "{} needs {} for `{}`, and there is no such object{}{}",
                    name.text,
                    wanted.map_or("something".into(), |it| format!("`{it}`")),
                    parameter.text,
                    kind.map(|it| format!(" of type `{it}`")).unwrap_or_default(),
                    slip.map(|it| format!(" ({it})")).unwrap_or_default(),
                ));
                return Ok(());
            }
            domains.push(domain);
        }
        let mut args = vec![None; parameters.len()];
        match self.holds(&args, None) {
            true => self.bind(&mut args, &domains),
            false => Ok(()),
        }
    }

    /// Goes on with the parameter that has the fewest objects left.
    fn bind<'d>(&mut self, args: &mut [Option<&'d str>], domains: &[&'d [String]]) -> Compiled<()> {
        let open = (0..args.len()).filter(|&index| args[index].is_none());
        let narrowed = open.map(|it| (it, self.narrowed(args, it, domains[it])));
        let count = |(index, places): &(usize, Option<BTreeSet<usize>>)| {
            places.as_ref().map_or(domains[*index].len(), BTreeSet::len)
        };
        let Some((index, places)) = narrowed.min_by_key(count) else {
            self.found.push(self.call(args));
            return Ok(());
        };
        let all = (0..domains[index].len()).take_while(|_| places.is_none());
        for object in all.chain(places.iter().flatten().copied()).map(|at| &domains[index][at]) {
            *self.tried += 1;
            if *self.tried > MAX_BINDINGS || self.found.len() > MAX_STEPS / 4 {
                return Err(too_many(self.activity.name.span));
            }
            args[index] = Some(object);
            if self.holds(args, Some(index)) {
                self.bind(args, domains)?;
            }
        }
        args[index] = None;
        Ok(())
    }

    /// The places in `domain` that are worth trying, unless all are. Where no object will do, one
    /// is left, which tells what is lacking.
    fn narrowed(
        &self,
        args: &[Option<&str>],
        index: usize,
        domain: &[String],
    ) -> Option<BTreeSet<usize>> {
        let needs = self.statics.iter().filter(|_| domain.len() > 1);
        let allowed =
            needs.filter_map(|it| self.relations.allowed(it, args, index)).min_by_key(Vec::len)?;
        let places = BTreeSet::from_iter(allowed.into_iter().filter_map(|it| place(domain, it)));
        Some(if places.is_empty() { [0].into() } else { places })
    }

    /// Whether the static needs hold that binding the `latest` parameter has made ground.
    fn holds(&mut self, args: &[Option<&str>], latest: Option<usize>) -> bool {
        let unmet = self.statics.iter().find_map(|Asked { pattern, negated, .. }| {
            if latest.is_some_and(|latest| !pattern.0.contains(&Slot::Parameter(latest))) {
                return None;
            }
            let texts = pattern.0.iter().map(|slot| text(slot, args));
            let [name, ref middle @ .., value] = texts.collect::<Option<Vec<_>>>()?[..] else {
                return None;
            };
            let variable = variable_name(name, middle);
            ((self.state.get(&variable) == Some(value)) == *negated)
                .then_some((variable, *negated, value))
        });
        if let Some((variable, negated, value)) = unmet.as_ref().filter(|_| self.gap.is_none()) {
            let (call, sign) = (self.call(args), if *negated { "!=" } else { "=" });
            self.gap = Some(format!(
                "{call} needs `{variable} {sign} {value}`, which does not hold and which nothing gives"
            ));
        }
        unmet.is_none()
    }

    /// A parameter that is not bound stands for itself.
    fn call(&self, args: &[Option<&str>]) -> Call {
        let args = args.iter().zip(&self.activity.parameters);
        let args = args.map(|(arg, parameter)| arg.unwrap_or(&parameter.text).to_owned());
        Call { activity: self.activity.name.text.clone(), args: args.collect() }
    }
}
