#pragma once

#include "fmala/core/parallel.hpp"
#include "fmala/diagnostics/lag_one.hpp"
#include "fmala/run/options.hpp"
#include "fmala/run/warm_up/cluster.hpp"
#include "fmala/run/warm_up/length_trial.hpp"
#include "fmala/run/warm_up/lesson.hpp"
#include "fmala/run/warm_up/starts.hpp"

namespace fmala::detail {

/// How long a trajectory is to be.
enum class Lengths { whichever_suits, one_for_all, no_u_turn };

/// One warm-up for all the chains of a target that has only a gradient.
///
/// Its explorers climb from their starts, and then take windows of trajectories. Those that meet
/// pool what they have seen, and one in a mode of no mass starts again. Once the geometry has
/// settled they choose a step and a length. Threads meet only between windows, in a fixed order, so
/// their number changes nothing.
template <class M = Matrix>
class SharedWarmUp {
  using Plain = std::enable_if_t<std::is_class_v<M>, Diagonal>;

 public:
  struct Settings {
    double gradient_cost;
    Index longest;  // trajectory
    Lengths lengths;
  };

  SharedWarmUp(const Evaluator<Plain>& target, std::vector<Start> starts, const Settings& settings,
               const Options& options)
      : starts_(target, std::move(starts)),
        settings_(settings),
        options_(options),
        d_(target.dimension()) {
    for (Index k = 0; k < std::max(options.chains, fewest_explorers); ++k)
      explorers_.emplace_back(target, Rng(options.seed, first_stream + k), acceptance());
  }

  /// For each chain.
  [[gnu::cold]] std::vector<Lesson> run() {
    std::vector<Visit> firsts(explorers_.size());
    in_parallel(count(firsts),
                [&](Index k) { firsts[k] = starts_.of_explorer(k, explorers_[k].rng); });
    for (Index k = 0; k < count(firsts); ++k)
      clusters_.emplace_back(explorers_[k], firsts[k], settings_.gradient_cost);
    firsts.clear();
    learn_geometry();
    std::vector<Lesson> lessons(options_.chains);
    for (Cluster<M>& cluster : clusters_) {
      Lesson lesson = tune(cluster);
      lesson.has_neck = cluster.has_neck();
      lesson.geometry = std::make_shared<const Geometry>(std::move(cluster.learner.geometry));
      lesson.modes = {count(clusters_), abandoned_};
      for (Index k = 0; k < options_.chains; ++k) {
        if (std::count(cluster.explorers.begin(), cluster.explorers.end(), &explorers_[k]) == 0)
          continue;
        lessons[k] = lesson;
        lessons[k].position = explorers_[k].position;
      }
    }
    return lessons;
  }

 private:
  static constexpr std::uint64_t first_stream = std::uint64_t{1} << 41;  // no chain has these
  /// Fewer starts too often miss the mode. The counts of draws below are of all explorers together.
  static constexpr Index fewest_explorers = 4;
  /// Windows are short while the explorers are on their way, since each improves the metric.
  static constexpr double first_window = 20, longest_window = 400, growth = 1.4,
                          growth_if_rising = 1.15;
  static constexpr int short_windows = 3;
  /// After they have arrived they take at least so many draws, and more the less Gaussian the
  /// posterior is, to see its tails. The most would be half the work of 1000 draws of four chains.
  static constexpr double fewest_draws = 120, draws_per_root_divergence = 85, most_draws = 800;
  /// Trajectories under a rough metric are cut short. The cap doubles with every other window.
  static constexpr int first_depth = 4, deepest = 30;
  /// A window keeps so many visits, as memory allows.
  static constexpr Index most_visits = 250, fewest_visits = 12, most_values = 1'300'000;
  static constexpr double draws_to_tune = 160;

  double acceptance() const {
    constexpr double usual =
        0.8;  // as for NUTS; a trajectory's best is a little lower on a Gaussian
    return options_.target_acceptance.value_or(usual);
  }

  Index each_of(double draws, Index explorers) const {
    constexpr Index fewest = 4;  // two in each half of a window
    return std::max(fewest, static_cast<Index>(draws) / explorers);
  }

  void in_parallel(Index jobs, const std::function<void(Index)>& job) const {
    std::atomic<bool> failed = false;
    const std::thread::id caller = std::this_thread::get_id();
    parallel_for(jobs, options_.threads, failed, [&](Index k) {
      if (std::this_thread::get_id() == caller) return job(k);
      const Polling polling([&] {
        if (failed || options_.stop.stop_requested()) throw Abandoned();
      });
      job(k);
    });
  }

