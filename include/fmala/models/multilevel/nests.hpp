#pragma once

#include <numeric>

#include "fmala/core/poll.hpp"
#include "fmala/models/multilevel/model.hpp"

namespace fmala::detail {

/// Groups of which each lies within the next, such as classes and schools, with the coefficients
/// above them all. Given the other groups, their precision factorises without fill.
struct Nest {
  struct Tier {
    Index group;
    std::vector<int> parent;  // of each level, in the next tier; 0 in the last
  };
  std::vector<Tier> tiers;  // the finest first

  bool has(Index group) const {
    return std::any_of(tiers.begin(), tiers.end(),
                       [&](const Tier& tier) { return tier.group == group; });
  }
};

/// The level of `coarse` that holds each level of `fine`. Empty if one is in several.
[[gnu::cold]] inline std::vector<int> containing_levels(const Grouping& fine,
                                                        const Grouping& coarse) {
  std::vector<int> parent(fine.levels, -1);
  for (Index i = 0; i < fine.level.size(); ++i) {
    int& own = parent[fine.level[i]];
    if (own >= 0 && own != coarse.level[i]) return {};
    own = coarse.level[i];
  }
  std::replace(parent.begin(), parent.end(), -1, 0);
  return parent;
}

/// Nests that cover the groups. Each is as long as it can be, so they may share some: the effects
/// of a:b must move with those of a, and also with those of b.
[[gnu::cold]] inline std::vector<Nest> find_nests(const std::vector<Grouping>& groups) {
  const Index n = count(groups);
  std::vector<bool> within(n * n);
  for (Index a = 0; a < n * n; ++a) {
    poll();
    within[a] = !containing_levels(groups[a / n], groups[a % n]).empty();
  }
  const auto finer = [&](Index a, Index b) {
    return within[a * n + b] && (!within[b * n + a] || a < b);
  };
  std::vector<bool> covered(n);
  std::vector<Nest> nests;
  for (Index first = 0; first < n; ++first) {
    if (covered[first]) continue;
    std::vector<Index> members{first};
    for (Index k = 0; k < 2 * n; ++k) {  // those that are in no nest yet have the first turn
      const auto is_related = [&](Index member) {
        return finer(member, k % n) || finer(k % n, member);
      };
      if (covered[k % n] == (k >= n) && std::all_of(members.begin(), members.end(), is_related))
        members.push_back(k % n);
    }
    std::sort(members.begin(), members.end(), finer);
    Nest& nest = nests.emplace_back();
    for (Index t = 0; t < count(members); ++t) {
      const Grouping& own = groups[members[t]];
      nest.tiers.push_back({members[t], t + 1 < count(members)
                                            ? containing_levels(own, groups[members[t + 1]])
                                            : std::vector<int>(own.levels)});
      covered[members[t]] = true;
    }
  }
  if (nests.empty()) nests.emplace_back();
  return nests;
}

/// Of one factorisation of a nest, in the units of target/work_model.hpp.
inline double cost_of_nest(const MultilevelModel& model, const Nest& nest) {
  constexpr double per_call = 200, per_effect = 3, per_product = 0.12, per_scalar_product = 0.4;
  auto width = static_cast<double>(model.coefficients + 1);
  double total = per_call + per_scalar_product * width * width * (width / 3 + 10);
  for (auto tier = nest.tiers.rbegin(); tier != nest.tiers.rend(); ++tier) {
    const Grouping& group = model.groups[tier->group];
    width += static_cast<double>(group.terms());
    total += static_cast<double>(group.levels * group.terms()) *
             (per_effect + per_product * width * width / 2);
  }
  return total;
}

}  // namespace fmala::detail
