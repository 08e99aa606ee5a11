//! The topics that the node hears, but for the map.

use r2r::rmpl_planner::msg;

use super::convert;
use crate::executive::Input;
use crate::ros::frames::Frames;
use crate::ros::geometry;
use crate::ros::host::{DEEP, Host, Inbox, drain};
use crate::ros::locator::Locator;
use crate::world::World;

pub(super) struct Inputs {
    missions: Inbox<msg::Mission>,
    estimates: Inbox<msg::StateEstimate>,
    statuses: Inbox<msg::CommandStatus>,
    frames: Frames,
    locators: Vec<(String, Locator)>,
}

impl Inputs {
    pub(super) fn new(host: &mut Host, world: &World) -> r2r::Result<Inputs> {
        // The outputs have warned of a vehicle that cannot name a topic.
        let locators = world
            .vehicles
            .keys()
            .filter_map(|name| Some((name.clone(), Locator::new(host, name).ok()?)));
        Ok(Inputs {
            locators: locators.collect(),
            frames: Frames::new(host, "/"),
            statuses: host.listen("command_status", DEEP)?,
            estimates: host.listen("state_estimate", DEEP)?,
            missions: host.listen("mission", DEEP)?,
        })
    }

    pub(super) fn statuses(&mut self, host: &mut Host) -> Vec<Input> {
        let statuses = drain(&mut self.statuses).map(convert::command_status);
        statuses.filter_map(|status| status.map_err(|why| host.warn(why)).ok()).collect()
    }

    /// Estimates and poses.
    pub(super) fn news(&mut self, host: &mut Host) -> Vec<Input> {
        let estimate = |it: msg::StateEstimate| {
            Input::Estimate(convert::assignments(&it.assignments), geometry::time(&it.header.stamp))
        };
        let mut news: Vec<_> = drain(&mut self.estimates).map(estimate).collect();
        self.frames.hear(host);
        for (vehicle, locator) in &mut self.locators {
            let fixes = locator.fixes(host, &self.frames).into_iter();
            news.extend(fixes.map(|it| Input::Pose(vehicle.clone(), it.pose, it.velocity)));
        }
        news
    }

    pub(super) fn missions(&mut self) -> impl Iterator<Item = Input> {
        drain(&mut self.missions).map(|mission| Input::Mission(None, convert::submission(mission)))
    }
}
