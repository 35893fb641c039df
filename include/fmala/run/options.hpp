#pragma once

#include <atomic>
#include <filesystem>

#include "fmala/core/warning.hpp"
#include "fmala/output/selection.hpp"
#include "fmala/output/sink.hpp"

namespace fmala {

/// One starting point for all chains, or one for each.
class Initial {
 public:
  Initial() = default;
  template <class Derived>
  Initial(const Eigen::MatrixBase<Derived>& point) : points_{Vector(point)} {}
  Initial(std::vector<Vector> points) : points_(std::move(points)) {}

  const std::vector<Vector>& points() const { return points_; }

  /// Empty if none was given.
  Vector for_chain(Index chain) const {
    return points_.empty() ? Vector() : points_[points_.size() == 1 ? 0 : chain];
  }

 private:
  std::vector<Vector> points_;
};

/// A function of the reported values that is kept with each draw.
struct Derived {
  std::string name;
  std::function<double(const Vector&)> function;
};

/// Asks a run to stop. Copies share one flag, and `request_stop` is safe in a signal handler.
class StopToken {
 public:
  void request_stop() const noexcept { flag_->store(true); }
  bool stop_requested() const noexcept { return flag_->load(std::memory_order_relaxed); }

 private:
  std::shared_ptr<std::atomic<bool>> flag_ = std::make_shared<std::atomic<bool>>(false);
};

struct Checkpoints {
  std::filesystem::path folder{};  ///< no checkpoints if empty
  bool resume = false;             ///< continue each chain that has one, and start the others
  double every_seconds = 60;
  std::string label{};  ///< a run resumes only under the same label
};

/// docs/reference/sampling.md describes each option.
struct Options {
  Index chains = 4;
  Index warmup = 1000;
  Index draws = 10000;  ///< per chain, after thinning
  std::uint64_t seed = 1;
  Index threads = 0;  ///< 0: one per core
  Index thin = 1;     ///< steps per draw

  Initial initial{};
  bool find_start = true;
  bool adapt_preconditioner = true;
  std::optional<double> target_acceptance{};
  std::optional<double> short_steps{};  ///< the share of steps taken shorter than the adapted size
  Index field_steps = 1;                ///< steps on a latent field per hyperparameter move
  bool check_derivatives = true;

  Selection keep{};
  std::vector<Derived> derived{};
  Index snapshots = 0;        ///< at most this many whole states per chain, evenly spaced
  double memory_limit = 4e9;  ///< bytes, for kept draws and snapshots

  std::vector<SinkFactory> sinks{};
  Checkpoints checkpoints{};
  bool overwrite = false;
  StopToken stop{};
  bool progress = true;  ///< on standard error, if that is a terminal
  /// Takes the place of that bar. It is called from one chain's thread at a time, ten times a
  /// second at most, with the share of the run that is done; NaN during the search for a start.
  std::function<void(std::string_view phase, double share)> on_progress{};
  /// Lets Auto look for sparsity and for scales, in a target that has only a gradient or is from
  /// `autodiff`.
  bool find_structure = true;
  /// If this is more than `draws`, those are doubled until R-hat and ESS pass, or up to this.
  Index most_draws = 0;
  /// By name, in place of those that the plan would choose; see docs/tasks/choosing.md.
  std::vector<std::string> moves{};
};

namespace detail {

[[gnu::cold]] inline void validate(const Options& o) {
  const auto within = [](const char* name, Index value, Index least, Index most) {
    if (value < least || value > most)
      throw BadOption(name,
                      {join({"is ", value}), join({"it must be from ", least, " to ", most})});
  };
  constexpr Index most_steps = 1'000'000'000'000;
  within("chains", o.chains, 1, 100'000);
  within("warmup", o.warmup, 0, most_steps);
  within("draws", o.draws, 1, most_steps);
  within("threads", o.threads, 0, 100'000);
  within("thin", o.thin, 1, most_steps / o.draws);
  within("most_draws", o.most_draws, 0, most_steps / o.thin);
  within("field_steps", o.field_steps, 1, 100'000);
  within("snapshots", o.snapshots, 0, most_steps);
  const auto require = [](bool valid, const char* name, double value, const char* rule) {
    if (!valid) throw BadOption(name, {join({"is ", value}), join({"it must be ", rule})});
  };
  const double acceptance = o.target_acceptance.value_or(0.5);
  require(acceptance > 0 && acceptance < 1, "target_acceptance", acceptance,
          "strictly between 0 and 1");
  const double share = o.short_steps.value_or(0);
  require(share >= 0 && share <= 0.5, "short_steps", share, "from 0 to 0.5");
  require(o.memory_limit > 0, "memory_limit", o.memory_limit, "a positive number of bytes");
  require(o.checkpoints.every_seconds >= 0, "checkpoints.every_seconds",
          o.checkpoints.every_seconds, "at least 0");

  const Index points = count(o.initial.points());
  if (points > 1 && points != o.chains)
    throw BadOption("initial", {join({"has ", points, " points for ", o.chains, " chains"}),
                                "give one, or one for each"});
  if (o.checkpoints.resume && o.checkpoints.folder.empty())
    fail({"fmala::sample: Options::checkpoints.resume is set; set checkpoints.folder too"});
  for (const Derived& derived : o.derived) {
    if (!derived.function)
      fail({"fmala::sample: the derived quantity '", derived.name, "' has no function"});
  }
  for (const SinkFactory& sink : o.sinks) {
    if (!sink) fail({"fmala::sample: Options::sinks holds an empty function"});
  }
}

}  // namespace detail
}  // namespace fmala
