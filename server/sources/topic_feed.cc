#include "server/sources/topic_feed.h"

#include <spdlog/spdlog.h>

namespace freshet::server {
namespace {

constexpr size_t kMostBatchBytes = size_t{64} << 20U;
constexpr double kStepSeconds = 0.1;

KafkaProperties with_ends(KafkaProperties properties) {
  properties["enable.partition.eof"] = "true";
  return properties;
}

bool is_end(const KafkaReader::Message& message) { return message->err == RD_KAFKA_RESP_ERR__PARTITION_EOF; }

double seconds_of(Time duration) { return static_cast<double>(duration) / kSecond; }

}  // namespace

TopicFeed::TopicFeed(const KafkaAccess& access, Source source, MessageDecoder decode, Hooks hooks)
    : source_(std::move(source)),
      decode_(std::move(decode)),
      hooks_(std::move(hooks)),
      client_(RD_KAFKA_CONSUMER, access, with_ends(KafkaReader::properties())),
      reader_(client_, source_.topic) {}

void TopicFeed::read_partitions(const std::vector<int32_t>& partitions) {
  for (const int32_t partition : partitions) reader_.start(partition, offset_in(source_.offsets, partition));
}

bool TopicFeed::is_due() const {
  return !messages_.empty() &&
         (std::max(draft_.record.batch.size(), messages_.size()) >= source_.batch_size ||
          draft_.bytes >= kMostBatchBytes || since_first_.seconds() >= seconds_of(source_.batch_wait));
}

// A transaction ends in a marker. If the offsets stayed before that, its expiry would look like a gap.
bool TopicFeed::advances(const Message& message) const {
  if (!is_end(message)) return message->err == RD_KAFKA_RESP_ERR_NO_ERROR;
  return message->offset > std::max(offset_in(source_.offsets, message->partition),
                                    offset_in(draft_.record.progress.value().to, message->partition));
}

void TopicFeed::step() {
  for (const Stopwatch watch; !is_due() && watch.seconds() < kStepSeconds;) {
    const double wait = messages_.empty()
                            ? kStepSeconds
                            : std::clamp(seconds_of(source_.batch_wait) - since_first_.seconds(), 0.0, kStepSeconds);
    Message message = reader_.next(std::chrono::ceil<std::chrono::milliseconds>(std::chrono::duration<double>(wait)));
    if (!message || (is_end(message) && !advances(message))) continue;
    if (!advances(message)) {
      flush();
      if (!KafkaReader::is_out_of_range(message))
        throw client_.failure("reading the topic '" + source_.topic + "'", message->err);
      throw SourceStopped(
          fmt::format("partition {} no longer has offset {}; to go on without what is missing, detach the source and "
                      "attach it anew",
                      message->partition, offset_in(source_.offsets, message->partition)));
    }
    if (messages_.empty()) since_first_.lap();
    try {
      add(message, draft_);
    } catch (const SourceStopped&) {
      flush();
      throw;
    }
    messages_.push_back(std::move(message));
  }
  if (is_due()) flush();
}

void TopicFeed::add(const Message& message, Draft& draft) {
  SourceProgress& progress = draft.record.progress.value();
  if (is_end(message)) {
    progress.to[message->partition] = message->offset;
    return;
  }
  draft.bytes += message->len;
  Batch rows;
  try {
    decode_(KafkaReader::value_of(message), rows);
  } catch (const Error& error) {
    skip_or_stop(message, error, draft);
    return;
  }
  for (size_t i = 0; i < rows.size(); ++i) {
    draft.record.batch.push_back(rows.operations[i], rows.sources[i], rows.targets[i], rows.weight(i),
                                 rows.times.empty() ? kNoTime : rows.times[i]);
  }
  progress.to[message->partition] = message->offset + 1;
  ++progress.applied;
}

void TopicFeed::skip_or_stop(const Message& message, const Error& reason, Draft& draft) const {
  const std::string text =
      fmt::format("partition {}, offset {}: {}", message->partition, message->offset, reason.what());
  if (!source_.skips_bad_messages) throw SourceStopped(text);
  SourceProgress& progress = draft.record.progress.value();
  progress.to[message->partition] = message->offset + 1;
  ++progress.skipped;
  draft.last_skipped = text;
}

void TopicFeed::flush() {
  if (!messages_.empty()) apply(std::exchange(messages_, {}), std::exchange(draft_, {}));
}

// A batch that the graph refuses is halved until the message at fault stands alone.
// NOLINTNEXTLINE(misc-no-recursion): so it goes at most 25 deep.
void TopicFeed::apply(std::span<const Message> messages, Draft draft) {
  SourceProgress& progress = draft.record.progress.value();
  progress.source = source_.name;
  progress.attachment = source_.attachment;
  const Offsets to = progress.to;
  for (const auto& [partition, offset] : to) progress.from[partition] = offset_in(source_.offsets, partition);
  const bool has_rows = draft.record.batch.size() > 0;
  try {
    hooks_.apply(std::move(draft.record));
  } catch (const Error& refusal) {
    if (!has_rows ||
        (refusal.code() != ErrorCode::kInvalidArgument && refusal.code() != ErrorCode::kFailedPrecondition))
      throw;
    if (messages.size() == 1) {
      Draft empty;
      skip_or_stop(messages[0], refusal, empty);
      apply(messages, std::move(empty));
      return;
    }
    for (const auto half : {messages.first(messages.size() / 2), messages.subspan(messages.size() / 2)}) {
      Draft part;
      for (const Message& message : half) add(message, part);
      apply(half, std::move(part));
    }
    return;
  }
  for (const auto& [partition, offset] : to) source_.offsets[partition] = offset;
  if (!draft.last_skipped.empty()) hooks_.on_skipped(draft.last_skipped);
}

}  // namespace freshet::server
