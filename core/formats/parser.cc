#include "core/formats/parser.h"

#include <cmath>

#include "core/base/text.h"

namespace freshet::formats {

void Pass::reject(const std::string& place, const Error& reason, std::string_view text) const {
  const std::string message = place + ": " + reason.what() + ", in " + quote(text);
  // What could be read in two ways is the whole file's fault, and not a row's.
  if (!options.skip_bad_rows || reason.code() == ErrorCode::kFailedPrecondition) refuse(message);
  on_skipped(message);
}

void Pass::declare_numbered(uint64_t count) const {
  for (uint64_t vertex = 1; vertex <= count && !only_checks; ++vertex)
    sink({Operation::kDeclareVertex, IdView(vertex)});
}

uint64_t read_count(std::string_view word, const char* what) {
  const std::optional<uint64_t> count = canonical_number(word);
  if (!count) refuse(quote(word) + " is not a number of " + what);
  return *count;
}

uint64_t read_vertex_count(std::string_view word) {
  const uint64_t count = read_count(word, "vertices");
  if (count > UINT32_MAX) refuse("it declares " + std::string(word) + " vertices, past the limit of 4294967295");
  return count;
}

IdView read_numbered_vertex(std::string_view word, uint64_t count) {
  const uint64_t number = canonical_number(word).value_or(0);
  if (number == 0 || number > count)
    refuse(quote(word) + " is not one of the declared vertices, 1 to " + std::to_string(count));
  return IdView(number);
}

double read_plain_weight(std::string_view word) {
  const double weight = parse_number(word).value_or(NAN);
  if (!std::isfinite(weight)) refuse("the weight " + quote(word) + " is not a finite number");
  return weight;
}

}  // namespace freshet::formats
