#include "server/catalog/replica.h"

#include <spdlog/fmt/fmt.h>

namespace freshet::server {

size_t Replica::propose(Submission submission) {
  MemoryBudget::Reservation memory;
  try {
    const Batch& batch = submission.record.batch;
    memory = batch.additions() > 0 ? host_.memory.reserve_growth(bytes_to_plan(batch), "the batch")
                                   : host_.memory.reserve_briefly(bytes_to_plan(batch), "the batch");
  } catch (const Error& error) {
    proposer_->refuse(std::move(submission), error);
    return 0;
  }
  submission.encoded = encode_record(std::exchange(submission.record, {}));
  const size_t bytes = submission.encoded.size();
  proposer_->propose(std::move(submission), std::move(memory));
  return bytes;
}

std::future<BatchOutcome> Replica::propose(const Change& change) {
  Submission submission{.record = {}, .encoded = encode_record(change)};
  std::future<BatchOutcome> future = submission.promise();
  proposer_->propose(std::move(submission));
  return future;
}

void Replica::propose_expiry(Submission empty, uint64_t version) {
  if (expiring_.exchange(true)) return;
  empty.encoded = encode_record(empty.record);
  empty.done = [this](const BatchOutcome& /*outcome*/) { expiring_ = false; };
  proposer_->propose(std::move(empty), nullptr, version);
}

void Replica::apply(std::span<const LogMessage> messages, GraphState& state, GraphWriter& writer,
                    const Cancellation& cancellation) {
  LogPosition& position = state.position.value();
  for (const LogMessage& message : messages) {
    try {
      if (message.offset != position.offset()) throw std::logic_error("it is out of turn");
      std::string storage;
      if (const std::optional<Proposal> proposal = position.advance(message.bytes, storage)) {
        BatchOutcome outcome = judge(*proposal, state, writer, cancellation);
        if (std::holds_alternative<Acknowledgement>(outcome)) position.accept(*proposal);
        proposer_->settle(proposal->ticket, std::move(outcome));
      }
    } catch (const std::exception& fault) {
      const std::string reason =
          fmt::format("it cannot apply offset {} of {}: {}", message.offset, logs_.describe(log_), fault.what());
      writer.fail(reason, cancellation);
      throw Error(ErrorCode::kInternal, reason);
    }
    offset_ = position.offset();
  }
}

// A record that does not decode may be a newer release's, so that is no refusal either.
BatchOutcome Replica::judge(const Proposal& proposal, GraphState& state, GraphWriter& writer,
                            const Cancellation& cancellation) {
  const Stopwatch waiting = proposer_->begin_applying(proposal.ticket);
  if (!state.position.value().follows_an_accepted_one(proposal))
    return Error(ErrorCode::kUnavailable, "the batch before this one did not apply");
  if (proposal.only_at_version && *proposal.only_at_version != state.graph->history().newest().version)
    return Error(ErrorCode::kOutOfSequence, "another batch came first");
  Record record = decode_record(proposal.record);
  try {
    if (const auto* change = std::get_if<Change>(&record)) return Acknowledgement{writer.change(*change, cancellation)};
    BatchOutcome outcome;
    writer.apply({.record = std::get<BatchRecord>(std::move(record)),
                  .done = [&](BatchOutcome result) { outcome = std::move(result); },
                  .waiting = waiting},
                 cancellation);
    return value_or_throw(std::move(outcome));
  } catch (const Error& error) {
    if (!is_the_same_everywhere(error)) throw;
    return error;
  }
}

}  // namespace freshet::server
