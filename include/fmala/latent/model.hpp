#pragma once

#include "fmala/latent/assembly/definition.hpp"
#include "fmala/latent/assembly/multilevel.hpp"
#include "fmala/latent/assembly/other_terms.hpp"
#include "fmala/latent/assembly/priors.hpp"
#include "fmala/latent/assembly/row_law.hpp"
#include "fmala/latent/assembly/values.hpp"
#include "fmala/latent/family.hpp"
#include "fmala/run/chains/problem.hpp"
#include "fmala/run/compat/former_scales.hpp"
#include "fmala/run/plan/regression.hpp"

namespace fmala::latent {

/// A latent Gaussian model, for `sample`. Its fit reports the parameters (coefficients, then
/// hyperparameters), each component's effects, and each row's linear predictor eta. Copies are
/// cheap.
class [[FMALA_WIDTH_TAG]] Model {
 public:
  [[gnu::cold]] Model(Family family, const std::vector<Component>& components,
                      std::vector<Predictor> further = {})
      : Model(std::move(family), components, std::move(further), detail::Defaults()) {}

  /// For the library's use.
  [[gnu::cold]] Model(Family family, std::vector<Component> components,
                      std::vector<Predictor> further, const detail::Defaults& defaults)
      : Model(std::make_shared<const detail::Definition>(detail::Definition{
                  std::move(family.likelihood_), std::move(components), std::move(further)}),
              defaults) {}

  /// Replaces the prior of the parameter with this name. The intercept's is of its value at the
  /// predictors' means. cor_<group> stands for all of a group's correlations.
  [[gnu::cold]] Model& set_prior(const std::string& name, const Prior& prior) {
    return set_priors({name}, prior);
  }

  /// The same prior for each of these. For many coefficients that is far quicker than one by one.
  [[gnu::cold]] Model& set_priors(const std::vector<std::string>& names, const Prior& prior) {
    std::vector<std::vector<Index>> chosen(coefficients_->each.size());
    for (const std::string& name : names) {
      if (!prior.log_density)
        detail::fail({"fmala::latent: the prior for ", name, " has no function"});
      if (name == detail::threshold_name && family().is_ordinal()) {
        set_threshold_prior(prior);
      } else if (!choose_coefficient(name, chosen)) {
        set_hyperparameter_prior(name, prior);
      }
    }
    set_coefficient_priors(chosen, prior);
    for (const std::string& name : names) given_priors_[name] = prior;
    return *this;
  }

  /// Also reports log_lik[k], the log likelihood of the k-th row that has a response.
  Model& report_log_likelihood(bool wanted = true) {
    pointwise_ = wanted;
    return *this;
  }

  /// Names the rows' predictors eta[number], as when they are some of the rows of a larger table.
  [[gnu::cold]] Model& number_rows(std::vector<Index> numbers) {
    if (detail::count(numbers) != rows())
      detail::fail({"fmala::latent: there are ", numbers.size(), " numbers for ", rows(), " rows"});
    row_numbers_ = std::make_shared<const std::vector<Index>>(std::move(numbers));
    return *this;
  }

  /// The name and the description of each prior. The coefficients' default is "joint".
  [[gnu::cold]] std::vector<std::pair<std::string, std::string>> priors() const {
    return named_priors().list();
  }

  /// The family, the components and the priors, on a line each.
  [[gnu::cold]] std::string describe() const {
    std::string text =
        detail::join({"family ", family().name,
                      family().through_link
                          ? detail::join({"(", detail::function_of(family().mu().link).name, ")"})
                          : "",
                      ": ", rows(), " rows, ", a_->observations.rows(), " with a response\n"});
    for (const Placed& part : a_->stack.parts) {
      if (!part.description.empty()) text += "  " + part.description + '\n';
    }
    return text + "priors\n" + named_priors().describe();
  }

