#pragma once

#include "core/history/strategy.h"

namespace freshet {

// The two strategies that keep all of a group's versions side by side. They differ in when the changing edges join.

// All at once.
Work solve_in_lanes(const RangeJob& job);

// MEGA's batch-oriented execution (Gao et al.), from the last pair of batches to the first. The edges that a batch
// deletes are added once, for the earlier versions, which still share a state; those that it adds, at the same time,
// for all the later ones. The next pair starts in the long tail of this one.
Work solve_batch_by_batch(const RangeJob& job);

}  // namespace freshet
