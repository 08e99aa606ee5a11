//! The regions that a `visit` keeps its vehicle out of.

use super::itinerary::{Itinerary, Visit};
use crate::plan::Problem;
use crate::tpn::EpisodeId;

/// The exclusions of `vehicle` among the `selected` episodes that still matter, with their regions.
fn of<'a>(
    problem: Problem<'a>,
    selected: &[EpisodeId],
    vehicle: &str,
) -> impl Iterator<Item = (EpisodeId, &'a str)> {
    let exclusions = problem.network.exclusions_of(vehicle);
    exclusions.filter(move |&(id, _)| {
        selected.binary_search(&id).is_ok() && problem.matters_from(id).is_some()
    })
}

impl Itinerary<'_, '_> {
    /// What a leg to `stay` must keep out of. One that only makes way may be driven at any time.
    pub(crate) fn excluded(self, stay: Option<EpisodeId>) -> Vec<String> {
        let network = self.problem.network;
        let overlaps = |id: EpisodeId| {
            stay.is_none_or(|it| {
                !network.precedes(it.start(), id.start()) && !network.precedes(id.end(), it.start())
            })
        };
        let regions = of(self.problem, self.selected, self.vehicle).filter(|&(id, _)| overlaps(id));
        regions.map(|(_, region)| region.to_owned()).collect()
    }

    /// The exclusions that are over before `stay`, which its leg must wait for.
    pub(super) fn lifted_before(self, stay: EpisodeId) -> impl Iterator<Item = EpisodeId> {
        let exclusions = of(self.problem, self.selected, self.vehicle).map(|(id, _)| id);
        exclusions.filter(move |id| self.problem.network.precedes(id.end(), stay.start()))
    }
}

/// An exclusion that finds its vehicle in the region when it starts, if there is one.
pub(crate) fn trespass(
    problem: Problem,
    selected: &[EpisodeId],
    visits: &[Visit],
) -> Option<EpisodeId> {
    let is_broken = |id: &EpisodeId| {
        let Some(exclusion) = problem.network[*id].exclusion() else { return false };
        let itinerary = Itinerary { problem, selected, vehicle: &exclusion.vehicle, visits };
        let last =
            itinerary.backwards().find(|it| problem.network.precedes(it.stay.start(), id.start()));
        let place =
            last.map_or_else(|| problem.pose_now(&exclusion.vehicle), |it| it.pose).position;
        problem.world.regions[&exclusion.region].distance_from(place) == 0.0
    };
    let pending = problem.network.exclusions().iter().copied();
    let mut pending = pending.filter(|&id| {
        selected.binary_search(&id).is_ok() && problem.matters_from(id) == Some(id.start())
    });
    pending.find(is_broken)
}
