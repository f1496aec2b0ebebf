#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <set>
#include <shared_mutex>
#include <string>
#include <vector>

#include "server/catalog/catalog.h"

namespace freshet::server {

// The graphs of a daemon that stands alone.
class LocalCatalog final : public Catalog {
 public:
  // Without journals, the graphs live in memory only.
  LocalCatalog(const Host& host, JournalSet* journals) : Catalog(host), journals_(journals) {}

  void recover(const Cancellation& cancellation) override;
  std::shared_ptr<HostedGraph> create(const std::string& name, const GraphOptions& options) override;
  std::vector<std::shared_ptr<HostedGraph>> list() const override;
  std::pair<std::string, Stamp> drop(const std::string& name) override;
  void close() override;

 private:
  std::shared_ptr<HostedGraph> look_up(const std::string& name, const std::string& graph_id) const override;
  void check_recovered() const;
  std::unique_lock<std::mutex> begin_change(const std::string& name);
  std::shared_ptr<HostedGraph> host_graph(const std::string& id, GraphState state, std::unique_ptr<Journal> journal);

  JournalSet* journals_;
  std::atomic<bool> recovered_ = false;

  std::mutex changing_;  // Held while the set of graphs changes; lookups do not wait for it.
  std::condition_variable dropped_;
  std::set<std::string> being_dropped_;  // Their writers have yet to end, and their metrics to go.
  bool closed_ = false;

  mutable std::shared_mutex mutex_;
  std::map<std::string, std::shared_ptr<HostedGraph>> graphs_;
};

}  // namespace freshet::server
