#pragma once

#include "fmala/core/poll.hpp"
#include "fmala/linalg/colouring.hpp"
#include "fmala/target/evaluator.hpp"

namespace fmala::detail {

/// A target that has only a gradient, with its coordinates in another order and a Hessian from
/// differences. The first few coordinates may be held fixed; the others are the field. It has
/// buffers, and so belongs to one chain.
template <class Node = int>
class Differences {
 public:
  /// Coordinate k is the target's `order[k]`. `pattern` is of the field, which is the last of them.
  Differences(const Evaluator<Diagonal>& target, std::vector<Node> order, SparsePattern pattern,
              double gradient_cost)
      : target_(target),
        order_(std::move(order)),
        pattern_(std::move(pattern)),
        colouring_(pattern_),
        held_(count(order_) - pattern_.dimension()),
        gradient_cost_(gradient_cost),
        point_(count(order_)),
        steps_(pattern_.dimension()),
        at_(sized_evaluation(target, Derivatives::gradient)) {}

  /// What `evaluate` throws once it has taken `allowance` gradients.
  struct Exhausted {};
  Index allowance = std::numeric_limits<Index>::max();

  const SparsePattern& pattern() const { return pattern_; }
  Index colours() const { return count(colouring_.colours()); }
  double cost(Derivatives needs) const {
    return gradient_cost_ * static_cast<double>(needs >= Derivatives::hessian ? 1 + colours() : 1);
  }

  /// The Hessian is a function of the point alone, as a Markov kernel needs.
  template <class H>
  void evaluate(const Vector& held, const Vector& x, Derivatives needs, Evaluation<H>& out) {
    const Node* const field = order_.data() + held_;
    for (Index k = 0; k < held_; ++k) point_[order_[k]] = held[k];
    for (Index k = 0; k < x.size(); ++k) point_[field[k]] = x[k];
    target_.evaluate(point_, std::min(needs, Derivatives::gradient), at_);
    out.log_density = at_.log_density;
    if (needs == Derivatives::none || !std::isfinite(out.log_density)) return;
    for (Index k = 0; k < x.size(); ++k) out.gradient[k] = at_.gradient[field[k]];
    if (needs == Derivatives::gradient) return;

    if ((allowance -= colours() + 1) < 0) throw Exhausted();
    for (Index k = 0; k < x.size(); ++k) steps_[k] = relative_step * (1 + std::abs(x[k]));
    for (const auto& colour : colouring_.colours()) {
      for (int attempt = 0; attempt < most_attempts; ++attempt) {
        if (read(colour, x, out)) break;
      }
    }
  }

 private:
  /// Far above the root of the rounding error, since the entries that matter most are those of a
  /// Gaussian prior, which any step gives exactly.
  static constexpr double relative_step = 1e-6;
  /// In conditional sds. A longer step, as in a coordinate of a tiny unit, is taken again shorter.
  static constexpr double longest_step = 0.1, shortening = 1e-3;
  static constexpr int most_attempts = 4;

  /// False if it changed some steps, and should be repeated.
  template <class H>
  bool read(const typename SymmetricColouring<Node>::Colour& colour, const Vector& x,
            Evaluation<H>& out) {
    poll();
    const Node* const field = order_.data() + held_;
    for (const Node k : colour.columns) point_[field[k]] = x[k] + steps_[k];
    target_.evaluate(point_, Derivatives::gradient, at_);
    for (const Node k : colour.columns) point_[field[k]] = x[k];
    const bool inside = std::isfinite(at_.log_density) && all_finite(at_.gradient);
    for (const auto& [row, column, slot] : colour.readings) {
      const double entry =
          inside ? (at_.gradient[field[row]] - out.gradient[row]) / steps_[column] : 0;
      if constexpr (std::is_same_v<H, Sparse>) {
        out.hessian.values()[slot] = entry;
      } else {
        out.hessian(row, column) = entry;
      }
    }
    bool settled = true;
    for (const Node k : colour.columns) {
      if (inside && std::abs((at_.gradient[field[k]] - out.gradient[k]) * steps_[k]) <
                        longest_step * longest_step)
        continue;
      steps_[k] *= inside ? shortening : -std::sqrt(shortening);
      settled = false;
    }
    return settled;
  }

  const Evaluator<Diagonal>& target_;
  std::vector<Node> order_;
  SparsePattern pattern_;
  SymmetricColouring<Node> colouring_;
  Index held_;
  double gradient_cost_;
  Vector point_, steps_;
  Evaluation<Diagonal> at_;
};

/// The field of some Differences as a target, whose Hessian H has room for their pattern.
template <class H, class Node = int>
struct DifferencedField {
  using Hessian = H;

  std::shared_ptr<Differences<Node>> differences;
  Vector held{};

  Index dimension() const { return pattern().dimension(); }
  const SparsePattern& pattern() const { return differences->pattern(); }
  double evaluation_cost(Derivatives needs) const { return differences->cost(needs); }
  void evaluate(const Vector& x, Derivatives needs, const H& /*sigma*/, Evaluation<H>& out) const {
    differences->evaluate(held, x, needs, out);
  }
};

}  // namespace fmala::detail
