//! What compiles, but is probably not what its author meant.

mod names;
mod observations;
mod spelling;
mod timing;
mod travel;

use super::{MAX_WARNINGS, Mission};
use crate::source::Diagnostic;
use crate::tpn::Network;
use crate::world::World;
pub(crate) use observations::Vocabulary;

impl Mission {
    /// `network` is its own, and `library` that of the calls which may be added for its goals.
    /// A PDDL problem declares its names, and has no branches or threads.
    pub(crate) fn slips(
        &self,
        network: &Network,
        library: Option<&Network>,
        world: Option<&World>,
    ) -> Vec<Diagnostic> {
        if self.is_pddl() {
            return Vec::new();
        }
        let mut slips = names::variables(&self.program, network, world);
        slips.extend(names::commands(&self.program, network, world));
        slips.extend(timing::slips(network, &self.source));
        slips.extend(travel::slips(network, library, world, &self.source));
        slips.sort_by_key(|it| it.span.start);
        slips.dedup_by(|a, b| a.span == b.span && a.message() == b.message());
        slips.into_iter().take(MAX_WARNINGS).map(|it| it.warning_in(&self.source)).collect()
    }
}
