#pragma once

#include "core/store/store.h"

namespace freshet {

std::unique_ptr<Store> make_hybrid_store(bool directed);

// The four of SAGA-Bench (Basak et al.), with deletions and weights.
std::unique_ptr<Store> make_shared_adjacency_store(bool directed);
std::unique_ptr<Store> make_chunked_adjacency_store(bool directed);
std::unique_ptr<Store> make_stinger_store(bool directed);
std::unique_ptr<Store> make_degree_hash_store(bool directed);

}  // namespace freshet
