#pragma once

#include <mpi.h>

#include <future>

#include "fmala/run/options.hpp"

namespace fmala::detail {

/// The ranks of a communicator, which succeed or fail together. Every step that can fail on one
/// rank goes through `together`, so that none is left waiting in a collective call.
class Ranks {
 public:
  Ranks(MPI_Comm communicator, StopToken stop)
      : communicator_(communicator), stop_(std::move(stop)) {
    int initialised = 0;
    int finalised = 0;
    check("MPI_Initialized", MPI_Initialized(&initialised));
    check("MPI_Finalized", MPI_Finalized(&finalised));
    if (initialised == 0 || finalised != 0) {
      fail<std::logic_error>(
          {"fmala::mpi::sample: MPI is not initialised, or is finalised; call MPI_Init_thread with "
           "MPI_THREAD_FUNNELED first"});
    }
    int main_thread = 0;
    check("MPI_Query_thread", MPI_Query_thread(&thread_level_));
    check("MPI_Is_thread_main", MPI_Is_thread_main(&main_thread));
    if (thread_level_ < MPI_THREAD_SERIALIZED && main_thread == 0) {
      fail<std::logic_error>(
          {"fmala::mpi::sample: this is not the thread that initialised MPI; call from that one, "
           "or ask for MPI_THREAD_SERIALIZED"});
    }
    check("MPI_Comm_rank", MPI_Comm_rank(communicator, &rank_));
    check("MPI_Comm_size", MPI_Comm_size(communicator, &size_));
  }

  int rank() const { return rank_; }
  int size() const { return size_; }
  bool allow_threads() const { return thread_level_ >= MPI_THREAD_FUNNELED; }

  /// Set once any rank is known to have failed.
  std::atomic<bool>& aborted() { return aborted_; }

  /// Calls `work`, which may make collective calls or `keep_in_touch`. If it throws on any rank,
  /// all throw that rank's message.
  void together(const std::function<void()>& work) {
    std::optional<std::string> error;
    try {
      work();
    } catch (const std::exception& thrown) {
      error = thrown.what();
    } catch (...) {
      error = "an exception that is not a std::exception";
    }
    // A blocking call would spin, and take a core from the chains of other ranks.
    for (int pause = 10; !exchange(true, error.has_value()); pause = std::min(2 * pause, 2000))
      std::this_thread::sleep_for(std::chrono::microseconds(pause));
    if (failed_ == size_) return;
    std::string message = error.value_or("");
    message.resize(4096);
    check("MPI_Bcast", MPI_Bcast(message.data(), 4096, MPI_CHAR, failed_, communicator_));
    fail<std::runtime_error>({"fmala::mpi::sample: rank ", failed_, " failed: ", message.c_str()});
  }

  /// Passes on a request to stop, and learns of one or of a failure, without waiting.
  void keep_in_touch() { exchange(false, false); }

  /// Runs `work` on another thread while this one keeps in touch.
  void in_background(const std::function<void()>& work) {
    std::future<void> task = std::async(std::launch::async, work);
    try {
      while (task.wait_for(std::chrono::milliseconds(20)) != std::future_status::ready)
        keep_in_touch();
    } catch (...) {
      aborted_ = true;  // the future waits for its thread
      throw;
    }
    task.get();
  }

  /// Every rank's bytes, in order.
  std::vector<std::string> gather(std::string own) {
    std::vector<std::uint64_t> sizes;
    std::vector<std::string> all;
    together([&] { sizes.resize(size_); });
    together([&] {
      const std::uint64_t size = own.size();
      check("MPI_Allgather",
            MPI_Allgather(&size, 1, MPI_UINT64_T, sizes.data(), 1, MPI_UINT64_T, communicator_));
      for (int k = 0; k < size_; ++k)
        all.push_back(k == rank_ ? std::exchange(own, {}) : std::string(sizes[k], '\0'));
    });
    together([&] {
      // After a failure this rank still takes part in the calls that the others will make.
      int status = MPI_SUCCESS;
      constexpr std::uint64_t chunk = 1 << 30;  // MPI counts in int
      for (int k = 0; k < size_; ++k) {
        for (std::uint64_t sent = 0; sent < sizes[k]; sent += chunk) {
          const int code =
              MPI_Bcast(&all[k][sent], static_cast<int>(std::min(chunk, sizes[k] - sent)), MPI_BYTE,
                        k, communicator_);
          if (status == MPI_SUCCESS) status = code;
        }
      }
      check("MPI_Bcast", status);
    });
    return all;
  }

 private:
  static void check(const char* call, int code) {
    if (code == MPI_SUCCESS) return;
    std::array<char, MPI_MAX_ERROR_STRING> text{};
    int length = 0;
    const bool known = MPI_Error_string(code, text.data(), &length) == MPI_SUCCESS;
    fail<std::runtime_error>(
        {"fmala::mpi::sample: ", call, " failed: ", known ? text.data() : "an unknown error"});
  }

  /// Starts a round of reports, or sees whether the last has ended. True once all have finished.
  bool exchange(bool finished, bool failed) {
    if (request_ == MPI_REQUEST_NULL) {
      status_ = {finished ? 1 : 0, failed ? rank_ : size_, stop_.stop_requested() ? 0 : 1};
      check("MPI_Iallreduce", MPI_Iallreduce(MPI_IN_PLACE, status_.data(), 3, MPI_INT, MPI_MIN,
                                             communicator_, &request_));
    }
    int done = 0;
    check("MPI_Test", MPI_Test(&request_, &done, MPI_STATUS_IGNORE));
    if (done == 0) return false;
    failed_ = status_[1];
    if (failed_ < size_) aborted_ = true;
    if (status_[2] == 0) stop_.request_stop();
    return status_[0] == 1;
  }

  MPI_Comm communicator_;
  StopToken stop_;
  int rank_ = 0;
  int size_ = 0;
  int thread_level_ = MPI_THREAD_SINGLE;
  MPI_Request request_ = MPI_REQUEST_NULL;
  // Least over the ranks of: finished; the number of a rank that failed; not asked to stop.
  std::array<int, 3> status_{};
  int failed_ = 0;
  std::atomic<bool> aborted_ = false;
};

}  // namespace fmala::detail
