#include <fmala/output/folder_lock.hpp>

#include "support/support.hpp"

namespace support {
namespace {

TEST_CASE("a file of any name holds any bytes, and is replaced whole", "[core]") {
  const Folder folder;
  const std::string name = "\xe7\xb5\x90\xe6\x9e\x9c", bytes("a\r\nb\n\x1a\0c", 8);
  const std::filesystem::path path = folder.path / detail::path_of(name) / "file";
  detail::replace_file(path, "a longer text than the next");
  detail::replace_file(path, bytes);
  expect(contents(path) == bytes && std::filesystem::file_size(path) == 8);
  expect(std::filesystem::directory_iterator(folder.path)->path().filename().u8string() ==
         u8"\u7d50\u679c");
  expect_error([&] { detail::File(path / "below"); }, name.c_str());
  expect_error(
      [&] {
        detail::replace_file_with(path, [](const detail::File&) { detail::fail({"stopped"}); });
      },
      "stopped");
  expect(contents(path) == bytes && !exists(path.parent_path() / "file.partial"));
  expect(detail::remove_file(path) && !detail::remove_file(path));
}

TEST_CASE("a file reaches past 32 bits", "[core]") {
  const Folder folder;
  const detail::File file(folder / "long", detail::os::Access::write);
  file.write(5'000'000'000, "end");
  expect(file.size() == 5'000'000'003 && detail::nearest_index(5e9) == 5'000'000'000);
  file.truncate(2);
  expect(file.size() == 2);
}

TEST_CASE("a part of a folder has one holder, and the last to leave tidies up", "[core]") {
  const Folder folder;
  std::optional<detail::FolderLock> first(folder / "run"), second(folder / "run");
  expect(first->try_take(0) && first->try_take(0) && !second->try_take(0) && second->try_take(1));
  expect(!first->try_take(1) && first->try_take(detail::FolderLock::report));
  second.reset();
  expect(first->try_take(1) && exists(folder / "run/.fmala.lock"));
  first.reset();
  expect(!exists(folder / "run"));
}

TEST_CASE("a thread's own value is destroyed when the thread ends", "[core]") {
  const auto shared = std::make_shared<int>(0);
  const auto own = []() -> std::shared_ptr<int>& {
    return detail::per_thread<std::shared_ptr<int>>([] {});
  };
  for (int k = 0; k < 20; ++k) std::thread([&] { *(own() = shared) += 1; }).join();
  expect(*shared == 20 && shared.use_count() == 1 && own() == nullptr);
}

TEST_CASE("the machine has memory and cores", "[core]") {
  expect(detail::memory_available() > 1e8 && detail::memory_available() < 1e15 &&
         detail::memory_in_use() < detail::memory_available() && detail::usable_cores() >= 1);
}

}  // namespace
}  // namespace support
