//! A node's parameters. Reading one declares it, with its description and its default.

use std::collections::BTreeMap;

use r2r::ParameterValue::{self, Bool, Double, Integer, NotSet, StringArray};

use crate::source::{Diagnostic, did_you_mean};
use crate::world::World;

type Read<T> = Result<T, Diagnostic>;

/// No time, length or rate that a parameter gives is larger.
const LARGEST: f64 = 1e9;

#[derive(Clone)]
pub(super) struct Declared {
    pub(super) value: ParameterValue,
    pub(super) description: String,
    /// What values it takes.
    pub(super) wanted: String,
    /// Whether it may change while the node runs.
    pub(super) is_live: bool,
}

#[derive(Clone)]
pub(super) struct Parameters {
    given: BTreeMap<String, ParameterValue>,
    pub(super) declared: BTreeMap<String, Declared>,
    /// Whether those that are read now may change.
    are_live: bool,
}

impl Parameters {
    pub(super) fn of(node: &r2r::Node) -> Parameters {
        let given = node.params.lock();
        let given = given.iter().flat_map(|given| given.iter());
        let given = given.map(|(name, parameter)| (name.clone(), parameter.value.clone()));
        Parameters { given: given.collect(), declared: BTreeMap::new(), are_live: false }
    }

    /// The parameter as `convert` takes it. `wanted` says what that takes. An empty string stands
    /// for the default.
    pub(super) fn read<T>(
        &mut self,
        [name, description, wanted]: [&str; 3],
        default: ParameterValue,
        convert: impl FnOnce(&ParameterValue) -> Option<T>,
    ) -> Read<T> {
        let is_given = |it: &&ParameterValue| !matches!(it, NotSet) && **it != text("");
        let value = self.given.get(name).filter(is_given).cloned().unwrap_or(default);
        let converted = convert(&value).ok_or_else(|| {
            Diagnostic::error(format!(
                "the parameter `{name}` must be {wanted}, not {}",
                spell(&value)
            ))
        });
        let (description, wanted) = (description.to_owned(), wanted.to_owned());
        self.declared.insert(
            name.to_owned(),
            Declared { value, description, wanted, is_live: self.are_live },
        );
        converted
    }

    /// Reads parameters that may change, and that are read again when they do.
    pub(super) fn live<T>(&mut self, read: impl FnOnce(&mut Parameters) -> T) -> T {
        self.are_live = true;
        let result = read(self);
        self.are_live = false;
        result
    }

    /// Gives a parameter another value. It has yet to be read, and so checked.
    pub(super) fn change(&mut self, name: &str, value: ParameterValue) -> Result<(), String> {
        match self.declared.get(name) {
            Some(it) if it.is_live => self.given.insert(name.to_owned(), value),
            Some(_) => return Err(format!("`{name}` is read only when the node starts")),
            None => return Err(self.stranger(name)),
        };
        Ok(())
    }

    /// `None` if it is empty.
    pub(super) fn text(
        &mut self,
        name: &str,
        description: &str,
        default: &str,
    ) -> Read<Option<String>> {
        self.read([name, description, "a string"], text(default), |value| match value {
            ParameterValue::String(text) => Some(Some(text.clone()).filter(|it| !it.is_empty())),
            _ => None,
        })
    }

    pub(super) fn texts(&mut self, name: &str, description: &str) -> Read<Vec<String>> {
        self.read([name, description, "a string, or a list of them"], text(""), |value| match value
        {
            ParameterValue::String(text) => {
                Some(Vec::from_iter((!text.is_empty()).then(|| text.clone())))
            }
            StringArray(texts) => Some(texts.clone()),
            _ => None,
        })
    }

    pub(super) fn flag(&mut self, name: &str, description: &str, default: bool) -> Read<bool> {
        let flag = |value: &_| if let &Bool(flag) = value { Some(flag) } else { None };
        self.read([name, description, "true or false"], Bool(default), flag)
    }

    /// A number that is not negative.
    pub(super) fn number(&mut self, name: &str, description: &str, default: f64) -> Read<f64> {
        self.at_least(0.0, name, description, default)
    }

    /// A number that is at least a thousandth.
    pub(super) fn positive(&mut self, name: &str, description: &str, default: f64) -> Read<f64> {
        self.at_least(0.001, name, description, default)
    }

    fn at_least(&mut self, least: f64, name: &str, description: &str, default: f64) -> Read<f64> {
        self.read(
            [name, description, &format!("a number, at least {least}")],
            Double(default),
            |value| {
                let number = match *value {
                    Double(number) => number,
                    Integer(number) => number as f64,
                    _ => return None,
                };
                (number >= least).then_some(number.min(LARGEST))
            },
        )
    }

    pub(super) fn world(&mut self) -> Read<World> {
        let path =
            self.text("world", "A world file. Empty: an open plane with nothing on it.", "")?;
        let world = path.map(World::load).transpose()?.unwrap_or_default();
        world.warnings().iter().for_each(|warning| tracing::warn!("{}", warning.message()));
        Ok(world)
    }

    /// A parameter file may be shared with other nodes, so a name that is not known is no error.
    pub(super) fn warn_of_strangers(&self) {
        let strangers = self.given.keys().filter(|it| !self.declared.contains_key(*it));
        match Vec::from_iter(strangers.map(String::as_str))[..] {
            [] => {}
            ref few @ ([_] | [_, _] | [_, _, _]) => {
                few.iter().for_each(|name| tracing::warn!("{}", self.stranger(name)))
            }
            ref many => tracing::warn!(
                "these parameters are not this node's, and are ignored: {}",
                many.join(", ")
            ),
        }
    }

    fn stranger(&self, name: &str) -> String {
        let help = did_you_mean(name, self.declared.keys().map(String::as_str));
        format!("there is no parameter `{name}`; {}", help.as_deref().unwrap_or("it is ignored"))
    }
}

pub(super) fn text(text: &str) -> ParameterValue {
    ParameterValue::String(text.to_owned())
}

fn spell(value: &ParameterValue) -> String {
    match value {
        Bool(flag) => flag.to_string(),
        Integer(number) => number.to_string(),
        Double(number) => number.to_string(),
        ParameterValue::String(text) => format!("`{text}`"),
        _ => "a list".into(),
    }
}

/// The name of one of the world's vehicles.
pub(super) fn vehicle(world: &World, name: String) -> Read<String> {
    match world.vehicles.contains_key(&name) {
        true => Ok(name),
        false => {
            let help = did_you_mean(&name, world.vehicles.keys().map(String::as_str));
            Err(Diagnostic::error(format!(
                "there is no vehicle called `{name}`; {}",
                help.unwrap_or_else(|| fleet(world))
            )))
        }
    }
}

/// Says which vehicles there are.
pub(super) fn fleet(world: &World) -> String {
    match Vec::from_iter(world.vehicles.keys().map(String::as_str)).join(", ") {
        names if names.is_empty() => {
            "the `world` parameter must name a file that has `vehicles`".to_owned()
        }
        names => format!("the world has: {names}"),
    }
}
