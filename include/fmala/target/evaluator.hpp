#pragma once

#include <memory>
#include <optional>

#include "fmala/core/arithmetic.hpp"
#include "fmala/target/concepts.hpp"

namespace fmala::detail {

template <class T, class H>
void evaluate_target(const T& target, const Vector& x, Derivatives needs, const H& sigma,
                     Evaluation<H>& out) {
  if constexpr (HasEvaluate<T>) {
    target.evaluate(x, needs, sigma, out);
  } else {
    require_number<decltype(target.log_density(x))>();
    out.log_density = target.log_density(x);
    if (!std::isfinite(out.log_density)) return;  // outside the support there are no derivatives
    if constexpr (HasGradient<T>) {
      if (needs >= Derivatives::gradient) target.gradient(x, out.gradient);
    }
    if constexpr (HasHessian<T>) {
      if (needs >= Derivatives::hessian) target.hessian(x, out.hessian);
    }
    if constexpr (HasLaplacian<T>) {
      if (needs >= Derivatives::laplacian) target.laplacian(x, sigma, out.laplacian);
    }
  }
}

template <class T>
[[gnu::cold]] Evaluation<HessianOf<T>> sized_evaluation(const T& target, Derivatives needs) {
  const auto d = static_cast<Index>(target.dimension());
  Evaluation<HessianOf<T>> out;
  if (needs >= Derivatives::gradient) out.gradient = filled(d);
  if (needs >= Derivatives::hessian) out.hessian = zero_hessian(target);
  if (needs >= Derivatives::laplacian) out.laplacian = filled(d);
  return out;
}

/// The target's own estimate, or else a guess from its structure.
template <class T>
double evaluation_cost(const T& target, Derivatives needs) {
  if constexpr (requires {
                  { target.evaluation_cost(needs) } -> std::convertible_to<double>;
                }) {
    return target.evaluation_cost(needs);
  } else {
    using H = HessianOf<T>;
    const auto d = static_cast<double>(target.dimension());
    const double order = std::max(static_cast<int>(needs), 1);
    if constexpr (is_banded<H>) return (2 + H::bandwidth) * d * order;
    if constexpr (std::is_same_v<H, Sparse>) return 20 * d * order;
    return (1000 + 100 * d) * (1 + (order - 1) * (1 + d / 8));
  }
}

/// The values of a sum's terms at one point, and the work that it took to bring them up to date.
struct TermValues {
  std::vector<double> values{};
  double work = 0;
};

/// Any target whose Hessian has structure H. Behind this one indirect call per evaluation, the
/// kernels and warm-up compile once per structure and not once per target. It refers to a target
/// given as an lvalue, and owns one given as an rvalue.
template <Structure H>
class Evaluator {
 public:
  using Hessian = H;

  template <class Given, class T = std::remove_cvref_t<Given>>
  requires(!std::is_same_v<T, Evaluator>)
      // NOLINTNEXTLINE(bugprone-forwarding-reference-overload): the constraint excludes copies
      explicit Evaluator(Given&& target) {
    if constexpr (Target<T>) {
      static_assert(std::is_same_v<HessianOf<T>, H>,
                    "fmala: the target has another Hessian structure");
      require_sound_arithmetic();
      dimension_ = static_cast<Index>(target.dimension());
      if (dimension_ < 1)
        fail({"fmala: the target's dimension is ", dimension_, "; it must be at least 1"});
      available_ = detail::available<T>;
      for (const Derivatives needs :
           {Derivatives::gradient, Derivatives::hessian, Derivatives::laplacian})
        costs_[static_cast<std::size_t>(needs)] = evaluation_cost(target, needs);

      if constexpr (std::is_same_v<H, Sparse>) pattern_ = checked_pattern(target);
      if constexpr (std::is_lvalue_reference_v<Given>) {
        target_ =
            std::shared_ptr<const void>(std::shared_ptr<const void>(), std::addressof(target));
      } else {
        target_ = std::make_shared<const T>(std::forward<Given>(target));
      }
      call_ = [](const void* erased, const Vector& x, Derivatives needs, const H& sigma,
                 Evaluation<H>& out) {
        evaluate_target(*static_cast<const T*>(erased), x, needs, sigma, out);
      };
      if constexpr (requires(const T& t, const Vector& x, TermValues& known) {
                      t.update_terms(t, x, known);
                    }) {
        update_ = [](const void* erased, const void* before, const Vector& x, TermValues& known) {
          return static_cast<const T*>(erased)->update_terms(*static_cast<const T*>(before), x,
                                                             known);
        };
      }
    }
  }

  /// The same, but that warm-up is not to ask it for more than the gradient.
  Evaluator up_to_gradient() const {
    Evaluator limited = *this;
    limited.available_ = std::min(available_, Derivatives::gradient);
    return limited;
  }

