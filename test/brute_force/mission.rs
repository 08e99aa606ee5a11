//! Small random missions, and their RMPL.

use std::fmt::{self, Display};

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

pub(crate) const INF: i64 = 1 << 40;
pub(crate) const VARIABLES: usize = 2;

/// Points on a line, which the vehicle drives along from 0 at unit speed and unit cost.
pub(crate) const PLACES: [i64; 4] = [0, 2, 5, -1];

/// What one thread gives and another watches for, in missions of [`Shape::Interrupt`].
const ALARM: Literal = Literal { variable: 0, value: 1, negated: false };

#[derive(Clone, Copy)]
pub(crate) struct Bounds(pub(crate) i64, pub(crate) i64);

#[derive(Clone, Copy)]
pub(crate) struct Literal {
    pub(crate) variable: usize,
    pub(crate) value: u8,
    pub(crate) negated: bool,
}

pub(crate) enum Form {
    Command(i64),
    Ask(Vec<Literal>),
    Achieve(Vec<Literal>),
    Tell(Literal),
    Set(Literal),
    At(usize),
    Sequence(Vec<Step>),
    Parallel(Vec<Step>),
    All(Vec<Step>),
    Choose(Vec<Step>),
    Try(Box<[Step; 2]>),
    If(Vec<Literal>, Box<[Step; 2]>),
    Maintaining(Vec<Literal>, Box<Step>),
    Using(Box<Step>),
    /// `may_await` is true if no other thread can meet the condition, so an observation may have to.
    When {
        condition: Literal,
        may_await: bool,
        body: Box<Step>,
    },
    Watching(Literal, Box<Step>),
}

pub(crate) struct Step {
    pub(crate) label: usize,
    pub(crate) form: Form,
    pub(crate) bounds: Bounds,
}

impl Step {
    /// The steps directly inside this one.
    pub(crate) fn members(&self) -> &[Step] {
        match &self.form {
            Form::Sequence(steps)
            | Form::Parallel(steps)
            | Form::All(steps)
            | Form::Choose(steps) => steps,
            Form::Try(steps) | Form::If(_, steps) => &steps[..],
            Form::Maintaining(_, body)
            | Form::Using(body)
            | Form::When { body, .. }
            | Form::Watching(_, body) => std::slice::from_ref(body),
            _ => &[],
        }
    }

    /// This step and all the steps inside it, in program order.
    pub(crate) fn descendants(&self) -> Vec<&Step> {
        [self].into_iter().chain(self.members().iter().flat_map(Step::descendants)).collect()
    }

    /// Whether it, or a step inside it, changes a variable.
    pub(crate) fn has_effect(&self) -> bool {
        matches!(self.form, Form::Set(_) | Form::Tell(_))
            || self.members().iter().any(Step::has_effect)
    }
}

impl Form {
    /// As [`Step::members`], for changing them.
    pub(crate) fn members_mut(&mut self) -> &mut [Step] {
        match self {
            Form::Sequence(steps)
            | Form::Parallel(steps)
            | Form::All(steps)
            | Form::Choose(steps) => steps,
            Form::Try(steps) | Form::If(_, steps) => &mut steps[..],
            Form::Maintaining(_, body)
            | Form::Using(body)
            | Form::When { body, .. }
            | Form::Watching(_, body) => std::slice::from_mut(body),
            _ => &mut [],
        }
    }
}

impl Literal {
    pub(crate) fn opposite(self) -> Literal {
        Literal { negated: !self.negated, ..self }
    }

    /// Whether it holds when its variable has `value`.
    pub(crate) fn accepts(self, value: Option<u8>) -> bool {
        (value == Some(self.value)) != self.negated
    }
}

pub(crate) struct Mission {
    pub(crate) root: Step,
    /// From the end of one label to the start of another.
    pub(crate) constraints: Vec<(usize, usize, Bounds)>,
    pub(crate) state: [Option<u8>; VARIABLES],
    /// Of the mission's times. A microsecond is the planner's own grain, so at that scale "strictly
    /// later" means the same to both; travel needs seconds.
    unit: &'static str,
}

