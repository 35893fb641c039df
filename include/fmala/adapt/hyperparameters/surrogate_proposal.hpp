#pragma once

#include "fmala/adapt/hyperparameters/hyperparameter_proposal.hpp"
#include "fmala/adapt/hyperparameters/hyperparameter_shape.hpp"
#include "fmala/adapt/hyperparameters/surrogate.hpp"
#include "fmala/kernels/kernel.hpp"

namespace fmala::detail {

/// Proposes hyperparameters by a few rounds of Hamiltonian Monte Carlo on a Surrogate. They are
/// reversible for it, so the true density need only correct the ratio of the two: delayed
/// acceptance. Where the surrogate is poor, warm-up shortens them into a random walk.
template <std::same_as<Dense> S = Dense>
class SurrogateProposal {
 public:
  using Candidate = typename HyperparameterProposal<S>::Candidate;

  [[gnu::cold]] SurrogateProposal(const HyperparameterShape<S>& shape, Index rounds)
      : k_(shape.mean.size()),
        rounds_(rounds),
        curvature_(shape.curvature),
        first_moves_(shape.moves),
        surrogate_(k_),
        sds_(k_),
        root_(k_ * k_),
        adapter_(1, outer_acceptance, longest),
        leap_adapter_(first_leap, inner_target, longest_leap),
        momentum_(k_),
        gradient_(k_),
        moved_gradient_(k_) {
    refit(shape.mean, shape.spread);
  }

  Candidate draw(const Vector& theta, Rng& rng) {
    Vector z = standardised(theta);
    const double first = surrogate_(z, gradient_);
    double level = first;
    Vector travelled = filled(k_);
    const double kind = uniform(rng);
    const bool brief = kind < (time_ > good_time * longest ? brief_share_if_good : brief_share);
    run_leapfrog(time_ * (brief                ? 1 / times_longer
                          : kind > long_beyond ? times_longer
                                               : 1),
                 z, level, travelled, rng);
    for (Index round = 1; round < rounds_ && !brief; ++round)
      run_leapfrog(time_, z, level, travelled, rng);
    for (Index i = 0; i < k_; ++i) z[i] = mean_[i] + sds_[i] * z[i];
    return {std::move(z), first - level, false, dot(travelled, travelled)};
  }

  /// In warm-up, after a move of any kind.
  void observe(const Vector& from, const Vector& to, double gain) {
    const auto size = static_cast<std::size_t>(2 * k_ + 1);
    if (moves_.size() >= most_moves * size)
      moves_.erase(moves_.begin(), moves_.begin() + forgotten_at_once * (2 * k_ + 1));
    for (const Vector* point : {&from, &to})
      moves_.insert(moves_.end(), point->data(), point->data() + k_);
    constexpr double impossible = -1e9;  // finite, so that it can be stored and compared
    moves_.push_back(std::isfinite(gain) ? gain : impossible);
  }

  /// In warm-up, after one of its own.
  void update(const Candidate& candidate, double acceptance) {
    adapter_.update(acceptance);
    time_ = adapter_.step_size();
    leap_adapter_.update(inner_acceptance_);
    leap_ = leap_adapter_.step_size();
    tries_ += 1;
    travel_ +=
        acceptance * std::min(candidate.jump, longest_counted_jump * static_cast<double>(k_));
  }

  /// Falls from 1 where the surrogate has seen nothing, or finds theta very unlikely. If it is
  /// wrong there, as in a funnel, every move that it proposes is rejected.
  double trust(const Vector& theta) {
    const Vector z = standardised(theta);
    const auto k = static_cast<double>(k_);
    // A Gaussian draw falls k / 2 below the peak, and seldom two sds of that further.
    const double usual_fall = k / 2 + 1.5 * std::sqrt(k) + 1;
    double doubt = std::max(0.0, -surrogate_(z, gradient_) - usual_fall) / 2;
    // Among many coordinates, the plain walk is slower still to bring one back from its tail.
    for (Index i = 0; i < k_ && surrogate_.has_products(); ++i)
      doubt += surrogate_.outside(i, z[i]);
    constexpr double least_trust = 0.1;  // so that it can still propose a way back
    return least_trust + (1 - least_trust) / (1 + doubt * doubt);
  }

