//! Random missions, in a form that shares nothing with the compiler.

use std::fmt;

use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};
use rand_pcg::Pcg64;

/// In whole seconds. `OPEN` stands for no limit.
pub(super) type Range = (i64, i64);
pub(super) const OPEN: i64 = 1_000_000;

/// The world observes `x` and `y`. The mission sets `y` and tells `z`.
#[derive(Clone, Copy)]
pub(super) struct Test {
    pub(super) variable: char,
    pub(super) value: char,
    pub(super) negated: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Extra {
    None,
    UsesArm,
    /// The vehicle is this far along the x axis.
    At(i64),
    SetsY(char),
    TellsZ,
}

/// Command n is called `cn`.
#[derive(Clone, Copy)]
pub(super) struct Command {
    pub(super) bounds: Range,
    /// Its `about`, which is written in place of its bounds.
    pub(super) estimate: Option<i64>,
    pub(super) cost: u32,
    pub(super) extra: Extra,
}

pub(super) enum Step {
    Command(usize, Command),
    Wait(Range),
    Within(Box<Step>, Range),
    Sequence(Box<[Step; 2]>),
    Together(Box<[Step; 2]>),
    All(Box<[Step; 2]>),
    Choose(Box<[Step; 2]>),
    Try(Box<[Step; 2]>),
    If(Vec<Test>, Box<[Step; 2]>),
    When(Vec<Test>, Box<Step>),
    Maintaining(Vec<Test>, Box<Step>),
    Watching(Vec<Test>, Box<Step>),
    /// A `while`, or with no tests a `loop`.
    Loop(Vec<Test>, Box<Step>),
    Retry(u64, Box<Step>),
    Finally(Box<[Step; 2]>),
    Interrupted(Vec<Test>, Box<[Step; 2]>),
}

impl Step {
    pub(super) fn members(&self) -> &[Step] {
        match self {
            Step::Command(..) | Step::Wait(_) => &[],
            Step::Within(body, _)
            | Step::When(_, body)
            | Step::Maintaining(_, body)
            | Step::Watching(_, body)
            | Step::Loop(_, body)
            | Step::Retry(_, body) => std::slice::from_ref(body),
            Step::Sequence(two)
            | Step::Together(two)
            | Step::All(two)
            | Step::Choose(two)
            | Step::Try(two)
            | Step::If(_, two)
            | Step::Finally(two)
            | Step::Interrupted(_, two) => &two[..],
        }
    }

