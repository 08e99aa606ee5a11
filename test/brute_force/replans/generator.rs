//! Seeded random scenarios, of a kind whose runs can be judged from their logs alone.
//!
//! - It is always best to do each step as early as possible, so a plan is just a choice of branches
//!   and of the order of turns at the resource. For that, blocks have no lower bounds, and threads
//!   share no variable that the mission sets. Where they share the resource, only the whole mission
//!   has a deadline.
//! - Each branch of a `choose` or a `try` begins with a command, so the log shows when it is entered.
//! - Times are random to the microsecond, so that unrelated things never happen at one instant.
//! - A variable never changes twice within 5 s, so the executive does not treat it as flickering.

use std::collections::BTreeMap;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::scenario::{Command, Fact, Form, Micros, SECOND, Scenario, Step, StepId};

/// Variables 0 and 1 change only by observation. The mission sets this one, on one thread at a time.
/// Each later variable is the signal that one `when` waits for.
const OWN_VARIABLE: usize = 2;
const MAX_DECISIONS: u32 = 5;
const MAX_TURNS: u32 = 5;

/// A step before it has been numbered.
struct Tree(Form, Vec<Tree>);

impl Tree {
    /// Roughly how long it takes if nothing goes wrong.
    fn typical_duration(&self) -> Micros {
        let members = self.1.iter().map(Tree::typical_duration);
        match self.0 {
            Form::Command(command) => command.lower,
            Form::Wait(length) => length,
            Form::All => members.max().unwrap(),
            Form::Choose | Form::Try | Form::If(_) => members.sum::<Micros>() / self.1.len() as i64,
            _ => members.sum(),
        }
    }

    fn append_to(self, steps: &mut Vec<Step>, parent: Option<StepId>) -> StepId {
        let id = steps.len();
        steps.push(Step { form: self.0, members: Vec::new(), parent });
        steps[id].members = self.1.into_iter().map(|it| it.append_to(steps, Some(id))).collect();
        id
    }
}

struct Generator {
    rng: Pcg64,
    state: Vec<bool>,
    decisions: u32,
    /// How many more commands may use the resource, or `None` in a scenario that has no resource.
    turns_left: Option<u32>,
}

pub(super) fn scenario(seed: u64) -> Scenario {
    let mut rng = Pcg64::seed_from_u64(seed);
    let state = (0..=OWN_VARIABLE).map(|_| rng.random()).collect();
    let turns_left = rng.random_bool(0.3).then_some(MAX_TURNS);
    let mut generator = Generator { rng, state, decisions: 0, turns_left };
    let mut root = match turns_left {
        None => Tree(Form::Sequence, vec![generator.step(3, true), generator.decision(2, true)]),
        Some(_) => Tree(Form::All, vec![generator.contender(true), generator.contender(false)]),
    };
    if generator.rng.random_bool(0.7) {
        root = generator.with_deadline(root);
    }
    let observations = generator.observations(root.typical_duration());
    let mut steps = Vec::new();
    root.append_to(&mut steps, None);
    Scenario { steps, state: generator.state, observations }
}

impl Generator {
    /// `may_set` is true on the one thread that may use [`OWN_VARIABLE`].
    fn step(&mut self, depth: u32, may_set: bool) -> Tree {
        if depth == 0 {
            return self.leaf(may_set);
        }
        let inner = |generator: &mut Generator| generator.step(depth - 1, may_set);
        match self.rng.random_range(0..16) {
            0..4 if self.decisions < MAX_DECISIONS => self.decision(depth, may_set),
            4 | 5 => Tree(Form::All, vec![inner(self), self.step(depth - 1, false)]),
            6 => Tree(Form::If(self.condition(may_set, 0.5)), vec![inner(self), inner(self)]),
            7 | 8 => Tree(Form::When(self.signal()), vec![inner(self)]),
            9 | 10 => Tree(Form::Watching(self.condition(false, 0.2)), vec![inner(self)]),
            11 if self.turns_left.is_none() => {
                let body = inner(self);
                self.with_deadline(body)
            }
            12 => self.leaf(may_set),
            _ => Tree(Form::Sequence, vec![inner(self), inner(self)]),
        }
    }

