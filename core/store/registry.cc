#include <array>
#include <string>

#include "core/base/error.h"
#include "core/base/text.h"
#include "core/store/store.h"
#include "core/store/stores.h"

namespace freshet {
namespace {

struct StoreKind {
  std::string_view name;
  std::unique_ptr<Store> (*make)(bool directed);
};

constexpr std::array kStores = {
    StoreKind{"hybrid", make_hybrid_store},
    StoreKind{"adjacency-shared", make_shared_adjacency_store},
    StoreKind{"adjacency-chunked", make_chunked_adjacency_store},
    StoreKind{"stinger", make_stinger_store},
    StoreKind{"degree-hash", make_degree_hash_store},
};

}  // namespace

std::vector<std::string_view> store_names() {
  std::vector<std::string_view> names;
  names.reserve(kStores.size());
  for (const StoreKind& kind : kStores) names.push_back(kind.name);
  return names;
}

std::unique_ptr<Store> make_store(std::string_view name, bool directed) {
  for (const StoreKind& kind : kStores) {
    if (kind.name == name) return kind.make(directed);
  }
  throw Error(ErrorCode::kInvalidArgument, "there is no store " + quote(name) + "; choose from " + join(store_names()));
}

}  // namespace freshet
