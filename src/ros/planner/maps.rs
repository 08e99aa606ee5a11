//! The `map` topic. Its grid takes the place of the world file's; bounds and obstacles stay.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::thread;
use std::time::Duration;

use futures::StreamExt;
use futures::stream::select;
use r2r::QosProfile;
use r2r::nav_msgs::msg::OccupancyGrid;

use crate::ros::geometry;
use crate::ros::host::{Host, Inbox, LATCHED, drain};
use crate::world::{Terrain, World};

/// How long the node waits for a map to be indexed, so that a mission that follows it is planned
/// on it. A larger one holds up no dispatch.
const BRIEF: Duration = Duration::from_millis(60);

/// `None` if the map is the one in use.
type Indexed = Result<Option<World>, String>;

pub(super) struct Maps {
    inbox: Inbox<OccupancyGrid>,
    world: Arc<World>,
    latest: Option<OccupancyGrid>,
    indexing: Option<Receiver<Indexed>>,
}

impl Maps {
    pub(super) fn new(host: &mut Host, world: Arc<World>) -> r2r::Result<Maps> {
        // A map may come twice, from a publisher that both subscriptions match.
        let volatile = host.listen("map", QosProfile::default().keep_last(1))?;
        let inbox = select(host.listen("map", LATCHED)?, volatile).boxed_local();
        Ok(Maps { inbox, world, latest: None, indexing: None })
    }

    pub(super) fn is_busy(&self) -> bool {
        self.indexing.is_some() || self.latest.is_some()
    }

    /// The world with a new map, once one is ready.
    pub(super) fn take(&mut self, host: &mut Host) -> Option<Arc<World>> {
        self.latest = drain(&mut self.inbox).last().or(self.latest.take());
        let mut wait = Duration::ZERO;
        if let Some(map) = self.latest.take_if(|_| self.indexing.is_none()) {
            let ((sender, receiver), world, frame_id) =
                (channel(), self.world.clone(), host.frame_id.clone());
            thread::spawn(move || drop(sender.send(index(&map, &world, &frame_id))));
            (self.indexing, wait) = (Some(receiver), BRIEF);
        }
        let indexed = match self.indexing.as_ref()?.recv_timeout(wait) {
            Err(RecvTimeoutError::Timeout) => return None,
            indexed => indexed.unwrap_or_else(|_| Err("it could not be indexed".into())),
        };
        self.indexing = None;
        let world = indexed.map_err(|why| host.warn(format!("a map is ignored: {why}"))).ok()??;
        self.world = Arc::new(world);
        Some(self.world.clone())
    }
}

fn index(map: &OccupancyGrid, world: &World, frame_id: &str) -> Indexed {
    geometry::check_frame(&map.header, frame_id)?;
    let grid = Some(geometry::grid(map, world.unknown_is_free)?);
    let Terrain { bounds, obstacles, .. } = &world.terrain;
    let is_new = grid != world.terrain.grid;
    Ok(is_new.then(|| {
        world.with_terrain(Terrain { grid, bounds: *bounds, obstacles: obstacles.clone() })
    }))
}
