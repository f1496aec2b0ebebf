#include "server/sources/message_decoder.h"

#include "core/formats/message_reader.h"

namespace freshet::server {

MessageDecoder make_decoder(const Source& source, bool directed, MessageDecoder protobuf) {
  if (source.format != MessageFormat::kDelimited && !source.delimiter.empty())
    refuse("only delimited messages have a delimiter");
  if (source.format == MessageFormat::kProtobuf) {
    if (!source.columns.empty() || source.time_unit) refuse("protobuf messages take no columns and no time unit");
    return protobuf;
  }
  formats::ReadOptions options;
  options.format = source.format == MessageFormat::kJson ? formats::FileFormat::kJson : formats::FileFormat::kDelimited;
  if (!source.columns.empty()) options.columns = formats::parse_columns(source.columns);
  if (!source.delimiter.empty()) options.delimiter = source.delimiter == " " ? "" : source.delimiter;
  options.time_unit = source.time_unit;
  options.undirected = !directed;
  return [reader = std::make_shared<formats::MessageReader>(options)](std::string_view message, Batch& batch) {
    reader->read(message, batch);
  };
}

}  // namespace freshet::server
