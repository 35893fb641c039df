#pragma once

#include <random>

#include "fmala/latent/assembly/joint_prior.hpp"
#include "fmala/random/rng.hpp"

namespace fmala::detail {

/// One linear predictor's intercept and slopes: their priors, and their values in the columns' own
/// units. The intercept, if there is one, is the first of them.
class Coefficients {
 public:
  /// All but the priors. eta is origin + scale A x, where the origin is the typical eta if there is
  /// an intercept, and otherwise 0.
  struct Columns {
    std::vector<Part::Coefficient> list;
    Gram gram;    // of A
    double rows;  // with a response
    bool has_intercept;
    double typical, scale;
    Index first;  // among the unknowns

    double origin(Index j) const { return j == 0 && has_intercept ? typical : 0; }
    double unit(Index j) const { return scale / list[j].sd; }
  };
  using OwnPriors = std::map<Index, latent::Prior>;

  /// Those with no prior of their own share the joint one.
  [[gnu::cold]] Coefficients(std::shared_ptr<const Columns> columns, OwnPriors own)
      : c_(std::move(columns)), own_(std::move(own)) {
    std::vector<double> sums;
    std::vector<bool> has_own_prior;
    for (Index j = 0; j < size(); ++j) {
      const double mean = (c_->list[j].mean - c_->list[j].removed) / c_->list[j].sd;
      sums.push_back(c_->list[j].own_prior.empty() ? c_->rows * mean : 0);
      has_own_prior.push_back(own_.contains(j));
    }
    for (const auto& [j, prior] : own_) {
      if (!c_->list[j].own_prior.empty())
        fail({"fmala::latent: ", name(j), " has the prior ", c_->list[j].own_prior,
              ", and cannot have another"});
      if (prior.lower > -infinity || prior.upper < infinity ||
          !std::isfinite(prior.log_density(c_->origin(j))))
        fail({"fmala::latent: the prior ", prior.description, " of ", name(j),
              " leaves out some numbers; a coefficient needs one such as normal, student_t or "
              "cauchy"});
      forms_.add({{j, 1}});
      for (Index k = 1; k < size() && j == 0 && c_->has_intercept; ++k) {
        const double left = c_->list[k].mean - c_->list[k].removed;
        if (left != 0) forms_.extend({k, left / c_->list[k].sd});
      }
    }

    joint_ = JointPrior(c_->gram, sums, c_->rows, c_->has_intercept ? 0 : c_->typical / c_->scale,
                        has_own_prior, c_->has_intercept && own_.contains(0));
  }

  Index size() const { return count(c_->list); }
  const std::string& name(Index j) const { return c_->list[j].name; }
  const Columns& columns() const { return *c_; }
  const OwnPriors& own_priors() const { return own_; }
  bool has_joint_prior() const { return count(own_) < size(); }
  const JointPrior& joint_prior() const { return joint_; }

  [[gnu::cold]] Coefficients with_prior(const std::vector<Index>& which,
                                        const latent::Prior& prior) const {
    OwnPriors changed = own_;
    for (const Index j : which) changed[j] = prior;
    return {c_, std::move(changed)};
  }

  void for_pairs(const PairVisitor& visit) const {
    const Index first = c_->first;
    joint_.for_pairs([&](Index a, Index b) { visit(first + a, first + b); });
    for (Index k = 0; k < forms_.size(); ++k) {
      for (const Forms::Entry& a : forms_[k]) {
        for (const Forms::Entry& b : forms_[k]) visit(first + a.column, first + b.column);
      }
    }
  }

  void wire(const SparsePattern& pattern) const { joint_.wire(pattern, c_->first); }

  /// Returns the log prior, and adds its derivatives to those that are not null.
  double add(const Vector& x, double* gradient, Sparse* hessian) const {
    const double joint =
        joint_.add(x.data() + c_->first, gradient != nullptr ? gradient + c_->first : nullptr,
                   hessian != nullptr ? hessian->values().data() : nullptr);
    return joint + add_own_priors(x, gradient, hessian);
  }

  /// The same without the joint prior.
  double add_own_priors(const Vector& x, double* gradient, Sparse* hessian) const {
    const Index first = c_->first;
    if (gradient != nullptr) gradient += first;
    double total = 0;
    for_own_priors(x, [&](std::span<const Forms::Entry> form, const std::array<double, 3>& at) {
      total += at[0];
      for (const Forms::Entry& a : form) {
        if (gradient != nullptr) gradient[a.column] += at[1] * a.value;
        for (const Forms::Entry& b : form) {
          if (hessian == nullptr || b.column > a.column) break;
          (*hessian)(first + a.column, first + b.column) += at[2] * a.value * b.value;
        }
      }
    });
    return total;
  }

