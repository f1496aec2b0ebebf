#include "clients/cli/progress.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <mutex>
#include <utility>

namespace freshet::cli {
namespace {

using Clock = std::chrono::steady_clock;

std::mutex mutex;
bool shown = false;
Clock::time_point next_drawing = Clock::now() + std::chrono::milliseconds(300);

}  // namespace

void show_progress(std::string_view label, double fraction) {
  constexpr size_t kWidth = 30;
  static const bool kIsTerminal = isatty(STDERR_FILENO) != 0;
  const std::scoped_lock lock(mutex);
  if (!kIsTerminal || Clock::now() < next_drawing) return;
  next_drawing = Clock::now() + std::chrono::milliseconds(100);
  fraction = std::clamp(fraction, 0.0, 1.0);
  fmt::print(stderr, "\r{} [{:<{}}] {:3.0f}%\x1B[K", label, std::string(static_cast<size_t>(fraction * kWidth), '#'),
             kWidth, 100 * fraction);
  shown = true;
}

void clear_progress() {
  const std::scoped_lock lock(mutex);
  if (std::exchange(shown, false)) fmt::print(stderr, "\r\x1B[K");
}

}  // namespace freshet::cli
