#pragma once

#include <cstdio>
#include <string>

#include "fmala/core/system/windows_api.hpp"

#ifdef _WIN32
#include <io.h>
#else
#include <unistd.h>
#endif

// Standard error, as a place for a line of progress. A host that has its own console, as R has,
// defines FMALA_NO_TERMINAL.
namespace fmala::detail::os {

/// Whether it is a terminal, and knows the code that wipes a line.
inline bool has_terminal() {
#if defined(FMALA_NO_TERMINAL)
  return false;
#elif defined(_WIN32)
  constexpr unsigned knows_codes = 4;
  void* const console = reinterpret_cast<void*>(_get_osfhandle(_fileno(stderr)));
  unsigned long mode = 0;
  return GetConsoleMode(console, &mode) != 0 && SetConsoleMode(console, mode | knows_codes) != 0;
#else
  return ::isatty(STDERR_FILENO) != 0;
#endif
}

inline void write_to_terminal([[maybe_unused]] const std::string& text) {
#ifndef FMALA_NO_TERMINAL
  std::fputs(text.c_str(), stderr);
#endif
}

}  // namespace fmala::detail::os
