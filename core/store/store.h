#pragma once

#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include "core/store/edge_block.h"

namespace freshet {

// Sets one edge's weight; kNoEdge deletes it.
struct EdgeEdit {
  Vertex source;
  Vertex target;
  double weight;
  double previous;  // Filled in by the store.

  bool changes_graph() const { return !same_weight(weight, previous); }
};

// A topology that changes. One thread calls the writing functions, which use the workers inside.
class Store : public Topology {
 public:
  // Makes the vertices below `limit` usable. Never shrinks.
  virtual void grow(size_t limit) = 0;

  // Fills an empty store, already grown, from checked blocks. If they repeat an edge, the edge count falls short and
  // the store is of no further use. The default goes through apply().
  virtual void load(std::span<const EdgeBlock> blocks);

  // Fills in each edit's `previous` and changes nothing.
  virtual void look_up(std::span<EdgeEdit> edits) const = 0;

  // Applies the edits and fills in their `previous`. No two name the same edge, and an undirected one has
  // source <= target. Appends to `toggled` at least every vertex that got its first edge or lost its last.
  virtual void apply(std::span<EdgeEdit> edits, std::vector<Vertex>& toggled) = 0;

  // Gives back the memory that growing has left idle, at a moment that can afford a pass over the edges.
  virtual void tidy() {}

  virtual size_t bytes() const = 0;
};

inline constexpr std::string_view kDefaultStore = "hybrid";

std::vector<std::string_view> store_names();
// Throws for an unknown name.
std::unique_ptr<Store> make_store(std::string_view name, bool directed);

}  // namespace freshet
