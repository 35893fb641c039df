#include "formula/prediction/kept_terms.hpp"

#include <set>

#include "formula/statements.hpp"
#include "formula/terms.hpp"

namespace fmala::formula::detail {
namespace {

/// The same in two formulas, however they number their variables.
std::set<std::string> spellings_of(const Product& product, const Formula& formula) {
  std::set<std::string> all;
  for (const std::size_t k : product) all.insert(formula.variables[k].spelling());
  return all;
}

Formula formula_listing(const std::string& terms, const Conventions& conventions) {
  return {"y ~ " + (terms.empty() ? "1" : terms), conventions, {}};
}

/// What varies in a group and is wanted, of which there may be nothing.
Sum in_common(const GroupTerm& term, const Formula& formula, const GroupTerm& wanted,
              const Formula& listing) {
  Sum both{false};
  if (spellings_of(term.by, formula) != spellings_of(wanted.by, listing)) return both;
  both.intercept = term.varying.intercept && wanted.varying.intercept;
  for (const Product& own : term.varying.list) {
    for (const Product& other : wanted.varying.list) {
      if (spellings_of(own, formula) == spellings_of(other, listing)) both.list.push_back(own);
    }
  }
  return both;
}

/// A listed term may leave out the numbers that tune it, and not the columns that it is of.
bool is_meant_by(const Node& call, const Node& wanted) {
  const auto is_alike = [](const Node& own, const Node& other) {
    return own.spelling() == other.spelling() ||
           (is_omitted(other) && own.kind == Node::Kind::number);
  };
  return call.text == wanted.text &&
         std::equal(call.children.begin(), call.children.end(), wanted.children.begin(),
                    wanted.children.end(), is_alike);
}

}  // namespace

Formula KeptTerms::applied_to(Formula formula) const {
  if (all) return formula;
  const Formula listing = formula_listing(listed, formula.conventions);
  const auto has_column = [&](const Node& node) {
    return std::any_of(columns.begin(), columns.end(),
                       [&](const std::string& own) { return mentions(node, own); });
  };
  const auto strip = [&](RightSide& side) {
    for (GroupTerm& term : side.groups) {
      if (std::all_of(term.by.begin(), term.by.end(),
                      [&](std::size_t k) { return has_column(formula.variables[k]); }))
        continue;
      Sum kept{false};
      for (const GroupTerm& wanted : listing.groups) {
        const Sum own = in_common(term, formula, wanted, listing);
        kept.intercept = kept.intercept || own.intercept;
        kept.list.insert(kept.list.end(), own.list.begin(), own.list.end());
      }
      term.varying = std::move(kept);
    }
    std::erase_if(side.groups, [](const GroupTerm& term) {
      return !term.varying.intercept && term.varying.list.empty();
    });
    std::erase_if(side.components, [&](const Node& call) {
      return find_term(call)->domain != TermKind::Domain::curve && !has_column(call.children[0]) &&
             std::none_of(listing.components.begin(), listing.components.end(),
                          [&](const Node& wanted) { return is_meant_by(call, wanted); });
    });
  };
  strip(formula);
  std::for_each(formula.further.begin(), formula.further.end(), strip);
  return formula;
}

void KeptTerms::require_among(const std::deque<Formula>& formulas) const {
  const Formula listing = formula_listing(listed, formulas[0].conventions);
  if (!listing.fixed.list.empty() || !listing.offsets.empty())
    fail_at(listing.text, listing.right.place,
            "re_formula lists only groups, series and fields; the coefficients always stay");

  for (const GroupTerm& wanted : listing.groups) {
    bool intercept = !wanted.varying.intercept;
    std::set<std::set<std::string>> slopes;
    for (const Formula& formula : formulas) {
      for (const RightSide* side : formula.sides()) {
        for (const GroupTerm& term : side->groups) {
          const Sum own = in_common(term, formula, wanted, listing);
          intercept = intercept || own.intercept;
          for (const Product& slope : own.list) slopes.insert(spellings_of(slope, formula));
        }
      }
    }
    if (!intercept || slopes.size() < wanted.varying.list.size())
      fail_at(listing.text, wanted.place,
              "re_formula has effects here that the model does not have");
  }
  for (const Node& wanted : listing.components) {
    const auto has_it = [&](const RightSide* side) {
      return std::any_of(side->components.begin(), side->components.end(),
                         [&](const Node& call) { return is_meant_by(call, wanted); });
    };
    if (std::none_of(formulas.begin(), formulas.end(), [&](const Formula& formula) {
          const std::vector<const RightSide*> sides = formula.sides();
          return std::any_of(sides.begin(), sides.end(), has_it);
        }))
      listing.fail(wanted, "re_formula has a term here that the model does not have");
  }
}

}  // namespace fmala::formula::detail
