#pragma once

#include "core/store/store.h"

namespace freshet {

struct StoreKind {
  std::string_view name;
  std::unique_ptr<Store> (*make)(bool directed);
};

// A program may add to them before it makes a graph.
std::vector<StoreKind>& store_kinds();

}  // namespace freshet
