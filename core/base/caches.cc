#include "core/base/caches.h"

#include <unistd.h>

namespace freshet {
namespace {

Cache ask(int size_name, int ways_name, size_t usual_bytes) {
  const auto bytes = sysconf(size_name);
  const auto ways = sysconf(ways_name);
  return {bytes > 0 ? static_cast<size_t>(bytes) : usual_bytes, ways > 0 ? static_cast<size_t>(ways) : 16};
}

}  // namespace

// Asking can trap to the hypervisor, so each is asked once.
Cache core_cache() {
  static const Cache kCache = ask(_SC_LEVEL2_CACHE_SIZE, _SC_LEVEL2_CACHE_ASSOC, size_t{1} << 20U);
  return kCache;
}

Cache last_level_cache() {
  static const Cache kCache = ask(_SC_LEVEL3_CACHE_SIZE, _SC_LEVEL3_CACHE_ASSOC, 8 * core_cache().bytes);
  return kCache;
}

}  // namespace freshet
