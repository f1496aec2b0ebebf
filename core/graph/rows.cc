#include "core/graph/rows.h"

#include <algorithm>

namespace freshet {
namespace {

// Ties go to the smaller id.
void keep_best(const ResultView& result, uint64_t count, std::vector<Vertex>& vertices) {
  std::erase_if(vertices, [&](Vertex vertex) { return std::isnan(result.table.value(vertex)); });
  const auto comes_first = [&](Vertex a, Vertex b) {
    const double value_a = result.table.value(a);
    const double value_b = result.table.value(b);
    if (value_a == value_b) return result.ids.id(a) < result.ids.id(b);
    const bool greater = result.algorithm.kind == ValueKind::kNumber ? value_a > value_b
                                                                     : result.ids.id(static_cast<Vertex>(value_a)) >
                                                                           result.ids.id(static_cast<Vertex>(value_b));
    return greater == result.algorithm.greater_is_better;
  };
  const size_t kept = std::min<uint64_t>(count, vertices.size());
  std::ranges::partial_sort(vertices, vertices.begin() + static_cast<ptrdiff_t>(kept), comes_first);
  vertices.resize(kept);
}

}  // namespace

Rows rows_of(const ResultView& result, std::span<const Vertex> vertices) {
  Rows rows{.stamp = result.stamp, .kind = result.algorithm.kind, .scale = result.table.scale()};
  rows.vertices.reserve(vertices.size());
  for (const Vertex vertex : vertices) {
    rows.vertices.push_back(result.ids.id(vertex));
    const double value = result.table.value(vertex);
    if (rows.kind == ValueKind::kNumber) {
      rows.numbers.push_back(value);
    } else {
      rows.labels.push_back(result.ids.id(static_cast<Vertex>(value)));
    }
  }
  return rows;
}

Rows top_rows(const ResultView& result, std::vector<Vertex> vertices, uint64_t count) {
  keep_best(result, count, vertices);
  return rows_of(result, vertices);
}

Vertex ResultView::find(IdView id) const {
  const Vertex vertex = ids.find_concurrently(id);
  return vertex < present.size() && present[vertex] != 0 ? vertex : kNoVertex;
}

Rows copy_rows(const ResultView& result, const Selection& selection) {
  std::vector<Vertex> vertices;
  IdColumn missing;
  if (selection.vertices) {
    for (size_t i = 0; i < selection.vertices->size(); ++i) {
      const IdView id = (*selection.vertices)[i];
      if (const Vertex vertex = result.find(id); vertex != kNoVertex) {
        vertices.push_back(vertex);
      } else {
        missing.push_back(id);
      }
    }
  } else {
    for (Vertex vertex = 0; vertex < result.present.size(); ++vertex) {
      if (result.present[vertex] != 0) vertices.push_back(vertex);
    }
  }
  if (selection.top) keep_best(result, *selection.top, vertices);
  Rows rows = rows_of(result, vertices);
  rows.missing = std::move(missing);
  return rows;
}

void sort_rows(Rows& rows, const Selection& selection) {
  if (selection.vertices || selection.top) return;
  Rows sorted{.stamp = rows.stamp, .kind = rows.kind, .scale = rows.scale};
  for (const uint32_t i : sorted_order(rows.vertices)) sorted.append(rows, i);
  rows = std::move(sorted);
}

Rows copy_path(const ResultView& result, IdView target) {
  if (!result.algorithm.has_paths) {
    throw Error(ErrorCode::kInvalidArgument, result.algorithm.spec.name + " is not a path algorithm");
  }
  Vertex vertex = result.find(target);
  if (vertex == kNoVertex) {
    throw Error(ErrorCode::kNotFound,
                "there is no vertex " + target.describe() + " at version " + std::to_string(result.stamp.version));
  }
  std::vector<Vertex> path;
  if (!std::isnan(result.table.value(vertex))) {
    for (; vertex != kNoVertex; vertex = result.table.parents[vertex]) path.push_back(vertex);
  }
  std::ranges::reverse(path);
  return rows_of(result, path);
}

}  // namespace freshet
