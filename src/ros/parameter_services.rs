//! The six services through which `ros2 param` sees and changes a node's parameters.
//!
//! r2r's own take any value, describe none, and panic if a reply cannot be sent.

use r2r::ParameterValue;
use r2r::rcl_interfaces::msg::{
    self, ListParametersResult, ParameterDescriptor, SetParametersResult,
};
use r2r::rcl_interfaces::srv::{
    DescribeParameters, GetParameterTypes, GetParameters, ListParameters, SetParameters,
    SetParametersAtomically,
};

use super::host::{Calls, answer_each, serve};
use super::parameters::Parameters;
use crate::source::Diagnostic;

/// Reads the live parameters. If all are sound, it has them take effect.
pub(super) type Apply<'a> = &'a mut dyn FnMut(&mut Parameters) -> Result<(), Diagnostic>;

pub(super) struct ParameterServices {
    list: Calls<ListParameters::Service>,
    get: Calls<GetParameters::Service>,
    types: Calls<GetParameterTypes::Service>,
    describe: Calls<DescribeParameters::Service>,
    set: Calls<SetParameters::Service>,
    set_together: Calls<SetParametersAtomically::Service>,
}

impl ParameterServices {
    pub(super) fn new(node: &mut r2r::Node) -> r2r::Result<ParameterServices> {
        Ok(ParameterServices {
            list: serve(node, "~/list_parameters")?,
            get: serve(node, "~/get_parameters")?,
            types: serve(node, "~/get_parameter_types")?,
            describe: serve(node, "~/describe_parameters")?,
            set: serve(node, "~/set_parameters")?,
            set_together: serve(node, "~/set_parameters_atomically")?,
        })
    }

    pub(super) fn answer(&mut self, parameters: &mut Parameters, apply: Apply) {
        answer_each(&mut self.set, |request| SetParameters::Response {
            results: request.parameters.chunks(1).map(|it| change(parameters, it, apply)).collect(),
        });
        answer_each(&mut self.set_together, |request| SetParametersAtomically::Response {
            result: change(parameters, &request.parameters, apply),
        });
        let declared = &parameters.declared;
        let value =
            |name: &String| declared.get(name).map(|it| message(&it.value)).unwrap_or_default();
        answer_each(&mut self.get, |request| GetParameters::Response {
            values: request.names.iter().map(value).collect(),
        });
        answer_each(&mut self.types, |request| GetParameterTypes::Response {
            types: request.names.iter().map(|name| value(name).type_).collect(),
        });
        let describe = |name: &String| ParameterDescriptor {
            name: name.clone(),
            type_: value(name).type_,
            description: declared.get(name).map(|it| it.description.clone()).unwrap_or_default(),
            additional_constraints: declared
                .get(name)
                .map(|it| it.wanted.clone())
                .unwrap_or_default(),
            read_only: declared.get(name).is_some_and(|it| !it.is_live),
            ..ParameterDescriptor::default()
        };
        answer_each(&mut self.describe, |request| DescribeParameters::Response {
            descriptors: request.names.iter().map(describe).collect(),
        });
        answer_each(&mut self.list, |ListParameters::Request { prefixes, depth }| {
            let is_shallow =
                |rest: &str| *depth == 0 || (rest.matches('.').count() as u64) < *depth;
            let is_under = |name: &str, prefix: &str| {
                name == prefix
                    || name
                        .strip_prefix(prefix)
                        .and_then(|it| it.strip_prefix('.'))
                        .is_some_and(is_shallow)
            };
            let is_wanted = |name: &&String| match prefixes.is_empty() {
                true => is_shallow(name),
                false => prefixes.iter().any(|prefix| is_under(name, prefix)),
            };
            let names: Vec<_> = declared.keys().filter(is_wanted).cloned().collect();
            let mut prefixes: Vec<_> =
                names.iter().filter_map(|it| Some(it.rsplit_once('.')?.0.to_owned())).collect();
            prefixes.dedup();
            ListParameters::Response { result: ListParametersResult { names, prefixes } }
        });
    }
}

/// Makes all the changes, or none.
fn change(
    parameters: &mut Parameters,
    changes: &[msg::Parameter],
    apply: Apply,
) -> SetParametersResult {
    let mut trial = parameters.clone();
    let changed = changes.iter().try_for_each(|it| trial.change(&it.name, value(&it.value)));
    match changed.and_then(|()| apply(&mut trial).map_err(|why| why.message().to_owned())) {
        Ok(()) => {
            *parameters = trial;
            SetParametersResult { successful: true, reason: String::new() }
        }
        Err(reason) => SetParametersResult { successful: false, reason },
    }
}

// The numbers are those of `rcl_interfaces/ParameterType`.
fn message(value: &ParameterValue) -> msg::ParameterValue {
    let blank = msg::ParameterValue::default();
    match value.clone() {
        ParameterValue::Bool(bool_value) => msg::ParameterValue { type_: 1, bool_value, ..blank },
        ParameterValue::Integer(integer_value) => {
            msg::ParameterValue { type_: 2, integer_value, ..blank }
        }
        ParameterValue::Double(double_value) => {
            msg::ParameterValue { type_: 3, double_value, ..blank }
        }
        ParameterValue::String(string_value) => {
            msg::ParameterValue { type_: 4, string_value, ..blank }
        }
        ParameterValue::StringArray(string_array_value) => {
            msg::ParameterValue { type_: 9, string_array_value, ..blank }
        }
        _ => blank,
    }
}

/// No live parameter is a list, so one kind stands for all.
fn value(message: &msg::ParameterValue) -> ParameterValue {
    match message.type_ {
        0 => ParameterValue::NotSet,
        1 => ParameterValue::Bool(message.bool_value),
        2 => ParameterValue::Integer(message.integer_value),
        3 => ParameterValue::Double(message.double_value),
        4 => ParameterValue::String(message.string_value.clone()),
        _ => ParameterValue::StringArray(message.string_array_value.clone()),
    }
}
