#pragma once

#include "fmala/core/poll.hpp"
#include "fmala/linalg/colouring.hpp"
#include "fmala/random/rng.hpp"
#include "fmala/target/evaluator.hpp"

namespace fmala::detail {

/// Finds where the Hessian is not zero, by moving sets of coordinates and seeing which entries of
/// the gradient change. With k entries in a typical row that takes about 2 k log2(d) gradients.
///
/// The coordinates are shuffled into blocks, and each row keeps the blocks that may hold one of its
/// entries. Each round halves the blocks, deals them into random sets and moves each set: a row
/// that does not change has no entry in any block of that set.
template <class Node = int>
class PatternSearch {
 public:
  /// The target must be finite at x. The search gives up after `budget` gradients.
  PatternSearch(const Evaluator<Diagonal>& target, const Vector& x, Index budget, Rng& rng)
      : target_(target),
        x_(x),
        moved_(x),
        offsets_(x.size()),
        budget_(budget),
        rng_(rng),
        base_(sized_evaluation(target, Derivatives::gradient)),
        at_(base_),
        changed_(x.size()) {
    target.evaluate(x, Derivatives::gradient, base_);
    const double typical = std::sqrt(dot(x, x) / static_cast<double>(x.size()));
    for (Index i = 0; i < x.size(); ++i)
      offsets_[i] =
          relative_move * (std::abs(x[i]) + (typical > 0 ? typical : 1)) * (1 + uniform(rng));
  }

  /// Nothing if the budget ran out, or a large target's rows are mostly dense. The result includes
  /// the entries that are `known`.
  [[gnu::cold]] std::optional<SparsePattern> run(const SparsePattern& known = SparsePattern()) {
    std::vector<Node> all(x_.size());
    std::iota(all.begin(), all.end(), 0);
    if (count(all) <= most_moved_alone || !search_by_sets(all)) {
      if (count(all) > most_after_sets) return {};
      edges_.clear();
      for (const Node j : all) move_alone(j);
    }
    if (failed_) return {};
    Sparse(known).for_each_entry([&](Index i, Index j, Index /*at*/) {
      if (i != j) edges_.emplace_back(i, j);
    });
    return SparsePattern(x_.size(), edges_);
  }

  /// Whether a few moves show entries that the pattern lacks. They may have been too small to see
  /// where it was found, as are those of a Gaussian process with a short range.
  [[gnu::cold]] bool finds_more_than(const SparsePattern& pattern) {
    constexpr Index trials = 8;
    constexpr double share_reached = 0.3;  // of the rows; the others would show an unknown entry
    const Graph<Node> graph(pattern.layout());
    const auto d = static_cast<double>(x_.size());
    std::vector<Node> set(static_cast<std::size_t>(
        1 + share_reached * d * d / (d + static_cast<double>(graph.ends.size()))));
    for (Index trial = 0; trial < trials; ++trial) {
      for (Node& j : set) j = static_cast<Node>(random_below(x_.size()));
      move(set);
      for (const Node j : set) {
        changed_[j] = 0;
        for (const Node i : graph.around(j)) changed_[i] = 0;
      }
      if (std::count(changed_.begin(), changed_.end(), 1) > 0) return true;
    }
    return false;
  }

 private:
  /// Large beside rounding, and small enough to stay in most supports.
  static constexpr double relative_move = 1e-3;
  /// A smaller change of an entry may come from the order of a sum.
  static constexpr double rounding = 1e-11;
  /// Up to this many coordinates, moving each alone is no dearer than moving sets.
  static constexpr Index most_moved_alone = 64;
  /// Where sets fail, so many can still be moved alone: two crossed groups may be that crowded.
  static constexpr Index most_after_sets = 300;
  /// A row is dense if it changes in nearly all of a few trials that each move few coordinates.
  static constexpr int dense_trials = 8, dense_changes = 6;
  /// The first round moves each of so many blocks alone. If most rows then change in over
  /// `crowded` of them, a row has some fifty entries, and colouring would need as many gradients.
  static constexpr Index first_blocks = 32, crowded = 25;
  /// Sets for each entry of a typical row. A block then survives by chance 4 times in 10, which
  /// more than undoes the doubling. One bit of a word stands for each set.
  static constexpr double sets_per_entry = 2, fewest_sets = 4, most_sets = 64;
  /// This share of the rows count as typical. Any other row is given up once it has
  /// `blocks_per_set` times as many blocks as there are sets, and its neighbours find its entries.
  static constexpr double typical_share = 0.9;
  static constexpr Index blocks_per_set = 4;

