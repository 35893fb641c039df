#pragma once

#include <csignal>
#include <vector>

#include "fmala/core/system/paths.hpp"
#include "fmala/core/system/windows_api.hpp"

// What a command needs from the system. The library itself sets no signal's handler.
namespace fmala::detail::os {

/// For Ctrl-C, and a batch system's request to end. A limit on the size of files then gives an
/// error, as a full disk does.
template <void (*Handler)()>
void on_request_to_stop(int received = 0) {
  if (received != 0) Handler();
  for (const int number : {SIGINT, SIGTERM})  // again after each, since Windows then forgets
    std::signal(number, on_request_to_stop<Handler>);
#ifdef _WIN32
  std::signal(SIGBREAK, on_request_to_stop<Handler>);
#else
  std::signal(SIGXFSZ, SIG_IGN);
#endif
}

/// Calls main(argc, argv) with its arguments, and the console, in UTF-8.
template <class Main>
int in_utf8(int argc, char** argv, Main main) {
#ifdef _WIN32
  wchar_t** const wide = CommandLineToArgvW(GetCommandLineW(), &argc);
  std::vector<std::string> words;
  for (int k = 0; k < argc; ++k) words.push_back(text_of(wide[k]));
  LocalFree(wide);
  std::vector<char*> pointers(argc + 1);
  for (int k = 0; k < argc; ++k) pointers[k] = words[k].data();
  argv = pointers.data();
  constexpr unsigned utf8 = 65001;
  const unsigned before = GetConsoleOutputCP();
  SetConsoleOutputCP(utf8);
  const int status = main(argc, argv);
  SetConsoleOutputCP(before);
  return status;
#else
  return main(argc, argv);
#endif
}

}  // namespace fmala::detail::os
