// Every algorithm as a loop that repeats until nothing changes.
#pragma once

#include "tests/support/model.h"

namespace freshet::test {

// No value, a number or a label.
using Value = std::variant<std::monostate, double, Id>;
using Values = std::map<Id, Value>;

// For adsorption, see scores() instead.
Values reference(const Model& model, const AlgorithmSpec& spec);
// By vertex, then by label.
std::map<Id, std::map<Id, double>> scores(const Model& model, const AlgorithmSpec& spec);

// The value that a path algorithm gives a source, and a path that is one edge longer.
double value_at_source(const AlgorithmSpec& spec);
double extended(const AlgorithmSpec& spec, double value, double weight);

}  // namespace freshet::test
