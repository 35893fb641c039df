#pragma once

#include "fmala/diagnostics/lag_one.hpp"
#include "fmala/kernels/slice.hpp"
#include "fmala/run/moves/move.hpp"

namespace fmala::detail {

/// Moves each hyperparameter in turn by a slice, with all the unknowns fixed. That suits an sd
/// whose effects the data determine well, and needs no Gaussian approximation.
///
/// `Given` has their densities, as GivenEffects and GivenField do.
template <class Given>
class CentredMove final : public Move {
 public:
  /// One that `is_optional` is made only for as long as it pays.
  CentredMove(Given given, bool is_optional)
      : given_(std::move(given)),
        is_optional_(is_optional),
        widths_(filled(given_.size(), first_slice_width)),
        values_(filled(given_.size())),
        own_jumps_(values_),
        other_jumps_(values_),
        series_(given_.size()) {}

  StepInfo step(const WarmUp* warm_up, Rng& rng) override {
    StepInfo info;
    for (Index i = 0; i < given_.size(); ++i) {
      auto [u, value] = given_.begin(i);
      const double before = u;
      const int tries = update_by_slice(
          u, value, widths_[i], warm_up != nullptr,
          [&](double trial) { return given_.move_to(trial); }, rng);
      info = counted({true, 1.0 / tries});
      if (warm_up == nullptr) continue;
      own_jumps_[i] += std::pow(u - before, 2);
      other_jumps_[i] += series_.steps() > 0 ? std::pow(before - values_[i], 2) : 0;
      values_[i] = u;
    }
    given_.end();
    if (warm_up != nullptr) series_.add(values_.data());
    return info;
  }

  /// Once idle, it has another trial if some hyperparameter is slow.
  void adapt(const WarmUp& warm_up) override {
    constexpr double slow = 8;  // as an autocorrelation time
    if (!is_optional_ || !warm_up.schedule.ends_stage(warm_up.step)) return;
    in_use_ = (in_use_ != 0 ? pays(warm_up.other_work) : warm_up.slowest > slow) ? 1 : 0;
    own_jumps_ = other_jumps_ = filled(given_.size());
    series_.clear();
  }

  double work() const override { return in_use_ != 0 ? given_.work() : 0; }

  [[gnu::cold]] void transfer(Archive& archive) override {
    archive.count("centred.in_use", in_use_);
    transfer_positive(archive, "centred.widths", widths_);
    for (Vector* own : {&values_, &own_jumps_, &other_jumps_}) archive.field("centred.jumps", *own);
    series_.transfer(archive);
  }

 private:
  /// For the slowest hyperparameter, with it and without.
  bool pays(double other_work) const {
    double with = 0, without = 0;
    for (Index i = 0; i < given_.size(); ++i) {
      const auto left_by = [&](const Vector& jumps) {
        return std::clamp(1 - jumps[i] / (2 * series_.steps() * series_.variance(i)), 0.0, 1.0);
      };
      without = std::fmax(without, left_by(other_jumps_));
      with = std::fmax(with, left_by(other_jumps_) * left_by(own_jumps_));
    }
    return work_per_effective_draw(other_work + work(), with) <
           work_per_effective_draw(other_work, without);
  }

  Given given_;
  bool is_optional_;
  Index in_use_ = 1;
  Vector widths_, values_, own_jumps_, other_jumps_;  // the jumps are squared, and of this stage
  LagOne series_;
};

}  // namespace fmala::detail
