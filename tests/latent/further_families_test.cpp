#include "support/latent.hpp"
#include "support/reference.hpp"

namespace support {
namespace {

/// The first of its three rows is the one that is wanted. The others give the response a scale and
/// categories.
latent::Family further_family(const std::string& name, double code, double y, double other) {
  using namespace latent;
  static const std::map<std::string, Family (*)(const Column&)> plain{
      {"gaussian", gaussian},
      {"student", student},
      {"gamma", latent::gamma},
      {"lognormal", lognormal},
      {"weibull", weibull},
      {"negative_binomial", negative_binomial},
      {"beta", latent::beta},
      {"cumulative", cumulative},
      {"cumulative_probit", cumulative_probit},
      {"zero_inflated_poisson", zero_inflated_poisson},
      {"zero_inflated_negative_binomial", zero_inflated_negative_binomial},
      {"hurdle_poisson", hurdle_poisson},
      {"hurdle_negative_binomial", hurdle_negative_binomial},
      {"hurdle_gamma", hurdle_gamma},
      {"hurdle_lognormal", hurdle_lognormal}};
  const Vector response = name == "beta" ? vector({y, 0.1, 0.4}) : vector({y, 1, 4}),
               second = detail::filled(3, other);
  if (name == "with_errors") return with_standard_errors(gaussian(response), second, Sigma::added);
  if (name == "beta_binomial") return beta_binomial(response, second);
  if (name == "cloglog") return cloglog(response, second);
  return code == 0 ? plain.at(name)(response)
                   : censored(plain.at(name)(response), vector({code, 0, 0}), second);
}

/// Theta at these predictors, of which the first is eta.
Vector theta_at(const detail::Likelihood& family, const std::vector<double>& point) {
  if (family.is_ordinal()) return vector({0.7, 1.1});
  Vector theta = detail::filled(std::ssize(family.hyperparameters), 4.5);
  for (std::size_t j = 1; j < point.size(); ++j)
    theta[family.predictable[j].place] =
        detail::function_of(family.predictable[j].natural).invert(point[j]);
  return theta;
}

/// Of the first row, where all the family's parameters have predictors or none has.
std::vector<double> partials_at(detail::Likelihood family, const std::vector<double>& point,
                                bool predicted) {
  const Vector theta = theta_at(family, point);
  std::vector<std::string> names;
  for (std::size_t j = 1; j < point.size() && predicted; ++j)
    names.push_back(family.predictable[j].name);
  detail::predict_parameters(family, names);
  const detail::Responses responses(std::move(family));
  std::vector<detail::TileRow> predictors(names.size() + 1), partials(20);
  for (std::size_t j = 0; j < predictors.size(); ++j) predictors[j].values.fill(point[j]);
  responses.differentiate(theta, 0, predictors, /*curved=*/true, partials.data());
  responses.add_constants(theta, partials[0].values.data());
  std::vector<double> found(partials.size());
  for (std::size_t k = 0; k < found.size(); ++k) found[k] = partials[k].values[0];
  return found;
}

TEST_CASE("the further families match high-precision values into the tails", "[latent]") {
  for (const auto& row : read_json(FMALA_TESTS_DIR "/reference/families.json")) {
    INFO(row.dump());
    const std::vector<double> point = row[4], exact = row[5];
    const detail::Likelihood family = further_family(row[0], row[1], row[2], row[3]).likelihood();
    // A derivative that nearly vanishes does so to the rounding of the largest of them.
    const double size = std::abs(*std::max_element(
        exact.begin(), exact.end(), [](double a, double b) { return std::abs(a) < std::abs(b); }));
    const auto tolerance = [&](std::size_t k) {
      return 1e-9 * std::abs(exact[k]) + 1e-10 * (1 + size);
    };
    const std::vector<double> all = partials_at(family, point, true),
                              in_eta = partials_at(family, point, false);
    for (std::size_t k = 0; k < exact.size(); ++k) expect_near(all[k], exact[k], tolerance(k));
    if (point.back() > 15 && family.extra_zeros)
      continue;  // as a chance, that is 1 to within its rounding
    const std::size_t n = point.size();
    const std::array<std::size_t, 4> places{0, 1, n + 1, (n + 1) * (n + 2) / 2};
    for (std::size_t k = 0; k < 4; ++k)
      expect_near(in_eta[k], exact[places.at(k)], tolerance(places.at(k)));
  }
}

TEST_CASE("a further family's draws follow its own density, and have its mean", "[latent]") {
  constexpr int draws = 4000;
  for (const std::string name :
       {"beta", "lognormal", "weibull", "with_errors", "hurdle_gamma", "hurdle_lognormal",
        "beta_binomial", "cloglog", "cumulative", "cumulative_probit", "zero_inflated_poisson",
        "zero_inflated_negative_binomial", "hurdle_poisson", "hurdle_negative_binomial"}) {
    INFO(name);
    const double y = name == "beta" ? 0.4 : 2, other = name == "with_errors" ? 0.8 : 5;
    const detail::Likelihood family = further_family(name, 0, y, other).likelihood();
    std::vector<double> point{0.3, 0.2, -0.5};
    point.resize(family.predictable.size());
    const Vector theta =
        family.is_ordinal() ? vector({-2.5 / 3, -0.4 / 3, 2.9 / 3}) : theta_at(family, point);
    const double width = family.is_discrete() ? 1 : y / 5,
                 mean = family.mean(point[0], other, theta);
    const double chance = width * std::exp(partials_at(family, point, false)[0]);
    Rng rng(1);
    double near = 0, errors = 0, squares = 0;
    for (int k = 0; k < draws; ++k) {
      const double own = family.draw(point[0], other, theta, rng);
      near += std::abs(own - y) < width / 2 ? 1 : 0;
      errors += own - mean;
      squares += square(own - mean);
    }
    expect_near(near / draws, chance, 4 * std::sqrt(chance / draws));
    expect_near(errors / std::sqrt(squares), 0, 4);
  }
}

TEST_CASE("several predictors have the derivatives of their likelihood", "[latent]") {
  using namespace latent;
  constexpr Index n = 140;
  const Vector y = some_counts(n), w = cycle(n, 3);
  const std::vector<Component> terms{intercept(), linear("x", wiggle(n, 2))},
      others{intercept(), linear("z", wiggle(n, 3)), offset(0.1 * wiggle(n))};
  const auto own = [](auto eta, auto spread, auto response, auto weight) {
    return weight * (-0.5 * square((response - eta) * exp(-spread)) - spread);
  };
  for (const Model& model : {Model(weighted(zero_inflated_negative_binomial(y), w), terms,
                                   {{"zi", terms}, {"overdispersion", others}}),
                             Model(gaussian(y), terms, {{"sigma", others}}),
                             Model(gaussian(y), {group("g", cycle(n, 70))}, {{"sigma", others}}),
                             Model(family(y, own, {}, Predicted{"spread"}, RowData{"w", w}), terms,
                                   {{"spread", others}})}) {
    const Index k = model.parameters().dimension(), d = model.dimension() - k;
    const Vector x = 0.3 * wiggle(d);
    const auto field = model.conditional(detail::filled(k, 0.2)).field;
    Sparse sigma(field.pattern());
    sigma.for_each_entry(
        [&](Index i, Index j, Index at) { sigma.values()[at] = i == j ? 1.3 : 0.3; });
    detail::DerivativeChecker<Sparse> checker(field, Derivatives::laplacian, x, sigma);
    for (const Derivatives which :
         {Derivatives::gradient, Derivatives::hessian, Derivatives::laplacian})
      expect(checker.along(wiggle(d, 2), which).ok());
  }
}

TEST_CASE("a weight counts a row so many times", "[latent]") {
  const auto log_likelihood = [](const latent::Family& family) {
    const detail::Responses responses(family.likelihood());
    std::vector<detail::TileRow> rows(5);
    rows[0].values.fill(0.4);
    const Vector theta = vector({0.7, 0.2});
    return responses.constant(theta) +
           responses.differentiate(theta, 0, {rows.data(), 1}, false, &rows[1]);
  };
  expect_near(log_likelihood(latent::weighted(
                  latent::hurdle_negative_binomial(vector({0, 3, 9, 1})), vector({2, 3, 0, 1}))),
              log_likelihood(latent::hurdle_negative_binomial(vector({0, 0, 3, 3, 3, 1}))), 1e-12);
}

TEST_CASE("bad input to a further family is refused with its row", "[latent]") {
  using namespace latent;
  const Vector y = vector({1, 2, 3});
  expect_error([] { latent::beta(vector({0.5, 1})); }, "row 2 is 1");
  expect_error([&] { weighted(gaussian(y), vector({1, 1, -1})); }, "weight in row 3 is -1");
  expect_error(
      [&] {
        with_standard_errors(gaussian(y), vector({1, 0, 1}));
      },
      "error in row 2 is 0");
  expect_error([&] { censored(weibull(y), vector({0, 3, 0})); }, "censoring in row 2 is 3");
  expect_error(
      [&] {
        censored(weibull(y), vector({0, 2, 0}), vector({0, 1, 0}));
      },
      "row 2 runs from 2 to 1");
  expect_error([&] { censored(poisson(y), y); }, "cannot be censored");
  expect_error(
      [&] {
        Model(poisson(y), {intercept()}, {{"sigma", {intercept()}}});
      },
      "no parameter 'sigma'");
  expect_error(
      [&] {
        Model(gaussian(y), {intercept(), smooth("x", y)});
      },
      "only 3 distinct values");
  expect_error([] { cumulative(vector({1, 500})); }, "from 2 to 40 categories");
}

}  // namespace
}  // namespace support
