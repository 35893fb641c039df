#include "formula/terms/effects.hpp"

namespace fmala::formula::detail {
namespace {

/// A new level's effects are drawn from the group's distribution.
class GroupEffects final : public Effects {
 public:
  GroupEffects(const Group& group, NewRows& rows)
      : g_(group),
        rows_(rows),
        cells_(read_cells(rows.variables, group.by)),
        fitted_(std::ssize(group.levels.levels)) {
    if (g_.intercept) endings_.emplace_back();
    for (const Predictor& x : g_.slopes) {
      rows.prepare(x);
      endings_.push_back('_' + x.name);
    }
    if (const Index added = std::ssize(cells_.levels) - fitted_; added > 0)
      rows.notes.push_back(fmala::detail::join({"new levels of ", g_.name,
                                                " are drawn from its distribution: ", added,
                                                ", such as ", quote(cells_.levels[fitted_])}));
  }

  void attach(const Draws& draws) override {
    draws_ = &draws;
    first_effect_ = draws.model.indices("r_" + g_.name + endings_[0]).front();
    const Index k = std::ssize(endings_);
    const Index first_sd = draws.index_of("sd_" + g_.name + endings_[0]);
    roots_.assign(k * k, std::vector<double>(draws.size()));
    for (Index s = 0; s < draws.size(); ++s) {
      // Cholesky's factor of the correlations, which follow the sds by columns, and then the sds.
      const auto root = [&](Index i, Index j) -> double& { return roots_[i * k + j][s]; };
      for (Index j = 0, next = first_sd + k; j < k; ++j) {
        for (Index i = j; i < k; ++i) {
          double left = i == j ? 1 : g_.correlated ? draws.of(next++)[s] : 0;
          for (Index m = 0; m < j; ++m) left -= root(i, m) * root(j, m);
          root(i, j) = i == j           ? std::sqrt(std::max(left, 0.0))
                       : root(j, j) > 0 ? left / root(j, j)
                                        : 0;
        }
      }
      for (Index i = 0; i < k * k; ++i) roots_[i][s] *= draws.of(first_sd + i / k)[s];
    }
  }

  void add(Index row, double* eta) const override {
    std::vector<double> weights(g_.intercept ? 1 : 0, 1.0);
    for (const Predictor& x : g_.slopes) weights.push_back(rows_.value(x, row));
    const Index k = std::ssize(weights);
    const Index level = cells_.index[row];
    if (level < fitted_) {
      for (Index a = 0; a < k; ++a)
        add_times(weights[a], draws_->of(first_effect_ + a * fitted_ + level), draws_->size(), eta);
      return;
    }
    Rng rng = generator_for("r_" + g_.name + endings_[0], cells_.levels[level]);
    Vector noise(draws_->size());
    for (Index j = 0; j < k; ++j) {
      rng.fill_normal(noise);
      for (Index i = j; i < k; ++i) {
        for (Index s = 0; s < noise.size(); ++s)
          eta[s] += weights[i] * roots_[i * k + j][s] * noise[s];
      }
    }
  }

 private:
  const Group& g_;
  const NewRows& rows_;
  Factor cells_;
  Index fitted_;                      // levels
  std::vector<std::string> endings_;  // of the names of what varies
  const Draws* draws_ = nullptr;
  Index first_effect_ = 0;
  std::vector<std::vector<double>> roots_;  // each entry of the covariance's factor, for every draw
};

}  // namespace

std::unique_ptr<Effects> effects_of(const Group& group, NewRows& rows) {
  return std::make_unique<GroupEffects>(group, rows);
}

}  // namespace fmala::formula::detail
