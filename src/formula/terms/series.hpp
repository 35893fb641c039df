#pragma once

#include "formula/steps.hpp"
#include "formula/terms/term.hpp"

namespace fmala::formula::detail {

/// A process on a grid of times. Each reads the same backwards, so one rule carries it past either
/// end.
class TimeSeries : public Term {
 public:
  /// For each draw, the next value is damping * (weights . earlier values) + sd * noise.
  struct Recursion {
    std::vector<double> weights;  ///< of the values one, two, ... steps back
    std::vector<double> damping, sd;
  };

  TimeSeries(const Node& call, Training& training)
      : times(read_steps(training.variables, call.children[0], training.remarks)), call_(call) {}

  void add_to(std::vector<latent::Component>& components) const final {
    components.push_back(component().labelled(times.labels));
  }
  Effects build(const Variables& rows, Remarks& remarks) const final;
  std::optional<Cells> cells() const final { return Cells{times.name, times.index}; }
  void draw(Figures& figures) const final;

  Steps times;

 protected:
  virtual latent::Component component() const = 0;
  virtual Recursion recursion(const Draws& draws) const = 0;

  /// Of the hyperparameter sd_rw1_t, for the `prefix` sd.
  std::vector<double> draws_of(const std::string& prefix, const Draws& draws) const;

 private:
  std::string array() const { return call_.text + '_' + times.name; }

  Node call_;
};

}  // namespace fmala::formula::detail
