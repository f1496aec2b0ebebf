#include "server/rpc/source_messages.h"

#include "server/rpc/decode.h"

namespace freshet::server {
namespace {

constexpr uint64_t kUsualBatchSize = 100'000;
constexpr uint64_t kGreatestBatchSize = 10'000'000;
constexpr Time kUsualBatchWait = kSecond / 10;
constexpr Time kLongestBatchWait = 3600 * kSecond;
constexpr size_t kLongestSetting = 4096;

}  // namespace

Source decode(const v1::Source& source) {
  using enum MessageFormat;
  using enum formats::TimeUnit;
  if (source.batch_size() > kGreatestBatchSize) refuse("the batch size is past its limit of 10000000");
  if (source.batch_wait_nanoseconds() < 0 || source.batch_wait_nanoseconds() > kLongestBatchWait)
    refuse("the batch wait must be from 0 to 1h");
  if (std::max(source.columns().size(), source.delimiter().size()) > kLongestSetting)
    refuse("the columns or the delimiter are past their limit of 4096 bytes");
  return {.name = source.name().empty() ? source.topic() : source.name(),
          .topic = source.topic(),
          .format = choose(source.format(), {kJson, kJson, kDelimited, kProtobuf}, "format"),
          .columns = source.columns(),
          .delimiter = source.delimiter(),
          .time_unit = choose<std::optional<formats::TimeUnit>>(
              source.time_unit(), {std::nullopt, kSeconds, kMilliseconds, kMicroseconds, kNanoseconds}, "time_unit"),
          .batch_size = source.batch_size() > 0 ? source.batch_size() : kUsualBatchSize,
          .batch_wait = source.batch_wait_nanoseconds() > 0 ? source.batch_wait_nanoseconds() : kUsualBatchWait,
          .skips_bad_messages = choose(source.on_error(), {false, false, true}, "on_error")};
}

void encode(const Source& source, v1::Source& out) {
  out.set_name(source.name);
  out.set_topic(source.topic);
  out.set_format(static_cast<v1::MessageFormat>(v1::MESSAGE_FORMAT_JSON + static_cast<int>(source.format)));
  out.set_columns(source.columns);
  out.set_delimiter(source.delimiter);
  if (source.time_unit)
    out.set_time_unit(static_cast<v1::TimeUnit>(v1::TIME_UNIT_S + static_cast<int>(*source.time_unit)));
  out.set_batch_size(source.batch_size);
  out.set_batch_wait_nanoseconds(source.batch_wait);
  out.set_on_error(source.skips_bad_messages ? v1::SOURCE_ON_ERROR_SKIP : v1::SOURCE_ON_ERROR_STOP);
}

void encode(const Source& source, const SourceStatus& status, v1::SourceStatus& out) {
  encode(source, *out.mutable_source());
  out.set_state(static_cast<v1::SourceState>(v1::SOURCE_STATE_STARTING + static_cast<int>(status.state)));
  out.set_error(status.error);
  out.mutable_offsets()->insert(source.offsets.begin(), source.offsets.end());
  if (const std::optional<uint64_t> lag = status.lag_of(source)) out.set_lag(*lag);
  out.set_applied(source.applied);
  out.set_skipped(source.skipped);
}

}  // namespace freshet::server
