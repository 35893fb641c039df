#pragma once

#include <array>
#include <queue>

#include "fmala/core/poll.hpp"
#include "fmala/latent/relationship.hpp"

namespace fmala::detail {

using Parents = std::array<Index, 2>;  // -1 if one is unknown

/// Each after its parents. A loop is an error.
[[gnu::cold]] inline std::vector<Index> oldest_first(const std::vector<Parents>& parents,
                                                     const Relatives& whole) {
  enum class Seen { no, open, done };
  std::vector<Seen> seen(parents.size(), Seen::no);
  std::vector<Index> order, path;
  for (Index first = 0; first < count(parents); ++first) {
    if (seen[first] == Seen::no) path.push_back(first);
    while (!path.empty()) {
      const Index own = path.back();
      seen[own] = Seen::open;
      const auto* const next = std::find_if(parents[own].begin(), parents[own].end(), [&](Index k) {
        return k >= 0 && seen[k] != Seen::done;
      });
      if (next == parents[own].end()) {
        seen[own] = Seen::done;
        order.push_back(own);
        path.pop_back();
      } else if (seen[*next] == Seen::open) {
        fail({"fmala::latent: ", whole.kind, " has a loop: '", whole.names[*next],
              "' is its own ancestor, through '", whole.names[own], "'"});
      } else {
        path.push_back(*next);
      }
    }
  }
  return order;
}

/// The variance of each one's effect given its parents'. It depends on their inbreeding, which
/// comes from tracing their ancestors (Meuwissen and Luo 1992).
[[gnu::cold]] inline std::vector<double> mendelian_variances(const std::vector<Parents>& parents,
                                                             const std::vector<Index>& order) {
  const Index n = count(parents);
  std::vector<Index> rank(n);
  for (Index k = 0; k < n; ++k) rank[order[k]] = k;
  std::vector<bool> is_parent(n);
  for (const Parents& both : parents) {
    for (const Index k : both) {
      if (k >= 0) is_parent[k] = true;
    }
  }
  std::vector<double> variances(n, 1), diagonal(n, 1), shares(n);
  for (const Index own : order) {
    poll_at(rank[own]);
    for (const Index k : parents[own]) variances[own] -= k < 0 ? 0 : diagonal[k] / 4;
    if (!is_parent[own] || std::min(parents[own][0], parents[own][1]) < 0) continue;
    diagonal[own] = 0;
    shares[own] = 1;
    std::priority_queue<Index> youngest;  // by rank
    for (youngest.push(rank[own]); !youngest.empty();) {
      const Index ancestor = order[youngest.top()];
      youngest.pop();
      const double share = std::exchange(shares[ancestor], 0);
      diagonal[own] += share * share * variances[ancestor];
      for (const Index k : parents[ancestor]) {
        if (k >= 0 && shares[k] == 0) youngest.push(rank[k]);
        if (k >= 0) shares[k] += share / 2;
      }
    }
  }
  return variances;
}

}  // namespace fmala::detail

namespace fmala::latent::related {

/// The additive relationship, with inbreeding, by Henderson's (1976) rules: an effect is the mean
/// of its parents' and a deviation of its own. The rows are in any order. An unknown parent is
/// empty, and one that has no row is a founder.
[[gnu::cold]] inline Relationship pedigree(const std::vector<std::string>& ids,
                                           const std::vector<std::string>& dams,
                                           const std::vector<std::string>& sires) {
  using namespace detail;
  if (dams.size() != ids.size() || sires.size() != ids.size())
    fail({"fmala::latent: the pedigree has ", ids.size(), " ids, ", dams.size(), " dams and ",
          sires.size(), " sires"});
  Relatives listed{"the pedigree", ids};
  std::map<std::string, Index> places = listed.places();
  if (places.contains(""))
    fail({"fmala::latent: row ", places[""] + 1, " of the pedigree has no id"});
  const auto place_of = [&](const std::string& name) -> Index {
    if (name.empty()) return -1;
    const auto [found, added] = places.emplace(name, count(places));
    if (added) listed.names.push_back(name);
    return found->second;
  };
  std::vector<Parents> parents;
  for (std::size_t k = 0; k < ids.size(); ++k)
    parents.push_back({place_of(dams[k]), place_of(sires[k])});
  Relatives own = Relatives::among(listed.kind, std::move(listed.names));
  parents.resize(own.unknowns, {-1, -1});
  const std::vector<double> variances = mendelian_variances(parents, oldest_first(parents, own));
  for (Index k = 0; k < own.unknowns; ++k) {
    const double per_sd = 1 / std::sqrt(variances[k]);
    own.added.add({{k, per_sd}});
    const auto [dam, sire] = parents[k];
    if (dam >= 0) own.added.extend({dam, dam == sire ? -per_sd : -per_sd / 2});
    if (sire >= 0 && sire != dam) own.added.extend({sire, -per_sd / 2});
  }
  return Relationship(std::move(own));
}

}  // namespace fmala::latent::related
