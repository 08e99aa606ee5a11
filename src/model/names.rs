//! Variables and values as small numbers.

use std::collections::HashMap;

use super::Condition;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Variable(u32);

impl Variable {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Value(u32);

impl Value {
    /// Any value that the mission never names.
    pub(crate) const OTHER: Value = Value(u32::MAX);

    pub(crate) fn index(self) -> usize {
        self.0 as usize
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
        Value(self.values.add(name))
    }

    /// The variable of a resource, which is not the state variable of that name, and a value that
    /// no other use has.
    pub(crate) fn add_use(&mut self, resource: String) -> (Variable, Value) {
        let variable = *self
            .resources
            .entry(resource)
            .or_insert_with_key(|name| Variable(self.variables.push(name)));
        self.uses += 1;
        (variable, Value(Value::OTHER.0 - self.uses))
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
        self.values.numbers.get(name).map_or(Value::OTHER, |&number| Value(number))
    }

    pub(crate) fn variable(&self, variable: Variable) -> &str {
        &self.variables.names[variable.index()]
    }

    pub(crate) fn value(&self, value: Value) -> &str {
        self.values.names.get(value.0 as usize).map_or("another value", String::as_str)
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
