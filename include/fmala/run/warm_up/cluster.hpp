#pragma once

#include <map>

#include "fmala/adapt/metric/dense_fit.hpp"
#include "fmala/adapt/start/climb.hpp"
#include "fmala/run/warm_up/explorer.hpp"

namespace fmala::detail {

/// The explorers that are known to be in one mode, and the geometry that they learn together.
template <class M = Matrix>
class Cluster {
 public:
  Cluster(Explorer& first, const Visit& start, double gradient_cost)
      : learner(start, gradient_cost), explorers{&first}, gradient_cost_(gradient_cost) {
    first.start_at(start.position);
  }

  const Geometry& geometry() const { return learner.geometry; }

  /// The mean over its explorers of something of their last window.
  template <class Measure>
  double mean_of(Measure measure) const {
    double total = 0;
    for (const Explorer* own : explorers) total += measure(own->windows.back());
    return total / static_cast<double>(explorers.size());
  }

  /// After a window.
  void assess() {
    const double now = mean_of([](const auto& own) { return own.mean_log_density(true); });
    log_mass = now + geometry().metric.log_volume();
    rise = now - mean_of([](const auto& own) { return own.mean_log_density(false); });
    steps_ = mean_of([](const auto& own) { return own.steps; });
    const Evidence last = evidence(1);
    is_bounded = last.is_bounded;
    // Four sds of that difference, if the draws were independent; and 2 for a small d.
    is_rising = rise > 2 + 4 * std::sqrt(2 * d() / last.trajectories);
    if (geometry().metric.is_dense()) return;
    const double before = std::exchange(tested_, learner.test(last));
    has_settled = tested_ < close + most_overfit * learner.divergence &&
                  before < 2 * close + most_progress * tested_ && tested_ < d();
  }

  /// From so many of the last windows.
  void refit(Index windows) {
    if (geometry().metric.is_dense()) return;
    const Evidence all = evidence(windows);
    learner.refit(all, tested_, explorers[0]->rng);
    if (learner.progress < least_progress && learner.divergence > close) has_settled = false;
    if (is_rising) return;
    if (geometry().metric.rank() >= many_axes && d() > 2 * many_axes &&
        !std::exchange(tried_dense_early_, true))
      try_dense(all, nearly_gaussian * d());
    else if (learner.has_run_out_of_axes() && !std::exchange(tried_dense_late_, true))
      try_dense(all, infinity);
  }

  /// How far the posterior is from Gaussian, as a divergence.
  double difficulty() const { return tested_ + geometry().funnel(); }

  /// Whether some scale has a long tail on the side where its children narrow, as the log sd of
  /// centred effects has if it may be 0. Far down there, the least error in their locations is many
  /// sds.
  bool has_neck() const {
    constexpr double deep = 0.3, long_tail = 0.4;  // a log scale's change over one sd; a skewness
    std::map<Index, std::vector<double>> changes;
    for (const Rule& rule : geometry().change.rules) {
      for (const Rule::Scale& s : rule.scales) {
        if (std::abs(s.slope * s.sd) > deep) changes[s.parent].push_back(s.slope * s.sd);
      }
    }
    const Evidence all = evidence(Explorer::windows_kept);
    return std::any_of(changes.begin(), changes.end(), [&](const auto& own) {
      Matrix values(count(all.visits), 1);
      for (Index k = 0; k < values.rows(); ++k) values(k, 0) = all.visits[k]->position[own.first];
      centre_columns(values);
      double cubes = 0;
      for (const double value : column(values, 0)) cubes += value * value * value;
      const double skewness =
          cubes / static_cast<double>(values.rows()) / std::pow(mean_square(values, 0), 1.5);
      // A short warm-up may not have seen the tail. So a log sd is cleared only by one on its other
      // side.
      return own.second.size() > 2 &&
             (sum(own.second) > 0 ? skewness < long_tail : skewness > long_tail);
    });
  }

  /// Whether their visits overlap in every coordinate, or no valley lies between two explorers.
  bool touches(const Cluster& other) const {
    constexpr double deepest_valley = 6;  // in log density, which a chain crosses now and then
    if (overlaps(other)) return true;
    const Evaluator<Diagonal>& target = explorers[0]->field.target();
    const Vector &from = any().position, &to = other.any().position;
    const auto log_density = [&](double share) {
      return visit_at(target, plus_scaled(from, share, plus_scaled(to, -1, from))).log_density;
    };
    const double floor = std::min(log_density(0), log_density(1)) - deepest_valley;
    return log_density(0.5) > floor && log_density(0.25) > floor && log_density(0.75) > floor;
  }

