#pragma once

#include "fmala/latent/assembly/joint_curvature.hpp"
#include "fmala/models/multilevel/model.hpp"

namespace fmala::detail {

/// What some terms that are held fixed leave for the others to fit, if there is one predictor.
struct HeldTerms {
  std::vector<double> offsets;  // of the rows, up to a whole tile
  /// In their place under a quadratic family, which then reads no row: A^T W r and r^T W r, where r
  /// is the response less those terms, in the units of x.
  Vector products;
  double square = 0;
};

/// One response's log likelihood, as a function of the unknowns x. Its theta is the family's whole
/// one.
class [[FMALA_WIDTH_TAG]] Observations {
 public:
  /// Its predictors and its hyperparameters follow those of any earlier responses.
  struct Place {
    Index predictor, hyperparameter;
    bool is_alone;
  };

  [[gnu::cold]] Observations(Likelihood given, const Stack& stack, Place place)
      : responses_(std::move(given)), place_(place) {
    for (Index j = 0; j < family().predictors(); ++j)
      predictors_.emplace_back(responses_, stack, j, place.predictor);
    for (Index first = 0; first < rows() && family().mean_function; first += tile_size)
      mean_data_.push_back(
          family().mean_function->tile_of(std::min(tile_size, rows() - first),
                                          [&](Index k) { return family().observed[first + k]; }));
    if (predictors_.size() > 1 || !place.is_alone)
      joint_.emplace(stack, family().observed, count(predictors_), place.predictor);
  }

  const Place& place() const { return place_; }

  const Likelihood& family() const { return responses_.family(); }
  const Responses& responses() const { return responses_; }
  const std::vector<LinearPredictor>& predictors() const { return predictors_; }
  const LinearPredictor& eta() const { return predictors_[0]; }
  Index rows() const { return responses_.rows(); }

  /// From the model's hyperparameters.
  Vector family_theta(const double* hyperparameters) const {
    return family().whole_theta(hyperparameters + place_.hyperparameter,
                                count(family().hyperparameters));
  }

  void for_pairs(const PairVisitor& visit) const {
    joint_ ? joint_->for_pairs(predictors_, visit) : eta().design.for_pairs(0, visit);
  }

  /// `concave` leaves out of the Hessian any curvature of a row that has the wrong sign.
  [[gnu::cold]] void wire(const SparsePattern& pattern, bool concave) {
    concave_ = concave;
    if (joint_) return joint_->wire(predictors_, pattern);
    slots_ = slots_of(eta().design, pattern);
    if (!family().quadratic) return;
    gram_ = Sparse(pattern);
    const std::vector<double>& weights = responses_.weights();
    TileRow tile;
    tile.values.fill(1);
    for (Index first = 0; first < rows(); first += tile_size) {
      if (!weights.empty())
        std::copy_n(&weights[first], std::min(tile_size, rows() - first), tile.values.begin());
      eta().design.add_curvature(first, tile, slots_, gram_.values().data());
    }
    slots_ = Track();
  }

  double cost(Derivatives needs) const {
    const bool curved = needs >= Derivatives::hessian && !family().quadratic;
    double total = curved && joint_ ? joint_->cost() : 0;
    for (const LinearPredictor& own : predictors_) total += own.design.cost(curved);
    return total;
  }

  /// The part of the log likelihood that does not depend on x.
  double constant(const Vector& theta) const { return responses_.constant(theta); }

  /// A^T W A, if the family is quadratic.
  const Sparse& gram() const { return gram_; }

