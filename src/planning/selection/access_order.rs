//! From one order of all asks and tells to the orderings that a selector needs to keep to it.

use std::collections::HashMap;

use super::Ordering;
use crate::model::Variable;
use crate::temporal::EventId;

/// The start or the end of an ask or a tell.
#[derive(Clone, Copy)]
pub(crate) struct Access {
    pub(crate) variable: Variable,
    pub(crate) event: EventId,
    pub(crate) is_tell: bool,
}

/// Keeps the tells of each variable in the given order, and its asks between the same tells.
pub(crate) fn keep_in_order(accesses: impl IntoIterator<Item = Access>) -> Vec<Ordering> {
    let mut latest: HashMap<Variable, (Option<EventId>, Vec<EventId>)> = HashMap::new();
    let mut orderings = Vec::new();
    for Access { variable, event, is_tell } in accesses {
        let (tell, asks) = latest.entry(variable).or_default();
        orderings.extend(tell.map(|tell| Ordering::Before(tell, event)));
        if is_tell {
            orderings.extend(asks.drain(..).map(|ask| Ordering::Before(ask, event)));
            *tell = Some(event);
        } else {
            asks.push(event);
        }
    }
    orderings
}
