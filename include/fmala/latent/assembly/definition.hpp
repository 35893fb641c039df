#pragma once

#include "fmala/latent/assembly/field.hpp"
#include "fmala/latent/assembly/group_prior.hpp"
#include "fmala/latent/components/coefficients.hpp"
#include "fmala/latent/response.hpp"

namespace fmala::detail {

/// A model as it was given, from which it can be assembled again.
struct [[FMALA_WIDTH_TAG]] Definition {
  std::vector<latent::Response> responses;  // a lone one needs no name
  latent::Residuals residuals = latent::Residuals::independent;
  std::vector<bool> held_out{};  // the rows whose responses are not used; empty if all are

  [[gnu::cold]] std::shared_ptr<const Assembly> assemble(const Defaults& defaults,
                                                         bool dense_coefficients) && {
    if (responses.empty()) fail({"fmala::latent: the model has no response"});
    std::vector<Likelihood> families;
    std::vector<Part> parts;
    Index predictors = 0, hyperparameters = 0;
    for (latent::Response& response : responses) {
      Likelihood& own = families.emplace_back(response.family.release());
      if (responses.size() > 1) join_others(response.name, own);
      require_as_long(response.name, own, families[0]);
      for (Part& part : parts_of(response, own, defaults)) {
        part.predictor += predictors;
        parts.push_back(std::move(part));
      }
      predictors += own.predictors();
      hyperparameters += count(own.hyperparameters);
    }
    if (residuals == latent::Residuals::correlated) parts.push_back(correlations_of_responses());
    require_correlatable(parts, families);
    join_shared_groups(parts);
    if (!held_out.empty()) hold_out(parts, families);
    return std::make_shared<Assembly>(std::move(families), Stack(std::move(parts), hyperparameters),
                                      defaults, dense_coefficients);
  }

 private:
  /// Those rows still set the default priors, so the model's prior is the same.
  [[gnu::cold]] void hold_out(const std::vector<Part>& parts,
                              std::vector<Likelihood>& families) const {
    bool has_data = false;
    for (Likelihood& own : families) {
      if (own.weights.size() == 0) own.weights = filled(own.y.size(), 1);
      for (const Index row : own.observed) {
        if (held_out[row]) own.weights[row] = 0;
        has_data = has_data || own.weights[row] > 0;
      }
    }
    if (has_data) return;
    for (Likelihood& own : families) own.is_ignored = true;
    for (const Part& part : parts) {
      if (part.flat_directions > 0)
        fail({"fmala::latent: the prior cannot be sampled alone, since it is flat in ",
              part.flat_directions,
              part.flat_directions == 1 ? " direction of " : " directions of ", part.arrays[0].name,
              " (a trend, or a fixed seasonal pattern); use rw1, ar1 or a smooth in its place"});
    }
  }

  [[gnu::cold]] static void require_as_long(const std::string& name, const Likelihood& own,
                                            const Likelihood& first) {
    if (own.y.size() != first.y.size())
      fail({"fmala::latent: ", name, " has ", own.y.size(), " rows, but the first response has ",
            first.y.size(), "; a missing value is NaN"});
  }

  [[gnu::cold]] void join_others(const std::string& name, Likelihood& own) const {
    const auto is_alike = [&](const latent::Response& other) { return other.name == name; };
    if (name.empty() || std::count_if(responses.begin(), responses.end(), is_alike) > 1)
      fail({"fmala::latent: each response needs a name of its own, and one has '", name, "'"});
    if (!own.categories.empty())
      fail({"fmala::latent: the family ", own.name, " cannot be one of several responses; fit ",
            name, " alone"});

    own.prefix = name + '_';
    for (Predictable& parameter : own.predictable) parameter.prefix.insert(0, own.prefix);
    own.quadratic = false;
  }

  [[gnu::cold]] Part correlations_of_responses() const {
    if (responses.size() < 2)
      fail({"fmala::latent: a lone response has no other to be correlated with"});
    std::vector<std::string> names;
    for (const latent::Response& response : responses) names.push_back(response.name);
    Part part = free_correlations("the responses have correlated residuals", "rescor", names,
                                  {count(names)});
    if (names.size() == 2) part.hyperparameters[0].name = std::exchange(part.longer_name, "");
    return part;
  }

