#pragma once

#include <fmala/fmala.hpp>

// From the names of samplers to proposals.
namespace fmala::samplers {

/// Those that fmala::compiled holds, and then `more`.
inline std::vector<std::string> names(const std::vector<std::string>& more = {}) {
  std::vector<std::string> all{"auto"};
  for (const std::string base : {"mala", "fmala", "matched-mala", "matched-fmala"})
    all.insert(all.end(), {base, base + "-trajectory"});
  all.insert(all.end(), {"nuts", "fmala-nuts"});
  all.insert(all.end(), more.begin(), more.end());
  return all;
}

template <class Model>
Fit sample(const Model& model, const std::string& name, const Options& options) {
  const auto with = [&]<class P>(P proposal) {
    return name.ends_with("-trajectory") ? fmala::sample(model, Trajectory<P>{}, options)
                                         : fmala::sample(model, proposal, options);
  };
  if (name == "nuts") return fmala::sample(model, NoUTurn<Mala>{}, options);
  if (name == "fmala-nuts") return fmala::sample(model, NoUTurn<Fmala>{}, options);
  if (name.starts_with("mala")) return with(Mala{});
  if (name.starts_with("fmala")) return with(Fmala{});
  if (name.starts_with("matched-mala")) return with(GaussianMatched<Mala>{});
  if (name.starts_with("matched-fmala")) return with(GaussianMatched<Fmala>{});
  return fmala::sample(model, options);
}

}  // namespace fmala::samplers
