#pragma once

#include <atomic>

#include "fmala/kernels/trajectory_rules.hpp"
#include "fmala/proposals/proposal.hpp"
#include "fmala/target/evaluator.hpp"

namespace fmala::detail {

/// The Gaussian that proposal P builds for a Hessian of structure H and a precision of structure Q.
template <class P, class H, class Q>
using GaussianFor = typename P::template Gaussian<
    std::conditional_t<(P::needs >= Derivatives::hessian), Join<H, Q>, Q>>;

inline std::uint64_t next_setting() {
  static std::atomic<std::uint64_t> counter = 0;
  return ++counter;
}

/// What a kernel is made of, and what can be changed between its steps: a target, a proposal, a
/// preconditioner, a step size and a length.
template <class P, class H, class Q>
class KernelSettings {
  static_assert(Proposal<P>, "fmala: this is not a proposal; see docs/tasks/kernels.md");
  using Gaussian = GaussianFor<P, H, Q>;
  using Geometry = typename Gaussian::Geometry;
  static constexpr bool curved = P::needs >= Derivatives::hessian;

 public:
  /// Refers to a target given as an lvalue, which must outlive the kernel, and owns an rvalue.
  template <class T>
  KernelSettings(T&& target, P proposal, const Preconditioner<Q>& sigma)
      : target_(checked(std::forward<T>(target))),
        proposal_(std::move(proposal)),
        sigma_(fit(sigma)) {
    initialise();
  }

  /// With Sigma = I.
  template <class T>
  KernelSettings(T&& target, P proposal)
      : target_(checked(std::forward<T>(target))),
        proposal_(std::move(proposal)),
        sigma_(fit(Preconditioner<Diagonal>(identity_like(Diagonal(dimension()))))) {
    initialise();
  }

  Index dimension() const { return target_.dimension(); }
  double step_size() const { return step_size_; }
  double max_step_size() const { return max_step_size_; }
  const Preconditioner<Geometry>& preconditioner() const {
    return lent_ != nullptr ? *lent_ : sigma_;
  }

  /// The mean length of a trajectory. Unless one was given, it makes about a quarter turn on a
  /// standard Gaussian.
  double length() const requires HasLength<P> {
    return length_.value_or(std::clamp(std::round(quarter_turn / std::sqrt(step_size_)), 1.0,
                                       static_cast<double>(proposal_.max_length)));
  }

  void set_length(double mean) requires HasLength<P> {
    if (!(mean >= 1 && mean <= 1e9))
      fail({"fmala: the length is ", mean, "; it must be from 1 to 1e9"});
    length_ = mean;
  }

  // After any of the three changes below, a state is brought up to date by its next step.

  void set_step_size(double h) {
    if (!(h > 0) || !std::isfinite(h))
      fail({"fmala: the step size is ", h, "; step_size must be positive and finite"});
    if (h > max_step_size_ * (1 + 1e-12)) {
      fail({"fmala: the step size is ", h, "; step_size must be at most ", max_step_size_, " for ",
            name_of(proposal_)});
    }
    step_size_ = h;
    variance_factor_ = variance_factor(proposal_, h);
  }

  void set_preconditioner(const Preconditioner<Q>& sigma) {
    lent_ = nullptr;
    if constexpr (std::is_same_v<Q, Geometry>) {
      if (same_shape(sigma.precision(), sigma_.precision())) {
        sigma_ = sigma;
        return select_covariance();
      }
    }
    sigma_ = fit(sigma);
    select_covariance();
  }

  /// Another target of the same dimension and structure, as a block update needs.
  template <class T>
  void set_target(T&& target) {
    Evaluator<H> next = checked(std::forward<T>(target));
    bool alike = next.dimension() == dimension();
    if constexpr (std::is_same_v<H, Sparse>) alike = alike && next.pattern() == target_.pattern();
    if (!alike)
      fail({"fmala: set_target needs a target with the same dimension, ", dimension(),
            ", and pattern"});
    target_ = std::move(next);
    setting_ = next_setting();
  }

 protected:
  /// `set_preconditioner` without the copy. It must be called again whenever `sigma` changes.
  void borrow_preconditioner(const Preconditioner<Q>& sigma) {
    if constexpr (std::is_same_v<Q, Geometry>) {
      if (same_shape(sigma.precision(), sigma_.precision())) {
        lent_ = &sigma;
        return select_covariance();
      }
    }
    set_preconditioner(sigma);
  }

  void require_size(const Vector& v) const {
    if (v.size() != dimension())
      fail({"fmala: a vector of size ", v.size(), " was given for a target of dimension ",
            dimension()});
  }

  Evaluator<H> target_;
  P proposal_;
  Preconditioner<Geometry> sigma_;
  const Preconditioner<Geometry>* lent_ = nullptr;  // in its place, and of its shape
  H covariance_;                                    // Sigma on the Hessian's pattern
  bool widened_ = false;
  double step_size_ = 0;
  double max_step_size_ = 0;
  double variance_factor_ = 1;
  std::optional<double> length_;
  std::uint64_t setting_ = 0;  // changes with the target or Sigma, and differs between kernels

 private:
  template <class Given>
  static Evaluator<H> checked(Given&& target) {
    require_target<std::remove_cvref_t<Given>, P::needs>();
    Evaluator<H> evaluator(std::forward<Given>(target));
    if constexpr (requires { Gaussian::check_dimension(1); })
      Gaussian::check_dimension(evaluator.dimension());
    return evaluator;
  }

  /// Sigma in the structure that the Gaussian works in.
  template <class Given>
  [[gnu::cold]] Preconditioner<Geometry> fit(const Preconditioner<Given>& sigma) const {
    if (sigma.dimension() != dimension()) {
      fail({"fmala: the preconditioner has dimension ", sigma.dimension(),
            " but the target has dimension ", dimension()});
    }
    if constexpr (curved) {
      return Preconditioner<Geometry>(widen<Geometry>(zero_hessian(target_), sigma.precision()));
    } else {
      return Preconditioner<Geometry>(widen<Geometry>(sigma.precision(), sigma.precision()));
    }
  }

  [[gnu::cold]] void initialise() {
    validate(proposal_);
    max_step_size_ = detail::max_step_size(proposal_);
    const double by_scaling = std::pow(static_cast<double>(dimension()), -P::scaling_exponent);
    set_step_size(fixed_step_size(proposal_).value_or(std::min(by_scaling, max_step_size_)));
    if constexpr (HasLength<P>) {
      if (proposal_.length) set_length(static_cast<double>(*proposal_.length));
    }
    if constexpr (curved) covariance_ = zero_hessian(target_);
    select_covariance();
  }

  void select_covariance() {
    setting_ = next_setting();
    widened_ = curved && !same_shape(covariance_, sigma_.precision());
    if constexpr (P::needs >= Derivatives::laplacian) {
      if constexpr (std::is_same_v<H, Geometry>) {
        if (!widened_) return preconditioner().selected_covariance(covariance_);
      }
      Geometry wide;
      preconditioner().selected_covariance(wide);
      copy_entries(wide, covariance_);
    }
  }
};

}  // namespace fmala::detail
