#pragma once

#include "fmala/models/calculus/reverse_sweep.hpp"
#include "fmala/models/math.hpp"

namespace fmala {

/// The scalar that `autodiff` passes to a user's function. It is a node of a tape times a scale,
/// so arithmetic with constants records nothing. It is valid only during that call.
class Var {
 public:
  using DifferentiableTag = void;
  using Datum = double;

  Var() = default;
  Var(double constant) : value_(constant) {}
  Var(double value, detail::Tape* tape, Index node, double scale = 1)
      : value_(value), scale_(scale), tape_(tape), node_(node) {}

  /// A function that calls this is run afresh at every point, which is several times slower.
  double value() const {
    if (!recorded()) [[likely]]
      return value_;
    tape_->recording->repeatable = false;
    return number();
  }
  /// Whether it is known not to vary with the parameters, as b * 0 is.
  bool is_constant() const { return tape_ == nullptr; }

  Var plus(double c) const { return {value_ + c, tape_, node_, scale_}; }
  Var times(double c) const { return {value_ * c, c == 0 ? nullptr : tape_, node_, scale_ * c}; }

  [[gnu::always_inline]] Var add(const Var& other, double sign) const {
    if (other.tape_ == nullptr) return plus(sign * other.value_);
    if (tape_ == nullptr) return other.times(sign).plus(value_);
    if (node_ == other.node_) {
      const double scale = scale_ + sign * other.scale_;
      return {value_ + sign * other.value_, scale == 0 ? nullptr : tape_, node_, scale};
    }
    if (recorded()) [[unlikely]]
      return record_sum(other.times(sign));
    return {value_ + sign * other.value_, tape_,
            tape_->push(node_, other.node_, scale_, sign * other.scale_)};
  }

  [[gnu::always_inline]] Var multiply(const Var& other) const {
    if (other.tape_ == nullptr) return times(other.value_);
    if (tape_ == nullptr) return other.times(value_);
    if (recorded()) [[unlikely]]
      return record_product(other);
    return {value_ * other.value_, tape_,
            tape_->push(node_, other.node_, scale_ * other.value_, other.scale_ * value_,
                        scale_ * other.scale_)};
  }

  /// An infinite value counts as a constant: logistic(h * log(0)) is 0 for any positive h.
  [[gnu::always_inline]] Var chain(const detail::rules::Jet<double>& f) const {
    if (tape_ == nullptr || std::isinf(value_)) return f[0];
    if (recorded()) [[unlikely]] {
      tape_->recording->repeatable = false;
      return f[0];
    }
    const double s = scale_;
    return {f[0], tape_, tape_->push(node_, -1, f[1] * s, 0, f[2] * s * s, f[3] * s * s * s)};
  }

  /// `rule` has no state, and gives the Jet at a double or a Pack, and for a parameter.
  template <class Rule>
  [[gnu::always_inline]] Var apply(Rule rule, double parameter) const {
    if (recorded()) [[unlikely]]
      return record_rule({detail::rule_kernel<Rule>, parameter}, rule(number(), parameter)[0]);
    return chain(rule(value_, parameter));
  }

  /// The two values for a comparison. A recording then holds only where they are in the same order.
  static std::pair<double, double> compared(const Var& a, const Var& b) {
    if (!a.recorded() && !b.recorded()) [[likely]]
      return {a.value_, b.value_};
    if (const Var gap = a.add(b, -1); gap.recorded() && std::isfinite(gap.value_))
      gap.record_guard();
    return {a.number(), b.number()};
  }

  /// The value, for the library's formulas that give the same result whatever it is.
  double number() const { return recorded() ? tape_->recording->value_of(argument()) : value_; }

  bool recorded() const { return tape_ != nullptr && tape_->recording != nullptr; }

  /// Its node, scale and offset; on a tape, the offset has no meaning.
  detail::Recording::Argument argument() const { return {static_cast<int>(node_), scale_, value_}; }

  static Var select(bool condition, const Var& a, const Var& b) { return condition ? a : b; }

  /// Writes this result's value and derivatives.
  void finish(Derivatives needs, const Dense& sigma, Evaluation<Dense>& out) const {
    out.log_density = value_;
    if (tape_ != nullptr && std::isfinite(value_))
      return detail::ReverseSweep::of_this_thread().run(*tape_, node_, scale_, needs, sigma, out);
    for (Vector* derivative : {&out.gradient, &out.hessian.values(), &out.laplacian})
      detail::fill(*derivative, 0);
  }

  // The operators of math.hpp cannot be forced inline: GCC would then not flatten a term through
  // them.
  [[gnu::always_inline]] friend Var operator+(const Var& a, const Var& b) { return a.add(b, 1); }
  [[gnu::always_inline]] friend Var operator-(const Var& a, const Var& b) { return a.add(b, -1); }
  [[gnu::always_inline]] friend Var operator*(const Var& a, const Var& b) { return a.multiply(b); }

  friend bool isnan(const Var& x) { return std::isnan(x.value()); }
  friend bool isinf(const Var& x) { return std::isinf(x.value()); }
  friend bool isfinite(const Var& x) { return std::isfinite(x.value()); }

 private:
  using Recording = detail::Recording;

  [[gnu::noinline]] Var record_sum(const Var& other) const {
    const Recording::Argument a{argument().node, scale_}, b{other.argument().node, other.scale_};
    Recording& r = *tape_->recording;
    return {value_ + other.value_, tape_,
            r.add({Recording::addition, a, b}, r.value_of(a) + r.value_of(b))};
  }

  [[gnu::noinline]] Var record_product(const Var& other) const {
    Recording& r = *tape_->recording;
    if (node_ == other.node_ && value_ * other.scale_ == other.value_ * scale_)
      return {0, tape_,
              r.add({Recording::square, other.argument()}, other.number() * other.number()),
              scale_ / other.scale_};
    return {0, tape_,
            r.add({Recording::product, argument(), other.argument()}, number() * other.number())};
  }

  [[gnu::noinline]] Var record_rule(Recording::Rule rule, double result) const {
    Recording& r = *tape_->recording;
    r.repeatable = r.repeatable && std::isfinite(number());
    return {0, tape_, r.add({r.kind_of(rule), argument()}, result)};
  }

  [[gnu::noinline]] void record_guard() const {
    Recording& r = *tape_->recording;
    r.guards.push_back(
        {r.add({Recording::copy, argument()}, number()), Recording::sign_of(number())});
  }

  double value_ = 0;  // in a recording, only the offset that is added to the scaled node
  double scale_ = 0;
  detail::Tape* tape_ = nullptr;  // null for a constant
  Index node_ = 0;                // a whole word: copies of a Var with padding overlap, and stall
};

using VarVector = Eigen::Matrix<Var, Eigen::Dynamic, 1>;

}  // namespace fmala

// What Eigen needs to hold a Var, and to mix it with doubles.
template <>
struct Eigen::NumTraits<fmala::Var> : Eigen::NumTraits<double> {
  using Real = fmala::Var;
  using NonInteger = fmala::Var;
  using Nested = fmala::Var;
  using Literal = double;
  enum {
    RequireInitialization = 1,
    ReadCost = 2,
    AddCost = 10,
    MulCost = 10
  };  // NOLINT: Eigen's names
};

template <class Operation>
struct Eigen::ScalarBinaryOpTraits<fmala::Var, double, Operation> {
  using ReturnType = fmala::Var;
};

template <class Operation>
struct Eigen::ScalarBinaryOpTraits<double, fmala::Var, Operation> {
  using ReturnType = fmala::Var;
};