  /// Each member's candidate blocks, in ascending order.
  struct Candidates {
    std::vector<Index> starts{0};
    std::vector<Node> blocks;

    std::span<const Node> of(Index member) const {
      return {blocks.data() + starts[member], blocks.data() + starts[member + 1]};
    }
  };

  /// Sets `changed_`. A move that leaves the support is reversed, and then shortened.
  void move(const std::vector<Node>& set) {
    bool finite = false;
    for (const double length : {1.0, -1.0, 1e-3, 1e-6}) {
      if (failed_ || finite || --budget_ < 0) break;
      poll();
      for (const Node j : set) moved_[j] = x_[j] + length * offsets_[j];
      target_.evaluate(moved_, Derivatives::gradient, at_);
      finite = std::isfinite(at_.log_density) && all_finite(at_.gradient);
    }
    for (const Node j : set) moved_[j] = x_[j];
    failed_ = !finite;
    for (Index i = 0; i < x_.size(); ++i)
      changed_[i] = finite && std::abs(at_.gradient[i] - base_.gradient[i]) >
                                  rounding * std::abs(base_.gradient[i]);
  }

  void move_alone(Node j) {
    move({j});
    for (Index i = 0; i < x_.size(); ++i) {
      if (changed_[i] && i != j) edges_.emplace_back(i, j);
    }
  }

  Index random_below(Index end) {
    return static_cast<Index>(rng_() % static_cast<std::uint64_t>(end));
  }

  void shuffle(std::vector<Node>& nodes) {
    for (Index k = count(nodes) - 1; k > 0; --k) std::swap(nodes[k], nodes[random_below(k + 1)]);
  }

  bool search_by_sets(std::vector<Node> left) {
    if (!set_dense_rows_apart(left)) return false;
    while (count(left) > most_moved_alone) {
      if (!narrow_down(left)) return false;
    }
    for (const Node j : left) move_alone(j);
    confirm_edges();
    return true;
  }

  /// A set with a dense column in it changes every row, and so shows nothing.
  bool set_dense_rows_apart(std::vector<Node>& left) {
    std::vector<int> changes(x_.size());
    std::vector<Node> set(static_cast<std::size_t>(std::sqrt(static_cast<double>(x_.size())) / 2));
    for (int trial = 0; trial < dense_trials; ++trial) {
      for (Node& j : set) j = static_cast<Node>(random_below(x_.size()));
      move(set);
      for (Index i = 0; i < x_.size(); ++i) changes[i] += changed_[i];
    }
    const auto is_dense = [&](Node i) { return changes[i] >= dense_changes; };
    const Index dense = std::count_if(left.begin(), left.end(), is_dense);
    if (dense > most_moved_alone) return 2 * dense < x_.size();
    for (const Node j : left) {
      if (is_dense(j)) move_alone(j);
    }
    std::erase_if(left, is_dense);
    return true;
  }

  /// For each member, a bit for each set that changed its row. Member k is in block k blocks / m.
  std::vector<std::uint64_t> move_sets(const std::vector<Node>& members,
                                       const std::vector<Node>& set_of_block, Index sets) {
    std::vector<std::vector<Node>> dealt(sets);
    for (Index k = 0; k < count(members); ++k)
      dealt[set_of_block[k * count(set_of_block) / count(members)]].push_back(members[k]);
    std::vector<std::uint64_t> hits(members.size());
    for (Index s = 0; s < sets; ++s) {
      move(dealt[s]);
      for (Index k = 0; k < count(members); ++k)
        hits[k] |= static_cast<std::uint64_t>(changed_[members[k]]) << s;
    }
    return hits;
  }

