// The API's messages as the fields that the commands print.
#pragma once

#include "clients/cli/output.h"
#include "freshet/client.h"

namespace freshet::cli {

// An enum's value as the command line spells it, like direct-hop. Empty for one that is unspecified or unknown.
std::string word_of(const google::protobuf::EnumDescriptor* type, int number);
std::string name_of(v1::Mode mode);
std::string name_of(v1::Strategy strategy);
std::string name_of(v1::Schedule schedule);

// `first` and then "vertex", "value" and the details.
std::vector<std::string> columns_of(const v1::Values& values, std::vector<std::string> first = {});
// The cells of one row, without those of `first`.
std::vector<Cell> row_of(const v1::Values& values, size_t i);
// In the order of their names.
Record figures_of(const v1::Values& values);

std::string name_of(v1::WatchEvent event);
Cell time_of(const v1::Version& version);
Record record_of(const v1::Version& version);
Record record_of(const v1::Graph& graph);
Record record_of(const v1::Query& query);
Record record_of(const v1::Source& source);
Record record_of(const v1::SourceStatus& status);

// A JSON array, which is the texts joined by spaces in the other formats.
Nested array_of(const std::vector<std::string>& json_items, const std::vector<std::string>& texts);

}  // namespace freshet::cli
