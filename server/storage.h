#pragma once

#include "server/catalog/catalog.h"
#include "server/flags.h"

namespace freshet::server {

// Where the flags say that the graphs are kept. It must outlive its catalog.
class Storage {
 public:
  // Locks the data directory, and reads Kafka's settings.
  explicit Storage(const Flags& flags);

  std::unique_ptr<Catalog> make_catalog(const Host& host) const;
  const KafkaAccess& source_access() const { return source_access_; }
  std::string describe() const;

 private:
  const Flags& flags_;
  KafkaAccess source_access_;
  std::unique_ptr<JournalSet> journals_;
  std::unique_ptr<File> lock_;
  std::unique_ptr<ReplicaFiles> replicas_;
  std::unique_ptr<SharedLogs> logs_;
};

}  // namespace freshet::server