  void explore(Index draws, int round) {
    std::vector<std::pair<Explorer*, const Geometry*>> jobs;
    for (const Cluster<M>& cluster : clusters_) {
      for (Explorer* own : cluster.explorers) jobs.emplace_back(own, &cluster.geometry());
    }
    const Index steps = std::min(settings_.longest,
                                 Index{1} << std::min(first_depth + round / 2, deepest)),
                visits = std::clamp(most_values / d_, fewest_visits, most_visits) / count(jobs) + 1;
    in_parallel(count(jobs),
                [&](Index k) { jobs[k].first->explore(*jobs[k].second, draws, steps, visits); });
    for (const auto& job : jobs)
      gradients_ += job.first->windows.back().steps * static_cast<double>(draws);
    in_parallel(count(clusters_), [&](Index k) { clusters_[k].assess(); });
  }

  void learn_geometry() {
    const Index n = count(explorers_);
    const Index allowed =
        options_.warmup - std::min(each_of(draws_to_tune, n), options_.warmup / 3);
    double window = first_window, since_arrival = 0;
    for (int round = 0;; ++round) {
      const Index draws = std::min(each_of(window, n), allowed - steps_);
      explore(draws, round);
      steps_ += draws;
      const bool is_last = steps_ + each_of(first_window, n) > allowed;
      bool rising = any_cluster([](const Cluster<M>& own) { return own.is_rising; });
      if (round > 0) rising = regroup(round, is_last) || rising;
      const bool arrived_before = since_arrival > 0 && !rising;
      since_arrival = rising ? 0 : since_arrival + static_cast<double>(draws * n);
      in_parallel(count(clusters_), [&](Index k) {
        clusters_[k].refit(arrived_before ? Explorer::windows_kept : 1);
      });
      const auto needs_more = [&](const Cluster<M>& own) {
        return !own.has_settled || since_arrival < fewest_draws + draws_per_root_divergence *
                                                                      std::sqrt(own.difficulty());
      };
      if (is_last || since_arrival >= most_draws || !any_cluster(needs_more)) return;
      if (round + 1 >= short_windows)
        window = std::min(window * (rising ? growth_if_rising : growth), longest_window);
    }
  }

  template <class Test>
  bool any_cluster(Test test) const {
    return std::any_of(clusters_.begin(), clusters_.end(), test);
  }

  /// Joins the clusters that touch, and ends those with no mass. True if one has started again.
  bool regroup(int round, bool is_last) {
    /// A cluster is given so many rounds to catch up, or until the second while it is rising fast.
    constexpr int first_round = 3, last_round = 7;
    constexpr double windows_to_catch_up = 10;
    // A share of exp(-10) is negligible. The rest allows for the error of a mass.
    const auto d = static_cast<double>(d_);
    const double margin = 10 + 2 * std::sqrt(d) + d / 2;
    std::stable_sort(clusters_.begin(), clusters_.end(),
                     [](const auto& a, const auto& b) { return a.log_mass > b.log_mass; });
    std::vector<Explorer*> lost;
    for (Index b = count(clusters_) - 1; b > 0; --b) {
      const Cluster<M>& own = clusters_[b];
      const auto gap = [&](Index a) { return clusters_[a].log_mass - margin - own.log_mass; };
      Index home = 0;
      while (home < b && (gap(home) > 0 || !clusters_[home].touches(own))) ++home;
      const bool is_lost = home == b && starts_.may_search() && gap(0) > 0 &&
                           (is_last || round >= last_round ||
                            (round >= first_round && gap(0) > windows_to_catch_up * own.rise));
      if (home == b && !is_lost) continue;
      if (is_lost) lost.insert(lost.end(), own.explorers.begin(), own.explorers.end());
      if (!is_lost) clusters_[home].take_in(own.explorers);
      clusters_.erase(clusters_.begin() + b);
    }
    return !lost.empty() && start_again(lost, is_last);
  }

  /// They join the best cluster. But there is more than one mode, so some scouts first look for a
  /// higher one. True if they found one, where the first of the lost then goes.
  bool start_again(std::vector<Explorer*> lost, bool is_last) {
    constexpr Index scouts = 16;  // they miss a basin of a sixth of the starts one time in twenty
    std::vector<Visit> found(abandoned_ == 0 && !is_last ? scouts : 0);
    in_parallel(count(found), [&](Index k) {
      Rng own(options_.seed, 2 * first_stream + k);
      found[k] = starts_.scout(own);
    });
    abandoned_ += count(lost);
    const auto best = std::max_element(
        found.begin(), found.end(),
        [](const Visit& a, const Visit& b) { return a.log_density < b.log_density; });
    const bool is_higher =
        best != found.end() &&
        best->log_density > clusters_[0].highest_log_density() + static_cast<double>(d_);
    if (is_higher) {
      clusters_.emplace_back(*lost.back(), *best, settings_.gradient_cost);
      lost.pop_back();
    }
    for (Explorer* own : lost) {
      const Explorer& guide = clusters_[0].any();
      own->start_at(guide.position);
      own->step = guide.step;
      own->windows.push_back({.log_densities = {},
                              .steps = guide.windows.back().steps,
                              .time = guide.windows.back().time});
    }
    clusters_[0].take_in(lost);
    return is_higher;
  }

