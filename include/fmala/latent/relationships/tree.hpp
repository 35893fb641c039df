#pragma once

#include "fmala/latent/relationships/pedigree.hpp"

namespace fmala::latent::related {

/// Brownian motion from 0 at the root, with the tips' mean depth scaled to 1. The inner nodes have
/// effects too, which keeps the precision sparse (Hadfield and Nakagawa 2010). Each branch goes
/// from a parent to a child.
[[gnu::cold]] inline Relationship tree(const std::vector<std::string>& parents,
                                       const std::vector<std::string>& children,
                                       const Column& lengths) {
  using namespace detail;
  constexpr double shortest = 1e-9;  // of the depth; a shorter branch's ends have one effect
  const Index n = count(children);
  if (count(parents) != n || lengths.values.size() != n)
    fail({"fmala::latent: the tree has ", parents.size(), " parents, ", n, " children and ",
          lengths.values.size(), " lengths"});
  Relatives own{"the tree", children, std::vector<Index>(n)};
  const std::map<std::string, Index> places = own.places();
  std::vector<Parents> above;
  std::vector<bool> is_tip(n, true);
  std::optional<std::string> root;
  for (Index k = 0; k < n; ++k) {
    if (!(lengths.values[k] >= 0 && lengths.values[k] < infinity))
      fail({"fmala::latent: the tree's branch to '", children[k], "' has ",
            std::isnan(lengths.values[k]) ? "no length" : "the length " + number(lengths.values[k]),
            "; give each a length of 0 or more"});
    const auto found = places.find(parents[k]);
    above.push_back({found == places.end() ? -1 : found->second, -1});
    if (found != places.end()) is_tip[found->second] = false;
    if (found == places.end() && (root = root.value_or(parents[k])) != parents[k])
      fail({"fmala::latent: the tree has two roots, '", *root, "' and '", parents[k], "'"});
  }
  if (!root) fail({"fmala::latent: the tree has no root"});
  const std::vector<Index> order = oldest_first(above, own);
  std::vector<double> depths(n), of_tips;
  for (const Index k : order) {
    depths[k] = lengths.values[k] + (above[k][0] < 0 ? 0 : depths[above[k][0]]);
    if (is_tip[k]) of_tips.push_back(depths[k]);
  }
  const double depth = mean(of_tips);
  if (!(depth > 0)) fail({"fmala::latent: every branch of the tree has a length of 0"});
  for (const Index k : order) {
    const Index parent = above[k][0] < 0 ? -1 : own.unknown_of[above[k][0]];
    own.unknown_of[k] = parent;
    if (lengths.values[k] < shortest * depth) continue;
    const double per_sd = std::sqrt(depth / lengths.values[k]);
    own.added.add({{own.unknown_of[k] = own.unknowns++, per_sd}});
    if (parent >= 0) own.added.extend({parent, -per_sd});
  }
  return Relationship(std::move(own));
}

}  // namespace fmala::latent::related
