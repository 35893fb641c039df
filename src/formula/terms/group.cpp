#include "formula/terms/group.hpp"

#include <fmala/latent/components/group.hpp>

#include "formula/levels.hpp"
#include "text/ids.hpp"

namespace fmala::formula::detail {
namespace {

/// The combinations of levels that occur. `parts` are those of each of the product's variables.
Factor cells_of(const Variables& variables, const Product& product,
                const std::vector<Factor>& parts) {
  const std::vector<Node>& nodes = variables.formula().variables;
  Factor cells = parts[0];
  std::string key = nodes[product[0]].spelling(true);
  for (std::size_t k = 1; k < product.size(); ++k)
    cells = variables.crossed(
        key += ':' + nodes[product[k]].spelling(true), cells, parts[k],
        [](const std::string& outer, const std::string& inner) { return outer + ':' + inner; });
  return cells;
}

std::vector<Factor> factors_of(const Variables& variables, const Product& product) {
  std::vector<Factor> parts;
  for (const std::size_t k : product)
    parts.push_back(variables.factor(variables.formula().variables[k]));
  return parts;
}

/// Each entry of Cholesky's factor of a group's k by k covariance, for every draw. Its correlations
/// follow its sds, by columns.
std::vector<std::vector<double>> covariance_roots(const Draws& draws, Index first_sd, Index k,
                                                  bool correlated) {
  std::vector<std::vector<double>> roots(k * k, std::vector<double>(draws.size()));
  for (Index s = 0; s < draws.size(); ++s) {
    const auto root = [&](Index i, Index j) -> double& { return roots[i * k + j][s]; };
    for (Index j = 0, next = first_sd + k; j < k; ++j) {
      for (Index i = j; i < k; ++i) {
        double left = i == j ? 1 : correlated ? draws.of(next++)[s] : 0;
        for (Index m = 0; m < j; ++m) left -= root(i, m) * root(j, m);
        root(i, j) = i == j           ? std::sqrt(std::max(left, 0.0))
                     : root(j, j) > 0 ? left / root(j, j)
                                      : 0;
      }
    }
    for (Index i = 0; i < k * k; ++i) roots[i][s] *= draws.of(first_sd + i / k)[s];
  }
  return roots;
}

/// Adds the weighted sum of a new level's effects.
void add_drawn_effects(const std::vector<double>& weights,
                       const std::vector<std::vector<double>>& roots, Rng rng, double* eta) {
  const Index k = std::ssize(weights);
  Vector noise(std::ssize(roots[0]));
  for (Index j = 0; j < k; ++j) {
    rng.fill_normal(noise);
    for (Index i = j; i < k; ++i) {
      for (Index s = 0; s < noise.size(); ++s)
        eta[s] += weights[i] * roots[i * k + j][s] * noise[s];
    }
  }
}

}  // namespace

Group::Group(const GroupTerm& term, const std::vector<const Group*>& earlier, Training& training)
    : by(term.by), intercept(term.varying.intercept), correlated(term.correlated), term_(term) {
  const Variables& variables = training.variables;
  const Formula& f = variables.formula();
  const std::vector<Factor> parts = factors_of(variables, by);
  Factor found = cells_of(variables, by, parts);
  found.levels = as_labels(std::move(found.levels));
  if (term.relation) {
    related_ = training.sources.relationship(*term.relation, f);
    found = among_related(variables, found);
  }
  levels = std::move(found.levels);
  of_row = std::vector<int>(found.index.begin(), found.index.end());
  slopes = training.predictors.columns_of(term.varying);
  give_distinct_names(slopes, training.remarks);
  for (std::size_t k = 0; k < by.size(); ++k) {
    if (!related_) warn_of_spellings(variables, f.variables[by[k]], parts[k], training.remarks);
    name += (k == 0 ? "" : ":") + variables.name(f.variables[by[k]]);
  }
  for (Predictor& x : slopes) {
    if (f.conventions.default_priors().centres_far_slopes)
      x.origin = fmala::detail::origin_of_slope(
          {fmala::detail::to_vector(x.values), training.response.observed}, intercept, correlated);
  }
  if (levels.size() < 2)
    fail_at(f.text, term.place,
            "the group " + quote(name) + " has only one level; remove its term");
  if (slopes.size() + (intercept ? 1 : 0) > (correlated ? most_varying : 4 * most_varying)) {
    fail_at(f.text, term.place,
            "a group has a limit of " + std::to_string(most_varying) + " correlated columns, or " +
                std::to_string(4 * most_varying) + " with ||");
  }
  tell_apart(earlier, training);
  note_weak_spots(training);
}

/// With all the related levels, in their order. Newick's format may write a space as an underscore.
Factor Group::among_related(const Variables& rows, const Factor& found) const {
  const text::Ids ids(related_->names());
  Factor all{related_->names(), {}};
  for (const std::ptrdiff_t level : found.index) {
    std::string own = found.levels[level];
    if (!ids.find(own) && term_.relation->argument == "tree")
      std::replace(own.begin(), own.end(), ' ', '_');
    const std::optional<std::size_t> known = ids.find(own);
    if (!known)
      rows.reject(rows.formula().variables[by[0]], all.index.size(),
                  "is not in " + related_->relatives()->kind + ' ' + term_.relation->text +
                      suggestion(own, all.levels));
    all.index.push_back(static_cast<std::ptrdiff_t>(*known));
  }
  return all;
}

/// Where the same thing varies twice by one group, lme4 numbers the second term's group.
void Group::tell_apart(const std::vector<const Group*>& earlier, Training& training) {
  const auto arrays = [&] {
    std::vector<std::string> names(intercept ? 1 : 0, "r_" + name);
    for (const Predictor& x : slopes) names.push_back("r_" + name + '_' + x.name);
    return names;
  };
  const std::string plain = name;
  for (int copy = 1; !training.claim(arrays()); ++copy) name = plain + '.' + std::to_string(copy);
  if (name == plain) return;
  const bool repeats = std::any_of(earlier.begin(), earlier.end(), [&](const Group* other) {
    return other->name == plain && !other->related_ && !related_;
  });
  training.remarks.note(repeats ? "two terms let the same effect vary by " + plain +
                                      ", so their sds share one variance; the later is named " +
                                      name + ". For a slope alone, write (0 + x | " + plain + ')'
                                : "the group " + plain + " is named " + name +
                                      ", since another term has its names");
}

/// Terms that are valid, but leave two sds to share one variance.
void Group::note_weak_spots(const Training& training) const {
  constexpr double far = 3;  // ranges of the predictor, from 0 to its middle
  if (training.family.support == FamilyKind::Support::real && intercept &&
      !training.side.parameter && !related_ &&
      (training.response.errors.empty() || training.response.errors_add_to_sigma) &&
      levels.size() == training.variables.rows())
    training.remarks.note("the group " + quote(name) +
                          " has one row for each level, so the data cannot tell its sd from sigma");
  for (const Predictor& x : slopes) {
    const auto [low, high] = std::minmax_element(x.values.begin(), x.values.end());
    const double middle = *low / 2 + *high / 2;
    if (!intercept || !(*high > *low)) continue;
    if (x.origin != 0) {
      training.remarks.note("0 is far from the values of " + x.name + ", so the intercepts of " +
                            quote(name) + ", with their sd and correlation, are at its mean, " +
                            fmala::detail::number(x.origin, 6));
      continue;
    }
    if (!(std::abs(middle) > far * (*high - *low))) continue;
    training.remarks.note("the intercepts of " + quote(name) + " and their prior are at " + x.name +
                          " = 0, far from its values, which run from " + spell(*low) + " to " +
                          spell(*high) + "; centre it, with I(...) or scale(...)");
  }
}

void Group::add_to(std::vector<latent::Component>& components) const {
  components.push_back(made_when_needed([this] {
    latent::Varying varying{
        .intercept = intercept, .correlated = correlated, .related = related_, .id = term_.id};
    for (const Predictor& x : slopes) varying.slopes.push_back({x.name, x.values});
    Factor in_rows{levels, {of_row.begin(), of_row.end()}};
    if (related_) in_rows = tidied(std::move(in_rows));
    return latent::group(name, {std::move(in_rows.levels), std::move(in_rows.index)},
                         std::move(varying));
  }));
}

std::optional<Term::Cells> Group::cells() const {
  if (!intercept) return {};
  return Cells{name, {of_row.begin(), of_row.end()}};
}

Effects Group::build(const Variables& rows, Remarks& remarks) const {
  const std::vector<Factor> parts = factors_of(rows, by);
  for (std::size_t k = 0; k < by.size() && !related_; ++k)
    warn_of_new_spellings(rows, rows.formula().variables[by[k]], parts[k], remarks);
  Factor found = cells_of(rows, by, parts);
  if (related_) found = among_related(rows, found);
  const Index fitted = std::ssize(levels);
  if (const Index added = std::ssize(found.levels) - fitted; added > 0)
    remarks.note_new_levels(
        fmala::detail::join({"new levels of ", name, " are drawn from its distribution: ", added,
                             ", such as ", quote(found.levels[fitted])}));
  const Sum& wanted = rows.formula().group_like(term_)->varying;
  std::vector<bool> stays(intercept ? 1 : 0, wanted.intercept);
  NewPredictors columns({}, rows);
  for (const Predictor& x : slopes) {
    Product product;
    for (const Predictor::Part& part : x.parts) product.push_back(part.variable);
    stays.push_back(std::count(wanted.list.begin(), wanted.list.end(), product) > 0);
    if (stays.back()) columns.read(x, rows);
  }
  return [this, fitted, stays, columns, own = std::move(found)](const Draws& draws) {
    const Place::Shared all =
        place.shared.value_or(Place::Shared{place.parameter, std::ssize(stays)});
    return [&, before = place.parameter - all.first_sd, k = all.columns,
            array = place.shared
                        ? "shared " + term_.id
                        : draws.prefix + "r_" + name + (intercept ? "" : '_' + slopes[0].name),
            roots = covariance_roots(draws, all.first_sd, all.columns, correlated)](Index row,
                                                                                    double* eta) {
      std::vector<double> weights = weights_in(columns, stays, row);
      const Index level = own.index[row];
      for (Index a = 0; a < std::ssize(weights) && level < fitted; ++a)
        add_times(weights[a], draws.of(place.effect + a * fitted + level), draws.size(), eta);
      if (level < fitted) return;
      weights.insert(weights.begin(), before, 0);
      weights.resize(k);
      add_drawn_effects(weights, roots, generator_for(array, own.levels[level]), eta);
    };
  };
}

std::vector<double> Group::weights_in(const NewPredictors& columns, const std::vector<bool>& stays,
                                      Index row) const {
  std::vector<double> weights(intercept ? 1 : 0, stays[0] ? 1 : 0);
  for (const Predictor& x : slopes)
    weights.push_back(stays[weights.size()] ? columns.value(x, row) : 0);
  return weights;
}

bool Group::is_in(const Formula& formula) const { return formula.group_like(term_) != nullptr; }

}  // namespace fmala::formula::detail
