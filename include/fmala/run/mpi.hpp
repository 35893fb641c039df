#pragma once

#include <mpi.h>

#include <future>

#include "fmala/run/sample.hpp"

// Spreads chains over the ranks of a communicator. Link fmala::mpi; fmala.hpp leaves this out.
namespace fmala {
namespace detail {

inline void broadcast(std::string& bytes, int root, MPI_Comm communicator) {
  std::uint64_t size = bytes.size();
  MPI_Bcast(&size, 1, MPI_UINT64_T, root, communicator);
  bytes.resize(size);
  constexpr std::uint64_t chunk = 1 << 30;  // MPI counts in int
  for (std::uint64_t sent = 0; sent < size; sent += chunk) {
    MPI_Bcast(&bytes[sent], static_cast<int>(std::min(chunk, size - sent)), MPI_BYTE, root,
              communicator);
  }
}

/// Runs `work` on another thread while this one keeps in touch with the other ranks. If it throws
/// on any rank, the others are told to stop, and all throw that rank's message.
inline void run_on_all_ranks(MPI_Comm communicator, const StopToken& stop,
                             const std::function<void(std::atomic<bool>&)>& work) {
  int rank = 0;
  int ranks = 0;
  MPI_Comm_rank(communicator, &rank);
  MPI_Comm_size(communicator, &ranks);
  std::atomic<bool> aborted = false;
  std::optional<std::string> error;
  std::future<void> task = std::async(std::launch::async, [&] {
    try {
      work(aborted);
    } catch (const std::exception& thrown) {
      error = thrown.what();
    } catch (...) {
      error = "an exception that is not a std::exception";
    }
  });

  // Least over the ranks of: finished; the number of a rank that failed; not asked to stop.
  std::array<int, 3> status{};
  while (status[0] == 0) {
    const bool finished = task.wait_for(std::chrono::milliseconds(50)) == std::future_status::ready;
    status = {finished ? 1 : 0, finished && error ? rank : ranks, stop.stop_requested() ? 0 : 1};
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Iallreduce(MPI_IN_PLACE, status.data(), 3, MPI_INT, MPI_MIN, communicator, &request);
    // A blocking call would spin, and take a core from the chains.
    for (int done = 0; done == 0; std::this_thread::sleep_for(std::chrono::milliseconds(2)))
      MPI_Test(&request, &done, MPI_STATUS_IGNORE);
    if (status[1] < ranks) aborted = true;
    if (status[2] == 0) stop.request_stop();
  }
  if (status[1] == ranks) return;
  std::string message = error.value_or("");
  broadcast(message, status[1], communicator);
  fail<std::runtime_error>({"fmala::mpi::sample: rank ", status[1], " failed: ", message});
}

inline Fit run_over_ranks(MPI_Comm communicator, const Options& options,
                          const std::function<Problem()>& make) {
  int initialised = 0;
  MPI_Initialized(&initialised);
  if (initialised == 0)
    fail<std::logic_error>(
        {"fmala::mpi::sample: MPI is not initialised; call MPI_Init_thread with "
         "MPI_THREAD_FUNNELED first"});
  int rank = 0;
  int ranks = 0;
  MPI_Comm_rank(communicator, &rank);
  MPI_Comm_size(communicator, &ranks);

  // Every rank checks its share before any of them touches a file.
  std::optional<Plan> plan;
  std::optional<ChainGroup> group;
  run_on_all_ranks(communicator, options.stop, [&](std::atomic<bool>& /*aborted*/) {
    group.emplace(plan.emplace(make(), options), rank, ranks);
  });
  std::vector<ChainRecord> own;
  run_on_all_ranks(communicator, options.stop, [&](std::atomic<bool>& aborted) {
    own = group.value().run(aborted, options.progress && rank == 0);
  });

  std::vector<ChainRecord> records(options.chains, plan.value().blank_record());
  for (Index k = 0; k < options.chains; ++k) {
    const auto owner = static_cast<int>(k % ranks);
    Archive message;
    if (owner == rank) {
      records[k] = std::move(own[k / ranks]);
      records[k].transfer(message);
    }
    broadcast(message.bytes(), owner, communicator);
    Archive received(message.bytes());
    if (owner != rank) records[k].transfer(received);
  }
  return {std::move(plan.value()), std::move(records)};
}

}  // namespace detail

namespace mpi {

/// As fmala::sample, called by every rank with the same arguments. Chain k runs on rank k mod the
/// number of ranks, and every rank returns the fit of all chains. Only the calling thread uses MPI.
template <class Model, class P>
requires(!std::is_same_v<P, Options>) Fit sample(MPI_Comm communicator, const Model& model,
                                                 const P& proposal, const Options& options = {}) {
  return detail::run_over_ranks(communicator, options,
                                [&] { return detail::make_problem(model, proposal, options); });
}

template <class T, class P, class Q>
Fit sample(MPI_Comm communicator, const T& target, const P& proposal, const Options& options,
           const Preconditioner<Q>& sigma) {
  return detail::run_over_ranks(communicator, options, [&] {
    return detail::make_problem(target, proposal, options, &sigma);
  });
}

template <Kernel K>
Fit sample(MPI_Comm communicator, const K& kernel, const Options& options) {
  return detail::run_over_ranks(communicator, options,
                                [&] { return detail::make_problem(kernel); });
}

}  // namespace mpi
}  // namespace fmala
