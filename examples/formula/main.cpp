#include <fmala/formula.hpp>
#include <iostream>

int main() {
  using namespace fmala::formula;
  const Frame visits({Column::numbers("cases", {2, 5, 9, 1, 2, 6, 4, 7, 15}),
                      Column::numbers("dose", {0, 1, 2, 0, 1, 2, 0, 1, 2}),
                      Column::text("clinic", {"a", "a", "a", "b", "b", "b", "c", "c", "c"})});
  const Model model({.formula = "cases ~ dose + (1 | clinic)", .family = "poisson"}, visits);
  const fmala::Fit fit = model.sample();
  std::cout << model.describe() << fit.summary();

  const Frame planned({Column::numbers("dose", {3}), Column::text("clinic", {"a"})});
  const fmala::Matrix expected =
      Prediction(model, planned).draws(Posterior(model, fit), Prediction::Kind::mean);
  std::cout << "expected cases: " << fmala::quantile(expected, 0.5) << '\n';
}