  /// How many of the reported values are parameters. `sample` keeps the draws of these, unless
  /// Options::keep says otherwise; all values have moments.
  Index parameter_count() const { return coefficients_->size() + hyper_.size(); }

  /// How many effects follow them. Then come the rows' predictors: eta, and any such as sigma_eta.
  Index effect_count() const {
    Index total = 0;
    for (const Placed& part : a_->stack.parts)
      total += part.arrays.empty() ? 0 : part.effects.size();
    return total;
  }

  /// Where the values named array[...] are among the reported ones, as for "eta" or "rw1_t".
  [[gnu::cold]] std::vector<Index> indices(const std::string& array) const {
    std::vector<Index> found;
    std::string list;
    Index first = parameter_count();
    for_arrays([&](const std::string& name, Index size, const std::string* /*labels*/) {
      for (Index k = 0; k < size && name == array; ++k) found.push_back(first + k);
      list += (list.empty() ? "" : ", ") + name;
      first += size;
    });
    if (found.empty())
      detail::fail<std::out_of_range>(
          {"fmala::latent: no array is named '", array, "'; there are ", list});
    return found;
  }

  /// A new response for every row, from one draw of all the reported values.
  Vector predict(const Vector& values, Rng& rng) const {
    if (!family().draw)
      detail::fail({"fmala::latent: a custom family cannot be drawn from; use eta"});
    return for_rows(values, [&](const detail::RowLaw& law, const detail::RowFacts& row) {
      return law.draw(row, rng);
    });
  }

  /// The mean of each row's response, given one draw of all the reported values. A category counts
  /// as its number.
  Vector expected_response(const Vector& values) const {
    if (!family().mean) detail::fail({"fmala::latent: a custom family has no known mean; use eta"});
    return for_rows(values, [](const detail::RowLaw& law, const detail::RowFacts& row) {
      return law.mean(row);
    });
  }

  // What `sample` needs. A position is the hyperparameters, unconstrained, with any held
  // coefficients, and then the unknowns in units of the library's choosing.

  using Field = detail::LatentField;

  /// The fit's warnings about the priors. `draws` has a column for each parameter.
  [[gnu::cold]] std::vector<Warning> review(const Matrix& draws) const {
    return named_priors().review(draws);
  }
  std::vector<std::string> prior_conflicts(const Matrix& draws) const {
    return detail::texts_in_cpp(review(draws));
  }

  /// For resuming a run of an earlier release: the same model under its default priors.
  Model with_earlier_defaults() const { return with(detail::earlier_defaults()); }

  /// The model as the release that began a run made it.
  [[gnu::cold]] Model as_begun(const detail::Origin& origin) const {
    detail::Defaults defaults = origin.defaults();
    if (defaults == detail::Defaults()) return *this;
    const auto is_on_knots = [](const Placed& part) { return part.is_on_knots; };
    if (std::none_of(a_->stack.parts.begin(), a_->stack.parts.end(), is_on_knots))
      defaults.long_walks_on_knots = defaults_.long_walks_on_knots;  // which saves an assembly
    return with(defaults);
  }

  Index dimension() const { return hyper_.dimension() + a_->stack.unknowns; }
  const Parameters& parameters() const { return hyper_.parameters(); }

  detail::Conditional<Sparse> conditional(Vector theta,
                                          const detail::HeldTerms* others = nullptr) const {
    const double log_jacobian = hyper_.constrain_in_place(theta);
    return {
        .field = detail::Evaluator<Sparse>(
            Field(a_, coefficients_, theta, hyper_.log_prior(theta), others)),
        .log_jacobian = log_jacobian,
        .zero_sums = a_->zero_sums.empty() ? nullptr : &a_->zero_sums,
        .skip_derivative_check = true,
        .rival_mode = [this](const Vector& at, Index k) { return hyper_.with_other_sign(at, k); }};
  }