  /// Finds the entries among `members`, and leaves in it those whose rows had too many.
  bool narrow_down(std::vector<Node>& members) {
    shuffle(members);
    const Index m = count(members);
    std::vector<Node> set_of_block(first_blocks);
    std::iota(set_of_block.begin(), set_of_block.end(), 0);
    Candidates found;
    std::vector<Index> entries;
    for (const std::uint64_t hits : move_sets(members, set_of_block, first_blocks)) {
      for (Node block = 0; block < first_blocks; ++block) {
        if ((hits >> block & 1) != 0) found.blocks.push_back(block);
      }
      found.starts.push_back(count(found.blocks));
      entries.push_back(std::popcount(hits));
    }
    std::sort(entries.begin(), entries.end());
    if (entries[m / 2] > crowded) return false;
    // Several of a row's entries may have been in one block.
    const Index seen =
        std::min(entries[static_cast<Index>(typical_share * static_cast<double>(m))], crowded);
    const double typical = -first_blocks * std::log1p(-static_cast<double>(seen) / first_blocks);
    const Index sets = nearest_index(std::clamp(sets_per_entry * typical, fewest_sets, most_sets));

    std::vector<bool> given_up(m);
    while (count(set_of_block) < m && !failed_) {
      set_of_block.resize(2 * set_of_block.size());
      for (Node& set : set_of_block) set = static_cast<Node>(random_below(sets));
      found = halves_that_remain(found, set_of_block, move_sets(members, set_of_block, sets),
                                 blocks_per_set * sets, given_up);
    }
    if (failed_) return false;
    add_edges(members, found, count(set_of_block), given_up);
    std::vector<Node> again;
    for (Index k = 0; k < m; ++k) {
      if (given_up[k]) again.push_back(members[k]);
    }
    members = std::move(again);
    return true;
  }

  static Candidates halves_that_remain(const Candidates& before,
                                       const std::vector<Node>& set_of_block,
                                       const std::vector<std::uint64_t>& hits, Index most,
                                       std::vector<bool>& given_up) {
    Candidates after;
    for (Index k = 0; k < count(hits); ++k) {
      for (const Node block : before.of(k)) {
        for (const Node half : {2 * block, 2 * block + 1}) {
          if ((hits[k] >> set_of_block[half] & 1) != 0) after.blocks.push_back(half);
        }
      }
      if (count(after.blocks) - after.starts.back() > most) {
        after.blocks.resize(after.starts.back());
        given_up[k] = true;
      }
      after.starts.push_back(count(after.blocks));
    }
    return after;
  }

  /// A block has at most one member by now. Few false candidates are so in both their rows.
  void add_edges(const std::vector<Node>& members, const Candidates& found, Index blocks,
                 const std::vector<bool>& given_up) {
    const Index m = count(members);
    for (Index k = 0; k < m; ++k) {
      for (const Node block : found.of(k)) {
        const Index other = (block * m + blocks - 1) / blocks;
        if (other == m || other == k || other * blocks / m != block) continue;
        const std::span<const Node> back = found.of(other);
        if (given_up[other] ||
            (other < k && std::binary_search(back.begin(), back.end(), k * blocks / m)))
          edges_.emplace_back(members[k], members[other]);
      }
    }
  }

  /// A colouring looks at each candidate alone. One false edge would spoil a band.
  void confirm_edges() {
    const SymmetricColouring<Node> colouring(SparsePattern(x_.size(), std::exchange(edges_, {})));
    for (const auto& [columns, readings] : colouring.colours()) {
      move(columns);
      for (const auto& [row, column, slot] : readings) {
        if (changed_[row] && row != column) edges_.emplace_back(row, column);
      }
    }
  }

  const Evaluator<Diagonal>& target_;
  Vector x_, moved_, offsets_;
  Index budget_;
  Rng& rng_;
  Evaluation<Diagonal> base_, at_;
  std::vector<unsigned char> changed_;
  std::vector<Edge> edges_;
  bool failed_ = false;
};

}  // namespace fmala::detail
