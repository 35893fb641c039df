#pragma once

#include <optional>
#include <string>
#include <vector>

#include "fmala/core/text.hpp"
#include "fmala/core/vector_ops.hpp"
#include "fmala/models/calculus/transforms.hpp"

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

  /// Positive values that sum to 1.
  [[nodiscard]] Parameters simplex(std::string name, Index size) const {
    return with_shape(std::move(name), size, Shape::simplex);
  }

  [[nodiscard]] Parameters sum_to_zero(std::string name, Index size) const {
    return with_shape(std::move(name), size, Shape::zero_sum);
  }

  /// The lower Cholesky factor of a correlation matrix. A model sees its size * size entries by
  /// columns, and a fit reports those that are not fixed.
  [[nodiscard]] Parameters cholesky_correlation(std::string name, Index size) const {
    return with_shape(std::move(name), size, Shape::correlation);
  }

  /// How many free numbers the sampler moves.
  Index dimension() const { return dimension_; }
  /// How many values a model sees. That is more, if some are tied by a constraint.
  Index size() const { return size_; }

  /// Of the values that a fit reports.
  std::vector<std::string> names() const {
    std::vector<std::string> all;
    for (const Block& block : blocks_) {
      for (Index k = 0, n = block.size.value_or(1); k < block.values(); ++k) {
        if (block.is_fixed(k)) continue;
        all.push_back(block.shape == Shape::correlation
                          ? detail::join({block.name, "[", k % n + 1, ",", k / n + 1, "]"})
                      : block.size ? detail::join({block.name, "[", k + 1, "]"})
                                   : block.name);
      }
    }
    return all;
  }

  /// Replaces the first dimension() entries by the size() values on the natural scale, and returns
  /// the log Jacobian.
  template <class Values>
  typename Values::Scalar constrain_in_place(Values& values) const {
    if constexpr (requires { requires Values::InnerStrideAtCompileTime == 1; }) {
      if (size_ == dimension_) return constrain_to(values.data(), values.data());
    }
    std::vector<typename Values::Scalar> free(values.size()), natural(size_);
    for (Index i = 0; i < values.size(); ++i) free[i] = values[i];
    const auto log_jacobian = constrain_to(free.data(), natural.data());
    natural.insert(natural.end(), free.begin() + dimension_, free.end());
    if (size_ > dimension_) values.resize(detail::count(natural));
    for (Index i = 0; i < values.size(); ++i) values[i] = natural[i];
    return log_jacobian;
  }

  /// The values that `names` lists, and then any entries of `position` past dimension().
  void report(const Vector& position, Vector& out) const {
    constrain_in_place(out = position);
    if (size_ == dimension_) return;
    Index from = 0, to = 0;
    for (const Block& block : blocks_) {
      for (Index k = 0; k < block.values(); ++k, ++from) {
        if (!block.is_fixed(k)) out[to++] = out[from];
      }
    }
    while (from < out.size()) out[to++] = out[from++];
    out = detail::slice(out, 0, to);
  }

  Vector constrain(Vector unconstrained) const {
    require_size(unconstrained, dimension_);
    constrain_in_place(unconstrained);
    return unconstrained;
  }

  /// The point that the sampler sees, as Options::initial wants it.
  Vector unconstrain(const Vector& natural) const {
    require_size(natural, size_);
    Vector free(dimension_);
    const double* x = natural.data();
    double* u = free.data();
    for (const Block& block : blocks_) {
      block.shape == Shape::separate ? unconstrain_separate(block, x, u)
                                     : unconstrain_tied(block, x, u);
      x += block.values();
      u += block.free();
    }
    return free;
  }

 private:
  enum class Shape { separate, simplex, zero_sum, correlation };

  struct Block {
    std::string name;
    double lower, upper;
    Size size;
    bool increasing;
    Shape shape = Shape::separate;

    Index values() const { return size.value_or(1) * (shape == Shape::correlation ? *size : 1); }
    Index free() const {
      return shape == Shape::separate      ? values()
             : shape == Shape::correlation ? *size * (*size - 1) / 2
                                           : *size - 1;
    }
    bool is_fixed(Index k) const {
      return shape == Shape::correlation && (k == 0 || k % *size < k / *size);
    }
  };

  /// x may be u only if no values are tied.
  template <class T>
  T constrain_to(const T* u, T* x) const {
    T log_jacobian = 0;
    for (const Block& block : blocks_) {
      const Index n = block.size.value_or(1);
      log_jacobian += block.shape == Shape::separate  ? constrain_separate(block, u, x)
                      : block.shape == Shape::simplex ? detail::to_simplex(u, n, x)
                      : block.shape == Shape::zero_sum
                          ? detail::to_zero_sum(u, n, x)
                          : detail::to_cholesky_of_correlation(u, n, x);
      u += block.free();
      x += block.values();
    }
    return log_jacobian;
  }

  template <class T>
  static T constrain_separate(const Block& block, const T* free, T* x) {
    using std::exp;
    const bool has_lower = std::isfinite(block.lower);
    const bool has_upper = std::isfinite(block.upper);
    T log_jacobian = 0;
    if (x != free) std::copy_n(free, block.values(), x);
    for (Index k = 0; k < block.values() && (has_lower || has_upper || block.increasing); ++k) {
      const T u = x[k];
      if (has_lower && has_upper) {
        x[k] = block.lower + (block.upper - block.lower) * logistic(u);
        log_jacobian += std::log(block.upper - block.lower) + u - 2.0 * softplus(u);
      } else if (has_lower || has_upper || k > 0) {
        const T edge =
            block.increasing && k > 0 ? x[k - 1] : T(has_lower ? block.lower : block.upper);
        x[k] = has_upper ? edge - exp(u) : edge + exp(u);
        log_jacobian += u;
      }
    }
    return log_jacobian;
  }

  static void unconstrain_separate(const Block& block, const double* x, double* u) {
    for (Index k = 0; k < block.values(); ++k) {
      const double lower = block.increasing && k > 0 ? x[k - 1] : block.lower;
      if (!(x[k] > lower && x[k] < block.upper))
        detail::fail({"fmala::Parameters: ", block.name,
                      block.size ? detail::join({"[", k + 1, "]"}) : "", " is ", x[k],
                      "; it must lie in (", lower, ", ", block.upper, ")"});
      const double above = std::isfinite(lower) ? std::log(x[k] - lower) : 0;
      const double below = std::isfinite(block.upper) ? std::log(block.upper - x[k]) : 0;
      u[k] = std::isfinite(lower) ? above - below : std::isfinite(block.upper) ? below : x[k];
    }
  }

  /// Values that meet their constraint come back from the free numbers as they were.
  static void unconstrain_tied(const Block& block, const double* x, double* u) {
    constexpr double tolerance = 1e-6;  // of values that were typed, or read from a file
    std::vector<double> own(x, x + block.values());
    for (double& value : own) value = block.shape == Shape::simplex ? std::log(value) : value;
    (block.shape == Shape::correlation ? detail::from_cholesky_of_correlation
                                       : detail::from_zero_sum)(own.data(), *block.size, u);
    Parameters().with(block).constrain_to<double>(u, own.data());
    for (Index k = 0; k < block.values(); ++k) {
      if (std::abs(own[k] - x[k]) < tolerance * (1 + std::abs(x[k]))) continue;
      detail::fail({"fmala::Parameters: '", block.name, "' must ",
                    block.shape == Shape::simplex ? "be positive and sum to 1"
                    : block.shape == Shape::zero_sum
                        ? "sum to 0"
                        : "be lower triangular, with a positive diagonal and rows of length 1"});
    }
  }

  Parameters with_shape(std::string name, Index size, Shape shape) const {
    if (size < 2)
      detail::fail(
          {"fmala::Parameters: the size of '", name, "' is ", size, "; it must be at least 2"});
    return with({std::move(name), -detail::infinity, detail::infinity, size, false, shape});
  }

  Parameters with(Block block) const {
    if (block.size.value_or(1) < 0)
      detail::fail({"fmala::Parameters: the size of '", block.name, "' is ", block.size.value_or(1),
                    "; it cannot be negative"});
    for (const Block& other : blocks_) {
      if (other.name == block.name)
        detail::fail({"fmala::Parameters: the name '", block.name, "' is used twice; rename one"});
    }
    Parameters longer = *this;
    longer.dimension_ += block.free();
    longer.size_ += block.values();
    longer.blocks_.push_back(std::move(block));
    return longer;
  }

  static void require_size(const Vector& v, Index size) {
    if (v.size() != size)
      detail::fail(
          {"fmala::Parameters: ", v.size(), " values were given for ", size, " parameters"});
  }

  std::vector<Block> blocks_;
  Index dimension_ = 0, size_ = 0;
};

}  // namespace fmala
