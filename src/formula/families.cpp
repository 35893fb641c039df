#include "formula/families.hpp"

#include <fmala/formula/error.hpp>
#include <fmala/latent/families/acat.hpp>
#include <fmala/latent/families/beta.hpp>
#include <fmala/latent/families/binomial.hpp>
#include <fmala/latent/families/categorical.hpp>
#include <fmala/latent/families/censored.hpp>
#include <fmala/latent/families/cloglog.hpp>
#include <fmala/latent/families/cumulative.hpp>
#include <fmala/latent/families/gamma.hpp>
#include <fmala/latent/families/gaussian.hpp>
#include <fmala/latent/families/hurdle.hpp>
#include <fmala/latent/families/inverse_gaussian.hpp>
#include <fmala/latent/families/lognormal.hpp>
#include <fmala/latent/families/negative_binomial.hpp>
#include <fmala/latent/families/ordered_beta.hpp>
#include <fmala/latent/families/poisson.hpp>
#include <fmala/latent/families/shifted_lognormal.hpp>
#include <fmala/latent/families/sratio.hpp>
#include <fmala/latent/families/standard_errors.hpp>
#include <fmala/latent/families/student.hpp>
#include <fmala/latent/families/truncated.hpp>
#include <fmala/latent/families/tweedie.hpp>
#include <fmala/latent/families/weibull.hpp>
#include <fmala/latent/families/weighted.hpp>
#include <fmala/latent/families/with_link.hpp>
#include <fmala/latent/families/zero_inflated.hpp>

#include <map>

#include <fmala/latent/families/cox.hpp>
#include "text/words.hpp"