    pub(super) fn has_command(&self, number: usize) -> bool {
        matches!(self, Step::Command(own, _) if *own == number)
            || self.members().iter().any(|member| member.has_command(number))
    }
}

fn tests(rng: &mut Pcg64, variables: &[char]) -> Vec<Test> {
    let count = if rng.random_bool(0.2) { 2 } else { 1 };
    let variables: Vec<_> = variables.sample(rng, count).copied().collect();
    let test = |variable| {
        let value = if variable == 'z' || rng.random() { 'a' } else { 'b' };
        Test { variable, value, negated: rng.random_bool(0.3) }
    };
    variables.into_iter().map(test).collect()
}

/// A step with no loop, `retry`, `finally`, `interrupted by` or `about` in it.
pub(super) fn step(rng: &mut Pcg64, depth: u32, commands: &mut Vec<Command>) -> Step {
    if depth == 0 || (depth < 3 && rng.random_bool(0.2)) {
        let lower = rng.random_range(0..4);
        let bounds = (lower, *[lower, lower + 4, lower + 12, OPEN, OPEN].choose(rng).unwrap());
        let extra = match rng.random_range(0..10) {
            0 => return Step::Wait(bounds),
            1 => Extra::UsesArm,
            2 => Extra::At(3 * rng.random_range(0..3)),
            3 => Extra::SetsY(*['a', 'b'].choose(rng).unwrap()),
            4 => Extra::TellsZ,
            _ => Extra::None,
        };
        let cost = rng.random_range(0..9);
        return add(Command { bounds, estimate: None, cost, extra }, commands);
    }
    compound(rng, |rng| step(rng, depth - 1, commands))
}

/// A step that may have any form.
pub(super) fn reactive_step(rng: &mut Pcg64, depth: u32, commands: &mut Vec<Command>) -> Step {
    if depth == 0 || (depth < 2 && rng.random_bool(0.3)) {
        return if rng.random() { step(rng, 0, commands) } else { plain_command(rng, commands) };
    }
    let (kind, observed) = (rng.random_range(0..13), tests(rng, &['x', 'y']));
    if kind < 5 {
        return compound(rng, |rng| reactive_step(rng, depth - 1, commands));
    }
    let body = reactive_step(rng, depth - 1, commands);
    match kind {
        5 | 6 => {
            let mut round = [body, plain_command(rng, commands)];
            round.shuffle(rng);
            let round = Box::new(Step::Sequence(Box::new(round)));
            // The world keeps changing what it observes, so it ends both kinds of loop.
            if kind == 5 {
                Step::Loop(observed, round)
            } else {
                Step::Watching(observed, Box::new(Step::Loop(Vec::new(), round)))
            }
        }
        7 | 8 => Step::Retry(rng.random_range(1..4), Box::new(body)),
        9 => Step::Finally(Box::new([body, plain_command(rng, commands)])),
        10 => Step::Finally(Box::new([body, reactive_step(rng, depth - 1, commands)])),
        _ => Step::Interrupted(observed, Box::new([body, reactive_step(rng, depth - 1, commands)])),
    }
}

/// A command that is planned to take some time, may take any longer, and needs nothing.
fn plain_command(rng: &mut Pcg64, commands: &mut Vec<Command>) -> Step {
    let seconds = rng.random_range(1..4);
    let (lower, estimate) = if rng.random() { (0, Some(seconds)) } else { (seconds, None) };
    add(Command { bounds: (lower, OPEN), estimate, cost: 1, extra: Extra::None }, commands)
}

fn add(command: Command, commands: &mut Vec<Command>) -> Step {
    commands.push(command);
    Step::Command(commands.len() - 1, command)
}

/// A step that runs each of its members at most once.
fn compound(rng: &mut Pcg64, mut member: impl FnMut(&mut Pcg64) -> Step) -> Step {
    let (kind, deadline) = (rng.random_range(0..15), rng.random_range(4..30));
    let (any, observed) = (tests(rng, &['x', 'y', 'z']), tests(rng, &['x', 'y']));
    let mut inner = || member(rng);
    let mut two = || Box::new([inner(), inner()]);
    match kind {
        0..=2 => Step::Sequence(two()),
        3 => Step::Together(two()),
        4 | 5 => Step::All(two()),
        6 | 7 => Step::Choose(two()),
        8 | 9 => Step::Try(two()),
        10 => Step::If(any, two()),
        11 => Step::When(observed, Box::new(inner())),
        12 => Step::Maintaining(any, Box::new(inner())),
        13 => Step::Watching(any, Box::new(inner())),
        _ => Step::Within(Box::new(inner()), (deadline / 8, deadline)),
    }
}

fn range((lower, upper): Range) -> String {
    if upper == OPEN { format!("[{lower}, INF]") } else { format!("[{lower}, {upper}]") }
}

fn all_of(tests: &[Test]) -> String {
    let spell =
        |it: &Test| format!("{} {} {}", it.variable, if it.negated { "!=" } else { "=" }, it.value);
    Vec::from_iter(tests.iter().map(spell)).join(" and ")
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let text = match self {
            Step::Command(number, Command { bounds, estimate, cost, extra }) => {
                let duration = estimate.map_or_else(|| range(*bounds), |it| format!("about {it}"));
                let call = format!("r.c{number}() = {cost} {duration}");
                match extra {
                    Extra::None => call,
                    Extra::UsesArm => format!("[0, INF]; {call} using arm"),
                    Extra::At(x) => format!("{call} @ p{x}"),
                    Extra::SetsY(value) => format!("{call}; set y = {value}"),
                    Extra::TellsZ => format!("{call}, tell z = a"),
                }
            }
            Step::Wait(bounds) => range(*bounds),
            Step::Within(body, bounds) => format!("{body} {}", range(*bounds)),
            Step::Sequence(two) => format!("{}; {}", two[0], two[1]),
            Step::Together(two) => format!("{}, {}", two[0], two[1]),
            Step::All(two) => format!("all {{ {}, {} }}", two[0], two[1]),
            Step::Choose(two) => format!("choose {{ {}, {} }}", two[0], two[1]),
            Step::Try(two) => format!("try {} otherwise {}", two[0], two[1]),
            Step::If(tests, two) => format!("if {} then {} else {}", all_of(tests), two[0], two[1]),
            Step::When(tests, body) => format!("when {} then {body}", all_of(tests)),
            Step::Maintaining(tests, body) => format!("do {body} maintaining {}", all_of(tests)),
            Step::Watching(tests, body) => format!("do {body} watching {}", all_of(tests)),
            Step::Loop(tests, body) if tests.is_empty() => format!("loop {body}"),
            Step::Loop(tests, body) => format!("while {} do {body}", all_of(tests)),
            Step::Retry(attempts, body) => format!("retry {attempts} {body}"),
            Step::Finally(two) => format!("try {} finally {}", two[0], two[1]),
            Step::Interrupted(tests, two) => {
                format!("do {} interrupted by {} then {}", two[0], all_of(tests), two[1])
            }
        };
        write!(f, "{{ {text} }}")
    }
}