/// What a family of missions is made of.
#[derive(Clone, Copy)]
pub(crate) struct Recipe {
    pub(crate) depth: u32,
    /// At most this many asks, tells, uses and places, since the oracle tries all their orders.
    pub(crate) marks: u32,
    pub(crate) variables: usize,
    pub(crate) places: bool,
    /// Whether there are `when` and `watching` steps.
    pub(crate) reactions: bool,
    pub(crate) shape: Shape,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Shape {
    Nested,
    /// Threads that all start together, so that little is ordered beforehand.
    Threads,
    /// Threads with a long ask and short tells of its value, which must take over from each other.
    Relay,
    /// Threads with an ask and sets of two values, which must come in the right order.
    Overwrite,
    /// Threads of which the first gives a value after a command, and the others may react to it.
    Signal,
    /// As `Signal`, but the second thread watches for the value while it does something long.
    Interrupt,
}

struct Generator {
    rng: Pcg64,
    recipe: Recipe,
    labels: usize,
    decisions: u32,
}

impl Mission {
    pub(crate) fn random(seed: u64, recipe: Recipe) -> Mission {
        let mut generator =
            Generator { rng: Pcg64::seed_from_u64(seed), recipe, labels: 0, decisions: 5 };
        let root = if recipe.shape == Shape::Nested {
            generator.step(recipe.depth)
        } else {
            generator.threads()
        };
        let Generator { mut rng, labels, .. } = generator;
        let constraint = |rng: &mut Pcg64| {
            let lower = rng.random_range(-6..3);
            (
                rng.random_range(0..labels),
                rng.random_range(0..labels),
                Bounds(lower, lower + rng.random_range(2..14)),
            )
        };
        let constraints = (0..rng.random_range(-3..3)).map(|_| constraint(&mut rng)).collect();
        let state = std::array::from_fn(|_| rng.random_bool(0.6).then(|| rng.random_range(0..2)));
        Mission { root, constraints, state, unit: if recipe.places { "s" } else { "e-6" } }
    }

    pub(crate) fn units_per_second(&self) -> f64 {
        if self.unit == "s" { 1.0 } else { 1e6 }
    }

    pub(crate) fn world(&self) -> String {
        let regions =
            PLACES.iter().enumerate().map(|(index, x)| format!("r{index}: {{at: [{x}, 0]}}"));
        let state = self
            .state
            .iter()
            .enumerate()
            .filter_map(|(x, value)| Some(format!("x{x}: v{}", (*value)?)));
        format!(
            "vehicles: {{rover: {{}}}}\nregions: {{{}}}\nstate: {{{}}}",
            join(regions, ", "),
            join(state, ", ")
        )
    }

    fn bounds(&self, Bounds(lower, upper): Bounds) -> String {
        let unit = self.unit;
        if upper == INF {
            format!("[{lower}{unit}, INF]")
        } else {
            format!("[{lower}{unit}, {upper}{unit}]")
        }
    }

