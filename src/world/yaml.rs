//! Reading YAML so that every complaint has a line.
//!
//! A value is checked while it is being read, because only then does the parser know where it is.

use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;
use std::path::Path;

use serde::de::value::StrDeserializer;
use serde::de::{
    self, Deserialize, DeserializeOwned, DeserializeSeed, Deserializer, MapAccess, Visitor,
};

pub(crate) use super::typography::decimal_commas;
use super::typography::{self, has_decimal_comma};
use crate::source::{Diagnostic, Fault, Source, Span, did_you_mean};

/// No length, speed or rate is larger; past this, squares and sums lose their millimetres.
pub(crate) const LARGEST: f64 = 1e8;
const MAX_DEPTH: u32 = 1000;
const MAX_BYTES: usize = 8 << 20;

pub(crate) fn load(path: &Path) -> Result<Source, Diagnostic> {
    Source::read(path, MAX_BYTES).map(|it| typography::plain(&it))
}

pub(crate) fn source(name: &str, text: &str) -> Result<Source, Diagnostic> {
    Source::limited(name, text, MAX_BYTES).map(|it| typography::plain(&it))
}

pub(crate) fn read<T: DeserializeOwned>(source: &Source) -> Result<T, Diagnostic> {
    check_nesting(source)?;
    // Syntax first: typed reading would blame the key before a slip for being of the wrong type.
    serde_yaml::from_str::<de::IgnoredAny>(source.text())
        .and_then(|_| serde_yaml::from_str(source.text()))
        .map_err(|error| explain(&error, source).error_in(source))
}

/// The parser takes time with the square of the depth, so absurd depths are refused before it.
fn check_nesting(source: &Source) -> Result<(), Diagnostic> {
    let mut depth = 0_u32;
    for (at, bracket) in source.text().match_indices(['[', '{', ']', '}']) {
        depth = if "[{".contains(bracket) { depth + 1 } else { depth.saturating_sub(1) };
        if depth > MAX_DEPTH {
            let fault = Fault::new(
                Span { start: at, end: at + 1 },
                format!("more than {MAX_DEPTH} brackets are open here"),
            );
            return Err(fault.error_in(source));
        }
    }
    Ok(())
}

/// Where a top-level key is written, or failing that the file's start.
pub(crate) fn key_span(source: &Source, key: &str) -> Span {
    let is_key =
        |line: &str| line.strip_prefix(key).is_some_and(|rest| rest.trim_start().starts_with(':'));
    source.word_at(source.text().lines().position(is_key).map_or(1, |index| index + 1), 1)
}

fn explain(error: &serde_yaml::Error, source: &Source) -> Fault {
    let (line, column) = error.location().map_or((1, 1), |at| (at.line(), at.column()));
    let span = source.word_at(line, column);
    let message = error.to_string().replacen(&format!(" at line {line} column {column}"), "", 1);
    let message = message.trim_start_matches('.');
    let unknown = [("unknown field", "key"), ("unknown variant", "value")]
        .into_iter()
        .find_map(|(phrase, what)| Some((message.split_once(phrase)?, what)));
    if let Some(((path, rest), what)) = unknown {
        let mut names = rest.split('`').skip(1).step_by(2);
        let (typed, known): (_, Vec<_>) = (names.next().unwrap_or_default(), names.collect());
        let choices = format!("the {what}s are: {}", known.join(", "));
        let help = match did_you_mean(typed, known.iter().copied()) {
            _ if what == "key" && typed.starts_with(|c: char| c.is_ascii_digit()) => {
                "write decimals with a point: 0.5".to_owned()
            }
            Some(suggestion) if what == "key" => suggestion,
            Some(suggestion) => format!("{choices}; {suggestion}"),
            None => choices,
        };
        return Fault::new(span, format!("{path}unknown {what} `{typed}`")).help(help);
    }
    let fault = Fault::new(span, message.replace("missing field", "missing key"));
    let rest = &source.text()[span.start..];
    let list = rest.strip_prefix('[').and_then(|it| it.split_once(']')).map_or("", |it| it.0);
    if rest.starts_with('\t') {
        fault.help("YAML is indented with spaces, not tabs")
    } else if rest.starts_with("```") {
        fault.help("remove the lines of the Markdown code fence")
    } else if list.split(", ").any(has_decimal_comma) {
        fault.help("write decimals with a point: 0.5")
    } else {
        fault
    }
}

