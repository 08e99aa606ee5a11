//! The order in which each vehicle goes to its places, and what each leg between them waits for.

pub(super) mod exclusions;
pub(super) mod itinerary;
pub(super) mod standstill;
pub(super) mod tours;
