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
      {"gaussian", real, [](Y y) { return latent::gaussian(y.values); }},
      {"poisson", counts, [](Y y) { return latent::poisson(y.values); }},
      {"binomial", successes, [](Y y) { return latent::binomial(y.values, y.trials); }},
      {"negative_binomial", counts, [](Y y) { return latent::negative_binomial(y.values); }},
      {"probit", successes, [](Y y) { return latent::probit(y.values, y.trials); }},
      {"gamma", positive, [](Y y) { return latent::gamma(y.values); }},
      {"student", real, [](Y y) { return latent::student(y.values); }},
      {"cloglog", successes, [](Y y) { return latent::cloglog(y.values, y.trials); }},
      {"beta_binomial", successes, [](Y y) { return latent::beta_binomial(y.values, y.trials); }},
      {"beta", proportion, [](Y y) { return latent::beta(y.values); }},
      {"lognormal", positive, [](Y y) { return latent::lognormal(y.values); }},
      {"weibull", positive, [](Y y) { return latent::weibull(y.values); }},
      {"cumulative", ordered, [](Y y) { return latent::cumulative(y.values); }},
      {"cumulative_probit", ordered, [](Y y) { return latent::cumulative_probit(y.values); }},
      {"zero_inflated_poisson", counts,
       [](Y y) { return latent::zero_inflated_poisson(y.values); }},
      {"zero_inflated_negative_binomial", counts,
       [](Y y) { return latent::zero_inflated_negative_binomial(y.values); }},
      {"hurdle_poisson", counts, [](Y y) { return latent::hurdle_poisson(y.values); }},
      {"hurdle_negative_binomial", counts,
       [](Y y) { return latent::hurdle_negative_binomial(y.values); }},
      {"hurdle_gamma", not_negative, [](Y y) { return latent::hurdle_gamma(y.values); }},
      {"hurdle_lognormal", not_negative, [](Y y) { return latent::hurdle_lognormal(y.values); }}};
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
  static const std::map<std::string, std::string> ours{{"bernoulli", "binomial"},
                                                       {"logistic", "binomial"},
                                                       {"logit", "binomial"},
                                                       {"normal", "gaussian"},
                                                       {"t", "student"},
                                                       {"nb", "negative_binomial"},
                                                       {"nbinom2", "negative_binomial"},
                                                       {"negbinomial", "negative_binomial"},
                                                       {"quasipoisson", "negative_binomial"},
                                                       {"quasibinomial", "beta_binomial"},
                                                       {"ordinal", "cumulative"}};
  const auto meant = ours.find(name);
  throw Error(Error::Kind::family,
              "there is no family " + text::quote(name) +
                  (meant != ours.end() ? "; did you mean " + text::quote(meant->second) + '?'
                                       : text::suggestion_or_list(name, names)));
}

}  // namespace fmala::formula::detail