pub(crate) const SIGNED: u8 = 0;
pub(crate) const NOT_NEGATIVE: u8 = 1;
pub(crate) const POSITIVE: u8 = 2;

/// A finite number of the given sign.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Number<const SIGN: u8 = SIGNED>(pub(crate) f64);

impl<'de, const SIGN: u8> Deserialize<'de> for Number<SIGN> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let parse = |text: &str| match text.parse::<f64>() {
            Ok(value) if value.is_nan() || value.abs() > LARGEST => {
                Err(format!("`{text}` is not a number between -{LARGEST:e} and {LARGEST:e}"))
            }
            Ok(value) if SIGN == POSITIVE && value < 1e-6 => {
                Err(format!("`{text}` must be above zero, and at least 1e-6"))
            }
            Ok(value) if SIGN == NOT_NEGATIVE && value < 0.0 => {
                Err(format!("`{text}` must not be negative"))
            }
            Ok(value) => Ok(Number(value)),
            Err(_) if has_decimal_comma(text) => {
                Err(format!("`{text}` has a comma; write decimals with a point"))
            }
            Err(_) => Err(format!("`{text}` is not a finite number such as -1.5, with no unit")),
        };
        Scalar(parse).deserialize(deserializer)
    }
}

/// An enumerated value, written in any letter case. `T` must spell its variants in lower case.
#[derive(Clone, Copy, Default)]
pub(crate) struct AnyCase<T>(pub(crate) T);

impl<'de, T: DeserializeOwned> Deserialize<'de> for AnyCase<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let variant = |text: &str| T::deserialize(StrDeserializer::<de::value::Error>::new(text));
        // The second attempt fails too, but its error quotes the value as it was written.
        let parse = |text: &str| {
            variant(&text.to_lowercase()).or_else(|_| variant(text)).map_err(|it| it.to_string())
        };
        Scalar(parse).deserialize(deserializer).map(AnyCase)
    }
}

/// Reads a scalar from its text.
pub(crate) struct Scalar<F>(pub(crate) F);

impl<'de, T, F: FnOnce(&str) -> Result<T, String>> DeserializeSeed<'de> for Scalar<F> {
    type Value = T;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<T, D::Error> {
        deserializer.deserialize_str(self)
    }
}

impl<T, F: FnOnce(&str) -> Result<T, String>> Visitor<'_> for Scalar<F> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a single value")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<T, E> {
        self.0(text).map_err(E::custom)
    }
}

/// Reads a mapping as `Raw`, then makes it a `T`.
pub(crate) struct Checked<Raw, T>(pub(crate) T, PhantomData<Raw>);

impl<'de, Raw: Deserialize<'de> + TryInto<T, Error = String>, T> Deserialize<'de>
    for Checked<Raw, T>
{
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Mapping<Raw, T>(PhantomData<(Raw, T)>);

        impl<'de, Raw: Deserialize<'de> + TryInto<T, Error = String>, T> Visitor<'de> for Mapping<Raw, T> {
            type Value = T;

            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("keys and values, such as {key: value}")
            }

            fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<T, A::Error> {
                let raw = Raw::deserialize(de::value::MapAccessDeserializer::new(map))?;
                raw.try_into().map_err(de::Error::custom)
            }
        }

        deserializer
            .deserialize_map(Mapping::<Raw, T>(PhantomData))
            .map(|value| Checked(value, PhantomData))
    }
}

/// A mapping from names, none of which is given twice.
pub(crate) struct Named<T>(pub(crate) BTreeMap<String, T>);

impl<T> Default for Named<T> {
    fn default() -> Self {
        Named(BTreeMap::new())
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Named<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Named::default())
    }
}

impl<'de, T: Deserialize<'de>> Visitor<'de> for Named<T> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("names, each with a colon and its value")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        loop {
            let fresh = |name: &str| match self.0.contains_key(name) {
                true => Err(format!("`{name}` is given twice")),
                false => Ok(name.to_owned()),
            };
            let Some(name) = map.next_key_seed(Scalar(fresh))? else { return Ok(self) };
            self.0.insert(name, map.next_value()?);
        }
    }
}
