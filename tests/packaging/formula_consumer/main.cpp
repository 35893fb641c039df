#include <fmala/formula.hpp>

int main() {
  using namespace fmala::formula;
  const Frame frame({Column::numbers("y", {1.1, 2.9, 0.9, 3.1, 1.0, 3.0}),
                     Column::text("arm", {"a", "b", "a", "b", "a", "b"})});
  const Model model({"y ~ arm"}, frame);
  const fmala::Fit fit = model.sample({.chains = 1, .warmup = 200, .draws = 200});
  const fmala::Moments moments = fit.moments();
  return std::abs(moments.mean[1] - 2) < moments.sd[1] ? 0 : 1;
}
