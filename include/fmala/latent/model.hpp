#pragma once

#include "fmala/latent/assembly/conflicts.hpp"
#include "fmala/latent/assembly/earlier_release.hpp"
#include "fmala/latent/assembly/multilevel.hpp"
#include "fmala/latent/assembly/values.hpp"
#include "fmala/latent/component.hpp"
#include "fmala/run/auto.hpp"
#include "fmala/run/chains/multilevel/choice.hpp"

namespace fmala::latent {

/// A latent Gaussian model, for `sample`. Its fit reports the parameters (coefficients, then
/// hyperparameters), each component's effects, and each row's linear predictor eta. Copies are
/// cheap.
class [[FMALA_WIDTH_TAG]] Model {
 public:
  [[gnu::cold]] Model(Family family, const std::vector<Component>& components)
      : Model(std::move(family), components, detail::Defaults()) {}

  /// For the library's use.
  [[gnu::cold]] Model(Family family, std::vector<Component> components,
                      const detail::Defaults& defaults)
      : Model(std::make_shared<const Definition>(
                  Definition{std::move(family.likelihood_), std::move(components)}),
              defaults) {}

  /// Replaces the prior of the parameter with this name. The intercept's is of its value at the
  /// predictors' means. cor_<group> stands for all of a group's correlations.
  [[gnu::cold]] Model& set_prior(const std::string& name, const Prior& prior) {
    return set_priors({name}, prior);
  }

  /// The same prior for each of these. For many coefficients that is far quicker than one by one.
  [[gnu::cold]] Model& set_priors(const std::vector<std::string>& names, const Prior& prior) {
    std::vector<Index> coefficients;
    for (const std::string& name : names) {
      if (!prior.log_density)
        detail::fail({"fmala::latent: the prior for ", name, " has no function"});
      Index j = 0;
      while (j < coefficients_->size() && coefficients_->name(j) != name) ++j;
      j < coefficients_->size() ? coefficients.push_back(j) : set_hyperparameter_prior(name, prior);
    }
    if (!coefficients.empty()) set_coefficient_priors(coefficients, prior);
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
    std::vector<std::pair<std::string, std::string>> all;
    for (Index j = 0; j < coefficients_->size(); ++j)
      all.emplace_back(coefficients_->name(j), joint);
    for (const auto& [j, prior] : coefficients_->own_priors()) all[j].second = prior.description;
    for (Index k = 0; k < hyper_.size(); ++k) {
      if (k == 0 || prior_name(k) != prior_name(k - 1))
        all.emplace_back(prior_name(k), hyper_.list()[k].prior.description);
    }
    return all;
  }

  /// The family, the components and the priors, on a line each.
  [[gnu::cold]] std::string describe() const {
    std::string text = detail::join({"family ", a_->observations.family().name, ": ", rows(),
                                     " rows, ", a_->observations.rows(), " with a response\n"});
    for (const Placed& part : a_->stack.parts) {
      if (!part.description.empty()) text += "  " + part.description + '\n';
    }
    text += "priors\n";
    const detail::Coefficients::Columns& columns = coefficients_->columns();
    if (coefficients_->has_joint_prior()) {
      text += detail::join({coefficients_->own_priors().empty() ? "  the" : "  the other",
                            " coefficients ~ Zellner's joint normal, with a scale of ",
                            detail::number(detail::coefficient_prior_width * columns.scale, 4),
                            " about an eta of ", detail::number(columns.typical, 4), "\n"});
    }
    for (const auto& [name, prior] : priors()) {
      if (prior == joint) continue;
      text += detail::join(
          {"  ", name, " ~ ", prior, name == "intercept" ? ", at the predictors' means\n" : "\n"});
    }
    return text;
  }

  /// How many of the reported values are parameters. `sample` keeps the draws of these, unless
  /// Options::keep says otherwise; all values have moments.
  Index parameter_count() const { return coefficients_->size() + hyper_.size(); }

  /// How many effects follow them. Then come the rows' predictors.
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
    const detail::Likelihood& family = a_->observations.family();
    if (!family.draw)
      detail::fail({"fmala::latent: a custom family cannot be drawn from; use eta"});
    Vector y = predictors_with_offset(values);
    const Vector theta = detail::slice(values, coefficients_->size(), hyper_.size());
    for (Index i = 0; i < rows(); ++i) y[i] = family.draw(y[i], family.extra[i], theta, rng);
    return y;
  }

  /// The mean of each row's response, given one draw of all the reported values.
  Vector expected_response(const Vector& values) const {
    const detail::Likelihood& family = a_->observations.family();
    if (!family.mean) detail::fail({"fmala::latent: a custom family has no known mean; use eta"});
    Vector mean = predictors_with_offset(values);
    for (Index i = 0; i < rows(); ++i) mean[i] = family.mean(mean[i], family.extra[i]);
    return mean;
  }

