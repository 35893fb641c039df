#pragma once

#include "fmala/adapt/variables/rule_search.hpp"
#include "fmala/random/rng.hpp"

namespace fmala::detail {

/// What takes a posterior close to a standard normal: a change of variables, and then a metric.
struct Geometry {
  ChangeOfVariables change{};
  LearnedMetric metric{};

  /// Of a rule in one evaluation, as in target/work_model.hpp.
  static constexpr double cost_of_rule = 40;
  double cost() const {
    return metric.cost() + cost_of_rule * static_cast<double>(change.rules.size());
  }

  /// The divergence that a scale removes, and that all do.
  static double funnel_of(const Rule::Scale& s) { return 2 * std::pow(s.slope * s.sd, 2); }
  double funnel() const {
    double total = 0;
    for (const Rule& rule : change.rules) {
      for (const Rule::Scale& s : rule.scales) total += funnel_of(s);
    }
    return total;
  }

  [[gnu::cold]] std::string describe() const {
    const auto so_many = [&](auto has) {
      return std::count_if(change.rules.begin(), change.rules.end(), has);
    };
    std::string learned;
    for (const auto& [kind, rules] :
         {std::pair{"scale", so_many([](const Rule& own) { return !own.scales.empty(); })},
          {"curve", so_many([](const Rule& own) { return !own.curves.empty(); })},
          {"skew", so_many([](const Rule& own) { return !own.skewing.is_identity(); })}}) {
      if (rules == 0) continue;
      learned += learned.empty()
                     ? join({", with a learned ", kind, " for ", rules, " of the unknowns"})
                     : join({" and a learned ", kind, " for ", rules});
    }
    return "the precision is " + metric.describe() + learned;
  }

  [[gnu::cold]] void transfer(Archive& archive, Index dimension) {
    change.transfer(archive, dimension);
    metric.transfer(archive, dimension);
  }
};

/// Improves a geometry with each window of warm-up.
template <class M = Matrix>
class GeometryLearner {
 public:
  /// More axes than these take longer to fit than a dense precision.
  static constexpr Index most_searched = 128;

  /// It begins with a scale that makes the gradient at this point moderate.
  GeometryLearner(const Visit& start, double gradient_cost) : gradient_cost_(gradient_cost) {
    constexpr double power = 0.75;  // between that of a far start, 1/2, and of one in the bulk, 1
    geometry.metric.sds = start.gradient;
    for (double& sd : std::span(geometry.metric.sds.data(), start.gradient.size()))
      sd = 1 / std::max(1.0, std::pow(std::abs(sd), power));
  }

  /// Fisher's divergence of the geometry, on visits that it has not been fitted to.
  double test(const Evidence& evidence) const {
    if (count(evidence.visits) < fewest_visits) return infinity;
    return FisherFit<M>({evidence, geometry.change}, geometry.metric).divergence;
  }

  /// `tested` says how noisy the evidence is.
  void refit(const Evidence& evidence, double tested, Rng& rng) {
    const Index n = count(evidence.visits), d = geometry.metric.sds.size();
    if (n < fewest_visits) return;
    M noise(n, std::min({searched_, d, 2 * (n - 1) / 3}));
    Vector normals(noise.size());
    rng.fill_normal(normals);
    std::copy_n(normals.data(), normals.size(), noise.data());
    Vector corrections;
    const auto fit = [&](const ChangeOfVariables& change) {
      return FisherFit<M>({evidence, change}, geometry.metric,
                          {noise, least_log_variance(tested / evidence.trajectories)}, corrections);
    };
    const Cloud model(evidence, {});
    Fitted best{recentred(evidence, model), fit};
    // Rules that were learned on the way to the bulk may be worse than none.
    if (!best.change.rules.empty() && !(best.fit.divergence < poor_fit * static_cast<double>(d)))
      best.take_if_better({{}, fit});
    if (!std::isfinite(best.fit.divergence)) return;
    const double first = best.fit.divergence;
    if (!evidence.is_bounded && evidence.trajectories >= fewest_for_rules) {
      improve_rules(best, evidence, model, fit);
      if (std::optional<ChangeOfVariables> fewer = without_doubtful_pairs(best)) {
        Fitted other{std::move(*fewer), fit};
        if (std::isfinite(other.fit.divergence)) improve_rules(other, evidence, model, fit);
        best.take_if_better(std::move(other), left_by_relearning);
      }
    }
    divergence = best.fit.divergence;
    progress = divergence / first;
    worst = worst_coordinates(best.fit.residuals, most_searched);
    geometry = {std::move(best.change), std::move(best.fit.metric)};
    if (lacks_axes()) searched_ = std::min(2 * searched_, most_searched);
  }

  /// Whether it kept most of the directions that it searched.
  bool lacks_axes() const { return 5 * geometry.metric.rank() > 3 * searched_; }
  bool has_run_out_of_axes() const { return searched_ == most_searched && lacks_axes(); }

  Geometry geometry;
  double divergence = infinity;  // on the visits that it was fitted to
  double progress = 0;           // that, over what it was before the rules were improved
  std::vector<Index> worst;      // coordinates