  /// The mean squared jump since the last fit, in standard deviations.
  double mean_jump() const { return travel_ / std::max(tries_, 1.0); }

  [[gnu::cold]] void refit(const Vector& mean, const Preconditioner<S>& spread) {
    mean_ = mean;
    S scaled;
    spread.selected_covariance(scaled);
    for (Index i = 0; i < k_; ++i) sds_[i] = std::sqrt(scaled(i, i));
    scaled.for_each_entry([&](Index i, Index j, Index at) {
      scaled.values()[at] = spread.precision().values()[at] * sds_[i] * sds_[j];
    });
    for (Index j = 0; j < k_; ++j) {
      const Vector axis = spread.root_covariance_times(unit_vector(k_, j));
      for (Index i = 0; i < k_; ++i) root_[j * k_ + i] = axis[i] / sds_[i];
    }
    follow_recent_moves();
    // With no products to correct them, the sample's noisy correlations would be errors for good.
    if (!surrogate_.has_products())
      scaled.for_each_entry([&](Index i, Index j, Index at) {
        scaled.values()[at] = curvature_.values()[at] * sds_[i] * sds_[j];
      });
    surrogate_.fit(scaled, pairs());
    leap_ = leap_adapter_.averaged_step_size();
    leap_adapter_.restart();
    time_ = adapter_.averaged_step_size();
    adapter_.restart();
    tries_ = travel_ = 0;
  }

  void end_warm_up() { moves_ = first_moves_ = std::vector<double>(); }

  [[gnu::cold]] void transfer(Archive& archive) {
    for (Vector* values : {&mean_, &sds_, &root_, &curvature_.values()})
      archive.field("surrogate.frame", *values);
    for (double* value : {&time_, &leap_, &tries_, &travel_})
      archive.field("surrogate.tally", *value);
    if (!(time_ > 0 && leap_ > 0)) Archive::damaged("surrogate.tally");
    for (std::vector<double>* list : {&moves_, &first_moves_}) {
      archive.field("surrogate.moves", *list);
      if (count(*list) % (2 * k_ + 1) != 0) Archive::damaged("surrogate.moves");
    }
    for (StepSizeAdapter* adapter : {&adapter_, &leap_adapter_}) adapter->transfer(archive);
    surrogate_.transfer(archive);
  }

 private:
  /// The time adapts to the true density's acceptance, and the leapfrog step to the surrogate's,
  /// which is kept high because its steps are cheap.
  static constexpr double outer_acceptance = 0.4, inner_target = 0.85;
  static constexpr double first_leap = 0.3, longest_leap = 0.5;  // in sds
  static constexpr double most_leaps = 30;                       // bounds a round's work
  /// A brief move gets on where the surrogate is poor, so few are needed once the time is near its
  /// longest. A long one comes back from a far tail.
  static constexpr double brief_share = 0.1, brief_share_if_good = 0.04, good_time = 0.8;
  static constexpr double long_beyond = 0.7, times_longer = 3;
  static constexpr double least_time_factor = 0.6, time_factor_range = 0.8;  // against periodicity
  /// The fit's work grows with the moves, so the oldest are forgotten, a batch at a time.
  static constexpr Index most_moves = 2000, forgotten_at_once = 500;
  static constexpr Index enough_moves = 120;  // per coordinate, to do without the first ones
  /// Means and sds follow the later part of the moves; the earlier values count as so many more.
  static constexpr double recent_share = 0.7, moves_in_earlier_shape = 60;

  static constexpr double longest = 1.6;  // about a quarter turn

