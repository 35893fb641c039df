#pragma once

#include "formula/steps.hpp"
#include "formula/terms/term.hpp"

namespace fmala::formula::detail {

/// The times of a map or a field that has `along =`. Without it there is one time.
class Along {
 public:
  /// The draws of a field's effects at the time of each new row.
  using Lookup = std::function<const double*(Index row, Index effect)>;
  using Field = std::function<fmala::detail::Part()>;

  Along(const Node& argument, Training& training);

  bool given() const { return !is_omitted(time_); }
  const Steps& times() const { return times_; }
  Index size() const { return given() ? std::ssize(times_.labels) : 1; }

  /// `labels` name the field's effects at one time.
  latent::Component applied_to(const latent::Component& field,
                               const std::vector<std::string>& labels) const;

  /// A time beyond the fitted ones gets the autoregression carried on, with shocks from the prior
  /// of `field`.
  std::function<Lookup(const Draws&)> build(const Variables& rows, const std::string& array,
                                            Place place, Index effects, const Field& field,
                                            Remarks& remarks) const;

  /// The first, the last, and a few between.
  std::vector<Index> times_to_show() const;

 private:
  Node time_;
  Steps times_;
};

}  // namespace fmala::formula::detail
