//! Random missions, in a form that shares nothing with the compiler.

use std::fmt;

use rand::RngExt;
use rand::seq::IndexedRandom;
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
        commands.push(Command { bounds, cost: rng.random_range(0..9), extra });
        return Step::Command(commands.len() - 1, commands[commands.len() - 1]);
    }
    let (kind, deadline) = (rng.random_range(0..15), rng.random_range(4..30));
    let (any, observed) = (tests(rng, &['x', 'y', 'z']), tests(rng, &['x', 'y']));
    let mut inner = || step(rng, depth - 1, commands);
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
            Step::Command(number, Command { bounds, cost, extra }) => {
                let call = format!("r.c{number}() = {cost} {}", range(*bounds));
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
        };
        write!(f, "{{ {text} }}")
    }
}
