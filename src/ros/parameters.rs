//! A node's parameters. They are read once, when it starts.

use std::collections::BTreeMap;

use r2r::ParameterValue::{self, Bool, Double, Integer, NotSet};

use crate::source::{Diagnostic, did_you_mean};
use crate::world::World;

/// `None` where the parameter is not given, or is empty.
type Given<T> = Result<Option<T>, Diagnostic>;

/// No time, length or rate that a parameter gives is larger.
const LARGEST: f64 = 1e9;

pub(super) struct Parameters {
    unread: BTreeMap<String, ParameterValue>,
    known: Vec<String>,
}

impl Parameters {
    pub(super) fn of(node: &r2r::Node) -> Parameters {
        let given = node.params.lock();
        let unread = given.iter().flat_map(|given| given.iter());
        let unread = unread.map(|(name, parameter)| (name.clone(), parameter.value.clone()));
        Parameters { unread: unread.collect(), known: Vec::new() }
    }

    /// The parameter as `convert` takes it. `wanted` says what that takes.
    pub(super) fn read<T>(
        &mut self,
        name: &str,
        wanted: &str,
        convert: impl FnOnce(&ParameterValue) -> Option<T>,
    ) -> Given<T> {
        self.known.push(name.to_owned());
        match self.unread.remove(name) {
            None | Some(NotSet) => Ok(None),
            Some(ParameterValue::String(text)) if text.is_empty() => Ok(None),
            Some(value) => convert(&value).map(Some).ok_or_else(|| {
                Diagnostic::error(format!("the parameter `{name}` must be {wanted}, not {value:?}"))
            }),
        }
    }

    pub(super) fn text(&mut self, name: &str) -> Given<String> {
        self.read(name, "a string", |value| match value {
            ParameterValue::String(text) => Some(text.clone()),
            _ => None,
        })
    }

    pub(super) fn flag(&mut self, name: &str) -> Given<bool> {
        self.read(
            name,
            "true or false",
            |value| if let &Bool(flag) = value { Some(flag) } else { None },
        )
    }

    /// A number of `unit` that is at least `least`.
    pub(super) fn number(&mut self, name: &str, unit: &str, least: f64) -> Given<f64> {
        self.read(name, &format!("a number of {unit}, at least {least}"), |value| {
            let number = match *value {
                Double(number) => number,
                Integer(number) => number as f64,
                _ => return None,
            };
            (number >= least).then_some(number.min(LARGEST))
        })
    }

    pub(super) fn world(&mut self) -> Result<World, Diagnostic> {
        let world = self.text("world")?.map(World::load).transpose()?.unwrap_or_default();
        world.warnings().iter().for_each(|warning| tracing::warn!("{}", warning.message()));
        Ok(world)
    }

    /// A parameter file may be shared with other nodes, so a name that is not known is no error.
    pub(super) fn warn_of_strangers(&self) {
        for name in self.unread.keys() {
            let help = did_you_mean(name, self.known.iter().map(String::as_str));
            tracing::warn!(
                "there is no parameter `{name}`; {}",
                help.as_deref().unwrap_or("it is ignored")
            );
        }
    }
}
