#include "core/base/perf_events.h"

#include <linux/perf_event.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>
#include <utility>

namespace freshet {
namespace {

constexpr uint64_t loads(uint64_t cache, uint64_t result) {
  return cache | (uint64_t{PERF_COUNT_HW_CACHE_OP_READ} << 8U) | (result << 16U);
}

}  // namespace

constexpr std::array<PerfEvent, kPerfEventCount> kPerfEvents = {{
    {"cycles", "Processor cycles", PERF_TYPE_HARDWARE, PERF_COUNT_HW_CPU_CYCLES, 0},
    {"instructions", "Instructions retired", PERF_TYPE_HARDWARE, PERF_COUNT_HW_INSTRUCTIONS, 0},
    {"cache_references", "Cache references, usually at the last level", PERF_TYPE_HARDWARE,
     PERF_COUNT_HW_CACHE_REFERENCES, 1},
    {"cache_misses", "Cache misses, usually at the last level", PERF_TYPE_HARDWARE, PERF_COUNT_HW_CACHE_MISSES, 1},
    {"l1d_loads", "Loads from the first-level data cache", PERF_TYPE_HW_CACHE,
     loads(PERF_COUNT_HW_CACHE_L1D, PERF_COUNT_HW_CACHE_RESULT_ACCESS), 2},
    {"l1d_load_misses", "Loads that missed the first-level data cache", PERF_TYPE_HW_CACHE,
     loads(PERF_COUNT_HW_CACHE_L1D, PERF_COUNT_HW_CACHE_RESULT_MISS), 2},
    {"llc_loads", "Loads from the last-level cache", PERF_TYPE_HW_CACHE,
     loads(PERF_COUNT_HW_CACHE_LL, PERF_COUNT_HW_CACHE_RESULT_ACCESS), 3},
    {"llc_load_misses", "Loads that missed the last-level cache", PERF_TYPE_HW_CACHE,
     loads(PERF_COUNT_HW_CACHE_LL, PERF_COUNT_HW_CACHE_RESULT_MISS), 3},
    {"branches", "Branches retired", PERF_TYPE_HARDWARE, PERF_COUNT_HW_BRANCH_INSTRUCTIONS, 4},
    {"branch_misses", "Mispredicted branches", PERF_TYPE_HARDWARE, PERF_COUNT_HW_BRANCH_MISSES, 4},
    {"frontend_stalled_cycles", "Cycles stalled in issuing", PERF_TYPE_HARDWARE, PERF_COUNT_HW_STALLED_CYCLES_FRONTEND,
     5},
    {"backend_stalled_cycles", "Cycles stalled in retiring", PERF_TYPE_HARDWARE, PERF_COUNT_HW_STALLED_CYCLES_BACKEND,
     5},
    {"cpu_seconds", "Processor time", PERF_TYPE_SOFTWARE, PERF_COUNT_SW_TASK_CLOCK, 6, 1e-9},
    {"page_faults", "Page faults", PERF_TYPE_SOFTWARE, PERF_COUNT_SW_PAGE_FAULTS, 6},
    {"context_switches", "Context switches", PERF_TYPE_SOFTWARE, PERF_COUNT_SW_CONTEXT_SWITCHES, 6, 1, true},
    {"cpu_migrations", "Moves to another processor", PERF_TYPE_SOFTWARE, PERF_COUNT_SW_CPU_MIGRATIONS, 6, 1, true},
}};

int PerfCalls::open(perf_event_attr& attributes, int leader) {
  const auto descriptor = syscall(SYS_perf_event_open, &attributes, 0, -1, leader, PERF_FLAG_FD_CLOEXEC);
  if (descriptor < 0) return -errno;
  // An event that joins a running group would otherwise count only from the thread's next turn on a processor.
  if (leader >= 0 && ioctl(leader, PERF_EVENT_IOC_DISABLE, 0) == 0) ioctl(leader, PERF_EVENT_IOC_ENABLE, 0);
  return static_cast<int>(descriptor);
}

bool PerfCalls::read(int leader, std::span<uint64_t> words) {
  return std::cmp_equal(::read(leader, words.data(), words.size_bytes()), words.size_bytes());
}

void PerfCalls::close(int descriptor) { ::close(descriptor); }

ThreadEvents::ThreadEvents(std::shared_ptr<PerfCalls> calls) : calls_(std::move(calls)) {
  for (size_t i = 0; i < kPerfEventCount; ++i) {
    Group& group = groups_[kPerfEvents[i].group];
    perf_event_attr attributes{};
    attributes.size = sizeof(attributes);
    attributes.type = kPerfEvents[i].type;
    attributes.config = kPerfEvents[i].config;
    attributes.read_format = uint64_t{PERF_FORMAT_GROUP} | uint64_t{PERF_FORMAT_TOTAL_TIME_ENABLED} |
                             uint64_t{PERF_FORMAT_TOTAL_TIME_RUNNING};
    attributes.exclude_kernel = attributes.exclude_hv = kPerfEvents[i].happens_in_kernel ? 0 : 1;
    const int descriptor = calls_->open(attributes, group.descriptors.empty() ? -1 : group.descriptors[0]);
    errors_[i] = descriptor < 0 ? -descriptor : 0;
    if (descriptor >= 0) group.descriptors.push_back(descriptor), group.events.push_back(i);
  }
}

ThreadEvents::~ThreadEvents() {
  for (const Group& group : groups_) {
    for (const int descriptor : group.descriptors) calls_->close(descriptor);
  }
}

PerfSample ThreadEvents::take(size_t group_number) {
  constexpr size_t kHeadWords = 3;  // How many events there are, and the two times.
  Group& group = groups_[group_number];
  std::array<uint64_t, kHeadWords + kPerfEventCount> words{};
  PerfSample sample;
  if (group.events.empty() ||
      !calls_->read(group.descriptors[0], std::span(words).first(kHeadWords + group.events.size())))
    return sample;
  sample.enabled = words[1] - std::exchange(group.last.enabled, words[1]);
  sample.running = words[2] - std::exchange(group.last.running, words[2]);
  for (size_t i = kHeadWords; const size_t event : group.events) {
    sample.counts[event] = words[i] - std::exchange(group.last.counts[event], words[i]);
    ++i;
  }
  return sample;
}

std::string explain_perf_error(int error) {
  if (error == ENOENT || error == EOPNOTSUPP || error == ENODEV || error == EINVAL)
    return "the processor or its hypervisor does not offer them";
  if (error == EACCES || error == EPERM || error == ENOSYS)
    return "kernel.perf_event_paranoid or a seccomp filter forbids them";
  return std::system_category().message(error);
}

}  // namespace freshet
