//! Whether one name is likely to be a slip for another.

use crate::source::did_you_mean;
use crate::world::truth_of;

/// A suggestion, where a slip is likelier than a sibling such as `uav1` and `uav2`, `camA` and `camB`, `on` and `off`,
/// or `lock` and `unlock`.
pub(super) fn near<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Option<String> {
    let digits = |name: &str| name.replace(|c: char| !c.is_ascii_digit(), "");
    let stem = |word: &str| String::from_iter(word.chars().rev().skip(1));
    let is_slip = |other: &&str| {
        let words = |text: &str| {
            Vec::from_iter(text.split(|c: char| !c.is_alphanumeric()).map(str::to_lowercase))
        };
        let is_one_off = |(a, b): (&String, &String)| {
            a == b
                || (a.len().max(b.len()) > 3
                    && strsim::osa_distance(a, b) == 1
                    && stem(a) != stem(b))
        };
        let (own, others) = (words(name), words(other));
        let is_near = own.len() == others.len() && own.iter().zip(&others).all(is_one_off);
        let differs_in_separators = own.concat() == others.concat();
        *other != name && digits(name) == digits(other) && (is_near || differs_in_separators)
    };
    did_you_mean(
        name,
        known.filter(|it| it.len().abs_diff(name.len()) <= 2 && it.len() <= 200).filter(is_slip),
    )
}

/// As [`near`], but another word for the same truth value is a slip too, such as `True` for `yes`.
pub(super) fn near_value<'a>(
    value: &str,
    known: impl Iterator<Item = &'a str> + Clone,
) -> Option<String> {
    let is_synonym = |other: &&str| {
        let is_number = |word: &str| word.parse::<f64>().is_ok();
        *other != value
            && !(is_number(other) && is_number(value))
            && truth_of(value).is_some_and(|it| truth_of(other) == Some(it))
    };
    let synonym = known.clone().find(is_synonym).map(|other| format!("did you mean `{other}`?"));
    synonym.or_else(|| near(value, known))
}
