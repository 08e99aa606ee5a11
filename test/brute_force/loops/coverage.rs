//! The situations that the random runs must come to often enough for the comparison to mean much.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Case {
    LoopGoesRoundAgain,
    LoopIsStopped,
    WhileGoesRoundAgain,
    WhileEnds,
    RetryTriesAgain,
    RetryRunsOut,
    FallbackIsTaken,
    CleanupInNormalCourse,
    CleanupAfterStop,
    CleanupGoesOnThroughStop,
    CleanupFails,
    CleanupIsSkipped,
    InterruptAtStart,
    InterruptUnderWay,
    InterruptAgain,
    CommandRestarts,
    WaitEndsDuringHandler,
    HandlerIsStopped,
    EstimateIsTooLong,
    EstimateIsTooShort,
}

impl Case {
    pub(super) const COUNT: usize = Case::EstimateIsTooShort as usize + 1;
}
