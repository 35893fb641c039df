#pragma once

#include "fmala/linalg/factor/pivoted_lu.hpp"
#include "fmala/linalg/local.hpp"

namespace fmala {

/// With f = Sigma g, Df = Sigma H and lap = Sigma t, the coefficients of
///   mean - x = [f] f + [df_f] Df f + [lap] lap,    S = sqrt([variance]) (I + [df] Df) Sigma^(1/2).
/// `df` must not be zero.
struct AffineCoefficients {
  double f = 0;
  double df_f = 0;
  double lap = 0;
  double variance = 0;
  double df = 0;
};

/// A Gaussian whose mean and root covariance are affine in Df. All its algebra goes through
/// A = Q + [df] H, which has the structure of Q and H. With k = [df_f] / [df],
///   y - x = Sigma (([f] - k) g + [lap] t + A L^-T (k L^-1 g + sqrt([variance]) noise)),
/// so Df f is never formed. A is indefinite in light tails; a pivoted LU then takes over.
template <Structure S>
class AffineGaussian {
 public:
  using Geometry = S;

  explicit AffineGaussian(const S& shape)
      : a_(shape), ldlt_(shape), lu_(shape), whitened_(shape.dimension()) {}

  void set(const Local<S>& at, const AffineCoefficients& coefficients) {
    c_ = coefficients;
    at.sigma.whiten(detail::simd::read(at.gradient), whitened_, at.work.scratch);
    definite_ = ldlt_.compute_sum(at.sigma.precision(), c_.df, at.hessian, a_);
    log_det_a_ = definite_ ? ldlt_.log_determinant() : lu_.compute(a_);
  }

  void scale_variance(double factor) { c_.variance *= factor; }

  double log_peak(const Local<S>& at) const {
    return detail::log_peak(at.sigma, c_.variance) + (at.sigma.log_det_precision() - log_det_a_);
  }

  void draw(const Local<S>& at, const Vector& noise, Vector& y) const {
    using namespace detail;
    Workspace& work = at.work;
    at.sigma.colour(combination(k(), whitened_, std::sqrt(c_.variance), noise),
                    simd::write(work.first), work.scratch);
    const auto force = [inner = times(a_, simd::read(work.first), work.scratch),
                        outer = outer_drift(at)](auto i) { return inner(i) + outer(i); };
    at.sigma.solve(force, work.second, offset_from(at.position, y), work.scratch);
  }

  double distance2(const Local<S>& at, const Vector& y) const {
    using namespace detail;
    Workspace& work = at.work;
    const auto force = [step =
                            times(at.sigma.precision(), difference(y, at.position), work.scratch),
                        outer = outer_drift(at)](auto i) { return step(i) - outer(i); };
    solve(force, work.first, work.scratch);
    const auto residual = [inner = at.sigma.uncolour(simd::read(work.first), work.scratch), k = k(),
                           drift = whitened_.data()](auto i) { return inner(i) - k * i(drift); };
    return simd::squared_norm(y.size(), residual) / c_.variance;
  }

 private:
  double k() const { return c_.df_f / c_.df; }

  auto outer_drift(const Local<S>& at) const {
    return detail::combination(c_.f - k(), at.gradient, c_.lap, at.laplacian);
  }

  /// out = A^-1 source
  template <class Source>
  void solve(Source source, Vector& out, detail::Scratch& scratch) const {
    using namespace detail::simd;
    if (definite_) {
      ldlt_.forward(source, write(out), scratch);
      const auto scaled = [v = out.data(), by = ldlt_.inverse_pivots().data()](auto i) {
        return i(v) * i(by);
      };
      ldlt_.backward(scaled, write(out), scratch);
    } else {
      copy(out.size(), source, write(out));
      lu_.solve_in_place(out);
    }
  }

  AffineCoefficients c_;
  S a_;
  detail::Ldlt<S> ldlt_;
  detail::PivotedLu<S> lu_;
  bool definite_ = true;
  double log_det_a_ = 0;
  Vector whitened_;  // L^-1 g
};

/// With diagonal matrices each coordinate is on its own. Working out its mean and sd again in every
/// pass costs less than storing them.
template <Structure S>
requires std::same_as<S, Diagonal>
class AffineGaussian<S> {
 public:
  using Geometry = S;

  explicit AffineGaussian(const S& /*shape*/) {}

  [[gnu::flatten]] void set(const Local<S>& at, const AffineCoefficients& coefficients) {
    c_ = coefficients;
    detail::simd::LogProduct determinant;
    detail::simd::for_packs(at.position.size(), [&, moments = moments_at(at)](auto i) {
      determinant.multiply(detail::simd::abs(moments(i).stretch));
    });
    log_stretch_ = determinant.value();
  }

  void scale_variance(double factor) { c_.variance *= factor; }

  double log_peak(const Local<S>& at) const {
    return detail::log_peak(at.sigma, c_.variance) - log_stretch_;
  }

  void draw(const Local<S>& at, const Vector& noise, Vector& y) const {
    const auto step = [moments = moments_at(at), z = noise.data(),
                       s = std::sqrt(c_.variance)](auto i) {
      const Moments m = moments(i);
      return m.drift + s * m.sd * m.stretch * i(z);
    };
    detail::simd::copy(y.size(), step, detail::offset_from(at.position, y));
  }

  double distance2(const Local<S>& at, const Vector& y) const {
    const auto residual = [moments = moments_at(at),
                           step = detail::difference(y, at.position)](auto i) {
      const Moments m = moments(i);
      return (step(i) - m.drift) / (m.sd * m.stretch);
    };
    return detail::simd::squared_norm(y.size(), residual) / c_.variance;
  }

 private:
  struct Moments {
    detail::simd::Pack drift, sd, stretch;  // mean - x, Sigma^(1/2) and 1 + [df] Df
  };

  auto moments_at(const Local<S>& at) const {
    return [c = c_, root = at.sigma.scale_by_sd([](auto /*i*/) { return 1.0; }),
            g = at.gradient.data(), h = at.hessian.values().data(),
            t = at.laplacian.data()](auto i) {
      const detail::simd::Pack sd = root(i);
      const detail::simd::Pack df = sd * sd * i(h);
      return Moments{sd * sd * ((c.f + c.df_f * df) * i(g) + c.lap * i(t)), sd, 1.0 + c.df * df};
    };
  }

  AffineCoefficients c_;
  double log_stretch_ = 0;
};

}  // namespace fmala
