#pragma once

#include "fmala/linalg/spectral/shifts.hpp"

namespace fmala::detail {

/// Brackets both ends of the spectrum of Q^-1 H: s lies beyond one if s Q - H is definite.
class [[FMALA_WIDTH_TAG]] SpectrumBounds {
 public:
  /// The ratios of the diagonals lie within the spectrum. The first search starts an eighth of
  /// `unit` from them.
  template <class S>
  SpectrumBounds(const S& q, const S& h, double unit) : unit_(unit) {
    for (Index i = 0; i < q.dimension(); ++i) {
      const double ratio = h(i, i) / q(i, i);
      ends_[0].inside = std::max(ends_[0].inside, -ratio);
      ends_[1].inside = std::max(ends_[1].inside, ratio);
    }
    for (End& end : ends_) end.step = std::max(unit / 8, (ends_[0].inside + ends_[1].inside) / 32);
  }

  double low() const { return -ends_[0].outside; }
  double high() const { return ends_[1].outside; }
  bool found() const { return high() - low() < infinity; }

  /// No search will succeed, as when H is not finite.
  bool hopeless() const {
    return !(std::abs(ends_[0].inside) + std::abs(ends_[1].inside) < 1e13 * unit_);
  }

  bool tight() const {
    const auto near = [&](const End& end) {
      return end.outside - end.inside < 0.03 * (unit_ + std::abs(end.inside));
    };
    return near(ends_[0]) && near(ends_[1]);
  }

  /// The shifts to try next, below the spectrum and above it.
  simd::Octet trials() const {
    return simd::make_octet(
        [&](int k) { return k < tries ? -ends_[0].trial(k) : ends_[1].trial(k - tries); });
  }

  void learn(const simd::Definiteness& outcome) {
    ends_[0].learn([&](int k) { return outcome.negative(k); });
    ends_[1].learn([&](int k) { return outcome.positive(tries + k); });
  }

 private:
  static constexpr int tries = simd::octet_size / 2;

  /// The upper end, or minus the lower.
  struct End {
    double inside = -infinity, outside = infinity, step = 0;

    double trial(int k) const {
      return inside +
             (outside < infinity ? (outside - inside) * (k + 1) / (tries + 1) : step * (1 << k));
    }

    template <class Beyond>
    void learn(Beyond beyond) {
      const End before = *this;
      step *= 4 << tries;
      for (int k = 0; k < tries; ++k) {
        (beyond(k) ? outside : inside) = before.trial(k);
        if (beyond(k)) break;
      }
    }
  };

  double unit_;
  std::array<End, 2> ends_;
};

}  // namespace fmala::detail
