// The registry of priors.
#include "formula/priors.hpp"

#include <fmala/formula/error.hpp>

#include "text/number.hpp"

namespace fmala::formula::detail {
namespace {

struct PriorKind {
  std::string_view usage;  ///< its name, and those of its arguments
  latent::Prior (*make)(const double* arguments);
};

const std::vector<PriorKind>& prior_kinds() {
  namespace prior = latent::prior;
  using A = const double*;
  static const std::vector<PriorKind> all{
      {"normal(mean, sd)", [](A a) { return prior::normal(a[0], a[1]); }},
      {"student_t(nu, centre, scale)", [](A a) { return prior::student_t(a[0], a[1], a[2]); }},
      {"cauchy(centre, scale)", [](A a) { return prior::cauchy(a[0], a[1]); }},
      {"exponential(rate)", [](A a) { return prior::exponential(a[0]); }},
      {"lognormal(mu, sigma)", [](A a) { return prior::lognormal(a[0], a[1]); }},
      {"gamma(shape, rate)", [](A a) { return prior::gamma(a[0], a[1]); }},
      {"inv_gamma(shape, scale)", [](A a) { return prior::inv_gamma(a[0], a[1]); }},
      {"beta(a, b)", [](A a) { return prior::beta(a[0], a[1]); }},
      {"uniform(lower, upper)", [](A a) { return prior::uniform(a[0], a[1]); }},
      {"lkj(eta)", [](A a) { return prior::lkj(a[0]); }}};
  return all;
}

/// Those between the brackets of a call. None if they are not all numbers.
std::vector<double> numbers_in(std::string_view call) {
  std::vector<double> numbers;
  for (std::size_t at = call.find('('); call.ends_with(')') && at < call.size() - 1;) {
    const std::size_t end = std::min(call.find(',', at + 1), call.size() - 1);
    const auto number = text::parse_number(text::trim(call.substr(at + 1, end - at - 1)), '.');
    if (!number) return {};
    numbers.push_back(*number);
    at = end;
  }
  return numbers;
}

}  // namespace

std::optional<double> horseshoe_in(std::string_view call) {
  if (text::trim(call.substr(0, call.find('('))) != "horseshoe") return {};
  const std::vector<double> arguments = numbers_in(call);
  if (arguments.size() != 1)
    throw Error(Error::Kind::prior,
                "write horseshoe(k), where k is how many of the coefficients you expect to matter");
  return arguments[0];
}

latent::Prior prior_of(std::string_view call) {
  const auto name_of = [](std::string_view own) {
    return text::trim(own.substr(0, own.find('(')));
  };
  const std::vector<double> arguments = numbers_in(call);
  std::string known;
  for (const auto& [usage, make] : prior_kinds()) {
    if (name_of(usage) == name_of(call) &&
        std::count(usage.begin(), usage.end(), ',') + 1 == std::ssize(arguments))
      return make(arguments.data());
    known.append(known.empty() ? "" : ", ").append(usage);
  }
  throw Error(Error::Kind::prior,
              text::quote(std::string(call)) + " is none of " + known + ", horseshoe(k)");
}

std::pair<std::string, std::string_view> parts_of_prior(std::string_view statement) {
  const std::size_t sign = statement.substr(0, statement.rfind('(')).find_last_of("~=");
  if (sign == std::string_view::npos)
    throw Error(Error::Kind::prior, "a prior is written as in 'sd_g ~ normal(0, 1)', and not " +
                                        text::quote(std::string(statement)));
  std::string name(text::trim(statement.substr(0, sign)));
  std::erase(name, '`');
  return {name, text::trim(statement.substr(sign + 1))};
}

namespace {

/// Calls visit(name, prefix) for each parameter of a nonlinear formula.
template <class Visit>
void for_mean_parameters(const latent::Model& model, Visit visit) {
  model.likelihoods().for_predictors([&](const auto& own, Index j) {
    if (j >= own.family().kernel_predictors())
      visit(own.family().of_predictor(j).name, own.family().of_predictor(j).prefix);
  });
}

/// As sd does, or sigma_sd for every sd of sigma; but not beta_sd, the slope of a column named sd.
bool stands_for_several(const std::string& name, const latent::Model& model) {
  std::vector<std::string> prefixes{""};
  model.likelihoods().for_predictors(
      [&](const auto& own, Index j) { prefixes.push_back(own.family().of_predictor(j).prefix); });
  return std::any_of(prefixes.begin(), prefixes.end(), [&](const std::string& prefix) {
    return name == prefix + "beta" || name == prefix + "sd" || name == prefix + "cor";
  });
}

/// Without the prefix of a category or a response, a name stands for the parameter of every one.
std::vector<std::string> names_for(const std::string& name, const latent::Model& model) {
  const fmala::detail::Likelihood& family = model.observations().family();
  std::vector<std::string> names{name};
  for (Index j = 0; j < family.predictors() && family.is_categorical(); ++j)
    names.push_back(family.of_predictor(j).prefix + name);
  for (const auto& own : model.likelihoods().each()) {
    if (!own.family().prefix.empty()) names.push_back(own.family().prefix + name);
  }
  for_mean_parameters(model, [&](const std::string& own, const std::string& prefix) {
    if (own == name) names.insert(names.end(), {prefix + "intercept", prefix + "beta"});
  });
  return names;
}

}  // namespace

void set_prior(latent::Model& model, std::string_view statement) {
  const auto [name, call] = parts_of_prior(statement);
  if (horseshoe_in(call)) return;
  const latent::Prior prior = prior_of(call);
  const std::vector<std::string> names = names_for(name, model);
  std::vector<std::string> all, meant;
  for (const auto& [own, description] : model.priors()) {
    all.push_back(own);
    for (const std::string& wanted : names) {
      if (own == wanted || (stands_for_several(wanted, model) && own.starts_with(wanted + '_')))
        meant.push_back(own);
    }
  }
  if (meant.empty())
    throw Error(Error::Kind::prior, "the model has no parameter " + text::quote(name) +
                                        text::suggestion_or_list(name, all));
  model.set_priors(meant, prior);
}

void require_nonlinear_priors(const latent::Model& model) {
  std::string list;
  Index first = 0;
  const auto priors = model.priors();
  model.likelihoods().for_predictors([&](const auto& own, Index j) {
    const Index end = first + std::ssize(model.stack().coefficients_of(own.place().predictor + j));
    for (; first < end; ++first) {
      if (j >= own.family().kernel_predictors() && priors[first].second == "joint")
        list += (list.empty() ? "" : ", ") + priors[first].first;
    }
  });
  if (!list.empty())
    throw Error(Error::Kind::prior,
                "the coefficients of a nonlinear formula have no default prior; give one, such as "
                "normal(mean, sd), to " +
                    list);
}

}  // namespace fmala::formula::detail
