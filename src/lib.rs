//! A mission planner and executive: RMPL in, a validated temporal plan and vehicle trajectories out.
//!
//! ```
//! use rmpl_planner::{Events, Mission, Options, Status, World};
//!
//! let mission = Mission::parse(
//!     "errand.rmpl",
//!     "mission errand() [0, 30] {
//!        choose { rover.walk() = 1 [40, 60], rover.drive() = 5 [10, 20] }
//!      }",
//! )?;
//! let world = World::default();
//! let plan = rmpl_planner::plan(&mission, &world, &Options::default())?;
//! assert_eq!((plan.status(), plan.cost()), (Status::Optimal, 5.0));
//! assert_eq!(rmpl_planner::validate(&mission, &world, &plan)?, None);
//!
//! let events = Events::parse("- {command: rover.drive, takes: 12}")?;
//! let run = rmpl_planner::simulate(&mission, &world, &events, &Options::default())?;
//! assert_eq!((run.failure(), run.duration()), (None, 12.0));
//! println!("{plan}\n{run}");
//! # Ok::<(), rmpl_planner::Error>(())
//! ```

// The layers, in order: each uses only those above it.
mod source;

mod temporal;

mod world;

mod model;

mod tpn;

mod lang;

mod motion;

mod plan;

mod validate;

mod planning;

// Much of this serves only the node, and is checked for dead code when that is built.
#[cfg_attr(not(feature = "ros"), expect(dead_code))]
mod executive;

mod sim;

mod report;

#[cfg(feature = "ros")]
mod ros;

#[cfg(feature = "fuzz")]
#[doc(hidden)]
pub use executive::resume_from;
pub use lang::Mission;
pub use motion::Routing;
pub use plan::{Explanation, Objective, Plan, Status};
#[doc(hidden)]
pub use planning::Technique;
pub use planning::{Error, Options, Planner, check, lint, plan, validate};
pub use report::pddl_plan;
#[cfg(feature = "ros")]
#[doc(hidden)]
pub use ros::{run_controller_node, run_planner_node, run_simulator_node};
pub use sim::{Events, Simulation, simulate};
pub use source::Diagnostic;
pub use world::World;