  /// If it has only coefficients and groups.
  [[gnu::cold]] std::optional<detail::MultilevelModel> multilevel() const {
    std::optional<detail::MultilevelModel> groups =
        detail::as_multilevel(a_, coefficients_, hyper_);
    return groups && groups->other_unknowns.empty() ? groups : std::nullopt;
  }

  [[gnu::cold]] detail::RegressionOffer offer() const {
    return {detail::as_multilevel(a_, coefficients_, hyper_), [this] { return other_terms(); },
            a_->pattern, rows(), parameter_count()};
  }

  /// If the hyperparameters have a better one than their own.
  [[gnu::cold]] std::optional<detail::SampledScale> sampled_scale() const {
    const auto shared = a_->stack.shared_variance(a_->observations.rows());
    if (!shared || !family().has_sigma() || !hyper_.can_share(*shared)) return {};
    return detail::SampledScale{[own = *shared](double* theta) { own.to_sampled(theta); },
                                [own = *shared](double* theta) { own.from_sampled(theta); }};
  }

  /// Tells a problem that owns it what is kept and reviewed, and which values belong to rows.
  /// log_lik needs every row at every draw.
  [[gnu::cold]] void complete(detail::Problem& problem) const {
    problem.usually_kept = parameter_count();
    problem.review = [this](const Matrix& draws) { return review(draws); };
    problem.former_scales = detail::former_scales([this] { return multilevel(); }, sampled_scale());
    problem.unidentified = unidentified();
    problem.boundary = detail::boundary_of(family());
    if (!reports_rows_on_demand() || !problem.origin.reports_rows_in_turns()) return;
    problem.rows.first = parameter_count() + effect_count();
    problem.rows.report = [a = a_, coefficients = coefficients_, hyper = hyper_](
                              const double* position, Index first, Index count, double* out) {
      detail::ReportedValues{*a, *coefficients, hyper}.write(position, first, count, out);
    };
  }

  /// Otherwise each snapshot holds every value.
  bool reports_rows_on_demand() const { return !pointwise_ && !a_->held; }
  const detail::Stack& stack() const { return a_->stack; }
  const detail::Observations& observations() const { return a_->observations; }
  detail::RowLaw row_law() const { return {family(), coefficients_->size()}; }

  [[gnu::cold]] std::vector<std::string> names() const {
    std::vector<std::string> all;
    all.reserve(log_lik_start() + (pointwise_ ? rows() : 0));
    for (const detail::Coefficients& own : coefficients_->each) {
      for (Index j = family().is_ordinal() ? 1 : 0; j < own.size(); ++j) all.push_back(own.name(j));
    }
    if (family().is_ordinal()) all.push_back(detail::join({detail::threshold_name, "[1]"}));
    for (const Hyperparameter& h : hyper_.list()) all.push_back(h.name);
    for_arrays([&](const std::string& name, Index size, const std::string* labels) {
      const bool renumbered = row_numbers_ && labels == nullptr && name != "log_lik";
      for (Index k = 0; k < size; ++k) {
        const Index number = renumbered ? (*row_numbers_)[k] : k + 1;
        all.push_back(
            detail::join({name, "[", labels != nullptr ? detail::Piece(labels[k]) : number, "]"}));
      }
    });
    return all;
  }

  /// `out` has a place for each name.
  void report(const Vector& position, Vector& out) const {
    if (!a_->held) return report_whole(position, out);
    Vector whole = position;
    a_->held->insert(&position[hyper_.size()], &whole[hyper_.dimension()]);
    report_whole(whole, out);
  }

 private:
  using Placed = detail::Stack::Placed;