    fn text(&self, step: &Step) -> String {
        let list =
            |steps: &[Step], between| join(steps.iter().map(|step| self.text(step)), between);
        let form = match &step.form {
            Form::Command(cost) => format!("rover.work() = {cost}"),
            Form::Ask(condition) => format!("ask {}", join(condition, " and ")),
            Form::Achieve(condition) => format!("achieve {}", join(condition, " and ")),
            Form::Tell(effect) => format!("tell {effect}"),
            Form::Set(effect) => format!("set {effect}"),
            Form::At(place) => format!("rover @ r{place}"),
            Form::Sequence(steps) => format!("{{ {} }}", list(steps, ";\n")),
            Form::Parallel(steps) => format!("parallel({})", list(steps, ",\n")),
            Form::All(steps) => format!("all {{ {} }}", list(steps, ",\n")),
            Form::Choose(steps) => format!("choose {{ {} }}", list(steps, ",\n")),
            Form::Try(steps) => format!("{{ try {} }}", list(&steps[..], " otherwise ")),
            Form::If(condition, steps) => {
                format!("{{ if {} then {} }}", join(condition, " and "), list(&steps[..], " else "))
            }
            Form::Maintaining(condition, body) => {
                format!("do {} maintaining {}", self.text(body), join(condition, " and "))
            }
            Form::Using(body) => format!("{{ {} }} using arm", self.text(body)),
            Form::When { condition, body, .. } => {
                format!("{{ when {condition} then {} }}", self.text(body))
            }
            Form::Watching(condition, body) => {
                format!("do {} watching {condition}", self.text(body))
            }
        };
        format!("s{}: {form} {}", step.label, self.bounds(step.bounds))
    }
}

fn join(items: impl IntoIterator<Item = impl Display>, between: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(between)
}

impl Display for Literal {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "x{} {} v{}", self.variable, if self.negated { "!=" } else { "=" }, self.value)
    }
}

impl Display for Mission {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "mission random() {{\n{};", self.text(&self.root))?;
        for &(from, to, bounds) in &self.constraints {
            writeln!(f, "constraint s{from}.end -> s{to}.start {};", self.bounds(bounds))?;
        }
        write!(f, "}}")
    }
}

impl Generator {
    fn threads(&mut self) -> Step {
        let count =
            if matches!(self.recipe.shape, Shape::Signal | Shape::Interrupt) { 2..4 } else { 3..6 };
        let threads = (0..self.rng.random_range(count)).map(|thread| {
            let steps = match self.recipe.shape {
                Shape::Relay | Shape::Overwrite => {
                    vec![self.command(), self.rival(thread), self.command()]
                }
                Shape::Signal | Shape::Interrupt if thread == 0 => {
                    vec![self.command(), self.signal()]
                }
                Shape::Interrupt if thread == 1 => vec![self.long_watching(), self.command()],
                Shape::Signal if self.rng.random_bool(0.6) => vec![self.step(self.recipe.depth)],
                _ => vec![self.command(), self.step(self.recipe.depth)],
            };
            self.finish(Form::Sequence(steps), Bounds(0, INF))
        });
        let form = Form::All(threads.collect());
        let deadline = self.rng.random_range(4..20);
        self.finish(form, Bounds(0, deadline))
    }

    fn signal(&mut self) -> Step {
        let effect = if self.recipe.shape == Shape::Interrupt { ALARM } else { self.literal(0.0) };
        let form = if self.rng.random_bool(0.7) { Form::Set(effect) } else { Form::Tell(effect) };
        let bounds = self.short();
        self.finish(form, bounds)
    }

    fn long_watching(&mut self) -> Step {
        let last =
            if self.rng.random_bool(0.3) { self.step(self.recipe.depth) } else { self.command() };
        let steps = vec![self.command(), self.command(), last];
        let body = self.finish(Form::Sequence(steps), Bounds(0, INF));
        let condition = if self.rng.random_bool(0.7) { ALARM } else { self.literal(0.5) };
        let lower = self.rng.random_range(-9..4).max(0);
        self.finish(Form::Watching(condition, Box::new(body)), Bounds(lower, INF))
    }

    fn rival(&mut self, thread: u32) -> Step {
        let (effect, bounds, longer) = (
            Literal { variable: 0, value: 0, negated: false },
            self.short(),
            self.rng.random_range(0..8),
        );
        let other = Literal { value: self.rng.random_range(0..2), ..effect };
        match (self.recipe.shape, thread) {
            (Shape::Relay, 0) => self.finish(Form::Ask(vec![effect]), Bounds(longer, INF)),
            (Shape::Relay, _) if longer > 0 => self.finish(Form::Tell(effect), bounds),
            (_, 0) => {
                self.finish(Form::Ask(vec![Literal { negated: longer < 5, ..effect }]), bounds)
            }
            _ => self.finish(Form::Set(other), bounds),
        }
    }

