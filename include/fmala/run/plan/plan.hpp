#pragma once

#include "fmala/core/warning.hpp"
#include "fmala/run/moves/move.hpp"
#include "fmala/run/options.hpp"

namespace fmala::detail {

/// The moves and metrics that a run's chains have, with the reason for each. It is made once, and
/// depends on the model, the sampler and the options alone.
struct Plan {
  struct Choice {
    std::string name, what, why;
  };

  std::vector<Choice> moves;    // in the order of a sweep
  std::vector<Choice> metrics;  // of the moves that take trajectories
  std::string structure;        // what a search found, in words
  std::uint32_t layout = 0;     // and as a checksum

  /// Each makes a block for one chain, with its moves.
  std::vector<std::function<BlockUpdate()>> blocks;
  /// Either may be null. The first prepares a chain's initial point, which may be empty, and says
  /// whether the blocks are still to search from it. The second gives a warning about its start.
  std::function<bool(Vector& initial, bool search, Rng&)> before_start;
  std::function<std::string(const Vector& position)> check_start;
  /// Null unless it takes the place of each chain's own warm-up. It is given every chain's start,
  /// and called before any of them starts.
  std::function<void(const std::vector<Start>&)> share_warm_up;

  std::vector<Index> watched;  // the places of the hyperparameters, and of any coefficients
  double draw_work = 0;        // of recording, writing and summarising a draw, if that is known
  double chain_values = 0;     // that its moves hold in one chain, at the least, if that is known
  Index sweeps = 1;            // in a draw
  Index row_spacing = 1;       // in a long chain, the rows' moments are of one draw in so many

  std::shared_ptr<const void> owned;  // whatever its blocks refer to that no one else holds

  /// A stored chain's tuning is of use only under a plan with the same. Raise the first number with
  /// any change to what a move or a block stores.
  std::string signature() const {
    std::string text = join({"1, layout ", layout});
    for (const Choice& move : moves) text += ", " + move.name;
    return text;
  }
};

/// Unless the chain has a checkpoint.
inline Start start_of(Index chain, const Options& options) {
  Vector initial = options.initial.for_chain(chain);
  const bool search = options.find_start && (options.warmup > 0 || initial.size() == 0);
  return {std::move(initial), search};
}

inline std::vector<Start> starts_of(const Options& options) {
  std::vector<Start> all;
  for (Index k = 0; k < options.chains; ++k) all.push_back(start_of(k, options));
  return all;
}

/// The moves that a user asked for, if any, against those that a model can have.
class Wishes {
 public:
  [[gnu::cold]] Wishes(const Options& options, const std::vector<std::string>& possible)
      : asked_(options.moves) {
    std::string list;
    for (const std::string& name : possible) list += (list.empty() ? "" : ", ") + name;
    for (const std::string& name : asked_) {
      if (std::count(possible.begin(), possible.end(), name) == 0)
        refuse("has '" + name + "', which is no move for this model and sampler",
               "choose among " + list);
    }
  }

  bool any() const { return !asked_.empty(); }
  /// `usually` is the plan's own choice.
  bool has(std::string_view name, bool usually = false) const {
    return any() ? std::count(asked_.begin(), asked_.end(), name) > 0 : usually;
  }

  /// Adds a move to the plan if it is wanted, and says whether it was.
  bool add(Plan& plan, Plan::Choice move, bool usually = true) const {
    if (!has(move.name, usually)) return false;
    if (any()) move.why = "it was asked for";
    plan.moves.push_back(std::move(move));
    return true;
  }

  static void require(bool covered, const std::string& what, const std::string& remedy) {
    if (!covered) refuse("has nothing that moves " + what, remedy);
  }

  [[noreturn]] static void refuse(const std::string& problem, const std::string& remedy) {
    throw BadOption("moves", {problem, remedy});
  }

 private:
  const std::vector<std::string>& asked_;
};

inline std::string so_many(Index n, const std::string& noun) {
  return join({n, " ", noun, n == 1 ? "" : "s"});
}

}  // namespace fmala::detail
