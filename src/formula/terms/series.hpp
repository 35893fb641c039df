#pragma once

#include "formula/steps.hpp"
#include "formula/terms/term.hpp"

namespace fmala::formula::detail {

/// A process on a grid of times. Each reads the same backwards, so one rule carries it past either
/// end. With `by`, each level has a copy.
class TimeSeries : public Term {
 public:
  /// For each draw, the next value is damping * (weights . earlier values) + sd * noise.
  struct Recursion {
    std::vector<double> weights;  ///< of the values one, two, ... steps back
    std::vector<double> damping, sd;
  };

  /// How the copy for a new level begins. With a flat prior, it cannot.
  enum class Start { stationary, summing_to_zero, unknown };

  TimeSeries(const Node& call, Training& training);

  void add_to(std::vector<latent::Component>& components) const final;
  Effects build(const Variables& rows, Remarks& remarks) const final;
  std::optional<Cells> cells() const final;
  void draw(Figures& figures) const final;

  Steps times;
  std::string name;  ///< in those of its parameters

 protected:
  virtual Start start() const { return Start::unknown; }
  virtual latent::Component component() const = 0;
  virtual Recursion recursion(const Draws& draws) const = 0;

  enum { sd_place, phi_place };  // among its hyperparameters
  std::vector<double> draws_of(Index hyperparameter, const Draws& draws) const;
  Index effect_count() const { return std::ssize(times.labels) * std::ssize(by_.levels); }

 private:
  std::string array() const { return call_.text + '_' + name; }
  bool has_copies() const { return !by_name_.empty(); }

  Node call_;
  std::string by_name_;
  Factor by_;  // with one level, if there are no copies
};

}  // namespace fmala::formula::detail
