// Bytes as an edge file and as a vertex file. Only Error may come of it, and only before any row is given out.
#include <sys/mman.h>
#include <unistd.h>

#include <cmath>
#include <fstream>

#include "core/formats/edge_reader.h"
#include "core/formats/message_reader.h"
#include "tests/fuzz/fuzz_input.h"

namespace {

using namespace freshet;
using namespace freshet::formats;

struct Enough {};

ReadOptions options_from(const std::array<uint8_t, 3>& controls) {
  ReadOptions options;
  if (controls[0] >= 250) options.format = static_cast<FileFormat>(controls[0] - 250);
  options.skip_bad_rows = (controls[1] & 1U) != 0;
  options.requires_time = options.prefers_time = (controls[1] & 6U) == 6;
  options.undirected = (controls[1] & 8U) != 0;
  if (controls[2] == 1 || controls[2] == 2) options.header = controls[2] == 1;
  if (controls[2] == 3) options.columns = parse_columns("op,dst,_,src,time");
  if (controls[2] == 4) options.columns = parse_columns("src=a,dst=b");
  if (controls[2] == 5) options.date_order = DateOrder::kDayFirst;
  return options;
}

}  // namespace

extern "C" int LLVMFuzzerInitialize(int* /*count*/, char*** /*arguments*/) {
  int number = 0;
  for (const char* seed :
       {"1 2 3 1082040961\n2 3 4 1082040962\n",
        "sep=;\nTitle;;\nfrom;to;amount;date\n\"a\";b;1.234,5;13/01/2020 5:06 PM\n", "a 1 2\nd 1 2\n",
        "% sym dynamic\n1 2 +1\n", "1 2 {'weight': 2, 'time': '2020-01-01T00:00:00+01:00'}\n",
        "%%MatrixMarket matrix coordinate real symmetric\n3 3 1\n2 1 .5\n",
        "%%MatrixMarket matrix array real general\n1 2\n1\n2\n", "c x\np sp 3 2\na 1 2 5\ne 2 3\n",
        "3 2 011\n9 2 7\n9 1 7 3 8\n9 2 8\n", "#x\n# GMT \n1 2 3\n",
        R"({"src":1,"dst":{"id":"x"},"properties":{"time":5}})",
        R"({"directed":false,"nodes":[{"id":1}],"links":[{"source":1,"target":2}]})"}) {
    std::ofstream("corpus/seed" + std::to_string(number++), std::ios::binary) << std::string(3, '\0') << seed;
  }
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  static const int kFile = memfd_create("edges", 0);
  const std::string path = "/proc/self/fd/" + std::to_string(kFile);
  const test::FuzzInput input(data, size);
  std::ofstream(path, std::ios::binary) << (input.pieces.empty() ? "" : input.pieces[0]);

  for (const FileFormat format : {FileFormat::kJson, FileFormat::kDelimited}) {
    ReadOptions options;
    options.format = format;
    try {
      Batch batch;
      MessageReader(options).read(input.pieces.empty() ? "" : input.pieces[0], batch);
    } catch (const Error&) {  // NOLINT(bugprone-empty-catch)
    }
  }

  const InputHooks no_hooks;
  std::optional<EdgeReader> reader;
  try {
    read_vertices(path, "", [](IdView /*id*/) {});
  } catch (const Error&) {  // NOLINT(bugprone-empty-catch)
  }
  try {
    reader.emplace(path, options_from(input.controls), no_hooks);
  } catch (const Error&) {
    return 0;
  }
  size_t rows = 0;
  const auto check = [&](const Row& row) {
    if (!std::isfinite(row.weight) || IdView::parse(row.source.text()) != row.source ||
        IdView::parse(row.target.text()) != row.target)
      __builtin_trap();
    if (++rows > 10'000) throw Enough();  // NOLINT(*-exception-baseclass): a header can declare billions.
  };
  try {
    reader->read(check, [](const std::string& /*skipped*/) {});
  } catch (const Enough&) {  // NOLINT(bugprone-empty-catch)
  }
  return reader->description().empty() ? -1 : 0;
}
