#pragma once

#include <system_error>

#include "fmala/core/system/paths.hpp"
#include "fmala/core/system/windows_api.hpp"

#ifndef _WIN32
#include <dlfcn.h>
#endif

namespace fmala::detail::os {

/// Loads a library for good. If it cannot, the result is null and `reason` says why.
inline void* load_library(const std::filesystem::path& path, std::string& reason) {
#ifdef _WIN32
  constexpr unsigned also_search_its_folder = 8;
  void* const library = LoadLibraryExW(std::filesystem::absolute(path).make_preferred().c_str(),
                                       nullptr, also_search_its_folder);
  if (library == nullptr) reason = std::system_category().message(static_cast<int>(GetLastError()));
#else
  void* const library = dlopen(std::filesystem::absolute(path).c_str(), RTLD_NOW | RTLD_LOCAL);
  if (library == nullptr)
    reason = dlerror();  // NOLINT(concurrency-mt-unsafe): each thread has its own
#endif
  return library;
}

/// Null if it has none of that name.
template <class Function>
Function* find_function(void* library, const char* name) {
#ifdef _WIN32
  return reinterpret_cast<Function*>(
      reinterpret_cast<void (*)()>(GetProcAddress(static_cast<HINSTANCE__*>(library), name)));
#else
  return reinterpret_cast<Function*>(dlsym(library, name));
#endif
}

}  // namespace fmala::detail::os
