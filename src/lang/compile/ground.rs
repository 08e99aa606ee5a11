//! Goal-directed grounding (Kennell 5.3.1, 6.5): only the calls that might serve a goal are made.
//!
//! A goal binds some parameters of an activity that has a matching effect, and objects bind the
//! rest. A binding is dropped as soon as the activity needs something that is false for good. The
//! asks of each call are then goals in their turn.

use std::collections::{BTreeSet, HashMap, HashSet, VecDeque};

use super::{Compiled, Compiler, MAX_STEPS, Surroundings};
use crate::lang::ast::Definition;
use crate::lang::program::Program;
use crate::lang::summary::{Asked, Slot};
use crate::source::{Fault, Span, did_you_mean};
use crate::temporal::{Cost, Time};
use crate::tpn::{Call, Condition, Draft, EpisodeId, Kind, Network, Purpose};
use crate::world::{State, World, value_name, variable_name, variable_parts};

/// How many bindings may be tried, partial ones included.
const MAX_BINDINGS: u64 = 5_000_000;

/// What activities are wanted for.
#[derive(Clone, Copy)]
pub(crate) struct Demand<'a> {
    pub(crate) network: &'a Network,
    pub(crate) goals: &'a [Condition],
    pub(crate) state: &'a State,
    /// Once this is so, the result is cut short.
    pub(crate) is_interrupted: &'a dyn Fn() -> bool,
}

/// Calls of activities, each a thread of one network whose names extend the mission's.
pub(crate) struct Ground {
    pub(crate) network: Network,
    pub(crate) calls: Vec<Call>,
    /// For a goal, the first reason why an activity with a matching effect cannot serve it.
    pub(crate) gaps: HashMap<Condition, Gap>,
}

impl Ground {
    pub(crate) fn root_of(&self, call: usize) -> EpisodeId {
        self.network[EpisodeId::ROOT].children[call]
    }
}

#[derive(Clone)]
pub(crate) struct Gap {
    pub(crate) words: String,
    /// The activity's name.
    pub(crate) span: Span,
}

pub(in crate::lang) fn ground(
    program: &Program,
    mission: &Definition,
    demand: Demand,
    surroundings: Surroundings,
) -> Compiled<Ground> {
    let (world, network) = (surroundings.world, demand.network);
    let mut compiler = Compiler::new(program, mission, Some(surroundings));
    let objects = objects(program, world);
    compiler.names = network.names.clone();
    let tells = network.episodes().filter_map(|(_, episode)| episode.tell());
    let told: HashSet<_> =
        tells.map(|it| variable_parts(network.names.variable(it.variable)).0).collect();

    let (mut goals, mut seen) = (VecDeque::from_iter(demand.goals.iter().copied()), HashSet::new());
    let (mut calls, mut drafts, mut gaps) = (Vec::new(), Vec::new(), HashMap::new());
    let (mut made, mut faults, mut tried) = (HashSet::new(), Vec::new(), 0);
    while let Some(goal) = goals.pop_front().filter(|_| !(demand.is_interrupted)()) {
        if !seen.insert(goal) {
            continue;
        }
        let mut found = Vec::new();
        for (index, bound) in compiler.library.givers(&compiler.names, goal) {
            let is_static =
                |name| !told.contains(name) && compiler.library.effects_on(name).next().is_none();
            let asks = program.summaries[index].asks.iter();
            let mut binder = Binder {
                activity: &program.definitions[index],
                statics: asks
                    .filter(|it| it.is_certain && it.pattern.name().is_some_and(is_static))
                    .collect(),
                state: demand.state,
                tried: &mut tried,
                found: &mut found,
                gap: None,
            };
            binder.start(&objects, &bound)?;
            if let Some(words) = binder.gap {
                gaps.entry(goal).or_insert(Gap { words, span: binder.activity.name.span });
            }
        }
        for call in found.into_iter().filter(|call| made.insert(call.clone())) {
            let constraints = compiler.labels.constraint_count();
            (compiler.depth, compiler.least_total, compiler.total_cost) =
                (0, Time::ZERO, Cost::ZERO);
            match compiler.added(&call, mission.name.span) {
                Ok(draft) => {
                    add_goals(&draft, &mut goals);
                    drafts.push(draft);
                    calls.push(call);
                }
                Err(fault) if compiler.steps > MAX_STEPS => return Err(too_many(fault.span)),
                Err(fault) => {
                    compiler.labels.truncate(constraints);
                    let words = format!("{call} cannot be carried out, as {}", fault.message());
                    gaps.entry(goal).or_insert(Gap { words, span: fault.span });
                    faults.push((call, fault));
                }
            }
        }
    }
    // That an argument is no region rules out one call. Any other fault of every call is the text's.
    let sound: HashSet<_> = calls.iter().map(|call| &call.activity).collect();
    let is_in_text = |(call, fault): &(Call, Fault)| {
        !sound.contains(&call.activity)
            && !call.args.iter().any(|it| fault.message().contains(&format!("`{it}`")))
    };
    if let Some((_, fault)) = faults.into_iter().find(is_in_text)
        && !(demand.is_interrupted)()
    {
        return Err(fault);
    }
    let network =
        compiler.finish(mission, Draft::new(Kind::Parallel, mission.name.span, drafts))?;
    Ok(Ground { network, calls, gaps })
}

