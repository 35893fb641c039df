#include "formula/families.hpp"

#include <fmala/formula/error.hpp>
#include <fmala/latent/families/beta.hpp>
#include <fmala/latent/families/binomial.hpp>
#include <fmala/latent/families/censored.hpp>
#include <fmala/latent/families/cloglog.hpp>
#include <fmala/latent/families/cumulative.hpp>
#include <fmala/latent/families/gamma.hpp>
#include <fmala/latent/families/gaussian.hpp>
#include <fmala/latent/families/hurdle.hpp>
#include <fmala/latent/families/lognormal.hpp>
#include <fmala/latent/families/negative_binomial.hpp>
#include <fmala/latent/families/poisson.hpp>
#include <fmala/latent/families/standard_errors.hpp>
#include <fmala/latent/families/student.hpp>
#include <fmala/latent/families/weibull.hpp>
#include <fmala/latent/families/weighted.hpp>
#include <fmala/latent/families/zero_inflated.hpp>

#include <map>

#include "text/words.hpp"

namespace fmala::formula::detail {

const std::vector<FamilyKind>& family_kinds() {
  using enum FamilyKind::Support;
  using Y = const Response&;
  static const std::vector<FamilyKind> all{
      {"gaussian", real, "identity", [](Y y) { return latent::gaussian(y.values); }},
      {"poisson", counts, "log", [](Y y) { return latent::poisson(y.values); }},
      {"binomial",
       successes,
       "logit",
       [](Y y) { return latent::binomial(y.values, y.trials); },
       {"binomial", "bernoulli"}},
      {"negative_binomial",
       counts,
       "log",
       [](Y y) { return latent::negative_binomial(y.values); },
       {"negative_binomial", "negbinomial", "nbinom2"}},
      {"probit",
       successes,
       "probit",
       [](Y y) { return latent::probit(y.values, y.trials); },
       {"binomial", "bernoulli"}},
      {"gamma", positive, "log", [](Y y) { return latent::gamma(y.values); }},
      {"student", real, "identity", [](Y y) { return latent::student(y.values); }},
      {"cloglog",
       successes,
       "cloglog",
       [](Y y) { return latent::cloglog(y.values, y.trials); },
       {"binomial", "bernoulli"}},
      {"beta_binomial",
       successes,
       "logit",
       [](Y y) { return latent::beta_binomial(y.values, y.trials); },
       {"beta_binomial", "betabinomial"}},
      {"beta", proportion, "logit", [](Y y) { return latent::beta(y.values); }},
      {"lognormal", positive, "log of y", [](Y y) { return latent::lognormal(y.values); }},
      {"weibull", positive, "log", [](Y y) { return latent::weibull(y.values); }},
      {"cumulative", ordered, "logit", [](Y y) { return latent::cumulative(y.values); }},
      {"cumulative_probit",
       ordered,
       "probit",
       [](Y y) { return latent::cumulative_probit(y.values); },
       {"cumulative"}},
      {"zero_inflated_poisson", counts, "log",
       [](Y y) { return latent::zero_inflated_poisson(y.values); }},
      {"zero_inflated_negative_binomial",
       counts,
       "log",
       [](Y y) { return latent::zero_inflated_negative_binomial(y.values); },
       {"zero_inflated_negative_binomial", "zero_inflated_negbinomial"}},
      {"hurdle_poisson", counts, "log", [](Y y) { return latent::hurdle_poisson(y.values); }},
      {"hurdle_negative_binomial",
       counts,
       "log",
       [](Y y) { return latent::hurdle_negative_binomial(y.values); },
       {"hurdle_negative_binomial", "hurdle_negbinomial"}},
      {"hurdle_gamma", not_negative, "log", [](Y y) { return latent::hurdle_gamma(y.values); }},
      {"hurdle_lognormal", not_negative, "log of y",
       [](Y y) { return latent::hurdle_lognormal(y.values); }}};
  return all;
}

latent::Family FamilyKind::of(const Response& y) const {
  latent::Family family = make(y);
  if (!y.censoring.empty()) family = latent::censored(family, y.censoring, y.upper);
  if (!y.errors.empty())
    family = latent::with_standard_errors(
        family, y.errors, y.errors_add_to_sigma ? latent::Sigma::added : latent::Sigma::absent);
  return y.weights.empty() ? family : latent::weighted(family, y.weights);
}

const FamilyKind& find_family(const std::string& name) {
  std::vector<std::string> names;
  for (const FamilyKind& family : family_kinds()) {
    if (family.name == name) return family;
    names.push_back(family.name);
  }
  // Other packages' names, whose spelling is nearer to that of another family.
  std::map<std::string, std::string> ours{{"logistic", "binomial"},
                                          {"logit", "binomial"},
                                          {"normal", "gaussian"},
                                          {"t", "student"},
                                          {"nb", "negative_binomial"},
                                          {"quasipoisson", "negative_binomial"},
                                          {"quasibinomial", "beta_binomial"},
                                          {"ordinal", "cumulative"}};
  for (const FamilyKind& family : family_kinds()) {
    for (const std::string& other : family.names_with_link) ours.emplace(other, family.name);
  }
  const auto meant = ours.find(name);
  throw Error(Error::Kind::family,
              "there is no family " + text::quote(name) +
                  (meant != ours.end() ? "; did you mean " + text::quote(meant->second) + '?'
                                       : text::suggestion_or_list(name, names)));
}

const FamilyKind& find_family(const std::string& name, const std::string& link) {
  std::string links;
  for (const FamilyKind& family : family_kinds()) {
    const std::vector<std::string>& others = family.names_with_link;
    if (others.empty() ? family.name != name : std::count(others.begin(), others.end(), name) == 0)
      continue;
    const std::string own = family.link == "log of y" ? "identity" : family.link;
    if (own == link) return family;
    links += (links.empty() ? "" : " or ") + ("link = \"" + own + '"');
  }
  if (links.empty()) links = "link = \"" + find_family(name).link + '"';
  throw Error(Error::Kind::family,
              "there is no family " + name + " with the link " + link + "; give it " + links);
}

}  // namespace fmala::formula::detail