    fn step(&mut self, depth: u32) -> Step {
        if depth == 0 || (depth < self.recipe.depth && self.rng.random_bool(0.2)) {
            return self.leaf();
        }
        let form = match self.rng.random_range(0..16) {
            _ if self.recipe.reactions && self.rng.random_bool(0.5) && self.may_mark() => {
                let (condition, body) = (self.literal(0.2), Box::new(self.step(depth - 1)));
                match self.rng.random_bool(0.5) && self.may_decide() {
                    true => Form::Watching(condition, body),
                    false => Form::When { condition, may_await: false, body },
                }
            }
            0..4 if self.may_decide() => Form::Choose(self.steps(depth)),
            4 if self.may_decide() => {
                Form::Try(Box::new([self.step(depth - 1), self.step(depth - 1)]))
            }
            5 | 6 if !self.recipe.places && self.may_decide() && self.may_mark() => {
                Form::If(self.condition(), Box::new([self.step(depth - 1), self.step(depth - 1)]))
            }
            7 if self.may_mark() => {
                Form::Maintaining(self.condition(), Box::new(self.step(depth - 1)))
            }
            8 if self.may_mark() => Form::Using(Box::new(self.step(depth - 1))),
            9 => Form::Parallel(self.steps(depth)),
            10 | 11 => Form::All(self.steps(depth)),
            _ => Form::Sequence(self.steps(depth)),
        };
        let lower = self.rng.random_range(0..4);
        let bounds = if self.rng.random_bool(0.7) {
            Bounds(0, INF)
        } else {
            Bounds(lower, lower + self.rng.random_range(1..12))
        };
        self.finish(form, bounds)
    }

    fn steps(&mut self, depth: u32) -> Vec<Step> {
        (0..self.rng.random_range(2..4)).map(|_| self.step(depth - 1)).collect()
    }

    fn leaf(&mut self) -> Step {
        if self.rng.random_bool(if self.recipe.shape == Shape::Nested { 0.45 } else { 0.1 })
            || !self.may_mark()
        {
            return self.command();
        }
        let form = match self.rng.random_range(0..10) {
            _ if self.recipe.places && self.rng.random_bool(0.7) => {
                Form::At(self.rng.random_range(0..PLACES.len()))
            }
            0..2 => Form::Ask(self.condition()),
            2 => Form::Achieve(self.condition()),
            3..7 => Form::Tell(self.literal(0.0)),
            _ => Form::Set(self.literal(0.0)),
        };
        let bounds = self.short();
        self.finish(form, bounds)
    }

    fn command(&mut self) -> Step {
        let (form, bounds) = (Form::Command(self.rng.random_range(0..10)), self.short());
        self.finish(form, bounds)
    }

    fn short(&mut self) -> Bounds {
        let lower = self.rng.random_range(-1..4).max(0);
        Bounds(
            lower,
            if self.rng.random_bool(0.2) {
                INF
            } else {
                lower + self.rng.random_range(-1..4).max(0)
            },
        )
    }

    fn finish(&mut self, form: Form, bounds: Bounds) -> Step {
        self.labels += 1;
        Step { label: self.labels - 1, form, bounds }
    }

    fn condition(&mut self) -> Vec<Literal> {
        (0..1 + usize::from(self.rng.random_bool(0.2))).map(|_| self.literal(0.35)).collect()
    }

    fn literal(&mut self, negated: f64) -> Literal {
        let value = [0, 0, 0, 1, 1, 2][self.rng.random_range(0..6)];
        Literal {
            variable: self.rng.random_range(0..self.recipe.variables),
            value,
            negated: self.rng.random_bool(negated),
        }
    }

    fn may_mark(&mut self) -> bool {
        take_one(&mut self.recipe.marks)
    }

    fn may_decide(&mut self) -> bool {
        take_one(&mut self.decisions)
    }
}

fn take_one(left: &mut u32) -> bool {
    left.checked_sub(1).map(|fewer| *left = fewer).is_some()
}