  // What `sample` needs. A position is the hyperparameters, unconstrained, and then the unknowns in
  // units of the library's choosing.

  using Field = detail::LatentField;

  /// The fit's warnings about the priors. `draws` has a column for each parameter.
  [[gnu::cold]] std::vector<std::string> prior_conflicts(const Matrix& draws) const {
    std::vector<std::string> found{detail::conflict_of(*coefficients_, draws)};
    for (Index k = 0; k < hyper_.size(); ++k) {
      const detail::Values own = detail::column(draws, coefficients_->size() + k);
      found.push_back(detail::conflict_of(hyper_.list()[k], own));
      found.push_back(detail::exact_fit(hyper_.list()[k], own));
    }
    std::erase(found, "");
    return found;
  }

  /// For resuming a run of an earlier release: the same model under its default priors.
  [[gnu::cold]] Model with_earlier_defaults() const {
    if (defaults_ == detail::earlier_defaults()) return *this;
    Model earlier(definition_, detail::earlier_defaults());
    for (const auto& [name, prior] : given_priors_) earlier.set_prior(name, prior);
    earlier.row_numbers_ = row_numbers_;
    return earlier.report_log_likelihood(pointwise_);
  }

  Index dimension() const { return hyper_.size() + a_->stack.unknowns; }
  const Parameters& parameters() const { return hyper_.parameters(); }

  detail::Conditional<Sparse> conditional(Vector theta) const {
    const double log_jacobian = hyper_.constrain_in_place(theta);
    return {.field =
                detail::Evaluator<Sparse>(Field(a_, coefficients_, theta, hyper_.log_prior(theta))),
            .log_jacobian = log_jacobian,
            .zero_sums = a_->zero_sums.empty() ? nullptr : &a_->zero_sums,
            .skip_derivative_check = true};
  }

  /// If it has only coefficients and groups.
  [[gnu::cold]] std::optional<detail::MultilevelModel> multilevel() const {
    return detail::as_multilevel(a_, coefficients_, hyper_);
  }

  /// On the copy that a problem owns: gives it the multilevel chain, if Auto is `choosing` and
  /// prefers that, and says which values belong to rows. log_lik needs every row at every draw.
  [[gnu::cold]] void prepare(detail::Problem& problem, const Auto* choosing,
                             const detail::StoredRun& stored, const Options& options) {
    std::optional<detail::MultilevelModel> groups =
        choosing != nullptr ? multilevel() : std::nullopt;
    if (!groups ||
        !detail::offer_multilevel_chain(std::move(*groups), a_->pattern, choosing->max_length,
                                        stored, options, problem)) {
      const auto shared = a_->stack.shared_variance(a_->observations.rows());
      if (shared && a_->observations.family().link == detail::Likelihood::Link::identity &&
          hyper_.share_variance(*shared))
        problem.convert_initial = [own = *shared](Vector& position) {
          own.to_sampled(position.data());
        };
    }
    if (pointwise_) return;
    problem.rows.first = parameter_count() + effect_count();
    problem.rows.report = [a = a_, coefficients = coefficients_, hyper = hyper_](
                              const double* position, Index first, Index count, double* out) {
      detail::write_values(*a, *coefficients, hyper, position, first, count, out);
    };
  }

  const detail::Observations& observations() const { return a_->observations; }

