#pragma once

#include <fmala/fmala.hpp>

// Two multilevel models, for the comparison with peers and for the tests. Groups count from 0.
namespace multilevel {

using fmala::Index;
using fmala::Vector;
using Groups = std::vector<int>;
namespace lpdf = fmala::lpdf;
namespace term = fmala::term;

inline Groups from_one(const std::vector<double>& numbers) {
  Groups groups;
  for (const double number : numbers) groups.push_back(static_cast<int>(number) - 1);
  return groups;
}

inline Index levels(const Groups& groups) {
  return *std::max_element(groups.begin(), groups.end()) + 1;
}
inline double sd(const Vector& v) {
  return std::sqrt((v.array() - v.mean()).square().sum() / static_cast<double>(v.size() - 1));
}

/// y ~ x + (1 + x || county), with the priors of the regression example.
inline auto radon(const Vector& y, const Vector& x, const Groups& county) {
  fmala::Unknowns u;
  const auto intercept = u.add("intercept");
  const auto beta = u.add("beta_floor");
  const auto level = u.add("level", levels(county));
  const auto slope = u.add("slope", levels(county));
  const auto theta =
      fmala::Parameters().positive("sigma").positive("sd_county").positive("sd_county_floor");
  return fmala::hierarchical(theta, [=, s = sd(y), sx = sd(x), my = y.mean(),
                                     mx = x.mean()](const Vector& t) {
    const auto normal = [](double scale) {
      return [scale](auto v) { return lpdf::normal(v, 0.0, scale); };
    };
    const auto fit = [sigma = t[0]](auto a, auto b, auto c, auto d, auto floor, auto log_radon) {
      return lpdf::normal(log_radon, a + c + (b + d) * floor, sigma);
    };
    const auto prior = [=](auto a, auto b) {
      return lpdf::normal(a + b * mx, my, 2.5 * s) + lpdf::normal(b, 0.0, 2.5 * s / sx);
    };
    return fmala::sum_of_terms(
        u, term::each(fit, intercept, beta, level[county], slope[county], x, y),
        term::each(normal(t[1]), level), term::each(normal(t[2]), slope),
        term::each(prior, intercept, beta), fmala::constant(-(t[0] + t[1] + t[2] * sx) / s));
  });
}

/// correct ~ Bernoulli(logistic(a_item (z_person - b_item))), with half-Cauchy priors on the three
/// sds.
inline auto two_parameter(const Vector& correct, const Groups& item, const Groups& person) {
  fmala::Unknowns u;
  const auto m = u.add("m");
  const auto log_a = u.add("log_a", levels(item));
  const auto b = u.add("b", levels(item));
  const auto z = u.add("z", levels(person));
  const auto theta = fmala::Parameters().positive("s_z").positive("s_a").positive("s_b");
  return fmala::hierarchical(theta, [=](const Vector& s) {
    const auto normal = [](double scale) {
      return [scale](auto v) { return lpdf::normal(v, 0.0, scale); };
    };
    const auto answer = [](auto slope, auto ability, auto difficulty, auto y) {
      return lpdf::bernoulli_logit(y, exp(slope) * (ability - difficulty));
    };
    return fmala::sum_of_terms(
        u, term::each(answer, log_a[item], z[person], b[item], correct),
        term::each(normal(s[0]), z), term::each(normal(s[1]), log_a), term::each(normal(5), m),
        term::each([scale = s[2]](auto v, auto mean) { return lpdf::normal(v, mean, scale); }, b,
                   m),
        fmala::constant(lpdf::cauchy(s, 0.0, 2.0)));
  });
}

/// The same as one target, whose trajectories move the log sds too.
inline auto two_parameter_jointly(const Vector& correct, const Groups& item, const Groups& person) {
  fmala::Unknowns u;
  const auto log_s = u.add("log_s", 3);
  const auto m = u.add("m");
  const auto log_a = u.add("log_a", levels(item));
  const auto b = u.add("b", levels(item));
  const auto z = u.add("z", levels(person));
  const auto answer = [](auto slope, auto ability, auto difficulty, auto y) {
    return lpdf::bernoulli_logit(y, exp(slope) * (ability - difficulty));
  };
  const auto effect = [](auto v, auto s) { return -square(v * exp(-s)) / 2 - s; };
  return fmala::sum_of_terms(
      u, term::each(answer, log_a[item], z[person], b[item], correct),
      term::each(effect, z, log_s[0]), term::each(effect, log_a, log_s[1]),
      term::each([=](auto v, auto mean, auto s) { return effect(v - mean, s); }, b, m, log_s[2]),
      term::each([](auto v) { return -v * v / 50; }, m),
      term::each([](auto s) { return s - log1p(exp(2 * s) / 4); }, log_s));
}

/// The same with the slopes among the hyperparameters, where the mode has s_a = 0.
inline auto two_parameter_by_slopes(const Vector& correct, const Groups& item,
                                    const Groups& person) {
  fmala::Unknowns u;
  const auto m = u.add("m");
  const auto b = u.add("b", levels(item));
  const auto z = u.add("z", levels(person));
  const auto theta = fmala::Parameters().positive("s_z").positive("s_a").positive("s_b").real(
      "log_a", levels(item));
  return fmala::hierarchical(theta, [=](const Vector& t) {
    const Vector log_a = t.tail(b.size());
    const Vector a = log_a.array().exp();
    const auto normal = [](double scale) {
      return [scale](auto v) { return lpdf::normal(v, 0.0, scale); };
    };
    const auto answer = [](auto ability, auto difficulty, auto slope, auto y) {
      return lpdf::bernoulli_logit(y, slope * (ability - difficulty));
    };
    return fmala::sum_of_terms(
        u, term::each(answer, z[person], b[item], a(item), correct), term::each(normal(t[0]), z),
        term::each(normal(5), m),
        term::each([scale = t[2]](auto v, auto mean) { return lpdf::normal(v, mean, scale); }, b,
                   m),
        fmala::constant(lpdf::cauchy(t.head(3), 0.0, 2.0) + lpdf::normal(log_a, 0.0, t[1])));
  });
}

}  // namespace multilevel
