#pragma once

#include <set>

#include "fmala/latent/assembly/residual_structure.hpp"
#include "fmala/latent/component.hpp"

namespace fmala::detail {

[[gnu::cold]] inline ResidualStructure visits_of_subjects(const std::string& text,
                                                          const latent::Labels& visits,
                                                          const latent::Labels& subjects,
                                                          Index most, const Setting& setting) {
  setting.require_rows(count(visits.index), text);
  setting.require_rows(count(subjects.index), text);
  if (visits.levels.size() < 2 || count(visits.levels) > most)
    fail({"fmala::latent: ", text, " has ", visits.levels.size(), " visits, and takes from 2 to ",
          most, "; for more, use ar1 with a copy for each subject"});
  std::set<std::pair<Index, Index>> seen;
  for (Index i = 0; i < setting.rows; ++i) {
    if (!seen.emplace(subjects.index[i], visits.index[i]).second)
      fail({"fmala::latent: in ", text, ", the subject '", subjects.levels[subjects.index[i]],
            "' has two rows at the visit '", visits.levels[visits.index[i]],
            "'; keep one, or average them"});
  }
  return {count(visits.levels), false, subjects.index, visits.index};
}

}  // namespace fmala::detail

namespace fmala::latent {

/// The Gaussian residuals of one subject have a free correlation matrix over the visits, of which
/// any may be missing. Its entries are cor_<name>_<visit>_<visit>.
inline Component unstructured(const std::string& name, Labels visits, Labels subjects) {
  return Component([=](const detail::Setting& setting) {
    constexpr Index most_visits = 12;  // whose 66 correlations already take minutes
    const std::string text = "unstr(" + name + ")";
    return detail::free_correlations(
        detail::join({text, ": residuals correlated over ", visits.levels.size(), " visits"}),
        "cor_" + name, visits.levels,
        detail::visits_of_subjects(text, visits, subjects, most_visits, setting));
  });
}

/// The same with one correlation, cosy, between any two visits. It may be negative.
inline Component compound_symmetry(const std::string& name, Labels visits, Labels subjects) {
  return Component([=](const detail::Setting& setting) {
    constexpr Index most_visits = 100;  // a subject's cost grows with their square
    const std::string text = "cosy(" + name + ")";
    detail::ResidualStructure structure =
        detail::visits_of_subjects(text, visits, subjects, most_visits, setting);
    structure.is_common = true;
    detail::Part part(
        detail::join({text, ": residuals correlated alike over ", structure.size, " visits"}), 0);
    const double least = -1 / static_cast<double>(structure.size - 1);
    part.hyperparameters = {{"cosy", prior::uniform(least, 1), least, 1}};
    part.residuals = std::make_shared<const detail::ResidualStructure>(std::move(structure));
    return part;
  });
}

}  // namespace fmala::latent