namespace fmala::formula::detail {

using fmala::detail::function_of;
using latent::Link;

const std::vector<FamilyKind>& family_kinds() {
  using enum FamilyKind::Support;
  using Y = const Response&;
  static const std::vector<FamilyKind> all{
      {"gaussian", real, Link::identity, [](Y y) { return latent::gaussian(y.values); }},
      {"poisson", counts, Link::log, [](Y y) { return latent::poisson(y.values); }},
      {"binomial",
       successes,
       Link::logit,
       [](Y y) { return latent::binomial(y.values, y.trials); },
       {"binomial", "bernoulli"}},
      {"negative_binomial",
       counts,
       Link::log,
       [](Y y) { return latent::negative_binomial(y.values); },
       {"negative_binomial", "negbinomial", "nbinom2"}},
      {"probit",
       successes,
       Link::probit,
       [](Y y) { return latent::probit(y.values, y.trials); },
       {"binomial", "bernoulli"}},
      {"gamma", positive, Link::log, [](Y y) { return latent::gamma(y.values); }},
      {"student", real, Link::identity, [](Y y) { return latent::student(y.values); }},
      {"cloglog",
       successes,
       Link::cloglog,
       [](Y y) { return latent::cloglog(y.values, y.trials); },
       {"binomial", "bernoulli"}},
      {"beta_binomial",
       successes,
       Link::logit,
       [](Y y) { return latent::beta_binomial(y.values, y.trials); },
       {"beta_binomial", "betabinomial"}},
      {"beta", proportion, Link::logit, [](Y y) { return latent::beta(y.values); }},
      {"lognormal", positive, Link::identity, [](Y y) { return latent::lognormal(y.values); }},
      {"weibull", positive, Link::log, [](Y y) { return latent::weibull(y.values); }},
      {"cumulative", ordered, Link::logit, [](Y y) { return latent::cumulative(y.values); }},
      {"cumulative_probit",
       ordered,
       Link::probit,
       [](Y y) { return latent::cumulative_probit(y.values); },
       {"cumulative"}},
      {"zero_inflated_poisson", counts, Link::log,
       [](Y y) { return latent::zero_inflated_poisson(y.values); }},
      {"zero_inflated_negative_binomial",
       counts,
       Link::log,
       [](Y y) { return latent::zero_inflated_negative_binomial(y.values); },
       {"zero_inflated_negative_binomial", "zero_inflated_negbinomial"}},
      {"hurdle_poisson", counts, Link::log, [](Y y) { return latent::hurdle_poisson(y.values); }},
      {"hurdle_negative_binomial",
       counts,
       Link::log,
       [](Y y) { return latent::hurdle_negative_binomial(y.values); },
       {"hurdle_negative_binomial", "hurdle_negbinomial"}},
      {"hurdle_gamma", not_negative, Link::log, [](Y y) { return latent::hurdle_gamma(y.values); }},
      {"hurdle_lognormal", not_negative, Link::identity,
       [](Y y) { return latent::hurdle_lognormal(y.values); }},
      {"sratio", ordered, Link::logit, [](Y y) { return latent::sratio(y.values); }},
      {"sratio_probit",
       ordered,
       Link::probit,
       [](Y y) { return latent::sratio(y.values, Link::probit); },
       {"sratio"}},
      {"sratio_cloglog",
       ordered,
       Link::cloglog,
       [](Y y) { return latent::sratio(y.values, Link::cloglog); },
       {"sratio"}},
      {"acat", ordered, Link::logit, [](Y y) { return latent::acat(y.values); }},
      {"categorical", unordered, Link::logit,
       [](Y y) { return latent::categorical(y.values, y.categories); }},
      {"inverse_gaussian",
       positive,
       Link::log,
       [](Y y) { return latent::inverse_gaussian(y.values); },
       {"inverse.gaussian"}},
      {"shifted_lognormal", positive, Link::identity,
       [](Y y) { return latent::shifted_lognormal(y.values); }},
      {"ordered_beta",
       zero_to_one,
       Link::logit,
       [](Y y) { return latent::ordered_beta(y.values); },
       {"ordered_beta", "ordbeta"}},
      {"tweedie", not_negative, Link::log,
       [](Y y) {
         return latent::Family(fmala::detail::tweedie_likelihood(fmala::detail::to_vector(y.values),
                                                                 y.fitted_rows()));
       }},
      {"cox", not_negative, Link::log, [](Y y) {
         latent::FollowUp rows{y.censoring, y.least};
         if (!y.strata.empty()) rows.strata.emplace(y.strata_names, y.strata);
         return latent::Family(fmala::detail::cox_likelihood(fmala::detail::to_vector(y.values),
                                                             rows, y.fitted_rows()));
       }}};
  return all;
}

namespace {

/// An ordinal family knows its categories by their numbers, from the least that occurs.
latent::Family with_names(fmala::detail::Likelihood family, const Response& y) {
  const Index row = y.observed[0];
  std::copy_n(
      y.categories.begin() + fmala::detail::nearest_index(y.values[row] - family.extra[row]) - 1,
      family.categories.size(), family.categories.begin());
  return family;
}

}  // namespace

latent::Family FamilyKind::of(const Response& y) const {
  latent::Family family = has_categories() ? make(y) : latent::with_link(make(y), link);
  if (support == Support::ordered && !y.categories.empty())
    family = with_names(family.likelihood(), y);
  if (!y.censoring.empty() && !is_of_hazards())
    family = latent::censored(family, y.censoring, y.upper);
  if ((!y.least.empty() || !y.most.empty()) && !is_of_hazards())
    family = latent::truncated(family, y.least, y.most);
  if (!y.errors.empty())
    family = latent::with_standard_errors(
        family, y.errors, y.errors_add_to_sigma ? latent::Sigma::added : latent::Sigma::absent);
  return y.weights.empty() ? family : latent::weighted(family, y.weights);
}

namespace {

const FamilyKind& family_named(const std::string& name) {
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
                                          {"coxph", "cox"},
                                          {"nb", "negative_binomial"},
                                          {"quasipoisson", "negative_binomial"},
                                          {"quasibinomial", "beta_binomial"},
                                          {"ordinal", "cumulative"},
                                          {"multinomial", "categorical"}};
  for (const FamilyKind& family : family_kinds()) {
    for (const std::string& other : family.names_with_link) ours.emplace(other, family.name);
  }
  const auto meant = ours.find(name);
  throw Error(Error::Kind::family,
              "there is no family " + text::quote(name) +
                  (meant != ours.end() ? "; did you mean " + text::quote(meant->second) + '?'
                                       : text::suggestion_or_list(name, names)));
}

Link link_named(std::string name) {
  std::erase_if(name, [](char c) { return c == ' ' || c == '"' || c == '\''; });
  if (name.starts_with("link=")) name.erase(0, name.find('=') + 1);
  std::vector<std::string> names;
  for (const auto& link : fmala::detail::link_functions) {
    if (link.name == name) return static_cast<Link>(names.size());
    names.emplace_back(link.name);
  }
  throw Error(Error::Kind::family,
              "there is no link " + text::quote(name) + text::suggestion_or_list(name, names));
}

/// Where a family has this link of its own, that family. Otherwise the first of the name that can
/// change its link.
FamilyKind family_with_link(const std::string& name, Link link) {
  std::vector<FamilyKind> alike;
  for (const FamilyKind& family : family_kinds()) {
    const std::vector<std::string>& others = family.names_with_link;
    if (family.name == name || std::count(others.begin(), others.end(), name) > 0)
      alike.push_back(family);
  }
  if (alike.empty()) alike = {family_named(name)};
  std::vector<std::string> links;
  for (const FamilyKind& family : alike) {
    if (family.link == link) return family;
    links.emplace_back(function_of(family.link).name);
  }
  FamilyKind first = alike.front();
  const bool is_free = !first.is_of_logs() && !first.is_of_hazards() && !first.has_categories() &&
                       first.support != FamilyKind::Support::zero_to_one;
  for (std::size_t k = 0; is_free && k < fmala::detail::link_functions.size(); ++k) {
    if (!fmala::detail::can_replace(first.link, static_cast<Link>(k))) continue;
    if (static_cast<Link>(k) == link) {
      first.link = link;
      return first;
    }
    const std::string other = function_of(static_cast<Link>(k)).name;
    if (std::count(links.begin(), links.end(), other) == 0) links.push_back(other);
  }
  std::string list;
  for (const std::string& own : links) list += (list.empty() ? "" : ", ") + own;
  throw Error(Error::Kind::family, "the family " + name + " cannot have the link " +
                                       function_of(link).name + "; it can have " + list);
}

}  // namespace

FamilyKind find_family(const std::string& text) {
  const std::size_t open = text.find('(');
  if (open == std::string::npos || !text.ends_with(')')) return family_named(text);
  const std::string name(text::trim(std::string_view(text).substr(0, open))),
      link = text.substr(open + 1, text.size() - open - 2);
  return link.empty() ? family_named(name) : family_with_link(name, link_named(link));
}

std::string spell_family(const std::string& name, const std::string& link) {
  const FamilyKind found = family_with_link(name, link_named(link));
  return find_family(found.name).link == found.link ? found.name : found.name + '(' + link + ')';
}

}  // namespace fmala::formula::detail