  Index dimension() const { return dimension_; }
  Derivatives available() const { return available_; }
  /// In the units of target/work_model.hpp.
  double cost(Derivatives needs) const { return costs_[static_cast<std::size_t>(needs)]; }
  const SparsePattern& pattern() const { return pattern_.value(); }

  /// `out` comes from sized_evaluation.
  [[gnu::noinline]] void evaluate(const Vector& x, Derivatives needs, const H& sigma,
                                  Evaluation<H>& out) const {
    call_(target_.get(), x, needs, sigma, out);
    if (needs >= Derivatives::gradient) require_size("gradient", out.gradient.size());
    if (needs >= Derivatives::hessian) require_size("Hessian", out.hessian.dimension());
    if (needs >= Derivatives::laplacian) require_size("Laplacian term", out.laplacian.size());
    if constexpr (std::is_same_v<H, Sparse>) {
      if (needs >= Derivatives::hessian && out.hessian.pattern() != pattern()) {
        fail({"fmala: the target wrote a Hessian on another pattern than the one it states"});
      }
    }
  }

  /// Up to the Hessian, where sigma is not read.
  void evaluate(const Vector& x, Derivatives needs, Evaluation<H>& out) const {
    evaluate(x, needs, no_sigma(), out);
  }

  [[gnu::noinline]] double log_density(const Vector& x) const {
    Evaluation<H> out;
    evaluate(x, Derivatives::none, out);
    return out.log_density;
  }

  /// The log density at x, given the terms there of `before`, a target of the same type; or none.
  double log_density_after(const Evaluator& before, const Vector& x, TermValues& known) const {
    if (update_ != nullptr) return update_(target_.get(), before.target_.get(), x, known);
    known.work = cost(Derivatives::gradient);
    return log_density(x);
  }

 private:
  static const H& no_sigma() {
    static const H empty;
    return empty;
  }

  void require_size(const char* what, Index size) const {
    if (size != dimension_) [[unlikely]] {
      fail({"fmala: the target wrote a ", what, " of size ", size, ", but its dimension is ",
            dimension_});
    }
  }

  std::shared_ptr<const void> target_;
  void (*call_)(const void*, const Vector&, Derivatives, const H&, Evaluation<H>&) = nullptr;
  double (*update_)(const void*, const void*, const Vector&, TermValues&) = nullptr;
  Index dimension_ = 0;
  Derivatives available_ = Derivatives::none;
  std::array<double, 4> costs_{};
  std::optional<SparsePattern> pattern_;
};

inline Index first_non_finite(const Vector& v) {
  for (Index i = 0; i < v.size(); ++i) {
    if (!std::isfinite(v[i])) return i;
  }
  return -1;
}

[[gnu::cold]] inline std::string fault_of_point(const Vector& x, Index dimension) {
  if (x.size() != dimension)
    return join(
        {"the initial point has size ", x.size(), " but the target has dimension ", dimension});
  const Index i = first_non_finite(x);
  return i < 0 ? "" : join({"coordinate ", i, " of the initial point is ", x[i]});
}

[[gnu::cold]] inline void require_point(const Vector& x, Index dimension, std::string_view who,
                                        std::string_view remedy) {
  if (const std::string fault = fault_of_point(x, dimension); !fault.empty())
    fail({who, ": ", fault, "; ", remedy});
}

/// What is not finite in an evaluation at the initial point x; empty if all is well.
template <class H>
[[gnu::cold]] std::string find_non_finite(const Vector& x, Derivatives needs,
                                          const Evaluation<H>& at) {
  const auto report = [&](const char* what, double value, Index i) {
    return join({"the ", what, " is ", value, " at coordinate ", i, " of the initial point (x[", i,
                 "] = ", x[i], ")"});
  };
  if (!std::isfinite(at.log_density))
    return join({"the log density is ", at.log_density, " at the initial point"});
  if (const Index i = needs >= Derivatives::gradient ? first_non_finite(at.gradient) : -1; i >= 0) {
    return report("gradient", at.gradient[i], i);
  }
  std::string found;
  if (needs >= Derivatives::hessian) {
    at.hessian.for_each_entry([&](Index i, Index /*j*/, Index slot) {
      const double value = at.hessian.values()[slot];
      if (!std::isfinite(value) && found.empty()) found = report("Hessian", value, i);
    });
  }
  if (const Index i = needs >= Derivatives::laplacian ? first_non_finite(at.laplacian) : -1;
      i >= 0 && found.empty()) {
    return report("Laplacian term", at.laplacian[i], i);
  }
  return found;
}

}  // namespace fmala::detail
