#include "formula/checks/one_draw.hpp"

namespace fmala::formula::detail {

using fmala::detail::RowLaw;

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
      completed_[row] = law_of(row).draw({family_.extra[row], family_.censored_to(row)}, rng);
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
