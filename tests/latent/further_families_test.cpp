#include "support/latent.hpp"
#include "support/reference.hpp"

namespace support {
namespace {

/// The first of its three rows is the one that is wanted. The others give the response a scale and
/// categories.
latent::Family plain_family(const std::string& name, double y, double other) {
  using namespace latent;
  static const std::map<std::string, Family (*)(const Column&)> plain{
      {"gaussian", gaussian},
      {"student", student},
      {"gamma", latent::gamma},
      {"lognormal", lognormal},
      {"weibull", weibull},
      {"poisson", poisson},
      {"negative_binomial", negative_binomial},
      {"beta", latent::beta},
      {"ordered_beta", ordered_beta},
      {"inverse_gaussian", inverse_gaussian},
      {"shifted_lognormal", shifted_lognormal},
      {"tweedie", tweedie},
      {"cumulative", cumulative},
      {"cumulative_probit", cumulative_probit},
      {"acat", acat},
      {"zero_inflated_poisson", zero_inflated_poisson},
      {"zero_inflated_negative_binomial", zero_inflated_negative_binomial},
      {"hurdle_poisson", hurdle_poisson},
      {"hurdle_negative_binomial", hurdle_negative_binomial},
      {"hurdle_gamma", hurdle_gamma},
      {"hurdle_lognormal", hurdle_lognormal}};
  const Vector response = name == "beta" || name == "ordered_beta" ? vector({y, 0.1, 0.4})
                                                                   : vector({y, 1, 4}),
               second = detail::filled(3, other), trials = detail::filled(3, 9);
  if (name == "with_errors") return with_standard_errors(gaussian(response), second, Sigma::added);
  if (name == "beta_binomial") return beta_binomial(response, second);
  if (name == "cloglog") return cloglog(response, second);
  if (name == "binomial") return binomial(response, trials);
  if (name == "probit") return probit(response, trials);
  if (name == "categorical") return categorical(response, {"a", "b", "c", "d"});
  if (name.starts_with("sratio"))
    return sratio(response, name == "sratio"          ? Link::logit
                            : name == "sratio_probit" ? Link::probit
                                                      : Link::cloglog);
  return plain.at(name)(response);
}

/// As a row of families.json describes it.
latent::Family further_family(const std::string& text, double code, double y, double other) {
  latent::Family family = plain_family(text.substr(0, text.find('(')), y, other);
  for (std::size_t k = 0; k < detail::link_functions.size(); ++k) {
    if (text.ends_with(detail::join({"(", detail::link_functions.at(k).name, ")"})))
      family = with_link(family, static_cast<latent::Link>(k));
  }
  if (code < 3)
    return code == 0 ? family : censored(family, vector({code, 0, 0}), detail::filled(3, other));
  constexpr double far = detail::infinity;
  return truncated(family, vector({code == 4 ? -far : other, -far, -far}),
                   vector({code == 3   ? far
                           : code == 4 ? other
                                       : y + 0.25,
                           far, far}));
}

/// Theta at these predictors, of which the first is eta.
Vector theta_at(const detail::Likelihood& family, const std::vector<double>& point) {
  if (family.is_ordinal()) return vector({0.7, 1.1});
  Vector theta =
      detail::filled(std::ssize(family.hyperparameters), family.name == "tweedie" ? 1.4 : 4.5);
  for (std::size_t j = 1; j < point.size(); ++j)
    theta[family.predictable[j].place] =
        detail::function_of(family.predictable[j].link).invert(point[j]);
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
      // At a size over 100,000, the third derivative in it is a difference of terms that large.
      const bool cancels =
          row[0] == "negative_binomial" && point.back() < -5 && k + 1 == exact.size();
      return 1e-9 * std::abs(exact[k]) + (cancels ? 1e-9 : 1e-10) * (1 + size);
    };
    const std::vector<double> all = partials_at(family, point, true);
    for (std::size_t k = 0; k < exact.size(); ++k) expect_near(all[k], exact[k], tolerance(k));
    if (point.back() > 15 && family.extra_zeros)
      continue;                             // as a chance, that is 1 to within its rounding
    if (family.is_categorical()) continue;  // whose parameters all have predictors
    const std::size_t n = point.size();
    const std::vector<double> in_eta = partials_at(family, point, false);
    const std::array<std::size_t, 4> places{0, 1, n + 1, (n + 1) * (n + 2) / 2};
    for (std::size_t k = 0; k < 4; ++k)
      expect_near(in_eta[k], exact[places.at(k)], tolerance(places.at(k)));
  }
}

