#pragma once

#include <optional>
#include <string>
#include <vector>

#include "fmala/core/text.hpp"
#include "fmala/models/math.hpp"

namespace fmala {

/// Named parameters and their ranges. The sampler works on an unconstrained scale; a model sees,
/// and a fit reports, the natural one. Values are laid out in the order declared:
///   Parameters().real("beta", 3).positive("sigma")   gives   beta[1], beta[2], beta[3], sigma.
class Parameters {
 public:
  /// With no size, a parameter is one number with no index in its name.
  using Size = std::optional<Index>;

  [[nodiscard]] Parameters real(std::string name, Size size = {}) const {
    return interval(std::move(name), -detail::infinity, detail::infinity, size);
  }
  [[nodiscard]] Parameters positive(std::string name, Size size = {}) const {
    return interval(std::move(name), 0, detail::infinity, size);
  }

  /// Either bound may be infinite.
  [[nodiscard]] Parameters interval(std::string name, double lower, double upper,
                                    Size size = {}) const {
    if (!(lower < upper))
      detail::fail({"fmala::Parameters: the interval of '", name, "' is (", lower, ", ", upper,
                    "); the lower bound must be below the upper"});
    return with({std::move(name), lower, upper, size, false});
  }

  /// An increasing sequence, above `lower` if that is given.
  [[nodiscard]] Parameters ordered(std::string name, Index size,
                                   double lower = -detail::infinity) const {
    if (!(lower < detail::infinity))
      detail::fail({"fmala::Parameters: the lower bound of '", name, "' is ", lower});
    return with({std::move(name), lower, detail::infinity, size, true});
  }

  Index dimension() const { return dimension_; }

  std::vector<std::string> names() const {
    std::vector<std::string> all;
    for (const Block& block : blocks_) {
      for (Index k = 0; k < block.size.value_or(1); ++k)
        all.push_back(block.size ? detail::join({block.name, "[", k + 1, "]"}) : block.name);
    }
    return all;
  }

  /// Maps the first dimension() entries to the natural scale, and returns the log Jacobian.
  template <class Values>
  typename Values::Scalar constrain_in_place(Values& values) const {
    using std::exp;
    using T = typename Values::Scalar;
    T log_jacobian = 0;
    Index i = 0;
    for (const Block& block : blocks_) {
      const bool has_lower = std::isfinite(block.lower);
      const bool has_upper = std::isfinite(block.upper);
      for (Index k = 0; k < block.size.value_or(1); ++k, ++i) {
        const T u = values[i];
        if (has_lower && has_upper) {
          values[i] = block.lower + (block.upper - block.lower) * logistic(u);
          log_jacobian += std::log(block.upper - block.lower) + u - 2.0 * softplus(u);
        } else if (has_lower || has_upper || (block.increasing && k > 0)) {
          const T edge =
              block.increasing && k > 0 ? values[i - 1] : T(has_lower ? block.lower : block.upper);
          values[i] = has_upper ? edge - exp(u) : edge + exp(u);
          log_jacobian += u;
        }
      }
    }
    return log_jacobian;
  }

  Vector constrain(Vector unconstrained) const {
    require_size(unconstrained);
    constrain_in_place(unconstrained);
    return unconstrained;
  }

  /// The point that the sampler sees, as Options::initial wants it.
  Vector unconstrain(const Vector& natural) const {
    require_size(natural);
    Vector u(dimension_);
    Index i = 0;
    for (const Block& block : blocks_) {
      for (Index k = 0; k < block.size.value_or(1); ++k, ++i) {
        const double lower = block.increasing && k > 0 ? natural[i - 1] : block.lower;
        const double v = natural[i];
        if (!(v > lower && v < block.upper))
          detail::fail({"fmala::Parameters: ", names()[i], " is ", v, "; it must lie in (", lower,
                        ", ", block.upper, ")"});
        const double above = std::isfinite(lower) ? std::log(v - lower) : 0;
        const double below = std::isfinite(block.upper) ? std::log(block.upper - v) : 0;
        u[i] = std::isfinite(lower) ? above - below : std::isfinite(block.upper) ? below : v;
      }
    }
    return u;
  }

 private:
  struct Block {
    std::string name;
    double lower, upper;
    Size size;
    bool increasing;
  };

  Parameters with(Block block) const {
    if (block.size.value_or(1) < 0)
      detail::fail({"fmala::Parameters: the size of '", block.name, "' is ", block.size.value_or(1),
                    "; it cannot be negative"});
    for (const Block& other : blocks_) {
      if (other.name == block.name)
        detail::fail({"fmala::Parameters: the name '", block.name, "' is used twice; rename one"});
    }
    Parameters longer = *this;
    longer.dimension_ += block.size.value_or(1);
    longer.blocks_.push_back(std::move(block));
    return longer;
  }

  void require_size(const Vector& v) const {
    if (v.size() != dimension_)
      detail::fail(
          {"fmala::Parameters: ", v.size(), " values were given for ", dimension_, " parameters"});
  }

  std::vector<Block> blocks_;
  Index dimension_ = 0;
};

}  // namespace fmala
