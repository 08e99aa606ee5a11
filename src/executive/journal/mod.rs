//! What the executive must still know after a crash, and the file in which that is kept.

#[cfg(any(feature = "ros", feature = "fuzz", test))]
mod file;
pub(super) mod memory;

#[cfg(any(feature = "ros", test))]
pub(crate) use file::Journal;
#[cfg(feature = "ros")]
pub(crate) use file::is_out_of_space;
#[cfg(any(feature = "fuzz", test))]
pub(super) use file::read;
#[cfg(test)]
pub(super) use file::{line, whole};