  /// The coordinates that are furthest from Gaussian, and others evenly spaced.
  std::vector<Index> watched_in(const Cluster<M>& cluster) const {
    std::vector<Index> watched = cluster.learner.worst;
    watched.resize(std::min(count(watched), JumpCurves::most_watched / 2));
    const Index others = std::min(d_, JumpCurves::most_watched - count(watched));
    for (Index k = 0; k < others; ++k) watched.push_back(k * d_ / others);
    std::sort(watched.begin(), watched.end());
    watched.erase(std::unique(watched.begin(), watched.end()), watched.end());
    return watched;
  }

  Lesson tune(const Cluster<M>& cluster) {
    constexpr int most_stages = 2;
    constexpr double time_growth = 1.5;
    /// If the best single length leaves an autocorrelation time above this, none suits.
    constexpr double slow = 5;
    const auto n = count(cluster.explorers);
    const std::vector<Index> watched = watched_in(cluster);
    const double orbit_time = cluster.mean_of([](const auto& own) { return own.time; });
    const TrajectoryCost cost{cost_of_noise(d_),
                              settings_.gradient_cost + cluster.geometry().cost()};
    JumpCurves curves(count(watched));
    double h = 1;
    for (const Explorer* own : cluster.explorers) {
      h *= std::pow(own->step.averaged_step_size(), 1 / static_cast<double>(n));
      for (const Visit& visit : own->windows.back().visits)
        curves.begin(LengthTrial::part_of(visit.position, watched), nullptr, 1);
    }
    h = std::min(h, largest_matched_step);
    const Lesson by_orbits{.step_size = h, .usual_steps = std::max(1.0, orbit_time / std::sqrt(h))};
    // At a bound or in a neck, a trajectory of a set length is lost whole.
    const bool may_choose = settings_.lengths == Lengths::whichever_suits;
    if (settings_.lengths == Lengths::no_u_turn ||
        (may_choose && (cluster.is_bounded || cluster.has_neck())))
      return by_orbits;
    LengthChoice choice{h, 1, 1, true};
    double time = std::max(quarter_turn, orbit_time / 2);
    for (Index stage = 0, left = options_.warmup - steps_;
         stage < most_stages && choice.go_further && left > 0; ++stage) {
      const Index draws = std::min(each_of(draws_to_tune, n), left);
      left -= draws;
      curves.restart(std::min(time, static_cast<double>(settings_.longest) * std::sqrt(h)));
      std::vector<LengthTrial> trials;
      for (Explorer* own : cluster.explorers)
        trials.push_back({*own, watched, curves, {h, acceptance(), largest_matched_step}});
      in_parallel(
          n, [&](Index k) { trials[k].run(cluster.geometry(), draws, time, settings_.longest); });
      double accepted = 0;
      h = 1;
      for (const LengthTrial& own : trials) {
        curves.add(own.curves);
        h *= std::pow(own.step.averaged_step_size(), 1 / static_cast<double>(n));
        accepted += own.acceptance() / static_cast<double>(n);
      }
      h = std::min(h, largest_matched_step);
      gradients_ += static_cast<double>(draws * n) * std::max(1.0, time / std::sqrt(h));
      choice = LengthSearch{curves,
                            cost,
                            {},
                            h,
                            accepted,
                            1,
                            !options_.target_acceptance,
                            static_cast<double>(settings_.longest)}
                   .best();
      time = time_growth * std::max(time, choice.length * std::sqrt(choice.step_size));
    }
    if (may_choose && choice.autocorrelation_time > slow) return by_orbits;
    return {.step_size = choice.step_size,
            .length = choice.length,
            .usual_steps = choice.length,
            .repeats = repeats_for(choice, cost)};
  }

  /// A draw also has to repay its share of warm-up, in a run of the usual length, and its storage.
  Index repeats_for(const LengthChoice& choice, const TrajectoryCost& cost) const {
    constexpr double usual_draws = 5000, storage_per_value = 10;
    const double time = std::max(choice.autocorrelation_time, 1.0);
    return best_repeats(
        (time - 1) / (time + 1), cost.fixed + choice.length * cost.per_step,
        gradients_ * cost.per_step / usual_draws + storage_per_value * static_cast<double>(d_));
  }

  Starts<Plain> starts_;
  Settings settings_;
  const Options& options_;
  Index d_;
  std::deque<Explorer> explorers_;
  std::vector<Cluster<M>> clusters_;
  Index steps_ = 0;  // of each explorer
  double gradients_ = 0;
  Index abandoned_ = 0;
};

}  // namespace fmala::detail