  /// Returns the rest, and sets the derivatives in `out` to its own.
  [[gnu::noinline]] double evaluate(const Vector& theta, const Vector& x, Derivatives needs,
                                    const Sparse& sigma, Evaluation<Sparse>& out,
                                    const HeldTerms* held = nullptr) const {
    const bool curved = needs >= Derivatives::hessian && !family().quadratic;
    if (needs >= Derivatives::gradient) fill(out.gradient, 0);
    if (needs >= Derivatives::laplacian) fill(out.laplacian, 0);
    if (curved) fill(out.hessian.values(), 0);
    if (joint_) return add(theta, x, needs, sigma, out);
    const SparseDesign<>& design = eta().design;
    const double s = eta().scale;
    if (needs >= Derivatives::hessian && !curved)
      combine(-s * s / (theta[0] * theta[0]), gram_.values(), 0, gram_.values(),
              out.hessian.values());
    if (held != nullptr && family().quadratic)
      return evaluate_squares(*held, s * s / (theta[0] * theta[0]), x, needs, out);
    const double total = RowPass::sum(
        rows(), cost(needs), sums_in(out, curved ? needs : std::min(needs, Derivatives::gradient)),
        [&](Index from, Index end, const Sums& sums) {
          const auto& [gradient, hessian, laplacian] = sums;
          TileRow predictor;
          PartialRows<1> partials;
          TileRow &slope = partials[1], &second = partials[2], &third = partials[3];
          double own = 0;
          for (Index first = from; first < end; first += tile_size) {
            eta().predict(first, x.data(), predictor);
            if (held != nullptr)
              transform_tile(predictor, [&](simd::Pack v, Index k) {
                return v + simd::load(&held->offsets[first + k]);
              });
            own += responses_.differentiate(theta, first, {&predictor, 1}, curved, partials.data());
            if (needs >= Derivatives::gradient) design.pull_back(first, slope, gradient.data());
            if (!curved) continue;
            transform_tile(second, [&](simd::Pack v, Index /*k*/) {
              return v > (concave_ ? 0 : infinity) ? simd::Pack{} : s * s * v;
            });
            design.add_curvature(first, second, slots_, hessian.data());
            if (needs < Derivatives::laplacian) continue;
            design.variances(first, sigma.values().data(), slots_, predictor);
            transform_tile(third, [&](simd::Pack v, Index k) {
              return s * s * s * v * simd::load(&predictor.values[k]);
            });
            design.pull_back(first, third, laplacian.data());
          }
          return own;
        });
    if (needs >= Derivatives::gradient && s != 1) scale(out.gradient, s);

    return total;
  }

  /// The same, but it adds to those derivatives. Not for a lone response with one predictor.
  [[gnu::noinline]] double add(const Vector& theta, const Vector& x, Derivatives needs,
                               const Sparse& sigma, Evaluation<Sparse>& out) const {
    return RowPass::sum(
        rows(), cost(needs), sums_in(out, needs), [&](Index from, Index end, const Sums& sums) {
          const auto& [gradient, hessian, laplacian] = sums;
          std::vector<TileRow> partials = room_for(needs >= Derivatives::hessian);
          double total = 0;
          for (Index first = from; first < end; first += tile_size) {
            total += differentiate(theta, x.data(), first, needs >= Derivatives::hessian, partials);
            for (std::size_t j = 0; j < predictors_.size() && needs >= Derivatives::gradient; ++j) {
              transform_tile(partials.at(1 + j),
                             [&](simd::Pack v, Index /*k*/) { return predictors_[j].scale * v; });
              predictors_[j].design.pull_back(first, partials.at(1 + j), gradient.data());
            }

            if (needs >= Derivatives::hessian)
              joint_->add_hessian(predictors_, first, partials.data(), hessian.data());
            if (needs >= Derivatives::laplacian)
              joint_->add_laplacian(predictors_, first, partials.data(), sigma, laplacian.data());
          }
          return total;
        });
  }

  /// As MultilevelModel::likelihood, if there is one predictor.
  [[gnu::noinline]] double evaluate_rows(const Vector& theta, const Vector& x,
                                         const RowOutputs& out) const {
    const Sums sums{std::span(out.gradient, out.gradient != nullptr ? x.size() : 0)};
    return RowPass::sum(rows(), eta().design.cost(/*third=*/false), sums,
                        [&](Index from, Index end, const Sums& own) {
                          return evaluate_rows(theta, x, out, from, end, own[0].data());
                        });
  }

  /// Some of them, which add to this gradient.
  [[gnu::noinline]] double evaluate_rows(const Vector& theta, const Vector& x,
                                         const RowOutputs& out, Index from, Index end,
                                         double* gradient) const {
    const double s = eta().scale;
    TileRow predictor;
    PartialRows<1> partials;
    TileRow &value = partials[0], &slope = partials[1], &second = partials[2];
    double total = 0;
    for (Index first = from; first < end; first += tile_size) {
      if (out.products == nullptr) eta().design.predict(first, x.data(), predictor);
      if (out.products != nullptr) predictor = out.products[first / tile_size];
      eta().complete(first, predictor, out.shift);
      const double of_tile = responses_.differentiate(theta, first, {&predictor, 1},
                                                      out.curvature != nullptr, partials.data());
      if (s != 1) transform_tile(slope, [&](simd::Pack v, Index /*k*/) { return s * v; });
      const auto finite_or = [&](double otherwise) {
        return [&value, &slope, otherwise](simd::Pack v, Index k) {
          return (simd::load(&value.values[k]) + simd::load(&slope.values[k]) + v) * 0.0 == 0.0
                     ? v
                     : simd::splat(otherwise);
        };
      };
      const bool is_at_fault = out.value != nullptr && !std::isfinite(of_tile + sum_of_tile(slope));
      if (is_at_fault) {
        transform_tile(value, finite_or(-infinity));
        transform_tile(slope, finite_or(0));
      }
      total += is_at_fault ? -infinity : of_tile;
      if (out.curvature != nullptr)
        transform_tile(second, [&](simd::Pack v, Index k) { return finite_or(0)(-s * s * v, k); });
      write(value, first, out.value);
      write(slope, first, out.slope);
      write(second, first, out.curvature);
      if (out.gradient != nullptr) eta().design.pull_back(first, slope, gradient);
    }
    return total;
  }

