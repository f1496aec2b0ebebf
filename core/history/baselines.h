#pragma once

#include "core/history/strategy.h"

namespace freshet {

// The two strategies that work for any algorithm.

// Builds each version's graph, and solves it.
Work solve_each_from_scratch(const RangeJob& job);

// Solves the first version, and follows each batch as a tracked query would.
Work solve_streaming(const RangeJob& job);

inline void report(const RangeJob& job, uint32_t position, const Solver& solver) {
  job.on_version(position, ChangedVertices::everything(), writer_of(solver));
}

}  // namespace freshet