  [[gnu::cold]] static void require_correlatable(const std::vector<Part>& parts,
                                                 std::vector<Likelihood>& families) {
    const auto is_structure = [](const Part& part) { return part.residuals != nullptr; };
    const auto found = std::find_if(parts.begin(), parts.end(), is_structure);
    if (found == parts.end()) return;
    if (std::any_of(found + 1, parts.end(), is_structure) || found->predictor > 0 ||
        (families.size() > 1 && !found->residuals->blocks.empty()))
      fail(
          {"fmala::latent: residuals are correlated in one way only: between responses, or by one "
           "term in the mean of a lone response"});
    for (Likelihood& own : families) {
      if (!own.is_plain_gaussian())
        fail(
            {"fmala::latent: correlated residuals need the family gaussian, with no link, "
             "censoring, truncation, weights or standard errors",
             families.size() > 1 ? "; make the responses' residuals independent, by rescor = FALSE"
                                 : ""});
      own.quadratic = false;
    }
  }

  /// Of each of a response's predictors, whose parameters the family then knows.
  [[gnu::cold]] static std::vector<Part> parts_of(const latent::Response& response, Likelihood& own,
                                                  const Defaults& defaults) {
    const std::vector<latent::Component>& components = response.components;
    const std::vector<latent::Predictor>& further = response.further;
    if (own.is_categorical() && !further.empty())
      fail({"fmala::latent: every category has the same components, so ", further[0].parameter,
            " cannot have a predictor of its own"});
    std::vector<std::string> names;
    for (const latent::Predictor& predictor : further) names.push_back(predictor.parameter);
    for (Index k = 1; k < count(own.predictable) && own.is_categorical(); ++k)
      names.push_back(own.predictable[k].name);
    std::vector<Part> parts = parts_of(components, own, 0, defaults);
    predict_parameters(own, names);
    for (Index j = 1; j < own.predictors(); ++j) {
      const auto given =
          std::find(names.begin(), names.end(), own.of_predictor(j).name) - names.begin();
      for (Part& part :
           parts_of(further.empty() ? components : further[given].components, own, j, defaults)) {
        part.predictor = j;
        parts.push_back(std::move(part));
      }
    }
    for (Part& part : parts) {
      const Predictable& parameter = own.of_predictor(part.predictor);
      if (!parameter.prefix.empty()) part.prefix_names(parameter.prefix);
      if (part.offset.size() > 0 && count(own.categories) > 2 && own.is_categorical())
        fail(
            {"fmala::latent: an offset would favour every category over the first, so the family "
             "categorical takes none; make it a predictor"});
    }
    return parts;
  }

  /// With any intercept first. The offsets of eta change the family's scale.
  [[gnu::cold]] static std::vector<Part> parts_of(const std::vector<latent::Component>& components,
                                                  Likelihood& family, Index predictor,
                                                  const Defaults& defaults) {
    using Role = latent::Component::Role;
    const auto intercepts = std::count_if(components.begin(), components.end(), [](const auto& c) {
      return c.role() == Role::intercept;
    });
    if (intercepts > 1) fail({"fmala::latent: the model has two intercepts; remove one"});
    Setting setting{family.y.size(),
                    family.observed,
                    family.y,
                    1,
                    intercepts > 0 || family.is_ordinal(),
                    defaults.centres_far_slopes,
                    defaults.long_walks_on_knots,
                    defaults.mesh_follows_sites};
    Vector offset = filled(setting.rows);
    for (const latent::Component& c : components) {
      if (c.role() == Role::offset) add_scaled(offset, 1, c.build(setting).offset);
    }
    if (predictor == 0 && defaults.scale_allows_for_offset) allow_for_offset(family, offset);
    setting.scale = family.of_predictor(predictor).scale;
    std::vector<Part> parts;
    if (setting.has_intercept) parts.push_back(latent::intercept().build(setting));
    for (Index k = 0; k < count(components); ++k) {
      if (components[k].role() == Role::intercept) {
        parts[0].component = k;
        continue;
      }
      const Index first = count(parts);
      std::vector<Part> companions =
          std::move(parts.emplace_back(components[k].build(setting)).companions);
      std::move(companions.begin(), companions.end(), std::back_inserter(parts));
      for (Part& part : std::span(parts).subspan(first)) part.component = k;
    }
    for (Part& part : parts) part.scale = setting.scale;
    return parts;
  }
};

/// Gives a definition whenever it is asked, and so need not hold a copy of the data.
using Definer = std::function<Definition()>;

}  // namespace fmala::detail
