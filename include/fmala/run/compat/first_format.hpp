#pragma once

#include "fmala/core/vector_ops.hpp"
#include "fmala/run/compat/origin.hpp"

namespace fmala::detail {

/// The two scales on which a regression's chains stored their hyperparameters. Either may be empty.
struct FormerScales {
  /// To the model's own, in place.
  std::function<void(double* position)> from_shared_variance;
  /// Likewise. It returns the log density as that chain stored it, and then the log Jacobian.
  std::function<std::array<double, 2>(Vector& position)> from_multilevel;
};

/// Reads the part of a checkpoint of format 1 that differs from today's: the setting "tuning", and
/// the chain. Of the chain only the position is taken.
class FirstFormat {
 public:
  /// Whether the settings that are next to be read, after the label, are of this format.
  static bool is_next(const Archive& archive) { return !archive.next_is("origin"); }

  explicit FirstFormat(const FormerScales& scales) : scales_(scales) {}

  /// `settings` is today's text, which says nothing of the kind of chain or of the release.
  [[gnu::cold]] void read_tuning(Archive& archive, const std::string& settings) {
    std::string text;
    Archive(archive).field("tuning", text);
    const auto take = [&](std::string_view phrase, std::string_view replacement = "") {
      const std::size_t place = text.find(phrase);
      if (place != std::string::npos) text.replace(place, phrase.size(), replacement);
      return place != std::string::npos;
    };
    const std::string whole = text;
    take(", carrying move", ", learned preconditioner");
    const bool multilevel = take(", multilevel chain");
    shares_variance_ = take(", rows in turns") && !multilevel && scales_.from_shared_variance;
    for (const char* phrase : {", default priors 2", ", long walks on knots", ", sparse Hessian"})
      take(phrase);
    transfer_setting(archive, "tuning", text == settings ? whole : settings);
  }

  [[gnu::cold]] StoredPosition read_chain(
      Archive& archive, Index dimension,
      const std::function<double(const Vector&)>& log_density) const {
    std::vector<double> order, values, unknowns;
    double stored = not_a_number;
    while (!archive.next_is("warmed")) {
      const auto take = [&](std::string_view name, auto& value) {
        const bool next = archive.next_is(name);
        if (next) archive.field(name, value);
        return next;
      };
      if (!take("layout.order", order) && !take("position", values) &&
          !take("hyperparameters", values) && !take("unknowns", unknowns) &&
          !take("log_density", stored))
        archive.skip();
    }
    values.insert(values.end(), unknowns.begin(), unknowns.end());
    StoredPosition found{in_order(values, order, dimension)};
    if (unknowns.empty() || !scales_.from_multilevel) {
      migrate(found.position.data());
      require_same_density(stored, log_density(found.position), dimension);
    } else {
      const auto [natural, log_jacobian] = scales_.from_multilevel(found.position);
      require_same_density(stored, natural, dimension);
      found.offset = natural + log_jacobian - log_density(found.position);
    }
    return found;
  }

  /// A position, as a snapshot may be, to the model's own scale.
  void migrate(double* position) const {
    if (shares_variance_) scales_.from_shared_variance(position);
  }

 private:
  /// A chain that searched for structure had an order of its own.
  static Vector in_order(const std::vector<double>& values, const std::vector<double>& order,
                         Index dimension) {
    if (count(values) != dimension || (!order.empty() && count(order) != dimension))
      Archive::damaged("position");
    Vector position = filled(dimension, not_a_number);
    for (Index k = 0; k < dimension; ++k) {
      const double place = order.empty() ? static_cast<double>(k) : order[k];
      if (place >= 0 && place < static_cast<double>(dimension))
        position[static_cast<Index>(place)] = values[k];
    }
    if (!all_finite(position)) Archive::damaged("position");
    return position;
  }

  const FormerScales& scales_;
  bool shares_variance_ = false;
};

}  // namespace fmala::detail