  [[gnu::cold]] Model(std::shared_ptr<const detail::Definition> definition,
                      const detail::Defaults& defaults)
      : definition_(std::move(definition)),
        defaults_(defaults),
        a_(definition_->assemble(defaults, /*dense_coefficients=*/false)),
        coefficients_(a_, &a_->coefficients) {
    std::vector<Hyperparameter> all = family().hyperparameters;
    for (const Placed& part : a_->stack.parts)
      all.insert(all.end(), part.hyperparameters.begin(), part.hyperparameters.end());
    hyper_ = detail::Hyperparameters(std::move(all), held_count());
    if (hyper_.size() == 0 && !a_->zero_sums.empty())
      detail::fail({"fmala::latent: a model with a sum-to-zero constraint needs a hyperparameter"});
    if (family().is_ordinal()) set_threshold_prior(detail::default_threshold_prior());
  }

  [[gnu::cold]] Model with(const detail::Defaults& defaults) const {
    if (defaults_ == defaults) return *this;
    Model other(definition_, defaults);
    for (const auto& [name, prior] : given_priors_) other.set_prior(name, prior);
    other.row_numbers_ = row_numbers_;
    return other.report_log_likelihood(pointwise_);
  }

  /// The model without its groups, whose effects it is told.
  [[gnu::cold]] detail::LatentOffer<Sparse> other_terms() const {
    detail::Definition rest{definition_->family, {}, {}};
    for (Index k = 0; k < detail::count(definition_->components); ++k) {
      const auto is_group = [&](const Placed& part) { return part.component == k && part.levels; };
      if (std::none_of(a_->stack.parts.begin(), a_->stack.parts.end(), is_group))
        rest.components.push_back(definition_->components[k]);
    }
    Model own(std::make_shared<const detail::Definition>(std::move(rest)), defaults_);
    for (const auto& [name, text] : own.priors()) {
      if (given_priors_.contains(name)) own.set_prior(name, given_priors_.at(name));
    }
    const auto make_factory = [own, whole = a_](detail::Placement& placement) {
      const auto groups = std::make_shared<detail::HeldGroups>(whole);
      placement = {groups->places,
                   [groups](const Vector& position) { groups->condition_on(position); }};
      return [own, groups](const Vector& theta) { return own.conditional(theta, &groups->held); };
    };
    return {make_factory, own.hyper_.size(), own.a_->stack.unknowns, false,
            own.sampled_scale().value_or(detail::SampledScale())};
  }

  const detail::Likelihood& family() const { return a_->observations.family(); }
  detail::NamedPriors named_priors() const { return {*a_, *coefficients_, hyper_}; }
  Index rows() const { return a_->rows(); }
  Index log_lik_start() const {
    return parameter_count() + effect_count() +
           rows() * detail::count(a_->observations.predictors());
  }

  /// A prior of the user's own may settle sigma.
  [[gnu::cold]] std::optional<Warning> unidentified() const {
    if (!family().has_sigma() || family().hyperparameters.size() > 1 ||
        given_priors_.contains("sigma"))
      return {};
    for (const Placed& part : a_->stack.parts) {
      if (part.predictor != 0 || part.mimics_residuals.empty()) continue;
      return Warning{"sigma is not identified: the effects of the group " + part.mimics_residuals +
                         " can fit each of its rows, so the data cannot tell sigma from their sds "
                         "and correlations, and more draws will not help.",
                     "Let fewer effects vary, or give sigma a narrow prior. The coefficients are "
                     "not affected."};
    }
    return {};
  }

  Index held_count() const { return a_->held ? a_->held->size() : 0; }

  void report_whole(const Vector& position, Vector& out) const {
    const detail::ReportedValues values{*a_, *coefficients_, hyper_};
    values.write(position.data(), 0, log_lik_start(), out.data());
    if (!pointwise_) return;
    const Vector theta =
        a_->observations.family_theta(values.natural_hyperparameters(position.data()).data());
    a_->observations.pointwise(theta, position.data() + hyper_.dimension(), &out[log_lik_start()]);
  }