  Vector standardised(Vector theta) const {
    for (Index i = 0; i < k_; ++i) theta[i] = (theta[i] - mean_[i]) / sds_[i];
    return theta;
  }

  /// The first moves come from the Laplace approximation, and give way once there are enough real
  /// ones.
  [[gnu::cold]] std::vector<typename Surrogate<S>::Pair> pairs() const {
    std::vector<typename Surrogate<S>::Pair> all;
    for (const std::vector<double>* list : {&moves_, &first_moves_}) {
      if (count(all) > enough_moves * k_) break;
      const Vector moves = to_vector(*list);
      for (Index at = 0; at < moves.size(); at += 2 * k_ + 1)
        all.push_back({standardised(slice(moves, at, k_)), standardised(slice(moves, at + k_, k_)),
                       moves[at + 2 * k_]});
    }
    return all;
  }

  /// Means and sds are learned from far fewer draws than correlations are.
  [[gnu::cold]] void follow_recent_moves() {
    const Index stride = 2 * k_ + 1;
    const Index all_moves = count(moves_) / stride;
    const double n = std::ceil(recent_share * static_cast<double>(all_moves));
    for (Index i = 0; i < k_; ++i) {
      double shift = 0;
      double square = moves_in_earlier_shape * sds_[i] * sds_[i] / (n + moves_in_earlier_shape);
      for (Index r = all_moves - static_cast<Index>(n); r < all_moves; ++r) {
        const double offset = moves_[r * stride + i] - mean_[i];
        shift += offset / (n + moves_in_earlier_shape);
        square += offset * offset / (n + moves_in_earlier_shape);
      }
      mean_[i] += shift;
      sds_[i] = std::sqrt(square - shift * shift);
    }
  }

  /// One leapfrog trajectory from z, whose surrogate `level` and gradient are known, and its accept
  /// test.
  void run_leapfrog(double mean_time, Vector& z, double& level, Vector& travelled, Rng& rng) {
    const double time = mean_time * (least_time_factor + time_factor_range * uniform(rng));
    const int steps = static_cast<int>(std::min(most_leaps, time / leap_)) + 1;
    const double step = time / steps;
    rng.fill_normal(momentum_);
    const double energy = level - dot(momentum_, momentum_) / 2;
    const auto kick = [&](const Vector& gradient, double length) {
      for (Index j = 0; j < k_; ++j)
        momentum_[j] += length * dot(&root_[j * k_], gradient.data(), j + 1);
    };
    moved_ = z;
    moved_travel_ = travelled;
    kick(gradient_, step / 2);
    double reached = level;
    for (int n = 1; n <= steps; ++n) {
      for (Index j = 0; j < k_; ++j) {
        subtract(-step * momentum_[j], &root_[j * k_], moved_.data(), j + 1);
        moved_travel_[j] += step * momentum_[j];
      }
      reached = surrogate_(moved_, moved_gradient_);
      kick(moved_gradient_, n < steps ? step : step / 2);
    }
    const StepInfo info = accept_or_reject(reached - dot(momentum_, momentum_) / 2 - energy, rng);
    inner_acceptance_ = info.acceptance_probability;
    if (!info.accepted) return;
    z.swap(moved_);
    travelled.swap(moved_travel_);
    gradient_.swap(moved_gradient_);
    level = reached;
  }

  Index k_, rounds_;
  S curvature_;
  std::vector<double> first_moves_;
  Surrogate<S> surrogate_;
  Vector mean_, sds_;
  Vector root_;  // of the correlation matrix: upper triangular, by columns
  StepSizeAdapter adapter_, leap_adapter_;
  double time_ = 1, leap_ = first_leap;
  double inner_acceptance_ = 0;  // of the last round
  double tries_ = 0, travel_ = 0;
  std::vector<double> moves_;  // from, to and gain of each
  Vector momentum_, gradient_, moved_, moved_gradient_, moved_travel_;
};

}  // namespace fmala::detail