TEST_CASE("a further family's draws follow its own density, and have its mean", "[latent]") {
  constexpr int draws = 4000;
  for (const std::string name : {"beta",
                                 "lognormal",
                                 "weibull",
                                 "with_errors",
                                 "hurdle_gamma",
                                 "hurdle_lognormal",
                                 "beta_binomial",
                                 "cloglog",
                                 "cumulative",
                                 "cumulative_probit",
                                 "zero_inflated_poisson",
                                 "zero_inflated_negative_binomial",
                                 "hurdle_poisson",
                                 "hurdle_negative_binomial",
                                 "sratio",
                                 "sratio_probit",
                                 "sratio_cloglog",
                                 "acat",
                                 "categorical",
                                 "inverse_gaussian",
                                 "shifted_lognormal",
                                 "tweedie",
                                 "ordered_beta"}) {
    INFO(name);
    const double y = name == "beta" || name == "ordered_beta" ? 0.4 : 2,
                 other = name == "with_errors" ? 0.8 : 5;
    const detail::Likelihood family = further_family(name, 0, y, other).likelihood();
    std::vector<double> point{name == "ordered_beta" ? 3 : 0.3, name == "ordered_beta" ? 1 : 0.2,
                              -0.5};
    point.resize(family.predictable.size());
    const Vector theta =
        family.is_ordinal() ? vector({-2.5 / 3, -0.4 / 3, 2.9 / 3}) : theta_at(family, point);
    const double width = family.is_discrete() ? 1 : y / 5,
                 mean = family.mean(point[0], other, theta);
    const double chance = width * std::exp(partials_at(family, point, family.is_categorical())[0]);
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

TEST_CASE("a truncated response is drawn from its own density, and has its mean",
          "[latent][slow]") {
  constexpr int draws = 1500;
  for (const std::string name :
       {"gaussian", "student", "with_errors", "gamma", "lognormal", "weibull", "inverse_gaussian",
        "shifted_lognormal", "beta", "poisson", "negative_binomial", "binomial", "probit"}) {
    // The bounds hold the bulk, or lie so far into either tail that it has to be inverted.
    for (const auto& [code, eta] :
         {std::pair{3, 0.6}, {4, 0.6}, {5, 0.6}, {3, -3}, {4, 5}, {5, -3}, {5, 5}}) {
      INFO(name << ", code " << code << ", eta " << eta);
      const bool is_share = name == "beta";
      const double y = is_share ? 0.3 : 2, bound = y + (code == 4 ? 1 : -1) * (is_share ? 0.1 : 1);
      const detail::Likelihood family = further_family(name, code, y, bound).likelihood();
      std::vector<double> point{eta, is_share ? 2 : -0.2, -0.5};
      point.resize(family.predictable.size());
      detail::RowLaw law(family, 0);
      law.set_parameters(theta_at(family, point).data());
      law.set_predictor(0, eta);
      const detail::RowFacts row = family.facts(0);
      const double mean = law.mean(row), width = family.is_count() ? 1 : y / 20,
                   chance = width * std::exp(partials_at(family, point, false)[0]);
      Rng rng(1);
      double near = 0, errors = 0, squares = 0, outside = 0;
      for (int k = 0; k < draws; ++k) {
        const double own = law.draw(row, rng);
        near += std::abs(own - y) < width / 2 ? 1 : 0;
        outside += row.truncation.holds(own) ? 0 : 1;
        errors += own - mean;
        squares += square(own - mean);
      }
      expect(outside == 0);
      expect_near(near, chance * draws, 4 * std::sqrt(chance * draws) + 1);
      expect_near(errors, 0, 4 * std::sqrt(squares) + 4 * width);
    }
  }
}

TEST_CASE("a censored response is known to lie within its truncation", "[latent]") {
  using namespace latent;
  const Vector y = vector({2, 1, 4}), upper = detail::filled(3, 5);
  const auto first_row = [&](double code) {
    return partials_at(
        truncated(censored(weibull(y), vector({code, 0, 0}), upper), {}, upper).likelihood(),
        {0.4, 0.3}, true);
  };
  expect(first_row(1) == first_row(2));
}

TEST_CASE("a mean outside the family's range has density 0, and no prediction", "[latent]") {
  for (const char* name : {"poisson(identity)", "poisson(sqrt)", "binomial(identity)"}) {
    const detail::Likelihood family = further_family(name, 0, 0, 0).likelihood();
    expect(partials_at(family, {-0.1}, false)[0] == -detail::infinity);
    detail::RowLaw law(family, 0);
    law.set_predictor(0, -0.1);
    Rng rng(1);
    expect(std::isnan(law.mean(family.facts(0))) && std::isnan(law.draw(family.facts(0), rng)));
  }
}

/// The field's log density at these reported coefficients, less that at 0.
double log_density_at(const latent::Model& model, const Vector& coefficients) {
  const Index p = coefficients.size();
  const Vector origin = detail::slice(reported(model, detail::filled(p)), 0, p);
  const auto field = model.conditional(Vector()).field;
  const auto at = [&](const Vector& wanted) {
    Vector x = detail::filled(p);
    for (int round = 0; round < 2; ++round) {  // an intercept depends on its slopes
      for (Index j = 0; j < p; ++j)
        x[j] += (wanted[j] - reported(model, x)[j]) /
                (reported(model, detail::unit_vector(p, j))[j] - origin[j]);
    }
    return field.log_density(x);
  };
  return at(coefficients) - at(detail::filled(p));
}

TEST_CASE("a categorical model has no special baseline, and is binomial for two", "[latent]") {
  using namespace latent;
  constexpr Index n = 140;
  const Vector y =
      tabulate(n, [](double i) { return 1 + std::fmod(i * i + std::floor(i / 7), 3); });
  const std::vector<Component> terms{intercept(), linear("x", wiggle(n, 2))};
  const Model first(categorical(y, {"a", "b", "c"}), terms),
      last(categorical(detail::filled(n, 4) - y, {"c", "b", "a"}), terms);
  expect_near(log_density_at(first, vector({1, -2, 4, 3})),
              log_density_at(last, vector({1 - 4, -2 - 3, -4, -3})), 1e-8);
  const Vector is_c = tabulate(n, [&](double i) { return y[std::lround(i)] == 3 ? 1 : 0; });
  expect_near(log_density_at(Model(categorical(Labels(is_c)), terms), vector({1, -2})),
              log_density_at(Model(binomial(is_c), terms), vector({1, -2})), 1e-8);

  // With a flat prior of its own, one category's slope leaves the joint prior of the rest as at 0.
  const Prior flat{[](double /*value*/) { return 0.0; }};
  Model one = first, none = first;
  one.set_prior("mub_beta_x", flat);
  none.set_priors({"mub_intercept", "mub_beta_x", "muc_intercept", "muc_beta_x"}, flat);
  const auto prior_at = [&](const Model& model, const Vector& at) {
    return log_density_at(model, at) - log_density_at(none, at);
  };
  const double shift = detail::mean(detail::all(wiggle(n, 2)));
  expect_near(prior_at(one, vector({1 + 2 * shift, -2, 4, 3})),
              prior_at(first, vector({1, 0, 4, 3})), 1e-6);
}

TEST_CASE("the default priors under a link do not depend on the response's unit", "[latent]") {
  using namespace latent;
  const Vector y = some_counts(50) + detail::filled(50, 0.5), at = 0.05 * wiggle(2);
  for (const Link link :
       {Link::identity, Link::log, Link::inverse, Link::inverse_square, Link::sqrt}) {
    for (const auto family : {gaussian, latent::gamma, inverse_gaussian, tweedie}) {
      const auto gain = [&](double unit) {
        const Model model(with_link(family(unit * y), link),
                          {intercept(), linear("x", wiggle(50, 2))});
        const auto log_density = [&](double size) {
          return model.conditional(detail::filled(model.parameters().dimension(), size))
              .field.log_density(size * at);
        };
        return log_density(0.3) - log_density(0);
      };
      expect_near(gain(1), gain(1e4), 1e-5);
    }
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
  for (const Model& model :
       {Model(weighted(zero_inflated_negative_binomial(y), w), terms,
              {{"zi", terms}, {"overdispersion", others}}),
        Model(gaussian(y), terms, {{"sigma", others}}),
        Model(categorical(Labels(cycle(n, 6))), terms),
        Model(with_link(truncated(negative_binomial(y), {}, detail::filled(n, 30)), Link::sqrt),
              terms, {{"overdispersion", others}}),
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
  expect_error([&] { truncated(poisson(y), vector({0, 3, 0})); }, "row 2 is 2, outside its bounds");
  expect_error(
      [&] {
        truncated(gaussian(y), y, vector({2, 2, 4}));
      },
      "bounds of row 2 are 2 and 2");
  expect_error([&] { truncated(hurdle_poisson(y), y); }, "cannot be truncated");
  expect_error([&] { with_link(poisson(y), Link::logit); }, "cannot have the link logit");
  expect_error([&] { with_link(gaussian(-y), Link::log); }, "no value at the mean response");
  expect_error([&] { Model(with_link(latent::gamma(y), Link::inverse), {linear("x", y)}); },
               "keep the intercept");
  expect_error([&] { categorical(y, {"a", "b"}); }, "row 3 is 3");
  expect_error([&] { Model(categorical(Labels(y)), {intercept(), offset(y)}); }, "takes none");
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