  [[gnu::cold]] std::vector<std::string> names() const {
    std::vector<std::string> all;
    all.reserve(parameter_count() + effect_count() + (pointwise_ ? 2 : 1) * rows());
    for (Index j = 0; j < coefficients_->size(); ++j) all.push_back(coefficients_->name(j));
    for (const Hyperparameter& h : hyper_.list()) all.push_back(h.name);
    for_arrays([&](const std::string& name, Index size, const std::string* labels) {
      const bool renumbered = row_numbers_ && labels == nullptr && name == "eta";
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
    const Index first_row = parameter_count() + effect_count();
    detail::write_values(*a_, *coefficients_, hyper_, position.data(), 0, first_row + rows(),
                         out.data());
    if (!pointwise_) return;
    a_->observations.pointwise(detail::slice(out, coefficients_->size(), hyper_.size()),
                               &out[first_row], &out[first_row + rows()]);
  }

 private:
  static constexpr const char* joint = "joint";

  using Placed = detail::Stack::Placed;

  /// Kept so that the model can be assembled again.
  struct Definition {
    detail::Likelihood family;
    std::vector<Component> components;
  };

  [[gnu::cold]] Model(std::shared_ptr<const Definition> definition,
                      const detail::Defaults& defaults)
      : definition_(std::move(definition)),
        defaults_(defaults),
        a_(assemble(/*dense_coefficients=*/false)),
        coefficients_(a_, &a_->coefficients) {
    std::vector<Hyperparameter> all = a_->observations.family().hyperparameters;
    for (const Placed& part : a_->stack.parts)
      all.insert(all.end(), part.hyperparameters.begin(), part.hyperparameters.end());
    hyper_ = detail::Hyperparameters(std::move(all));
    if (hyper_.size() == 0 && !a_->zero_sums.empty())
      detail::fail({"fmala::latent: a model with a sum-to-zero constraint needs a hyperparameter"});
  }

  [[gnu::cold]] std::shared_ptr<const detail::Assembly> assemble(bool dense_coefficients) const {
    detail::Likelihood family = definition_->family;
    const std::vector<Component>& components = definition_->components;
    using Role = Component::Role;
    const auto intercepts =
        std::count_if(components.begin(), components.end(),
                      [](const Component& c) { return c.role_ == Role::intercept; });
    if (intercepts > 1) detail::fail({"fmala::latent: the model has two intercepts; remove one"});
    detail::Setting setting{family.y.size(), family.observed, family.y,
                            family.scale,    intercepts > 0,  defaults_.centres_far_slopes};
    // The offsets come first, since the scale that the others are given depends on them.
    std::map<const Component*, detail::Part> offsets;
    Vector offset = detail::filled(setting.rows);
    for (const Component& c : components) {
      if (c.role_ == Role::offset)
        detail::add_scaled(offset, 1, offsets.emplace(&c, c.recipe_(setting)).first->second.offset);
    }
    if (defaults_.scale_allows_for_offset) detail::allow_for_offset(family, offset);
    setting.scale = family.scale;
    std::vector<detail::Part> parts;
    for (const Component& c : components) {
      parts.insert(c.role_ == Role::intercept ? parts.begin() : parts.end(),
                   c.role_ == Role::offset ? std::move(offsets.at(&c)) : c.recipe_(setting));
    }
    detail::Stack stack(std::move(parts), detail::count(family.hyperparameters));
    return std::make_shared<const detail::Assembly>(std::move(family), std::move(stack),
                                                    intercepts > 0, defaults_, dense_coefficients);
  }

  /// A prior of its own can tie a coefficient to others that no row has beside it.
  [[gnu::cold]] void set_coefficient_priors(const std::vector<Index>& which, const Prior& prior) {
    auto changed = std::make_shared<detail::Coefficients>(coefficients_->with_prior(which, prior));
    bool fits = true;
    changed->for_pairs([&](Index a, Index b) { fits = fits && a_->pattern.slot(a, b) >= 0; });
    if (!fits) a_ = assemble(/*dense_coefficients=*/true);
    changed->wire(a_->pattern);
    coefficients_ = std::move(changed);
  }

  [[gnu::cold]] void set_hyperparameter_prior(const std::string& name, const Prior& prior) {
    std::vector<Hyperparameter> all = hyper_.list();
    bool found = false;
    for (Index k = 0; k < hyper_.size(); ++k) {
      if (prior_name(k) != name) continue;
      all[k].prior = prior;
      found = true;
    }
    if (!found) {
      std::string list;
      for (const auto& [own, text] : priors()) list += (list.empty() ? "" : ", ") + own;
      detail::fail({"fmala::latent: no prior is named '", name, "'; there are ", list});
    }
    hyper_ = detail::Hyperparameters(std::move(all));
  }

  Index rows() const { return a_->all_rows().rows(); }

  Vector predictors_with_offset(const Vector& values) const {
    const Index first = parameter_count() + effect_count();
    if (values.size() < first + rows())
      detail::fail({"fmala::latent: a prediction needs all the reported values, and was given ",
                    values.size()});
    return detail::plus_scaled(detail::slice(values, first, rows()), 1, a_->observations.offset());
  }

  /// A group's correlations, which alone can be negative, share one prior.
  const std::string& prior_name(Index k) const {
    for (const Placed& part : a_->stack.parts) {
      const Index own = k - part.first_hyperparameter;
      if (own >= 0 && own < detail::count(part.hyperparameters) && !part.shared_prior.empty() &&
          part.hyperparameters[own].lower < 0)
        return part.shared_prior;
    }
    return hyper_.list()[k].name;
  }

  /// Calls visit(name, size, labels), where labels that count from 1 are null.
  void for_arrays(
      const std::function<void(const std::string&, Index, const std::string*)>& visit) const {
    for (const Placed& part : a_->stack.parts) {
      for (const detail::Part::Array& array : part.arrays)
        visit(array.name, detail::count(array.labels), array.labels.data());
    }
    visit("eta", rows(), nullptr);
    if (pointwise_) visit("log_lik", a_->observations.rows(), nullptr);
  }

  std::shared_ptr<const Definition> definition_;
  detail::Defaults defaults_;
  std::map<std::string, Prior> given_priors_;
  std::shared_ptr<const detail::Assembly> a_;
  std::shared_ptr<const detail::Coefficients> coefficients_;
  detail::Hyperparameters hyper_;
  std::shared_ptr<const std::vector<Index>> row_numbers_;
  bool pointwise_ = false;
};

}  // namespace fmala::latent
