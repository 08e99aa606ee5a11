//! Views of a plan for people.

mod terminal;
