//! The objects, the constants and the initial state that a model declares for itself.

use std::collections::{BTreeMap, HashMap};

use crate::source::Fault;
use crate::world::{Reading, State, variable_parts};

/// What a PDDL problem says that a mission would leave to its world.
#[derive(Debug, Default)]
pub(crate) struct Declarations {
    /// The objects of each type that a parameter has.
    pub(crate) objects: BTreeMap<String, Vec<String>>,
    /// The names of all objects and constants, whatever their type.
    pub(crate) object_names: Vec<String>,
    /// The value of each function that has one, spelled as a variable is.
    pub(crate) functions: HashMap<String, f64>,
    pub(crate) predicates: BTreeMap<String, usize>,
    /// The atoms that are true at first.
    pub(crate) atoms: Vec<String>,
    /// Whether it is the time that counts, rather than a cost.
    pub(crate) is_timed: bool,
    /// What was read, but perhaps not as its author meant.
    pub(crate) warnings: Vec<Fault>,
}

impl Declarations {
    pub(crate) fn has_predicate(&self, name: &str) -> bool {
        self.predicates.contains_key(name)
    }

    /// `state` with the problem's word on each of the domain's predicates.
    pub(crate) fn start(&self, state: &State) -> State {
        let mut start = State::default();
        let others = state
            .readings()
            .filter(|it| !self.predicates.contains_key(variable_parts(&it.variable).0));
        let own = self
            .atoms
            .iter()
            .map(|it| Reading { variable: it.clone(), value: Some("true".into()) });
        others.chain(own).for_each(|reading| start.put(reading));
        start
    }
}
