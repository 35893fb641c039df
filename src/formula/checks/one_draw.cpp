#include "formula/checks/one_draw.hpp"

namespace fmala::formula::detail {

using fmala::detail::RowLaw;

OneDraw::OneDraw(const Draws& draw, Matrix predictors)
    : family_(draw.model.observations().family()),
      law_(draw.laws()[0]),
      predictors_(std::move(predictors)),
      completed_(family_.y.data(), family_.y.data() + family_.y.size()) {
  if (const auto& own = draw.model.likelihoods().correlated();
      own && !own->structure().blocks.empty()) {
    visits_ = &own->structure();
    noise_.emplace(draw, std::bit_cast<std::uint64_t>(predictors_(0, 0)));
  }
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

void OneDraw::draw_responses(Index row, Rng& rng, std::span<double> out) {
  const RowLaw& law = law_of(row);
  if (!noise_ && !family_.quadratic) {
    for (double& own : out) own = law.draw(family_.facts(row), rng);
    return;
  }
  Vector normals = noise_
                       ? noise_->at(visits_->blocks[row], visits_->positions[row], std::ssize(out))
                       : Vector(out.size());
  if (!noise_) rng.fill_normal(normals);  // many times quicker than one by one
  for (Index k = 0; k < normals.size(); ++k) out[k] = law.eta() + law.theta()[0] * normals[k];
}

OneDraw last_draw(const latent::Model& model, const Fit& fit) {
  const auto last_of = [&](Index first, Index columns, double* out) {
    constexpr Index block = 65'536;  // so that a long table's rows are held for only one draw
    for (Index done = 0; done < columns; done += block) {
      const Matrix few =
          fit.snapshots(first + done, std::min(block, columns - done), 2 * fit.chains());
      for (Index j = 0; j < few.cols(); ++j) out[done + j] = few(few.rows() - 1, j);
    }
  };
  Matrix parameters(1, model.parameter_count());
  last_of(0, parameters.size(), parameters.data());
  const std::vector<fmala::detail::LinearPredictor>& all = model.observations().predictors();
  Matrix predictors(model.likelihoods().rows(), std::ssize(all));
  last_of(model.first_eta(), predictors.size(), predictors.data());
  for (Index j = 0; j < predictors.cols(); ++j) {
    for (Index row = 0; row < predictors.rows(); ++row) predictors(row, j) += all[j].offset(row);
  }
  return {{model, parameters}, std::move(predictors)};
}

}  // namespace fmala::formula::detail
