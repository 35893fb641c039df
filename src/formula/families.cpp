#include "formula/families.hpp"

#include <fmala/formula/error.hpp>
#include <fmala/latent/families/binomial.hpp>
#include <fmala/latent/families/gamma.hpp>
#include <fmala/latent/families/gaussian.hpp>
#include <fmala/latent/families/negative_binomial.hpp>
#include <fmala/latent/families/poisson.hpp>
#include <fmala/latent/families/student.hpp>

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
      {"student", real, [](Y y) { return latent::student(y.values); }}};
  return all;
}

const FamilyKind& find_family(const std::string& name) {
  std::vector<std::string> names;
  for (const FamilyKind& family : family_kinds()) {
    if (family.name == name) return family;
    names.push_back(family.name);
  }
  throw Error(Error::Kind::family,
              "there is no family " + text::quote(name) + text::suggestion(name, names));
}

}  // namespace fmala::formula::detail
