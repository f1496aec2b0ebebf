#pragma once

#include <memory>

#include "core/algorithms/cf.h"
#include "core/compute/solver.h"

namespace freshet {

std::unique_ptr<Solver> make_cf_solver(const CollaborativeFiltering& parameters);

}  // namespace freshet
