#pragma once

#include "fmala/models/parameters.hpp"
#include "fmala/models/unknowns.hpp"
#include "fmala/target/evaluator.hpp"

namespace fmala {
namespace detail {

/// Sets of coordinates that each sum to zero.
struct ZeroSums : std::vector<std::vector<Index>> {
  /// So many equal blocks from `first` on, each of which the Hessian ties to no other coordinate.
  Index first = 0, block_size = 1, blocks = 0;
};

/// The target of a latent field for given hyperparameters.
template <class H>
struct Conditional {
  Evaluator<H> field;
  double log_jacobian;                  // of the hyperparameters' transforms
  const ZeroSums* zero_sums = nullptr;  // the field lives where these hold; only if it is Sparse
  bool skip_derivative_check = false;   // its Hessian is only meant to be good enough for proposals
  /// Where else the hyperparameters may have a mode, for the sake of one of them. It may be null.
  std::function<std::optional<Vector>(const Vector& theta, Index k)> rival_mode{};
  bool has_rough_hessian = false;  // too rough for Newton's method to converge in a few steps
};

template <class H>
using ConditionalFactory = std::function<Conditional<H>(const Vector&)>;

/// A scale on which the hyperparameters' posterior is rounder than on their unconstrained one. Both
/// maps work in place, and have a constant Jacobian.
struct SampledScale {
  std::function<void(double*)> to = [](double* /*theta*/) {}, from = to;
};

}  // namespace detail

/// A latent field x with a few hyperparameters theta. Make one with `hierarchical`. A position
/// is theta on its unconstrained scale, then x.
template <class MakeField>
class Hierarchical {
 public:
  using Field = std::remove_cvref_t<std::invoke_result_t<const MakeField&, const Vector&>>;

  Hierarchical(Parameters parameters, MakeField make_field, std::string field_name)
      : parameters_(std::move(parameters)),
        make_field_(std::move(make_field)),
        field_name_(std::move(field_name)) {
    if (parameters_.dimension() < 1)
      detail::fail(
          {"fmala::hierarchical: there are no hyperparameters; sample the field's target itself"});
    const detail::Memo::Use recording(memo_);
    const Field first = make_field_(parameters_.constrain(detail::filled(parameters_.dimension())));
    field_dimension_ = static_cast<Index>(first.dimension());
    if constexpr (requires { Unknowns(first.unknowns()); }) unknowns_ = first.unknowns();
  }

  Index dimension() const { return parameters_.dimension() + field_dimension_; }
  const Parameters& parameters() const { return parameters_; }

  /// The target of x for theta on its natural scale.
  Field field(const Vector& theta) const {
    const detail::Memo::Use recalling(memo_);
    return make_field_(theta);
  }

  std::vector<std::string> names() const {
    if (unknowns_.dimension() == 0) return parameters_.real(field_name_, field_dimension_).names();
    std::vector<std::string> all = parameters_.names();
    for (std::string& name : unknowns_.names()) all.push_back(std::move(name));
    return all;
  }
  void report(const Vector& position, Vector& out) const { parameters_.report(position, out); }

  detail::Conditional<HessianOf<Field>> conditional(Vector unconstrained) const {
    const double log_jacobian = parameters_.constrain_in_place(unconstrained);
    detail::Evaluator<HessianOf<Field>> target(field(unconstrained));
    if (target.dimension() != field_dimension_) {
      detail::fail({"fmala::hierarchical: the field's dimension changed from ", field_dimension_,
                    " to ", target.dimension(), " with the hyperparameters"});
    }
    return {std::move(target), log_jacobian};
  }

 private:
  Parameters parameters_;
  MakeField make_field_;
  std::string field_name_;
  Index field_dimension_ = 0;
  Unknowns unknowns_;
  detail::Memo memo_;
};

/// `make_field` takes theta on its natural scale and returns a target for x with at least a
/// Hessian. That target's log density must be the joint one, log p(theta, x, data): it includes
/// the prior of theta and every normalising constant that depends on theta. It is made anew for
/// each proposed theta, so it must not refer to `make_field`'s argument or local variables. Its
/// terms share the data and the pattern that they first had.
template <class MakeField>
Hierarchical<MakeField> hierarchical(Parameters parameters, MakeField make_field,
                                     std::string field_name = "x") {
  return {std::move(parameters), std::move(make_field), std::move(field_name)};
}

}  // namespace fmala