  Explorer& any() const { return *explorers[explorers[0]->rng() % explorers.size()]; }

  void take_in(const std::vector<Explorer*>& others) {
    explorers.insert(explorers.end(), others.begin(), others.end());
    has_settled = false;
  }

  double highest_log_density() const {
    double highest = -infinity;
    for (const Visit* own : evidence(Explorer::windows_kept).visits)
      highest = std::max(highest, own->log_density);
    return highest;
  }

  GeometryLearner<M> learner;
  std::vector<Explorer*> explorers;
  double log_mass = 0;  // as a Gaussian of its geometry would have it, but for a constant
  double rise = 0;      // of the log density, in the last window
  bool is_rising = false, is_bounded = false, has_settled = false;

 private:
  /// A geometry has settled once it does nearly as well on new visits as on its own, and neither
  /// the last window nor the last fit improved it much. A divergence under `close` is as good as 0.
  static constexpr double close = 0.3, most_overfit = 1.3, most_progress = 1.5,
                          least_progress = 0.85;
  /// With so many axes a dense metric is tried, and kept if its divergence for each coordinate is
  /// this small. It has another try if the axes run out.
  static constexpr Index many_axes = 20;
  static constexpr double nearly_gaussian = 0.005;
  static constexpr double often = 0.2;  // as a share of trajectories that leave the support

  double d() const { return static_cast<double>(geometry().metric.sds.size()); }

  Evidence evidence(Index windows) const {
    Evidence found;
    double left_support = 0;
    for (const Explorer* own : explorers) {
      for (Index k = std::max<Index>(count(own->windows) - windows, 0); k < count(own->windows);
           ++k) {
        const Explorer::Window& window = own->windows[k];
        for (const Visit& visit : window.visits) found.visits.push_back(&visit);
        found.trajectories += window.draws();
        left_support += window.left_support * window.draws();
      }
    }
    found.is_bounded = left_support > often * found.trajectories;
    found.trajectories = std::min(found.trajectories, static_cast<double>(found.visits.size()));
    return found;
  }

  bool overlaps(const Cluster& other) const {
    const std::array both{evidence(1).visits, other.evidence(1).visits};
    for (Index i = 0; i < geometry().metric.sds.size(); ++i) {
      std::array low{infinity, infinity}, high{-infinity, -infinity};
      for (const int k : {0, 1}) {
        for (const Visit* own : both.at(k)) {
          low.at(k) = std::min(low.at(k), own->position[i]);
          high.at(k) = std::max(high.at(k), own->position[i]);
        }
      }
      if (low[0] > high[1] || low[1] > high[0]) return false;
    }
    return true;
  }

  /// It ends the learning, so it must be far better, and also repay its work.
  [[gnu::cold]] void try_dense(const Evidence& all, double most_divergence) {
    constexpr double least_gain = 4, steps_if_exact = 3;
    const Index size = geometry().metric.sds.size();
    if (size > LearnedMetric::most_dense ||
        steps_if_exact * (gradient_cost_ + LearnedMetric::cost_if_dense(size)) >
            steps_ * (gradient_cost_ + geometry().cost()))
      return;
    const Cloud cloud(all, geometry().change);
    ChangedField& field = explorers[0]->field;
    field.place(geometry(), explorers[0]->position);
    LearnedMetric dense = dense_metric_at(cloud.means, geometry().metric.sds, [&](const Vector& y) {
      return std::isfinite(field.evaluate_at(y)) ? field.gradient() : filled(size, not_a_number);
    });
    const double divergence = dense.is_dense() ? dense_divergence(dense, cloud) : infinity;
    if (!(least_gain * divergence < tested_ && divergence < most_divergence)) return;
    learner.geometry.metric = std::move(dense);
    tested_ = divergence;
    has_settled = true;
  }

  double gradient_cost_;
  double tested_ = infinity;  // the divergence on the last window, before it was fitted to that
  double steps_ = 0;          // of a trajectory there
  bool tried_dense_early_ = false, tried_dense_late_ = false;
};

}  // namespace fmala::detail
