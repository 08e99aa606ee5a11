//! Variables and values as small numbers.

use std::collections::HashMap;

use super::{Condition, Effect, Tell};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Variable(u32);

impl Variable {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// What a variable can be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Value {
    /// A value that the mission names, by its number among the [`Names`].
    Symbol(u32),
    /// The value of a resource while the `using` step with this number holds it.
    Holder(u32),
    /// Any value that the mission never names.
    Other,
}

impl Value {
    /// A number that no other value has.
    pub(crate) fn key(self) -> usize {
        match self {
            Value::Symbol(number) => number as usize,
            Value::Holder(number) => (u32::MAX - number) as usize,
            Value::Other => u32::MAX as usize,
        }
    }
}

/// The names of a network's variables and values.
#[derive(Clone, Debug, Default)]
pub(crate) struct Names {
    variables: Interner,
    values: Interner,
    resources: HashMap<String, Variable>,
    uses: u32,
}

impl Names {
    pub(crate) fn add_variable(&mut self, name: String) -> Variable {
        Variable(self.variables.add(name))
    }

    pub(crate) fn add_value(&mut self, name: String) -> Value {
        Value::Symbol(self.values.add(name))
    }

    /// The variable of a resource, which is not the state variable of that name, and a value that
    /// no other use has.
    pub(crate) fn add_use(&mut self, resource: String) -> (Variable, Value) {
        let variable = *self
            .resources
            .entry(resource)
            .or_insert_with_key(|name| Variable(self.variables.push(name)));
        self.uses += 1;
        (variable, Value::Holder(self.uses))
    }

    pub(crate) fn variables(&self) -> impl ExactSizeIterator<Item = Variable> + use<> {
        (0..self.variables.names.len() as u32).map(Variable)
    }

    pub(crate) fn find_variable(&self, name: &str) -> Option<Variable> {
        self.variables.numbers.get(name).copied().map(Variable)
    }

    pub(crate) fn is_resource(&self, variable: Variable) -> bool {
        self.resources.get(self.variable(variable)) == Some(&variable)
    }

    pub(crate) fn find_value(&self, name: &str) -> Value {
        self.values.numbers.get(name).map_or(Value::Other, |&number| Value::Symbol(number))
    }

    /// Whether `condition` holds, where `value_of` gives the value of a variable by its name.
    pub(crate) fn holds<'v>(
        &self,
        condition: Condition,
        value_of: impl Fn(&str) -> Option<&'v str>,
    ) -> bool {
        condition.accepts(value_of(self.variable(condition.variable)).map(|it| self.find_value(it)))
    }

    pub(crate) fn variable(&self, variable: Variable) -> &str {
        &self.variables.names[variable.index()]
    }

    pub(crate) fn value(&self, value: Value) -> &str {
        match value {
            Value::Symbol(number) => &self.values.names[number as usize],
            Value::Holder(_) | Value::Other => "another value",
        }
    }

    /// The same condition, with the numbers that these names give it. `from` are its own names.
    pub(crate) fn import_condition(&mut self, condition: Condition, from: &Names) -> Condition {
        let variable = self.add_variable(from.variable(condition.variable).to_owned());
        Condition { variable, value: self.import_value(condition.value, from), ..condition }
    }

    /// As [`Names::import_condition`], for an effect.
    pub(crate) fn import_tell(&mut self, tell: Tell, from: &Names) -> Tell {
        let name = from.variable(tell.variable).to_owned();
        let (variable, value) = match tell.effect {
            Effect::Use => self.add_use(name),
            _ => (self.add_variable(name), self.import_value(tell.value, from)),
        };
        Tell { variable, value, ..tell }
    }

    fn import_value(&mut self, value: Value, from: &Names) -> Value {
        match value {
            Value::Symbol(_) => self.add_value(from.value(value).to_owned()),
            Value::Holder(_) | Value::Other => value,
        }
    }

    /// The condition as RMPL.
    pub(crate) fn condition(&self, condition: Condition) -> String {
        let sign = if condition.negated { "!=" } else { "=" };
        format!("{} {sign} {}", self.variable(condition.variable), self.value(condition.value))
    }
}

#[derive(Clone, Debug, Default)]
struct Interner {
    names: Vec<String>,
    numbers: HashMap<String, u32>,
}

impl Interner {
    fn add(&mut self, name: String) -> u32 {
        if let Some(&number) = self.numbers.get(&name) {
            return number;
        }
        let number = self.push(&name);
        self.numbers.insert(name, number);
        number
    }

    /// Numbers a name without making it one that can be looked up.
    fn push(&mut self, name: &str) -> u32 {
        self.names.push(name.to_owned());
        self.names.len() as u32 - 1
    }
}
