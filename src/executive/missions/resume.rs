//! Taking up again what a journal says was under way.

use std::sync::Arc;

use crate::executive::journal::memory::Heading;
use crate::executive::run::Run;
use crate::executive::{Effect, Executive, Fact, Memory, Phase, Report, Settings};
use crate::lang::{Layout, Surroundings};
use crate::tpn::EpisodeId;
use crate::world::yaml::LARGEST;
use crate::world::{Pose, World};

impl Executive {
    /// An executive that goes on from `memory`. Where no mission was under way or waiting, the
    /// state and the poses are the world's again. An error says why the memory does not fit.
    pub(crate) fn resume(
        world: Arc<World>,
        settings: Settings,
        mut memory: Memory,
    ) -> Result<Executive, String> {
        let is_far = |pose: Pose| pose.position.coords.amax().max(pose.yaw.abs()) > LARGEST;
        if let Some((vehicle, _)) = memory.poses.iter().find(|it| is_far(it.1.0)) {
            return Err(format!("its pose of {vehicle} has a number beyond {LARGEST:e}"));
        }
        let heading = memory.heading.clone();
        let outcome = memory.progress.outcome.clone();
        if (heading.is_none() || outcome.is_some()) && memory.queued.is_empty() {
            let (state, set, poses) = (world.state.clone(), Default::default(), Default::default());
            memory = Memory { state, set, poses, is_mapped: false, ..memory };
        }
        let mut executive = Executive::remembering(world, settings, memory);
        for order in executive.memory().cancelling.clone().into_values() {
            executive.context.cancel_order(order);
        }
        match (heading, outcome) {
            (Some(heading), None) => executive.resume_run(&heading)?,
            (Some(heading), Some((phase, detail))) => {
                executive.context.stop(|_| true);
                executive.repeat_report(heading.submission.id, phase, detail)
            }
            (None, _) => {}
        }
        for (number, submission) in executive.memory().queued.clone() {
            match executive.accept(None, &submission) {
                Ok(accepted) => executive.enqueue(accepted, number),
                Err(error) => {
                    executive.context.note(Fact::Dequeued(number));
                    executive.context.emit(Effect::Report(Report::refusal(
                        None,
                        submission.id,
                        &error,
                    )));
                }
            }
        }
        Ok(executive)
    }

    fn repeat_report(&mut self, mission_id: String, phase: Phase, detail: String) {
        self.context.emit(Effect::Report(Report::new(None, mission_id, phase, detail)));
    }

    fn resume_run(&mut self, heading: &Heading) -> Result<(), String> {
        let accepted = self
            .accept_with(None, &heading.submission, &heading.libraries)
            .map_err(|why| why.message().to_owned())?;
        let mut distances = heading.distances.iter().copied();
        let surroundings =
            Surroundings { world: &self.context.world, distance: &mut |_, _| distances.next() };
        let layout = Layout { hint: None, added: heading.added.as_deref() };
        let network = accepted
            .mission
            .compile(Some(surroundings), layout)
            .map_err(|why| why.message().to_owned())?;
        let progress = &self.context.memory.progress;
        let executed = progress.executed.keys().map(|&event| EpisodeId::of(event));
        let mut named = executed.chain(progress.branches.union(&progress.failed).copied());
        if let Some(id) = named.find(|&id| network.get(id).is_none()) {
            return Err(format!("its mission has no episode {}", id.0));
        }
        let mut run = Run::new(accepted, Arc::new(network));
        run.resume(&mut self.context);
        self.run = Some(run);
        Ok(())
    }
}
