#include "latent/earlier_model.hpp"
#include "support/latent.hpp"

namespace support {
namespace {

using Columns = std::vector<Vector>;

double sd_of(const Vector& v) {
  const Vector centred = v - detail::filled(v.size(), detail::mean(detail::all(v)));
  return std::sqrt(detail::dot(centred, centred) / static_cast<double>(v.size() - 1));
}

/// The squared length of v's projection on some columns.
double projected_squares(Columns basis, const Vector& v) {
  double total = 0;
  for (auto column = basis.begin(); column != basis.end(); ++column) {
    for (auto earlier = basis.begin(); earlier != column; ++earlier)
      detail::add_scaled(*column, -detail::dot(*earlier, *column), *earlier);
    detail::scale(*column, 1 / std::sqrt(detail::dot(*column, *column)));
    total += square(detail::dot(*column, v));
  }
  return total;
}

/// The error in the change of a Gaussian model's log prior between two points. `exact` takes eta.
double prior_error(latent::Model model, const std::function<double(const Vector&)>& exact) {
  model.report_log_likelihood();
  const auto discrepancy = [&](double size) {
    Vector position = size * wiggle(model.dimension());
    position[0] = 0;
    const Vector values = reported(model, position);
    double log_prior = model.conditional(detail::slice(position, 0, 1))
                           .field.log_density(detail::slice(position, 1, position.size() - 1));
    for (const Index i : model.indices("log_lik")) log_prior -= values[i];
    const std::vector<Index> eta = model.indices("eta");
    return log_prior - exact(detail::slice(values, eta[0], std::ssize(eta)));
  };
  return std::abs(discrepancy(3) - discrepancy(-2));
}

TEST_CASE("the joint prior is of eta, however the columns are coded", "[latent]") {
  using namespace latent;
  const Vector ones = detail::filled(24, 1);
  const Vector y = 7 * ones + wiggle(24), x = wiggle(24, 2), f = cycle(24, 3);
  const Vector years = 2000 * ones + 5 * x;
  const auto level = [&](double k) {
    return tabulate(24, [&](double i) { return f[std::lround(i)] == k; });
  };
  const Vector c = detail::mean(detail::all(y)) * ones;
  const double variance = 23 * square(2.5 * sd_of(y));
  const auto on = [&](const Columns& basis) {
    return [=](const Vector& eta) { return -projected_squares(basis, eta - c) / (2 * variance); };
  };
  const Vector product = x.cwiseProduct(level(1));
  const auto whole = on({ones, x, level(1), level(2), product});
  for (const std::vector<Component>& coding : std::vector<std::vector<Component>>{
           {intercept(), linear("x", x), latent::factor("f", f), linear("p", product)},
           {linear("x", x), latent::factor("f", f), linear("p", product)},
           {linear("one", ones), linear("x", x), linear("a", level(0)), linear("b", level(1)),
            linear("p", product)},
           {intercept(), linear("x", years), linear("a", level(0)), linear("b", level(2)),
            linear("p", Vector(years.cwiseProduct(level(1))))}})
    expect_near(prior_error(Model(gaussian(y), coding), whole), 0, 1e-7);
  expect_near(prior_error(Model(gaussian(y), {linear("x", years)}), on({years})), 0, 1e-7);

  // A flat prior of its own takes a column out of the projection.
  const Prior flat{[](double /*value*/) { return 0.0; }};
  const Model model(gaussian(y), {intercept(), linear("x", x), latent::factor("f", f)});
  const Model two_flat = Model(model).set_prior("beta_f_1", flat).set_prior("beta_f_2", flat);
  expect_near(prior_error(two_flat, on({ones, x})), 0, 1e-9);
  expect(prior_error(model, on({ones, x})) > 0.1);
  const auto centred = [&](const Vector& v) -> Vector {
    return v - detail::mean(detail::all(v)) * ones;
  };
  expect_near(prior_error(Model(model).set_prior("intercept", flat),
                          on({centred(x), centred(level(1)), centred(level(2))})),
              0, 1e-9);

  for (const Model& own : {model, Model(two_flat)
                                      .set_prior("beta_f_1", prior::normal(0, 1))
                                      .set_prior("beta_f_2", prior::normal(0, 1))}) {
    const auto field = own.conditional(detail::filled(1)).field;
    const Vector at = wiggle(4);
    const Sparse sigma = detail::zero_hessian(field);
    detail::DerivativeChecker<Sparse> checker(field, Derivatives::hessian, at, sigma);
    for (const Derivatives order : {Derivatives::gradient, Derivatives::hessian})
      expect(checker.along(wiggle(4, 2), order).ok());
  }
}

TEST_CASE("a stored run goes on under the priors that it began with", "[latent]") {
  const Folder folder;
  std::filesystem::create_directories(folder.path);
  std::filesystem::copy(FMALA_TESTS_DIR "/fixtures/checkpoints/latent_a65ecab", folder.path);
  Options options{
      .chains = 1, .warmup = 100, .checkpoints = {.folder = folder.path, .resume = true}};
  for (const Index draws : {8, 12}) {
    options.draws = draws;
    const Matrix all = sample(model_of_stored_run(), options).draws(0);
    expect(all.rows() == draws && all(4, 1) == 0.21792610386240951);
  }
}

TEST_CASE("the scale of the default priors leaves out the offset", "[latent]") {
  const Vector known = 1000 * wiggle(24, 3);
  const latent::Model with(latent::student(Vector(wiggle(24) + known)),
                           {latent::offset(known), latent::group("g", cycle(24, 4))});
  const latent::Model without(latent::student(wiggle(24)), {latent::group("g", cycle(24, 4))});
  expect(with.priors() == without.priors());
  expect_error(
      [&] {
        latent::Model(latent::gaussian(known), {latent::intercept(), latent::offset(known)});
      },
      "less the offset is the same in every row");
}

TEST_CASE("a group's intercepts are at the mean of a predictor that is far from 0", "[latent]") {
  const Vector x = wiggle(24, 2) - detail::filled(24, detail::mean(detail::all(wiggle(24, 2))));
  const auto model = [&](double origin, bool correlated) {
    const latent::Varying varying{.slopes = {{"x", Vector(x + detail::filled(24, origin))}},
                                  .correlated = correlated};
    return latent::Model(latent::gaussian(wiggle(24)), {latent::group("g", cycle(24, 4), varying)});
  };
  const auto change = [&](double origin, bool correlated) {
    const Vector position = wiggle(model(0, correlated).dimension());
    return relative_error(reported(model(origin, correlated), position),
                          reported(model(0, correlated), position));
  };
  expect_near(change(2000, true), 0, 1e-9);
  expect(change(9 * sd_of(x), true) > 0.1 && change(2000, false) > 0.1);
  expect_text(model(2000, true).describe(), "its intercepts are at x = 2000");
}

TEST_CASE("two correlated pairs on one group have names of their own", "[latent]") {
  const Vector g = cycle(24, 4);
  const latent::Model model(
      latent::gaussian(wiggle(24)),
      {latent::group("g", g, {.slopes = {{"x", wiggle(24, 2)}}}),
       latent::group(
           "g", g, {.intercept = false, .slopes = {{"z", wiggle(24, 3)}, {"w", wiggle(24, 4)}}})});
  expect(model.names()[3] == "cor_g" && model.names()[6] == "cor_g_z_w" &&
         model.priors().back().first == "cor_g_z_w");
}

TEST_CASE("a default prior that conflicts with the data gets a warning", "[latent][slow]") {
  using namespace latent;
  const auto warnings = [](const Model& model) {
    std::string all;
    for (const std::string& text :
         sample(model, {.chains = 2, .warmup = 300, .draws = 500}).warnings())
      all += text.find("conflict") != std::string::npos ? text : "";
    return all;
  };
  const Vector x = wiggle(300);
  const auto outcomes = [&](double noise) {
    return Vector(((x + noise * wiggle(300, 2)).array() > 0).cast<double>());
  };
  Model separated(binomial(outcomes(0)), {intercept(), linear("x", x)});
  expect_text(warnings(separated), "The coefficients' default prior and the data conflict");
  expect(warnings(separated.set_prior("beta_x", prior::normal(0, 2))).empty());
  expect(warnings(Model(binomial(outcomes(1)), {intercept(), linear("x", x)})).empty());

  const Vector high = x + detail::filled(300, 100);
  Model no_level(gaussian(high), {group("g", cycle(300, 10))});
  expect_text(warnings(no_level), "The default prior of sd_g");
  expect(warnings(no_level.set_prior("sd_g", prior::exponential(1))).empty());
  expect(warnings(Model(gaussian(high), {intercept(), group("g", cycle(300, 10))})).empty());
}

TEST_CASE("one prior for several parameters is that prior for each", "[latent]") {
  using namespace fmala::latent;
  const std::vector<double> y{1, 4, 2, 8, 5, 7}, x{0, 1, 2, 3, 4, 5}, z{1, 0, 0, 1, 3, 2};
  Model together(gaussian(y), {intercept(), linear("x", x), linear("z", z)});
  Model in_turn = together;
  const std::vector<std::string> names{"beta_z", "sigma", "beta_x"};
  together.set_priors(names, prior::cauchy(0, 0.1));
  for (const std::string& name : names) in_turn.set_prior(name, prior::cauchy(0, 0.1));
  const fmala::Options options{.chains = 1, .warmup = 20, .draws = 5};
  expect(together.priors()[2].second == "cauchy(0, 0.1)");
  expect(fmala::sample(together, options).draws(0) == fmala::sample(in_turn, options).draws(0));
}

}  // namespace
}  // namespace support
