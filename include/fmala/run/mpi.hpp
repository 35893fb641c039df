#pragma once

#include "fmala/run/chains/ranks.hpp"
#include "fmala/run/sample.hpp"

// Spreads chains over the ranks of a communicator. Link fmala::mpi; fmala.hpp leaves this out.
namespace fmala {
namespace detail {

inline Fit run_over_ranks(MPI_Comm communicator, Options options,
                          const std::function<Problem()>& make) {
  Ranks ranks(communicator, options.stop);
  if (!ranks.allow_threads() && options.threads >= 0) options.threads = 1;

  // Every rank checks its share before any of them touches a file.
  std::optional<Job> job;
  std::optional<ChainGroup> group;
  ranks.together([&] { group.emplace(job.emplace(make(), options), ranks.rank(), ranks.size()); });

  Stages stages(*job);
  std::vector<ChainRecord> records;
  std::optional<Fit> fit;
  while (!fit) {
    Archive own;
    const auto run = [&](const std::function<void()>& heartbeat) {
      group->run(stages.draws(), ranks.aborted(), options.progress && ranks.rank() == 0, heartbeat);
      group->transfer_records(own);
    };
    ranks.together([&] {
      if (!ranks.allow_threads()) return run([&] { ranks.keep_in_touch(); });
      ranks.in_background([&] { run({}); });
    });

    // Every rank sees the same records, and so comes to the same decision.
    std::vector<std::string> shares = ranks.gather(std::move(own.bytes()));
    ranks.together([&] {
      records.assign(options.chains, job->blank_record());
      for (Index rank = 0; rank < ranks.size(); ++rank) {
        const std::string bytes = std::move(shares[rank]);
        Archive share(bytes);
        for (Index k = rank; k < options.chains; k += ranks.size())
          records[k].transfer_with_tuning(share);
      }
      if (stages.go_on(records_of(records))) return;
      group->finish();
      fit.emplace(std::move(*job), std::move(records), std::move(stages));
    });
  }
  return std::move(*fit);
}

}  // namespace detail

namespace mpi {

/// As fmala::sample, called by every rank with the same arguments. Chain k runs on rank k mod the
/// number of ranks, and every rank returns the fit of all chains. Only the calling thread uses MPI;
/// under MPI_THREAD_SINGLE it is the only thread.
template <class Model, class P>
requires(!std::is_same_v<P, Options>) Fit sample(MPI_Comm communicator, const Model& model,
                                                 const P& proposal, const Options& options = {}) {
  return detail::run_over_ranks(communicator, options,
                                [&] { return detail::make_problem(model, proposal, options); });
}

template <class Model>
requires(!Kernel<Model>) Fit
    sample(MPI_Comm communicator, const Model& model, const Options& options = {}) {
  return sample(communicator, model, Auto{}, options);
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
                                [&] { return detail::make_problem(kernel, options); });
}

}  // namespace mpi
}  // namespace fmala
