#include "core/base/caches.h"

#include <fstream>
#include <optional>
#include <string>

namespace freshet {
namespace {

// Not sysconf(), which on AMD processors adds up the caches of all the chiplets, though a core can use only its own.
std::optional<Cache> cache_at(int level) {
  for (int index = 0;; ++index) {
    const std::string folder = "/sys/devices/system/cpu/cpu0/cache/index" + std::to_string(index) + "/";
    int its_level = 0;
    size_t kibibytes = 0;
    size_t ways = 0;
    if (!(std::ifstream(folder + "level") >> its_level)) return std::nullopt;
    std::ifstream(folder + "size") >> kibibytes;
    std::ifstream(folder + "ways_of_associativity") >> ways;
    if (its_level == level && kibibytes > 0) return Cache{kibibytes << 10U, ways > 0 ? ways : 16};
  }
}

}  // namespace

Cache core_cache() {
  static const Cache kCache = cache_at(2).value_or(Cache{size_t{1} << 20U, 16});
  return kCache;
}

Cache last_level_cache() {
  static const Cache kCache = cache_at(3).value_or(Cache{8 * core_cache().bytes, 16});
  return kCache;
}

}  // namespace freshet
