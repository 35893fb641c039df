#include "formula/checks/one_draw.hpp"

namespace fmala::formula::detail {
namespace {

using fmala::detail::Likelihood;
using fmala::detail::RowLaw;

/// The log chance of a response above y, if the `side` is 1, or below it, if it is -1.
double log_tail(const Likelihood& family, const RowLaw& law, double extra, double y, double side) {
  constexpr Index fewest_rows = 8;  // that a kernel takes
  std::array<fmala::detail::TileRow, 4> inputs;
  const std::array values{law.eta(), y, extra, side};
  for (std::size_t k = 0; k < inputs.size(); ++k)
    std::fill_n(inputs.at(k).values.data(), fewest_rows, values.at(k));
  fmala::detail::PartialRows<2> partials;
  family.tail(law.theta(),
              {{inputs.data(), 1},
               1,
               {inputs[1].values.data(), inputs[2].values.data(), inputs[3].values.data()},
               fewest_rows,
               /*curved=*/false,

               partials.data()});
  return partials[0].values[0];
}

/// Inverts the smaller tail by bisection, since the bounds may be too far out for rejection.
double draw_within_bounds(const Likelihood& family, const RowLaw& law, Index row, Rng& rng) {
  constexpr int most_doublings = 200, halvings = 24;  // far finer than a figure shows
  const double extra = family.extra[row];
  double from = family.censored_to(row).lower, to = family.censored_to(row).upper, side = 1;
  if (std::isinf(from) ||
      (std::isfinite(to) && log_tail(family, law, extra, from, 1) > -std::numbers::ln2)) {
    std::swap(from, to);
    side = -1;
  }
  const bool positive = family.range == fmala::detail::Range::positive;
  const auto moved = [&](double distance) {
    return positive ? from * std::exp(side * distance) : from + side * distance * family.mu().scale;
  };
  const auto tail_at = [&](double y) { return log_tail(family, law, extra, y, side); };
  const double whole = tail_at(from),
               beyond = std::isfinite(to) ? std::exp(tail_at(to) - whole) : 0;
  const double wanted = whole + std::log1p(-uniform(rng) * (1 - beyond));
  if (!std::isfinite(wanted)) return from;
  double low = 0, high = 1;
  for (int k = 0; k < most_doublings && tail_at(moved(high)) > wanted; ++k) high = 2 * (low = high);
  for (int k = 0; k < halvings; ++k) {
    const double middle = low / 2 + high / 2;
    (tail_at(moved(middle)) > wanted ? low : high) = middle;
  }
  return moved(low);
}

}  // namespace

OneDraw::OneDraw(const latent::Model& model, RowLaw law, Matrix predictors)
    : family_(model.observations().family()),
      law_(std::move(law)),
      predictors_(std::move(predictors)),
      completed_(family_.y.data(), family_.y.data() + family_.y.size()) {
  if (!family_.censoring) return;
  Rng rng(/*seed=*/1, std::bit_cast<std::uint64_t>(predictors_(0, 0)));
  for (const Index row : family_.observed) {
    fmala::detail::poll_at(row);
    if (family_.censored_to(row).lower < family_.censored_to(row).upper)
      completed_[row] = draw_within_bounds(family_, law_of(row), row, rng);
  }
}

const RowLaw& OneDraw::law_of(Index row) {
  for (Index j = 0; j < predictors_.cols(); ++j) law_.set_predictor(j, predictors_(row, j));
  return law_;
}

OneDraw last_draw(const latent::Model& model, const Fit& fit) {
  const auto last_of = [&](Index first, Index columns, double* out) {
    const Matrix few = fit.snapshots(first, columns, 2 * fit.chains());
    for (Index j = 0; j < columns; ++j) out[j] = few(few.rows() - 1, j);
  };
  RowLaw law = model.row_law();
  Vector parameters(law.parameters());
  last_of(law.first_parameter(), law.parameters(), parameters.data());
  law.set_parameters(parameters.data());
  const std::vector<fmala::detail::LinearPredictor>& all = model.observations().predictors();
  Matrix predictors(all[0].offset.size(), std::ssize(all));
  last_of(model.parameter_count() + model.effect_count(), predictors.size(), predictors.data());
  for (Index j = 0; j < predictors.cols(); ++j)
    fmala::detail::subtract(-1, all[j].offset.data(), &predictors(0, j), predictors.rows());
  return {model, std::move(law), std::move(predictors)};
}

}  // namespace fmala::formula::detail
