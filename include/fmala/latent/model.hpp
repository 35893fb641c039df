#pragma once

#include "fmala/latent/assembly/definition.hpp"
#include "fmala/latent/assembly/fitted_responses.hpp"
#include "fmala/latent/assembly/multilevel.hpp"
#include "fmala/latent/assembly/names.hpp"
#include "fmala/latent/assembly/nonlinear_start.hpp"
#include "fmala/latent/assembly/other_terms.hpp"
#include "fmala/latent/assembly/priors.hpp"
#include "fmala/latent/assembly/values.hpp"
#include "fmala/latent/assembly/whole_density.hpp"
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

  /// Several responses of the same rows.
  [[gnu::cold]] explicit Model(std::vector<Response> responses,
                               Residuals residuals = Residuals::independent)
      : Model(detail::Definition{std::move(responses), residuals}, detail::Defaults()) {}

  /// For the library's use.
  [[gnu::cold]] Model(Family family, std::vector<Component> components,
                      std::vector<Predictor> further, const detail::Defaults& defaults)
      : Model(detail::Definition{{{"", std::move(family), std::move(components),
                                   std::move(further)}}},
              defaults) {}

  [[gnu::cold]] Model(detail::Definition definition, const detail::Defaults& defaults)
      : Model([own = std::make_shared<const detail::Definition>(
                   std::move(definition))] { return *own; },
              defaults) {}

  [[gnu::cold]] Model(detail::Definer definer, const detail::Defaults& defaults)
      : definer_(std::move(definer)),
        defaults_(defaults),
        a_(definer_().assemble(defaults, /*dense_coefficients=*/false)),
        coefficients_(a_, &a_->coefficients) {
    list_hyperparameters();
  }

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
  [[gnu::cold]] Model& number_rows(std::vector<Index> numbers) { return number_rows_as(numbers); }

  /// For the library's use.
  [[gnu::cold]] Model& number_rows_as(detail::RowList numbers) {
    if (detail::count(numbers) != rows())
      detail::fail({"fmala::latent: there are ", numbers.size(), " numbers for ", rows(), " rows"});
    row_numbers_ = std::make_shared<const detail::RowList>(std::move(numbers));
    return *this;
  }

  /// The same model and priors, whose posterior does not depend on the responses of the rows for
  /// which `held_out` is true. With every row held out, it is the prior.
  [[gnu::cold]] Model without_responses(std::vector<bool> held_out) const {
    if (detail::count(held_out) != rows())
      detail::fail({"fmala::latent: there are ", held_out.size(), " flags for ", rows(), " rows"});
    const auto changed = [definer = definer_, held_out = std::move(held_out)] {
      detail::Definition own = definer();
      own.held_out = held_out;
      return own;
    };
    return with_my_choices({changed, defaults_});
  }

  /// The name and the description of each prior. The coefficients' default is "joint".
  [[gnu::cold]] std::vector<std::pair<std::string, std::string>> priors() const {
    return named_priors().list();
  }

  /// The family, the components and the priors, on a line each.
  [[gnu::cold]] std::string describe() const {
    std::string text;
    for (const detail::Observations& own : a_->likelihoods.each()) {
      const detail::Likelihood& kind = own.family();
      text += detail::join(
          {kind.prefix.empty() ? "" : kind.prefix.substr(0, kind.prefix.size() - 1) + ", ",
           "family ", kind.name,
           kind.through_link ? detail::join({"(", detail::function_of(kind.mu().link).name, ")"})
                             : "",
           ": ", rows(), " rows, ", own.rows(), " with a response\n"});
    }
    for (const Placed& part : a_->stack.parts) {
      if (!part.description.empty()) text += "  " + part.description + '\n';
    }
    if (family().is_ignored)
      text += "  the responses are not used, so the draws are from the prior\n";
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
    return value_names().indices(array);
  }

  /// A new response for every row, from one draw of all the reported values. Of several responses,
  /// every row of one comes before those of the next.
  Vector predict(const Vector& values, Rng& rng) const { return responses_at(values).draw(rng); }

  /// The mean of each of those. A category counts as its number.
  Vector expected_response(const Vector& values) const { return responses_at(values).means(); }

  // What `sample` needs. A position is the hyperparameters, unconstrained, with any held
  // coefficients, and then the unknowns in units of the library's choosing.

  using Field = detail::LatentField;

  /// The fit's warnings about the priors. `draws` has a column for each parameter.
  [[gnu::cold]] std::vector<Warning> review(const Matrix& draws) const {
    return family().is_ignored ? std::vector<Warning>() : named_priors().review(draws);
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
    // A choice that no part has is left as it is, which saves an assembly.
    for (const auto& [choice, mark] :
         {std::pair{&detail::Defaults::long_walks_on_knots, &detail::Part::is_on_knots},
          {&detail::Defaults::mesh_follows_sites, &detail::Part::has_mesh}}) {
      if (std::none_of(a_->stack.parts.begin(), a_->stack.parts.end(), std::mem_fn(mark)))
        defaults.*choice = defaults_.*choice;
    }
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

  /// The model as a plain density, if it has to be sampled so, or if that is `wanted` and it can
  /// be.
  [[gnu::cold]] std::optional<detail::Evaluator<Diagonal>> whole_density(bool wanted) const {
    if (!a_->stack.has_transforms && !(wanted && !a_->held && a_->zero_sums.empty())) return {};
    return detail::Evaluator<Diagonal>(detail::WholeDensity{a_, coefficients_, hyper_});
  }

  /// If it has only coefficients and groups.
  [[gnu::cold]] std::optional<detail::MultilevelModel> multilevel() const {
    std::optional<detail::MultilevelModel> groups =
        detail::as_multilevel(a_, coefficients_, hyper_);
    return groups && groups->other_unknowns.empty() ? groups : std::nullopt;
  }

  /// Whether the default plan moves their sds one smooth at a time.
  [[gnu::cold]] bool has_many_smooths() const {
    return a_->likelihoods.is_one_family() && family().predictors() == 1 &&
           !a_->stack.has_transforms && detail::suits_single_smooths(detail::smooths_of(a_->stack));
  }

  [[gnu::cold]] detail::RegressionOffer offer() const {
    detail::RegressionOffer own{detail::as_multilevel(a_, coefficients_, hyper_),
                                [this] { return other_terms(); }, [a = a_] { return a->pattern(); },
                                rows(), parameter_count()};
    if (detail::has_only_groups_and_some_related(a_->stack))
      own.related = [this] { return related_groups(); };
    for (const Placed& part : a_->stack.parts) {
      if (part.times > 1 && !own.maps)
        own.maps = {part.first_unknown, part.size / part.times, part.times, a_->zero_sums};
    }
    return own;
  }

  /// If the hyperparameters have a better one than their own.
  [[gnu::cold]] std::optional<detail::SampledScale> sampled_scale() const {
    const auto shared = a_->stack.shared_variance(observations().rows());
    if (!shared || !a_->likelihoods.is_one_family() || !family().has_sigma() ||
        !hyper_.can_share(*shared))
      return {};
    return detail::SampledScale{[own = *shared](double* theta) { own.to_sampled(theta); },
                                [own = *shared](double* theta) { own.from_sampled(theta); }};
  }

  /// Tells a problem that owns it what is kept and reviewed, and which values belong to rows.
  /// log_lik needs every row at every draw.
  [[gnu::cold]] void complete(detail::Problem& problem) const {
    problem.usually_kept = parameter_count();
    if (!a_->stack.has_transforms)
      problem.log_density = [this](const Vector& position) {
        Vector theta = detail::slice(position, 0, hyper_.dimension());
        const double log_jacobian = hyper_.constrain_in_place(theta);
        return log_jacobian +
               Field(a_, coefficients_, theta, hyper_.log_prior(theta), nullptr)
                   .log_density(detail::slice(position, theta.size(), a_->stack.unknowns));
      };
    problem.review = [this](const Matrix& draws) { return review(draws); };
    problem.former_scales = detail::former_scales([this] { return multilevel(); }, sampled_scale());
    problem.unidentified = unidentified();
    problem.boundary = detail::boundary_of(family());
    if (a_->likelihoods.is_nonlinear())
      problem.make_plan = [this, make = problem.make_plan] { return with_nonlinear_start(make()); };
    if (!reports_rows_on_demand() || !problem.origin.reports_rows_in_turns()) return;
    problem.rows.first = parameter_count() + effect_count();
    problem.rows.end = log_lik_start();
    problem.rows.report = [a = a_, coefficients = coefficients_, hyper = hyper_](
                              const double* position, Index first, Index count, double* out) {
      detail::ReportedValues{*a, *coefficients, hyper}.write(position, first, count, out);
    };
  }

  /// Whether the rows' predictors are among the reported values. A fit's snapshots have them even
  /// if not.
  bool lists_rows() const { return lists_rows_ || !reports_rows_on_demand(); }
  Model& list_rows(bool wanted) {
    lists_rows_ = wanted;
    return *this;
  }

  /// Otherwise each snapshot holds every value.
  bool reports_rows_on_demand() const {
    return !pointwise_ && !a_->held && !a_->stack.has_transforms && !a_->likelihoods.is_nonlinear();
  }
  const detail::Stack& stack() const { return a_->stack; }
  const detail::Likelihoods& likelihoods() const { return a_->likelihoods; }
  Index first_hyperparameter() const { return coefficients_->size(); }  // among the values

  /// The same model, whose next three functions speak of this response in place of the first.
  Model seen_from(Index response) const {
    Model same = *this;
    same.response_ = response;
    return same;
  }
  const detail::Observations& observations() const { return a_->likelihoods.each()[response_]; }
  detail::RowLaw row_law() const {
    return {family(), first_hyperparameter() + observations().place().hyperparameter};
  }
  Index first_eta() const {
    return parameter_count() + effect_count() + rows() * observations().place().predictor;
  }

  std::vector<std::string> names() const { return value_names().all(); }

  /// `out` has a place for each name.
  void report(const Vector& position, Vector& out) const {
    if (a_->stack.has_transforms) return report_transformed(position, out);
    if (!a_->held) return report_whole(position, out);
    Vector whole = position;
    a_->held->insert(&position[hyper_.size()], &whole[hyper_.dimension()]);
    report_whole(whole, out);
  }

 private:
  using Placed = detail::Stack::Placed;

  [[gnu::cold]] void list_hyperparameters() {
    std::vector<Hyperparameter> all;
    for (const detail::Observations& response : a_->likelihoods.each()) {
      for (const Hyperparameter& own : response.family().hyperparameters)
        all.emplace_back(own).name.insert(0, response.family().prefix);
    }
    for (const Placed& part : a_->stack.parts)
      all.insert(all.end(), part.hyperparameters.begin(), part.hyperparameters.end());
    hyper_ = detail::Hyperparameters(std::move(all), held_count());
    if (hyper_.size() == 0 && !a_->zero_sums.empty())
      detail::fail({"fmala::latent: a model with a sum-to-zero constraint needs a hyperparameter"});
    if (family().is_ordinal()) set_threshold_prior(detail::default_threshold_prior());
  }

  [[gnu::cold]] Model with(const detail::Defaults& defaults) const {
    return defaults_ == defaults ? *this : with_my_choices({definer_, defaults});
  }

  [[gnu::cold]] Model with_my_choices(Model other) const {
    for (const auto& [name, prior] : given_priors_) other.set_prior(name, prior);
    other.row_numbers_ = row_numbers_;
    other.lists_rows_ = lists_rows_;
    return other.report_log_likelihood(pointwise_);
  }

  [[gnu::cold]] detail::Plan with_nonlinear_start(detail::Plan plan) const {
    if (plan.before_start) return plan;
    Vector start = detail::filled(dimension());
    const Vector x = detail::nonlinear_start(conditional(detail::filled(hyper_.dimension())).field,
                                             *coefficients_);
    std::copy_n(x.data(), x.size(), start.data() + hyper_.dimension());
    plan.before_start = [start](Vector& initial, bool search, Rng& /*rng*/) {
      if (initial.size() == 0) initial = start;
      return search;
    };
    return plan;
  }

  [[gnu::cold]] detail::RelatedGroups related_groups() const {
    detail::RelatedGroups own = detail::related_groups(*a_);
    own.conditional = [this](Vector theta) { return conditional(std::move(theta)); };
    own.weights = [this](Vector theta) {
      hyper_.constrain_in_place(theta);
      return Field(a_, coefficients_, theta, 0, nullptr).weights();
    };
    return own;
  }

  /// The model without its groups, whose effects it is told.
  [[gnu::cold]] detail::LatentOffer<Sparse> other_terms() const {
    const detail::Definition definition = definer_();
    const Response& whole_response = definition.responses[0];
    std::vector<Component> rest;
    for (Index k = 0; k < detail::count(whole_response.components); ++k) {
      const auto is_group = [&](const Placed& part) { return part.component == k && part.levels; };
      if (std::none_of(a_->stack.parts.begin(), a_->stack.parts.end(), is_group))
        rest.push_back(whole_response.components[k]);
    }
    Model own(
        detail::Definition{{{"", whole_response.family, std::move(rest)}}, {}, definition.held_out},
        defaults_);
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

  const detail::Likelihood& family() const { return observations().family(); }
  detail::ValueNames value_names() const {
    return {*a_, hyper_, row_numbers_.get(), lists_rows(), pointwise_};
  }
  detail::NamedPriors named_priors() const { return {*a_, *coefficients_, hyper_}; }
  Index rows() const { return a_->rows(); }
  Index log_lik_start() const {
    return parameter_count() + effect_count() + rows() * a_->likelihoods.predictors();
  }

  /// A prior of the user's own may settle sigma.
  [[gnu::cold]] std::optional<Warning> unidentified() const {
    if (!a_->likelihoods.is_one_family() || !family().has_sigma() ||
        family().hyperparameters.size() > 1 || given_priors_.contains("sigma"))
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

  void report_transformed(const Vector& position, Vector& out) const {
    const Vector theta =
        detail::ReportedValues{*a_, *coefficients_, hyper_}.natural_hyperparameters(
            position.data());
    const double* const x = position.data() + theta.size();
    Vector whole = position;
    detail::Transforms{*a_}.apply(theta, x, whole.data() + theta.size());
    report_whole(whole, out);
    detail::Transforms{*a_}.report(theta, x, out.data() + parameter_count());
  }

  void report_whole(const Vector& position, Vector& out) const {
    const detail::ReportedValues values{*a_, *coefficients_, hyper_};
    values.write(position.data(), 0,
                 lists_rows() ? log_lik_start() : parameter_count() + effect_count(), out.data());
    for (const detail::Observations& own : a_->likelihoods.each())
      own.add_mean_function(out.data() + parameter_count() + effect_count() +
                            rows() * own.place().predictor);
    if (!pointwise_) return;
    const Vector theta =
        a_->likelihoods.theta_of(values.natural_hyperparameters(position.data()).data());
    a_->likelihoods.pointwise(theta, position.data() + hyper_.dimension(), &out[log_lik_start()]);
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
    if (!a_->stack.has_transforms && !changed->is_as_sparse_as(a_->coefficients)) {
      bool fits = true;
      changed->for_pairs([&](Index a, Index b) { fits = fits && a_->pattern().slot(a, b) >= 0; });
      if (!fits) a_ = definer_().assemble(defaults_, /*dense_coefficients=*/true);
    }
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

  detail::FittedResponses responses_at(const Vector& values) const {
    if (values.size() < log_lik_start())
      detail::fail({"fmala::latent: a prediction needs all the reported values, and was given ",
                    values.size()});
    return {a_->likelihoods, values.data(), first_hyperparameter(),
            parameter_count() + effect_count()};
  }

  detail::Definer definer_;
  detail::Defaults defaults_;
  std::map<std::string, Prior> given_priors_;
  std::shared_ptr<const detail::Assembly> a_;
  std::shared_ptr<const detail::AllCoefficients> coefficients_;
  detail::Hyperparameters hyper_;
  std::shared_ptr<const detail::RowList> row_numbers_;
  bool pointwise_ = false, lists_rows_ = true;
  Index response_ = 0;
};

}  // namespace fmala::latent
