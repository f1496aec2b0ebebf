#pragma once

#include <string_view>

namespace freshet::cli {

// A bar on the last line of a terminal's standard error, once work has lasted long enough to need one. Thread-safe.
void show_progress(std::string_view label, double fraction);

// Call it before printing anything else to the terminal.
void clear_progress();

}  // namespace freshet::cli
