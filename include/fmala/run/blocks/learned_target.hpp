#pragma once

#include "fmala/diagnostics/lag_one.hpp"
#include "fmala/linalg/factor/positive_definite.hpp"
#include "fmala/run/blocks/changed_field.hpp"
#include "fmala/run/warm_up/lesson.hpp"
#include "fmala/target/check_derivatives.hpp"

namespace fmala::detail {

/// All the coordinates of a target, in the geometry that a shared warm-up learned.
template <class H = Diagonal>
class LearnedTarget final : public GibbsBlock, public ChangedField {
 public:
  /// The `lessons`, one for each chain, are there by the time that it starts.
  LearnedTarget(const Evaluator<H>& own, const std::vector<Lesson>& lessons, bool check_derivatives)
      : ChangedField(own), lessons_(lessons), checks_(check_derivatives) {}

  /// All chains have the same gradient, so only the first checks it.
  [[gnu::cold]] std::string start(const State& state, bool /*search*/, Rng& /*rng*/) override {
    lesson = lessons_.at(state.chain);
    const Vector x = std::exchange(lesson.position, {});
    place(*lesson.geometry, x);
    if (!checks_ || state.chain > 0) return {};
    H precision(x.size());
    for (Index i = 0; i < x.size(); ++i)
      precision(i, i) = std::pow(lesson.geometry->metric.sds[i], -2);
    Preconditioner<H> sigma(identity_like(precision));
    assign_positive_definite(precision, sigma);
    return directional_warning<H>(target(), Derivatives::gradient, x, sigma);
  }

  void enter(const State& state) override { place(*lesson.geometry, state.position); }

  void leave(State& state) override {
    const double log_density = with(Known::density).log_density;
    state.log_density = log_density - to_model(state.position);
  }

  [[gnu::cold]] void describe(Tuning& tuning) const override {
    tuning.structure = lesson.geometry->describe();
  }
  Modes modes() const override { return lesson.modes; }

  [[gnu::cold]] void transfer(Archive& archive, const State& state) override {
    const auto own = std::make_shared<Geometry>(archive.reading() ? Geometry() : *lesson.geometry);
    own->transfer(archive, state.position.size());
    if (archive.reading()) place(*(lesson.geometry = own), state.position);
    archive.field("learned.position", at.position);
    for (double* value : {&lesson.step_size, &lesson.length, &lesson.usual_steps}) {
      archive.field("learned.tuning", *value);
      if (!(*value >= 0 && *value <= most_steps)) Archive::damaged("learned.tuning");
    }
    archive.count("learned.repeats", lesson.repeats);
    if (lesson.repeats > most_repeats || lesson.step_size > largest_matched_step)
      Archive::damaged("learned.repeats");
    lesson.modes.transfer(archive);
  }

  Lesson lesson;

 private:
  static constexpr double most_steps = 1e9;

  const std::vector<Lesson>& lessons_;
  bool checks_;
};

}  // namespace fmala::detail