  /// Adds it to its predictor's list, if there is one of this name.
  [[gnu::cold]] bool choose_coefficient(const std::string& name,
                                        std::vector<std::vector<Index>>& chosen) const {
    for (std::size_t k = 0; k < chosen.size(); ++k) {
      for (Index j = 0; j < coefficients_->each[k].size(); ++j) {
        if (named_priors().name_of(coefficients_->each[k], j) != name) continue;
        chosen[k].push_back(j);
        return true;
      }
    }
    return false;
  }

  /// A prior of its own can tie a coefficient to others that no row has beside it.
  [[gnu::cold]] void set_coefficient_priors(const std::vector<std::vector<Index>>& chosen,
                                            const Prior& prior) {
    auto changed =
        std::make_shared<detail::AllCoefficients>(coefficients_->with_prior(chosen, prior));
    bool fits = true;
    changed->for_pairs([&](Index a, Index b) { fits = fits && a_->pattern.slot(a, b) >= 0; });
    if (!fits) a_ = definition_->assemble(defaults_, /*dense_coefficients=*/true);
    changed->wire(a_->pattern);
    coefficients_ = std::move(changed);
  }

  [[gnu::cold]] void set_threshold_prior(const Prior& each) {
    const detail::ThresholdPrior prior(each, family().thresholds());
    set_coefficient_priors({{0}}, prior.intercept);
    hyper_.family_prior = prior.of_gaps;
  }

  [[gnu::cold]] void set_hyperparameter_prior(const std::string& name, const Prior& prior) {
    std::vector<Hyperparameter> all = hyper_.list();
    bool found = false;
    for (Index k = 0; k < hyper_.size(); ++k) {
      if (name.empty() || named_priors().name_of(k) != name) continue;
      all[k].prior = prior;
      found = true;
    }
    if (!found) {
      std::string list;
      for (const auto& [own, text] : priors()) list += (list.empty() ? "" : ", ") + own;
      detail::fail({"fmala::latent: no prior is named '", name, "'; there are ", list});
    }
    detail::Hyperparameters changed(std::move(all), held_count());
    changed.family_prior = hyper_.family_prior;
    hyper_ = std::move(changed);
  }

  Vector for_rows(
      const Vector& values,
      const std::function<double(const detail::RowLaw&, const detail::RowFacts&)>& value_of) const {
    if (values.size() < log_lik_start())
      detail::fail({"fmala::latent: a prediction needs all the reported values, and was given ",
                    values.size()});
    const std::vector<detail::LinearPredictor>& predictors = a_->observations.predictors();
    const double* const first = values.data() + parameter_count() + effect_count();
    detail::RowLaw law = row_law();
    law.set_parameters(values.data() + law.first_parameter());
    Vector out(rows());
    for (Index i = 0; i < rows(); ++i) {
      for (Index j = 0; j < detail::count(predictors); ++j)
        law.set_predictor(j, first[j * rows() + i] + predictors[j].offset[i]);
      out[i] = value_of(law, family().facts(i));
    }
    return out;
  }

  /// Calls visit(name, size, labels), where labels that count from 1 are null.
  void for_arrays(
      const std::function<void(const std::string&, Index, const std::string*)>& visit) const {
    for (const Placed& part : a_->stack.parts) {
      for (const detail::Part::Array& array : part.arrays)
        visit(array.name, detail::count(array.labels), array.labels.data());
    }
    for (Index j = 0; j < family().predictors(); ++j)
      visit(family().of_predictor(j).prefix + "eta", rows(), nullptr);
    if (pointwise_) visit("log_lik", a_->observations.rows(), nullptr);
  }

  std::shared_ptr<const detail::Definition> definition_;
  detail::Defaults defaults_;
  std::map<std::string, Prior> given_priors_;
  std::shared_ptr<const detail::Assembly> a_;
  std::shared_ptr<const detail::AllCoefficients> coefficients_;
  detail::Hyperparameters hyper_;
  std::shared_ptr<const std::vector<Index>> row_numbers_;
  bool pointwise_ = false;
};

}  // namespace fmala::latent
