#include "support/reference.hpp"

namespace support {
namespace {

/// A kernel's three views of its proposal.
struct Views {
  std::function<Vector(const Vector&, const Vector&)> propose;
  std::function<double(const Vector&, const Vector&)> log_q, log_ratio;
};

template <class Kernel>
Views views_of(Kernel given) {
  const auto kernel = std::make_shared<Kernel>(std::move(given));
  return {
      [kernel](const Vector& x, const Vector& z) { return kernel->propose(x, z); },
      [kernel](const Vector& x, const Vector& y) { return kernel->log_proposal_density(x, y); },
      [kernel](const Vector& x, const Vector& y) { return kernel->log_acceptance_ratio(x, y); }};
}

void check_case(const nlohmann::json& c, const Views& kernel) {
  const Vector x = vector(reference()["x"]);
  const Vector y = vector(reference()["y"]);
  const Vector mean = kernel.propose(x, detail::filled(4));
  Matrix covariance = to_matrix(Diagonal(4));
  for (Index k = 0; k < 4; ++k) {
    Vector noise = detail::filled(4);
    noise[k] = 1;
    const Vector draw = kernel.propose(x, noise);
    for (Index e = 0; e < 16; ++e)
      covariance(e) += (draw[e % 4] - mean[e % 4]) * (draw[e / 4] - mean[e / 4]);
    expect_near(kernel.log_q(x, draw), kernel.log_q(x, mean) - 0.5, 1e-8);
  }
  expect_near(relative_error(mean, vector(c["mean"])), 0, 1e-9);
  expect_near(relative_error(covariance, matrix(c["covariance"])), 0, 1e-9);
  expect_near(kernel.log_q(x, y), c["log_q"], 1e-9 * std::abs(c["log_q"].get<double>()));
  // The least ratio is 1e-6, a difference of log densities that are themselves rounded to 1e-15.
  expect_near(kernel.log_ratio(x, y), c["log_ratio"],
              std::max(1e-9 * std::abs(c["log_ratio"].get<double>()), 5e-15));
}

/// Runs the cases whose Hessian fits H and whose precision fits Q, and returns their number.
template <class H, class Q, bool AllSchemes = true>
int check_cases() {
  int checked = 0;
  for (const auto& c : reference()["cases"]) {
    INFO(c["target"].get<std::string>() + ' ' + c["precision"].get<std::string>() + ' ' +
         c["scheme"].get<std::string>() + ' ' + c["h"].dump());
    const auto setting = narrowed_case<H, Q>(c);
    const auto run = [&](const char* scheme, auto proposal) {
      if (!setting || c["scheme"] != scheme) return;
      proposal.step_size = c["h"].get<double>();
      check_case(c, views_of(MetropolisHastings(setting->first, proposal, setting->second)));
      ++checked;
    };
    run("fmala", Fmala{});
    if constexpr (AllSchemes) {
      run("rwm", Rwm{});
      run("mala", Mala{});
      run("moma", Moma{});
      run("boma", Boma{});
      run("gboma", Gboma{.a = reference()["gboma_a"]});
    }
  }
  return checked;
}

TEST_CASE("every reference case passes through every structure that holds it", "[proposals]") {
  constexpr int per_pair = 13;
  expect(check_cases<Diagonal, Diagonal>() == 1 * 2 * per_pair);
  expect(check_cases<Banded<1>, Banded<1>>() == 2 * 3 * per_pair);
  expect(check_cases<Banded<2>, Banded<2>>() == 2 * 3 * per_pair);
  expect(check_cases<Sparse, Sparse>() == 3 * 4 * per_pair);
  expect(check_cases<Dense, Dense>() == 3 * 4 * per_pair);
}

TEST_CASE("the Hessian and the preconditioner may have different structures", "[proposals]") {
  expect(check_cases<Diagonal, Banded<1>, false>() == 1 * 3 * 3);
  expect(check_cases<Banded<1>, Dense, false>() == 2 * 4 * 3);
  expect(check_cases<Sparse, Diagonal, false>() == 3 * 2 * 3);
}

/// The slope of log |log acceptance ratio| against log h, for fixed x and noise.
template <class P>
double order_of(P proposal) {
  const auto sigma = precision(matrix(reference()["precisions"]["dense"]));
  MetropolisHastings kernel(reference_target("cauchy_ar1_sin"), proposal, sigma);
  const Vector x = vector(reference()["x"]);
  const auto log_error = [&](double h) {
    kernel.set_step_size(h);
    return std::log(
        std::abs(kernel.log_acceptance_ratio(x, kernel.propose(x, vector({0.7, -1.2, 0.4, 1.5})))));
  };
  return (log_error(4e-4) - log_error(1e-4)) / std::log(4);
}

struct FmalaWithWrongCoefficient : Fmala {
  static void build(const auto& at, double h, auto& q) {
    q.set(at, {.f = h / 2, .df_f = -h * h / 24, .lap = -h * h / 12, .variance = h, .df = h / 12});
  }
};

TEST_CASE("the log acceptance ratio shrinks at each scheme's order", "[proposals]") {
  expect_near(order_of(Rwm{}), 0.5, 0.05);
  expect_near(order_of(Mala{}), 1.5, 0.05);
  expect_near(order_of(Fmala{}), 2.5, 0.05);
  expect_near(order_of(Moma{}), 2.5, 0.05);
  expect_near(order_of(Boma{}), 2.5, 0.05);
  expect_near(order_of(Gboma::gaussian_exact()), 2.5, 0.05);
  expect_near(order_of(GaussianMatched<Fmala>{}), 2.5, 0.05);
  expect_near(order_of(FmalaWithWrongCoefficient{}), 1.5, 0.1);
}

}  // namespace
}  // namespace support
