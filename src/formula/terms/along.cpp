#include "formula/terms/along.hpp"

#include <fmala/latent/components/copies.hpp>
#include <set>
#include "formula/terms/prior_field.hpp"

namespace fmala::formula::detail {
namespace {

/// One draw of a field at the times beyond one end of the fitted ones. Each time has a shock of its
/// own, and depends on a few others alone: on the last power of two, or on the two ends of the
/// halving that it is the middle of. So its draw is the same whichever other times are asked for.
class Continuation {
 public:
  Continuation(const PriorField& prior, double phi, Vector last, std::uint64_t seed)
      : prior_(prior), phi_(phi), seed_(seed), known_{{0, std::move(last)}} {}

  const Vector& after(Index steps) {
    if (known_.contains(steps)) return known_[steps];
    Rng rng(seed_, steps);
    Vector own = prior_.draw(rng);
    const Index half = steps & -steps;
    if (half == steps) {
      const double kept = std::pow(phi_, steps - steps / 2);
      fmala::detail::combine(kept, after(steps / 2), std::sqrt(1 - kept * kept), own, own);
    } else {
      const double kept = std::pow(phi_, half), share = kept / (1 + kept * kept);
      fmala::detail::combine(share, after(steps - half),
                             std::sqrt((1 - kept * kept) / (1 + kept * kept)), own, own);
      fmala::detail::add_scaled(own, share, after(steps + half));
    }
    return known_[steps] = std::move(own);
  }

 private:
  const PriorField& prior_;
  double phi_;
  std::uint64_t seed_;
  std::map<Index, Vector> known_;
};

/// For each of these times, the draws of one effect after another.
std::map<Index, std::vector<double>> carry_on(const Draws& draws, const std::string& array,
                                              Place place, Index effects, Index fitted,
                                              const std::set<Index>& times,
                                              const Along::Field& field) {
  std::map<Index, std::vector<double>> found;
  if (times.empty()) return found;
  for (const Index time : times) found[time].resize(effects * draws.size());
  PriorField prior(field());
  Rng seeds = generator_for(draws.prefix + array, "beyond");
  for (Index s = 0; s < draws.size(); ++s) {
    fmala::detail::poll();
    std::array<double, 3> theta{};  // phi is the last
    for (Index k = 0; k < std::ssize(theta); ++k) theta.at(k) = draws.of(place.parameter + k)[s];
    prior.set(theta.data());
    const auto from = [&](Index time) {
      Vector own(effects);
      for (Index k = 0; k < effects; ++k) own[k] = draws.of(place.effect + time * effects + k)[s];
      return Continuation(prior, theta[2], std::move(own), seeds());
    };
    Continuation earlier = from(0), later = from(fitted - 1);
    for (auto& [time, all] : found) {
      const Vector& own = time < 0 ? earlier.after(-time) : later.after(time - fitted + 1);
      for (Index k = 0; k < effects; ++k) all[k * draws.size() + s] = own[k];
    }
  }
  return found;
}

}  // namespace

Along::Along(const Node& argument, Training& training) : time_(argument) {
  constexpr Index most_times = 200;  // a pass over a map's unknowns grows with their square
  if (!given()) return;
  times_ = read_steps(training.variables, argument, training.remarks);
  if (size() > most_times)
    training.variables.formula().fail(
        argument, "a field has a limit of " + std::to_string(most_times) + " times, and this has " +
                      std::to_string(size()) + "; use longer periods");
}

latent::Component Along::applied_to(const latent::Component& field,
                                    const std::vector<std::string>& labels) const {
  if (!given()) return field.labelled(labels);
  return latent::along(field, times_.name, times_.index)
      .labelled(
          fmala::detail::crossed_labels({"", labels}, times_.labels, /*copy_first=*/false).labels);
}

std::function<Along::Lookup(const Draws&)> Along::build(const Variables& rows,
                                                        const std::string& array, Place place,
                                                        Index effects, const Field& field,
                                                        Remarks& remarks) const {
  constexpr Index most_effects = 100'000;  // at new times; 500 draws of so many take 400 MB
  std::vector<double> found =
      given() ? place_on(times_, rows, time_, remarks) : std::vector<double>(rows.rows());
  std::set<Index> beyond;
  for (std::size_t row = 0; row < found.size(); ++row) {
    if (found[row] < 0 || found[row] >= static_cast<double>(size()))
      beyond.insert(fmala::detail::nearest_index(found[row]));
    if ((std::ssize(beyond) - 1) * effects > most_effects)
      rows.reject(time_, row,
                  "is one new time too many for a field of this size; predict fewer at once");
  }
  return [=, fitted = size(), places = std::move(found)](const Draws& draws) -> Lookup {
    return [&, first = place.effect,
            others = carry_on(draws, array, place, effects, fitted, beyond, field)](Index row,
                                                                                    Index effect) {
      const Index time = fmala::detail::nearest_index(places[row]);
      return time >= 0 && time < fitted ? draws.of(first + time * effects + effect)
                                        : &others.at(time)[effect * draws.size()];
    };
  };
}

std::vector<Index> Along::times_to_show() const {
  constexpr Index most = 4;
  std::vector<Index> shown(std::min(size(), most));
  for (Index k = 1; k < std::ssize(shown); ++k)
    shown[k] = k * (size() - 1) / (std::ssize(shown) - 1);
  return shown;
}

}  // namespace fmala::formula::detail
