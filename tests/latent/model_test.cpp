#include "support/latent.hpp"

namespace support {
namespace {

latent::Model counts_over_time(double unit = 1, double origin = 0) {
  Vector y = some_counts(24);
  y[23] = nan;
  const Vector x = unit * wiggle(24, 2) + detail::filled(24, origin);
  std::vector<std::string> clinics;
  for (int i = 0; i < 24; ++i) clinics.emplace_back(i % 3 == 0 ? "north" : "south");
  return {latent::poisson(y),
          {latent::rw1("t", cycle(24, 12)), latent::linear("x", x), latent::intercept(),
           latent::factor("clinic", clinics)}};
}

TEST_CASE("a latent model names all that it reports, and keeps its parameters", "[latent]") {
  const latent::Model model = counts_over_time();
  const Fit fit = sample(model, {.chains = 1, .warmup = 20, .draws = 8, .snapshots = 8});
  expect(fit.names() ==
         std::vector<std::string>{"intercept", "beta_x", "beta_clinic_south", "sd_rw1_t"});
  expect(fit.value_names()[4] == "rw1_t[0]" && fit.value_names().back() == "eta[24]");
  const Matrix draws = fit.snapshots();
  const Vector x = wiggle(24, 2);
  for (Index k = 0; k < 8; ++k) {
    double total = 0;
    for (const Index i : model.indices("rw1_t")) total += draws(k, i);
    expect_near(total, 0, 1e-10);
    for (const Index i : {0, 1, 23})
      expect_near(
          draws(k, 16 + i),
          draws(k, 0) + draws(k, 1) * x[i] + (i % 3 == 0 ? 0 : draws(k, 2)) + draws(k, 4 + i % 12),
          1e-10);
  }
  std::vector<Index> numbers(24);
  std::iota(numbers.begin(), numbers.end(), 101);
  expect(latent::Model(model).number_rows(numbers).names().back() == "eta[124]");
  expect_text(model.describe(), "24 rows, 23 with a response");
  expect_text(model.describe(), "sd_rw1_t ~ exponential(1)");
  expect_error([&] { model.indices("rw2_t"); }, "there are rw1_t, eta");
}

TEST_CASE("the unit and the origin of a predictor change only its coefficients", "[latent]") {
  const Vector position = 0.2 * wiggle(counts_over_time().dimension());
  const auto log_density = [&](const latent::Model& model) {
    return model.conditional(detail::slice(position, 0, 1))
        .field.log_density(detail::slice(position, 1, position.size() - 1));
  };
  const Vector plain = reported(counts_over_time(), position);
  for (const auto& [unit, origin] :
       std::vector<std::pair<double, double>>{{1e-6, 0}, {1e9, 3e10}, {1, 2000}}) {
    const latent::Model model = counts_over_time(unit, origin);
    Vector values = reported(model, position);
    values[0] += origin * values[1];
    values[1] *= unit;
    expect_near(relative_error(values, plain), 0, 1e-9);
    expect_near(log_density(model), log_density(counts_over_time()), 1e-9);
  }
}

TEST_CASE("every sampler runs on a latent model, and they agree", "[latent][slow]") {
  const latent::Model model = counts_over_time();
  const Summary truth = sample(model, {.draws = 4000}).summary();
  const auto worst = [&](const Fit& fit) {
    double z = 0;
    for (const Statistics& s : fit.summary().rows)
      z = largest({z, std::abs(s.mean - truth[s.name].mean) /
                          std::hypot(s.mcse_mean, truth[s.name].mcse_mean)});
    return z;
  };
  const Options options{.chains = 2, .draws = 4000, .seed = 2, .field_steps = 3};
  expect_near(worst(sample(model, Rwm{}, options)), 0, 4);
  expect_near(worst(sample(model, Mala{}, options)), 0, 4);
  expect_near(worst(sample(model, Trajectory<Fmala>{}, options)), 0, 4);
  expect_near(worst(sample(model, Boma{}, options)), 0, 4);
  expect(worst(sample(latent::Model(model).set_prior("sd_rw1_t", latent::prior::exponential(3)),
                      options)) > 8);
}

TEST_CASE("a replaced prior is the posterior where the data say nothing", "[latent][slow]") {
  const Vector none = detail::filled(12);
  latent::Model model(
      latent::binomial(none, none),
      {latent::intercept(), latent::factor("f", cycle(12, 2)), latent::ar1("t", cycle(12, 3))});
  model.set_prior("intercept", latent::prior::normal(3, 0.5))
      .set_prior("beta_f_1", latent::prior::student_t(6, 2, 1));
  model.set_prior("phi_ar1_t", latent::prior::beta(2, 6));
  const std::vector<std::pair<latent::Prior, double>> means{
      {latent::prior::normal(0, 2), std::sqrt(8 / std::numbers::pi)},
      {latent::prior::gamma(3, 2), 1.5},
      {latent::prior::inv_gamma(6, 10), 2},
      {latent::prior::uniform(3, 5), 4}};
  for (const auto& [prior, mean] : means) {
    const Fit fit = sample(model.set_prior("sd_ar1_t", prior), {.chains = 2, .draws = 3000});
    expect_near(largest({z_score(fit, "sd_ar1_t", mean), z_score(fit, "phi_ar1_t", 0.25),
                         z_score(fit, "beta_f_1", 2), z_score(fit, "intercept", 2)}),
                0, 4);
    expect(z_score(fit, "intercept", 3) > 8, "the intercept's prior is at the predictors' means");
  }
  expect_error([&] { model.set_prior("sd_g", latent::prior::exponential(1)); },
               "there are intercept, beta_f_1, sd_ar1_t");
  expect_error([&] { model.set_prior("beta_f_1", latent::prior::exponential(1)); },
               "leaves out some numbers");
  expect_error([&] { model.set_prior("sd_ar1_t", latent::prior::uniform(-2, -1)); },
               "outside the range");
  expect_error([] { latent::prior::normal(0, -1); }, "normal(0, -1) is impossible");
}

TEST_CASE("a model with no hyperparameters is a plain target", "[latent][slow]") {
  // Under a flat prior on its log, the rate is Gamma(the total, the rows).
  const Vector y = some_counts(10);
  latent::Model model(latent::poisson(y), {latent::intercept()});
  model.set_prior("intercept", latent::prior::normal(0, 1e4));
  const Fit fit =
      sample(model, {.derived = {{"rate", [](const Vector& v) { return std::exp(v[0]); }}}});
  expect_near(z_score(fit, "rate", detail::mean(detail::all(y))), 0, 4);
}

TEST_CASE("a constrained model resumes to the same draws", "[latent]") {
  const latent::Model model = counts_over_time();
  const Folder folder;
  Options options{.chains = 1, .warmup = 100, .draws = 10};
  const Fit whole = sample(model, options);
  options.checkpoints = {.folder = folder.path, .resume = true};
  options.draws = 4;
  sample(model, options);
  options.draws = 10;
  expect(same_draws(sample(model, options), whole));
}

TEST_CASE("what the data cannot settle, or what does not fit the rows, is refused", "[latent]") {
  using namespace latent;
  const Vector t = cycle(24, 24);
  const auto refuses = [&](std::vector<Component> components, const char* message) {
    components.push_back(intercept());
    expect_error([&] { Model(poisson(some_counts(24)), components); }, message);
  };
  refuses({linear("x", detail::filled(24, 0.1))}, "'x' is constant");
  refuses({linear("x", wiggle(23))}, "has 23 rows, but the response has 24");
  refuses({linear("x", detail::filled(24, nan))}, "only the response may be missing");
  refuses(
      {linear("a", t), linear("b", wiggle(24)), linear("c", Vector(3 * t + detail::filled(24, 7)))},
      "beta_c is collinear with beta_a,");
  refuses({linear("t", t), rw2("t", t)}, "the flat part of rw2_t is collinear with beta_t");
  refuses({seasonal("t", Vector(2 * t), 4)}, "seasonal_t is collinear with intercept");
  refuses({group("g", detail::filled(24, 1))}, "only one level");
  refuses({factor("f", std::vector<int>(24, 3))}, "is '3' in all of the rows");
  refuses({rw1("t", wiggle(24))}, "must be a whole number");
  refuses({ar1("t", Vector(1e9 * t))}, "count in larger steps");
  refuses({rw1("t", t).labelled({"one"})}, "was given 1 labels");
  refuses({bym2("a", t, {{0, -1}})}, "the edge (0, -1)");
  refuses({intercept()}, "two intercepts");
}

TEST_CASE("a stop ends the search for a start, and the run resumes to the same draws", "[latent]") {
  for (const bool hierarchical : {true, false}) {
    const Folder folder;
    Options options{.chains = 1, .warmup = 100, .draws = 10};
    Index calls = 0;
    Index stop_at = -1;
    std::vector<latent::Component> components{latent::intercept()};
    if (hierarchical) components.push_back(latent::group("g", cycle(24, 4)));
    latent::Model model(latent::poisson(some_counts(24)), components);
    model.set_prior("intercept", {[&](double value) {
                      if (++calls == stop_at) options.stop.request_stop();
                      return -value * value / 2;
                    }});
    const Fit whole = sample(model, options);

    options.checkpoints = {.folder = folder.path, .resume = true};
    stop_at = calls + 10;
    expect(sample(model, options).stopped() &&
           !std::filesystem::exists(folder / "chain_1.checkpoint"));
    expect(calls < stop_at + 40, "an evaluation calls the prior three times");
    options.stop = StopToken();
    expect(same_draws(sample(model, options), whole));
  }
}

TEST_CASE("a step that outlasts a stop is abandoned, and progress is told", "[latent]") {
  const Folder folder;
  std::vector<std::string> phases;
  Options options{.chains = 1, .warmup = 20, .draws = 10};
  Index calls = 0;
  Index pause_at = -1, stall_at = -1;
  latent::Model model(latent::poisson(some_counts(24)),
                      {latent::intercept(), latent::group("g", cycle(24, 4))});
  model.set_prior("intercept", {[&](double value) {
                    if (++calls == pause_at)
                      std::this_thread::sleep_for(std::chrono::milliseconds(150));
                    if (calls == stall_at) options.stop.request_stop();
                    while (calls == stall_at) detail::poll();  // as a huge factorisation would
                    return -value * value / 2;
                  }});
  const Fit whole = sample(model, options);

  options.checkpoints = {.folder = folder.path, .resume = true};
  options.on_progress = [&](std::string_view phase, double /*share*/) {
    phases.emplace_back(phase);
  };
  pause_at = calls + 20;  // in the search, and long enough for a report to be due
  stall_at = 2 * calls - 10;
  expect(sample(model, options).stopped() && !phases.empty() &&
         phases[0] == "searching for a start");
  options.stop = StopToken();
  expect(same_draws(sample(model, options), whole));
}

TEST_CASE("some columns of the snapshots are those of the whole", "[latent]") {
  const std::vector<double> y{1, 4, 2, 8, 5, 7};
  const Fit fit = sample(latent::Model(latent::gaussian(y), {latent::intercept()}),
                         {.chains = 2, .warmup = 20, .draws = 8, .snapshots = 4});
  const Matrix all = fit.snapshots();
  const Matrix some = fit.snapshots(1, 2);
  expect(some.rows() == all.rows() && some(all.rows() - 1, 1) == all(all.rows() - 1, 2) &&
         some(0, 0) == all(0, 1));
  const Matrix halved = fit.snapshots(1, 2, all.rows() - 1);
  expect(halved.rows() <= all.rows() / 2 && halved(0, 1) == all(1, 2));
  expect_error([&] { fit.snapshots(7, 2); }, "there are 8 in all");
}

}  // namespace
}  // namespace support
