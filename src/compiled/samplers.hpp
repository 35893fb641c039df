#pragma once

#include <fmala/fmala.hpp>

// From the names of --sampler to proposals.
namespace example {

/// What every example offers, and then `more`.
inline std::vector<std::string> sampler_names(const std::vector<std::string>& more = {}) {
  std::vector<std::string> names{"auto"};
  for (const std::string base : {"mala", "fmala", "matched-mala", "matched-fmala"})
    names.insert(names.end(), {base, base + "-trajectory"});
  names.insert(names.end(), more.begin(), more.end());
  return names;
}

template <class Model>
fmala::Fit sample(const Model& model, const std::string& name, const fmala::Options& options) {
  const auto with = [&]<class P>(P proposal) {
    return name.ends_with("-trajectory") ? fmala::sample(model, fmala::Trajectory<P>{}, options)
                                         : fmala::sample(model, proposal, options);
  };
  if (name.starts_with("mala")) return with(fmala::Mala{});
  if (name.starts_with("fmala")) return with(fmala::Fmala{});
  if (name.starts_with("matched-mala")) return with(fmala::GaussianMatched<fmala::Mala>{});
  if (name.starts_with("matched-fmala")) return with(fmala::GaussianMatched<fmala::Fmala>{});
  return fmala::sample(model, options);
}

}  // namespace example