    /// A thread that is likely to want the resource after a decision, and so after a replan.
    fn contender(&mut self, may_set: bool) -> Tree {
        let last = [self.leaf(may_set), self.leaf(may_set)];
        let first = if may_set { self.decision(2, true) } else { self.step(2, false) };
        Tree(Form::Sequence, [first].into_iter().chain(last).collect())
    }

    fn decision(&mut self, depth: u32, may_set: bool) -> Tree {
        self.decisions += 1;
        let (form, count) = match self.rng.random_bool(0.3) {
            true => (Form::Try, 2),
            false => (Form::Choose, self.rng.random_range(2..4)),
        };
        Tree(form, (0..count).map(|_| self.branch(depth - 1, may_set)).collect())
    }

    fn branch(&mut self, depth: u32, may_set: bool) -> Tree {
        let mut steps = Vec::new();
        if self.rng.random_bool(0.2) {
            steps.push(Tree(Form::Ask(self.condition(may_set, 0.5)), Vec::new()));
        }
        steps.push(self.command(may_set, false));
        if self.rng.random_bool(0.5) {
            steps.push(self.step(depth, may_set));
        }
        let branch = Tree(Form::Sequence, steps);
        match self.rng.random_range(0..10) {
            0..3 => Tree(Form::Maintaining(self.condition(false, 0.6)), vec![branch]),
            3 if self.turns_left.is_none() => self.with_deadline(branch),
            _ => branch,
        }
    }

    fn leaf(&mut self, may_set: bool) -> Tree {
        match self.rng.random_range(0..10) {
            0 => Tree(Form::Wait(self.duration()), Vec::new()),
            1 => Tree(Form::Ask(self.condition(may_set, 0.9)), Vec::new()),
            _ => {
                let uses_arm = self.turns_left > Some(0) && self.rng.random_bool(0.7);
                self.turns_left = self.turns_left.map(|left| left - u32::from(uses_arm));
                self.command(may_set, uses_arm)
            }
        }
    }

    fn command(&mut self, may_set: bool, uses_arm: bool) -> Tree {
        let lower = self.duration();
        let upper = lower + 2 * self.duration();
        let (takes, fails) = match self.rng.random_range(0..20) {
            0 | 1 => (self.rng.random_range(1..upper), true),
            2..6 => (lower + self.duration(), false),
            6 => (self.rng.random_range(1..lower), false),
            _ => (lower, false),
        };
        let effect = Fact { variable: OWN_VARIABLE, value: self.rng.random() };
        let effect = (may_set && self.rng.random_bool(0.25)).then_some(effect);
        let cost = self.rng.random_range(0..10);
        Tree(
            Form::Command(Command { cost, lower, upper, uses_arm, effect, takes, fails }),
            Vec::new(),
        )
    }

    fn with_deadline(&mut self, body: Tree) -> Tree {
        let most = body.typical_duration() as f64 * self.rng.random_range(0.9..1.7);
        Tree(Form::Deadline(most as Micros + self.rng.random_range(1..SECOND)), vec![body])
    }

    fn duration(&mut self) -> Micros {
        self.rng.random_range(SECOND..5 * SECOND)
    }

    /// A condition that holds at the mission's start with the probability `chance`.
    fn condition(&mut self, may_set: bool, chance: f64) -> Fact {
        let variable = self.rng.random_range(0..OWN_VARIABLE + usize::from(may_set));
        Fact { variable, value: self.state[variable] == self.rng.random_bool(chance) }
    }

    fn signal(&mut self) -> Fact {
        self.state.push(self.rng.random_bool(0.2));
        Fact { variable: self.state.len() - 1, value: true }
    }

    /// Every signal ends up true, so that no mission waits for ever.
    fn observations(&mut self, horizon: Micros) -> BTreeMap<Micros, Fact> {
        let mut observations = BTreeMap::new();
        for (variable, &initial) in self.state.iter().enumerate() {
            let changes = match variable {
                ..OWN_VARIABLE => [0, 1, 1, 2][self.rng.random_range(0..4)],
                OWN_VARIABLE => 0,
                _ => 1 + usize::from(initial),
            };
            let (mut time, mut value) = (self.rng.random_range(1..horizon + 2), initial);
            for _ in 0..changes {
                value = !value;
                observations.insert(time, Fact { variable, value });
                time += self.rng.random_range(6 * SECOND..9 * SECOND);
            }
        }
        observations
    }
}