 private:
  static constexpr Index fewest_visits = 3;
  static constexpr double fewest_for_rules = 30;  // trajectories; fewer find chance parents
  /// The rounds end at a divergence that no trajectory would notice, or once they hardly lower it.
  static constexpr int most_rounds = 4;
  static constexpr double close_fit = 0.05, small_progress = 0.95;
  static constexpr double bent_ridge = 0.3, deep_funnel = 2;  // leave at least this divergence
  static constexpr double poor_fit = 0.2;                     // for each coordinate
  /// A few curves also help a little in a funnel, whose scale they then keep from being a parent.
  static constexpr double left_by_curves = 0.6;
  static constexpr double least_gain_ever = 0.002;

  /// Rules that are learned afresh must be clearly better, or noise would keep replacing them.
  static constexpr double left_by_relearning = 0.8;

  /// A change of variables, with the metric that suits it.
  struct Fitted {
    template <class Fit>
    Fitted(ChangeOfVariables given, const Fit& fit_to)
        : change(std::move(given)), fit(fit_to(change)) {}

    void take_if_better(Fitted other, double share = 1) {
      if (other.fit.divergence < share * fit.divergence) *this = std::move(other);
    }

    ChangeOfVariables change;
    FisherFit<M> fit;
  };

  template <class Fit>
  void improve_rules(Fitted& best, const Evidence& evidence, const Cloud& model,
                     const Fit& fit) const {
    const double least_gain = std::max(least_gain_ever, Geometry::cost_of_rule / 4 / step_cost());
    const auto search = [&] {
      return RuleSearch<M>(best.change, best.fit, evidence, model, least_gain);
    };
    if (best.fit.divergence > bent_ridge) {
      if (std::optional<ChangeOfVariables> straight = search().with_curves())
        best.take_if_better({std::move(*straight), fit}, left_by_curves);
    }
    if (best.fit.divergence > deep_funnel) {
      if (std::optional<ChangeOfVariables> deeper = search().with_deep_funnels())
        best.take_if_better({std::move(*deeper), fit});
    }
    for (int round = 0; round < most_rounds && best.fit.divergence > close_fit; ++round) {
      const double before = best.fit.divergence;
      best.take_if_better({search().improved(), fit});
      if (best.fit.divergence > small_progress * before) break;
    }
  }

  /// On little evidence a funnel can be learned the wrong way round, with the log scale as the
  /// child of what it scales. No step mends that, since a child cannot become its parent's parent.
  /// The sign is a parent of one or two, where that family has much of all the misfit. This drops
  /// their rules.
  static std::optional<ChangeOfVariables> without_doubtful_pairs(const Fitted& own) {
    constexpr Index suspects = 4, most_children = 2;
    constexpr double least_misfit = 0.5, least_share = 0.15;
    std::vector<Index> doubtful;
    for (const Index i : worst_coordinates(own.fit.residuals, suspects)) {
      std::vector<Index> family{i};
      double misfit = mean_square(own.fit.residuals, i);
      for (const Rule& rule : own.change.rules) {
        if (std::none_of(rule.scales.begin(), rule.scales.end(),
                         [i](const Rule::Scale& s) { return s.parent == i; }))
          continue;
        family.push_back(rule.coordinate);
        misfit += mean_square(own.fit.residuals, rule.coordinate);
      }
      if (count(family) > 1 && count(family) <= 1 + most_children &&
          misfit > std::max(least_misfit, least_share * own.fit.divergence))
        doubtful.insert(doubtful.end(), family.begin(), family.end());
    }
    if (doubtful.empty()) return {};
    ChangeOfVariables fewer = own.change;
    std::erase_if(fewer.rules, [&](const Rule& rule) {
      return std::count(doubtful.begin(), doubtful.end(), rule.coordinate) > 0;
    });
    return fewer;
  }

  double step_cost() const { return gradient_cost_ + geometry.cost(); }

  /// An axis must stand out from the largest that noise would give, and repay its work. One that
  /// halves or doubles a variance always does.
  double least_log_variance(double noise) const {
    constexpr double least = 0.15, most = 0.7;
    const double work = LearnedMetric::cost_of_axis(geometry.metric.sds.size()) / step_cost();
    return std::fmax(least, std::fmin(2 * std::sqrt(std::max(noise, work)), most));
  }

  /// The same rules, nearly, with their bends where the visits now are.
  ChangeOfVariables recentred(const Evidence& evidence, const Cloud& model) const {
    ChangeOfVariables change = geometry.change;
    for (Rule& rule : change.rules) {
      for (Rule::Scale& s : rule.scales) {
        s.centre = model.means[s.parent];
        s.sd = std::sqrt(mean_square(model.values, s.parent));
      }
      for (Rule::Location& l : rule.locations) {
        rule.intercept += l.weight * (model.means[l.parent] - l.centre);
        l.centre = model.means[l.parent];
      }
      if (rule.skewing.is_identity()) continue;
      Matrix own(model.values.rows(), 1);
      for (Index k = 0; k < own.rows(); ++k)
        own(k, 0) = rule.unscaled(evidence.visits[k]->position);
      rule.skewing.centre = centre_columns(own)[0];
      rule.skewing.sd = std::sqrt(mean_square(own, 0));
    }
    return change;
  }

  double gradient_cost_;
  Index searched_ = most_searched / 4;
};

}  // namespace fmala::detail
