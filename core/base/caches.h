#pragma once

#include <cstddef>

namespace freshet {

struct Cache {
  size_t bytes;
  size_t ways;
};

// Of the processor that this runs on: the largest cache that a core has to itself, and the largest of all.
Cache core_cache();
Cache last_level_cache();

}  // namespace freshet