fn too_many(span: Span) -> Fault {
    Fault::new(
        span,
        "there are too many ways to bind the parameters of the activities that the goals need",
    )
    .help("give the parameters types, or have the activities ask for facts that relate them")
}

fn add_goals(draft: &Draft, goals: &mut VecDeque<Condition>) {
    if let Kind::Ask(ask) = &draft.kind
        && ask.purpose == Purpose::Goal
    {
        goals.extend(&ask.conditions);
    }
    draft.children.iter().for_each(|child| add_goals(child, goals));
}

/// By type; under `None`, all.
type Objects<'a> = HashMap<Option<&'a str>, BTreeSet<String>>;

fn objects<'a>(program: &'a Program, world: &'a World) -> Objects<'a> {
    fn names<'n>(names: impl IntoIterator<Item = &'n String>) -> BTreeSet<String> {
        names.into_iter().map(|it| value_name(it)).collect()
    }
    let listed = program.model.as_ref().map_or(&world.objects, |model| &model.objects);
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
struct Binder<'a> {
    activity: &'a Definition,
    /// What it needs of variables that nothing changes.
    statics: Vec<&'a Asked>,
    state: &'a State,
    tried: &'a mut u64,
    found: &'a mut Vec<Call>,
    gap: Option<String>,
}

impl Binder<'_> {
    fn start(&mut self, objects: &Objects, bound: &[(usize, &str)]) -> Compiled<()> {
        let Definition { name, parameters, types, .. } = self.activity;
        let mut domains = Vec::new();
        for (index, (parameter, kind)) in parameters.iter().zip(types).enumerate() {
            let kind = kind.as_ref().map(|kind| kind.text.as_str());
            let mut domain = objects.get(&kind).cloned().unwrap_or_default();
            let wanted = bound.iter().find(|it| it.0 == index).map(|it| it.1);
            domain.retain(|object| wanted.is_none_or(|wanted| wanted == object));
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
            domains.push((index, domain));
        }
        domains.sort_by_key(|(_, domain)| domain.len());
        let mut args = vec![None; parameters.len()];
        match self.holds(&args, None) {
            true => self.bind(&mut args, &domains),
            false => Ok(()),
        }
    }

    fn bind<'d>(
        &mut self,
        args: &mut [Option<&'d str>],
        domains: &'d [(usize, BTreeSet<String>)],
    ) -> Compiled<()> {
        let Some(((index, domain), rest)) = domains.split_first() else {
            self.found.push(self.call(args));
            return Ok(());
        };
        for object in domain {
            *self.tried += 1;
            if *self.tried > MAX_BINDINGS || self.found.len() > MAX_STEPS / 4 {
                return Err(too_many(self.activity.name.span));
            }
            args[*index] = Some(object);
            if self.holds(args, Some(*index)) {
                self.bind(args, rest)?;
            }
        }
        args[*index] = None;
        Ok(())
    }

    /// Whether the static needs hold that binding the `latest` parameter has made ground.
    fn holds(&mut self, args: &[Option<&str>], latest: Option<usize>) -> bool {
        let unmet = self.statics.iter().find_map(|Asked { pattern, negated, .. }| {
            if latest.is_some_and(|latest| !pattern.0.contains(&Slot::Parameter(latest))) {
                return None;
            }
            let texts = pattern.0.iter().map(|slot| match *slot {
                Slot::Fixed(ref text) => Some(text.as_str()),
                Slot::Parameter(index) => args[index],
                Slot::Any => None,
            });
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