  /// What A x has to fit in the k-th row, if the link is the identity.
  double scaled_response(Index k) const {
    return (*responses_.data(Rows::y, k) - eta().known(k)) / eta().scale;
  }

  /// `reported` has each predictor's value in every row, without its offset. eta gains any mean
  /// function of the others.
  void add_mean_function(double* reported) const {
    if (!family().mean_function) return;
    const MeanFunction& mean = *family().mean_function;
    const Index all = family().y.size();
    mean.add_values(all, reported, [&](Index first, Index size, auto& parameters, auto& data) {
      data = mean.tile_of(size, [first](Index k) { return first + k; });
      for (Index a = 0, j = family().kernel_predictors(); a < mean.parameters; ++a, ++j) {
        for (Index k = 0; k < size; ++k)
          parameters[a].values[k] =
              reported[j * all + first + k] + predictors_[j].offset(first + k);
      }
    });
  }

  /// Each observed row's whole log likelihood.
  void pointwise(const Vector& theta, const double* x, double* out) const {
    std::vector<TileRow> partials = room_for(/*curved=*/false);
    for (Index first = 0; first < rows(); first += tile_size) {
      differentiate(theta, x, first, /*curved=*/false, partials);
      write(partials[0], first, out);
    }
    responses_.add_constants(theta, out);
  }

 private:
  double evaluate_squares(const HeldTerms& held, double precision, const Vector& x,
                          Derivatives needs, Evaluation<Sparse>& out) const {
    Vector fitted;
    multiply(gram_, x, fitted);
    if (needs >= Derivatives::gradient)
      combine(precision, held.products, -precision, fitted, out.gradient);
    return -precision * (held.square - 2 * dot(x, held.products) + dot(x, fitted)) / 2;
  }

  void write(const TileRow& row, Index first, double* to) const {
    if (to != nullptr)
      std::copy_n(row.values.data(), std::min(tile_size, rows() - first), to + first);
  }

  /// For a tile's partials, and then its predictors.
  std::vector<TileRow> room_for(bool curved) const {
    return std::vector<TileRow>(partial_count(count(predictors_), curved) + count(predictors_));
  }

  double differentiate(const Vector& theta, const double* x, Index first, bool curved,
                       std::span<TileRow> room) const {
    const std::span<TileRow> values = room.last(predictors_.size());
    for (std::size_t j = 0; j < values.size(); ++j) predictors_[j].predict(first, x, values[j]);
    if (!family().mean_function) return apply_kernel(theta, first, values, curved, room.data());
    const Index n = family().kernel_predictors();
    std::vector<TileRow> mean(1 + values.size() - n), inner(partial_count(n, curved));
    family().mean_function->evaluate(values.subspan(n), mean_data_[first / tile_size],
                                     std::min(tile_size, rows() - first), mean.data());
    transform_tile(values[0], [&](simd::Pack offset, Index k) {
      return offset + simd::load(&mean[0].values[k]);
    });
    const double total = apply_kernel(theta, first, values.first(n), curved, inner.data());
    add_linearised_partials(inner.data(), static_cast<int>(n), std::span(mean).subspan(1), curved,
                            room.data());
    return total;
  }

  double apply_kernel(const Vector& theta, Index first, std::span<const TileRow> values,
                      bool curved, TileRow* partials) const {
    const double total = responses_.differentiate(theta, first, values, curved, partials);
    if (curved && concave_ && !family().concave)
      JointCurvature::make_concave(partials, static_cast<int>(values.size()));
    return total;
  }

  Responses responses_;
  Place place_;
  std::vector<LinearPredictor> predictors_;
  std::optional<JointCurvature> joint_;
  std::vector<std::vector<TileRow>> mean_data_;  // of each tile, for a mean function
  Track slots_;
  Sparse gram_;  // in place of those
  bool concave_ = false;
};

}  // namespace fmala::detail
