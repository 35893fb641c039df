#pragma once

#include <unordered_set>

#include "fmala/core/system/memory.hpp"
#include "fmala/output/names.hpp"
#include "fmala/run/chains/problem.hpp"
#include "fmala/run/chains/record.hpp"

namespace fmala::detail {

/// A problem and options that have been checked against each other.
struct Job {
  [[gnu::cold]] Job(Problem given, const Options& chosen)
      : problem(std::move(given)), options(chosen), names(std::move(problem.names)) {
    validate(options);
    const bool named = !names.empty() || !options.derived.empty();
    if (!names.empty() && !problem.report && count(names) != problem.dimension) {
      fail({"fmala::sample: the target gives ", names.size(), " names for ", problem.dimension,
            " coordinates"});
    }
    values = names.empty() ? problem.dimension : count(names);
    if (named || !options.sinks.empty() || !options.checkpoints.folder.empty()) name_all();
    kept = options.keep.resolve(
        options.keep.is_default() ? problem.usually_kept.value_or(values) : values,
        "Options::keep");
    for (const Derived& derived : options.derived) {
      kept.push_back(count(names));
      names.push_back(derived.name);
    }
    if (named) check_names();
    check_memory();
  }

  /// A million default names weigh as much as four states, so they wait until they are needed.
  void name_all() {
    names.reserve(values + options.derived.size());
    for (Index i = count(names); i < values; ++i) names.push_back(join({"x[", i + 1, "]"}));
  }

  /// It may take a search, so it is made when it is first needed, which is before any thread
  /// starts.
  const Plan& plan() const {
    if (!plan_) plan_ = problem.make_plan();
    return *plan_;
  }
  bool is_planned() const { return plan_.has_value(); }

  ChainRecord blank_record() const {
    return {values, problem.rows ? values - problem.rows.first : 0, snapshot_size(), count(kept)};
  }

  /// The most that a chain may come to hold: its draws, doubled as often as the options allow.
  Index most_draws() const {
    Index draws = options.draws;
    while (draws < options.most_draws &&
           bytes_for(std::min(2 * draws, options.most_draws)) <= options.memory_limit)
      draws = std::min(2 * draws, options.most_draws);
    return draws;
  }

  /// Refuses to run so many chains here if they cannot fit. It counts only what they are sure to
  /// hold.
  [[gnu::cold]] void require_room(Index chains, Index threads) const {
    constexpr double sums_of_moments = 6, copies_of_state = 4,
                     surely_fits = 1e8;  // the last in bytes
    const double each = sums_of_moments * static_cast<double>(values) +
                        static_cast<double>(std::min(options.snapshots / 2, options.draws) *
                                            snapshot_size()),
                 at_work =
                     plan().chain_values + copies_of_state * static_cast<double>(problem.dimension);
    const Index held = most_draws() > options.draws ? chains : std::min(chains, threads);
    const double needed =
        sizeof(double) * (each * static_cast<double>(chains) + at_work * static_cast<double>(held));
    if (needed < surely_fits) return;
    const double left = memory_available() - memory_in_use();
    if (needed <= left) return;
    throw BadOption(
        "chains", {join({"is ", options.chains, ", which needs at least ", number(needed / 1e9, 3),
                         " GB of memory, and ", number(left / 1e9, 3), " GB is left"}),
                   "use fewer chains, or a machine with more memory"});
  }

  Problem problem;
  const Options& options;
  std::vector<std::string> names;  // the reported values, then the derived quantities
  Index values = 0;
  std::vector<Index> kept;  // into names

 private:
  mutable std::optional<Plan> plan_;
  [[gnu::cold]] void check_names() const {
    std::unordered_set<std::string_view> seen(names.size());
    for (const std::string& name : names) {
      require_plain_name(name);
      if (!seen.insert(name).second)
        fail({"fmala::sample: the name '", name, "' is used twice; rename one"});
    }
  }

  Index snapshot_size() const { return problem.rows ? problem.dimension : values; }

  double bytes_for(Index draws) const {
    const auto bytes = [&](Index rows, Index columns) {
      return 8 * static_cast<double>(options.chains) * static_cast<double>(rows) *
             static_cast<double>(columns);
    };
    return bytes(draws, count(kept)) + bytes(options.snapshots, snapshot_size());
  }

  [[gnu::cold]] void check_memory() const {
    const double needed = bytes_for(options.draws);
    if (needed <= options.memory_limit) return;
    throw BadOption(
        "draws",
        {join({"is ", options.draws, ", and keeping ", options.chains, " such chains of ",
               kept.size(), " values needs ", number(needed / 1e9, 3),
               " GB of memory, and the limit is ", number(options.memory_limit / 1e9, 3), " GB"}),
         "ask for fewer draws, and thin them if the run must be long",
         "raise Options::memory_limit, keep fewer draws by thinning (Options::thin) or fewer "
         "values (Options::keep), or stream them to files through sinks (Options::sinks)"});
  }
};

}  // namespace fmala::detail