  /// Whether each prior of their own is of one of these types.
  template <class... Kinds>
  bool priors_are() const {
    return std::all_of(own_.begin(), own_.end(), [](const auto& own) {
      return (... || (own.second.log_density.template target<Kinds>() != nullptr));
    });
  }

  /// Writes the unknowns at which the priors are centred.
  [[gnu::cold]] void write_centre(double* x) const {
    std::copy_n(joint_.centre().data(), size(), x + c_->first);
    for (const auto& [j, prior] : own_) {
      if (const auto shape = centre_and_scale(prior))
        x[c_->first + j] = (shape->first - c_->origin(j)) / c_->unit(j);
    }
  }

  /// Minus that Hessian, in full.
  [[gnu::cold]] Vector precision(const Vector& x) const {
    Vector full = joint_.precision(size());
    for_own_priors(x, [&](std::span<const Forms::Entry> form, const std::array<double, 3>& at) {
      add_to_precision(form, at[2], full);
    });
    return full;
  }

  /// As MultilevelModel::draw_normal_prior.
  Vector draw_normal_prior(const Vector& x, const Vector& origin, Rng& rng,
                           double* gradient) const {
    Vector full = joint_.precision(size());
    joint_.add(origin.data(), gradient, nullptr);
    Index k = 0;
    for (const auto& [j, prior] : own_) {
      const double value = c_->origin(j) + c_->unit(j) * forms_.apply(k, x.data());
      const std::array at =
          differentiate(j, normal_given(prior, value, rng), forms_.apply(k, origin.data()));
      for (const Forms::Entry& a : forms_[k]) gradient[a.column] += at[1] * a.value;
      add_to_precision(forms_[k++], at[2], full);
    }
    return full;
  }

  /// Both have a place for every predictor's coefficients.
  void report(const double* x, double* out) const {
    for (Index j = 0; j < size(); ++j)
      out[c_->first + j] = j == 0 && c_->has_intercept ? intercept(x) : slope(j, x);
  }

  /// At predictors of 0.
  double intercept(const double* x) const {
    double total = c_->origin(0) + slope(0, x);
    for (Index j = 1; j < size(); ++j) total -= c_->list[j].removed * slope(j, x);
    return total;
  }

 private:
  /// Near the fourth root of the rounding error, which suits a second difference.
  static constexpr double difference_step = 1e-4;
  /// In the tail of a heavy prior, this much curvature keeps the Hessian definite.
  static constexpr double least_curvature = 1e-3;

  double slope(Index j, const double* x) const { return c_->unit(j) * x[c_->first + j]; }

  /// Calls visit(the form that a prior is about, its value and two derivatives there).
  template <class Visit>
  void for_own_priors(const Vector& x, Visit visit) const {
    Index k = 0;
    for (const auto& [j, prior] : own_) {
      visit(forms_[k], differentiate(j, prior, forms_.apply(k, x.data() + c_->first)));
      ++k;
    }
  }

  void add_to_precision(std::span<const Forms::Entry> form, double second, Vector& full) const {
    for (const Forms::Entry& a : form) {
      for (const Forms::Entry& b : form)
        full[a.column * size() + b.column] -= second * a.value * b.value;
    }
  }

  /// Draws the variance of a Student's t prior, given the coefficient's value.
  static NormalPrior normal_given(const latent::Prior& prior, double value, Rng& rng) {
    const auto* const t = prior.log_density.target<StudentPrior>();
    if (t == nullptr) return *prior.log_density.target<NormalPrior>();
    const double squares = t->nu * t->scale * t->scale + std::pow(value - t->centre, 2);
    return {t->centre, std::sqrt(squares / std::chi_squared_distribution<double>(t->nu + 1)(rng))};
  }

  std::array<double, 3> differentiate(Index j, const NormalPrior& normal, double u) const {
    const double rate = c_->unit(j) / normal.sd;
    const double z = (c_->origin(j) - normal.mean) / normal.sd + rate * u;
    return {-z * z / 2, -z * rate, -rate * rate};
  }

  /// In u, the value of the prior's form. Derivatives only shape proposals, so differences serve.
  std::array<double, 3> differentiate(Index j, const latent::Prior& prior, double u) const {
    if (const auto* normal = prior.log_density.target<NormalPrior>())
      return differentiate(j, *normal, u);
    const auto at = [&](double v) { return prior.log_density(c_->origin(j) + c_->unit(j) * v); };
    const double step = difference_step * (1 + std::abs(u));
    const double here = at(u);
    const double ahead = at(u + step) - here;
    const double behind = at(u - step) - here;
    return {here, (ahead - behind) / (2 * step),
            std::min((ahead + behind) / (step * step), -least_curvature)};
  }

  std::shared_ptr<const Columns> c_;
  OwnPriors own_;
  Forms forms_;  // what each of those is about
  JointPrior joint_;
};

}  // namespace fmala::detail
