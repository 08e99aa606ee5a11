//! Which algorithm is asked to make the legs, and which one made a leg.

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

/// How the path of each leg is found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Routing {
    /// A straight line where that is free, then the roadmap, then an RRT
    #[default]
    Auto,
    /// A straight line where that is free, and otherwise the roadmap alone
    Roadmap,
    /// A kinodynamic RRT for every leg
    Rrt,
}

/// The algorithm that found the path of a leg.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum PathSource {
    /// The straight line to the region was free.
    Line,
    /// A search of the roadmap found the path.
    Roadmap,
    /// A rapidly-exploring random tree found the path.
    Rrt,
}
