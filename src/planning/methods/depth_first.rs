//! Branch and bound with chronological backtracking (Effinger's CondBT-B+B).

use super::{Candidate, Search};

/// Searches the completions of `candidate`, and says whether it saw them all. With a `backtrack_limit` it
/// stops at the first that will do, or when it has gone back that often.
pub(crate) fn depth_first(
    search: &mut Search,
    candidate: &mut Candidate,
    backtrack_limit: Option<u64>,
) -> bool {
    let (mut stack, mut backtracks) = (Vec::new(), 0);
    loop {
        match search.branch(candidate) {
            Some(fork) if fork.successors.is_empty() => backtracks += 1,
            Some(fork) => stack.push((candidate.checkpoint(), fork.successors.into_iter())),
            None => {
                search.accept(candidate);
                if backtrack_limit.is_some() {
                    return false;
                }
            }
        }
        loop {
            let Some((before, successors)) = stack.last_mut() else { return true };
            if search.must_pause() || backtrack_limit.is_some_and(|most| backtracks > most) {
                return false;
            }
            let Some(successor) = successors.find(|it| search.can_use(it.bound)) else {
                stack.pop();
                continue;
            };
            candidate.restore(before);
            search.candidates += 1;
            if search.advance(candidate, successor.step).is_ok() {
                break;
            }
            backtracks += 1;
        }
    }
}
