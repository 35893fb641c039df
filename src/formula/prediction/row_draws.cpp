#include "formula/prediction/row_draws.hpp"

#include "text/number.hpp"
#include "text/words.hpp"

namespace fmala::formula::detail {

std::vector<std::string> categories_in(const Question& question, const latent::Model& model) {
  const fmala::detail::Likelihood& family = model.observations().family();
  if (!question.times.empty()) {
    if (!family.chance_above && !(family.tail && family.range == fmala::detail::Range::positive))
      throw Error(Error::Kind::model,
                  "the family " + family.name +
                      " is not of times to an event; use cox, weibull, lognormal or gamma");
    std::vector<std::string> labels;
    for (const double time : question.times) labels.push_back(text::spell(time));
    return labels;
  }
  if (question.kind != Prediction::Kind::probabilities) {
    if (!family.is_categorical() || !question.parameter.empty() ||
        question.kind == Prediction::Kind::response)
      return {};
    return {family.categories.begin() + (question.kind == Prediction::Kind::mean ? 0 : 1),
            family.categories.end()};
  }
  if (family.categories.empty())
    throw Error(Error::Kind::model,
                "the family " + family.name +
                    " has no categories to give the probabilities of; ask for the mean");
  if (!question.parameter.empty())
    throw Error(Error::Kind::model,
                "the categories' probabilities depend on every parameter, and not on " +
                    question.parameter + " alone");
  return family.categories;
}

Answerer::Answerer(const Question& question, const Draws& draws)
    : question_(question),
      categories_(std::ssize(categories_in(question, draws.model))),
      laws_(draws.laws()),
      stream_(draws.model.observations().place().predictor) {
  const std::string& name = question.parameter;
  if (name.empty()) return;
  const fmala::detail::Likelihood& family = draws.model.observations().family();
  if (question.kind == Prediction::Kind::response)
    throw Error(Error::Kind::model,
                "a new response depends on every parameter, and not on " + name + " alone");
  if (name == "mu" && family.is_ordinal() && wants_mean())
    throw Error(
        Error::Kind::model,
        "an ordinal eta has no scale but its own, since its chances depend on the thresholds");
  std::vector<std::string> known;
  for (int k = 0; k < std::ssize(family.predictable); ++k) {
    const fmala::detail::Predictable& own = family.predictable[k];
    known.push_back(own.name);
    if (own.name != name) continue;
    const fmala::detail::LinkFunction& link = fmala::detail::function_of(own.link);
    inverse_link_ = link.invert;
    const auto found = std::find(family.predicted.begin(), family.predicted.end(), k);
    predictor_ = found == family.predicted.end() ? -1 : found - family.predicted.begin();
    for (Index s = 0; s < draws.size() && predictor_ < 0; ++s)
      constant_.push_back(link.apply(laws_[s].theta()[own.place]));
  }
  if (!inverse_link_)
    throw Error(Error::Kind::model, "the family " + family.name + " has no parameter " +
                                        text::quote(name) + " to predict" +
                                        text::suggestion_or_list(name, known));
}

bool Answerer::wants_mean() const {
  return question_.kind != Prediction::Kind::linear && question_.kind != Prediction::Kind::link;
}

bool Answerer::needs(Index predictor) const {
  return predictor == predictor_ || categories_ > 0 || (wants_mean() && !inverse_link_);
}

/// Rows that differ have noise of their own, even in the same place of two tables.
Rng Answerer::generator_for_row(double eta, Index place) const {
  const std::uint64_t own =
      fmala::detail::mix64(std::bit_cast<std::uint32_t>(static_cast<float>(eta)) + (stream_ << 32));
  return question_.seed ? Rng(*question_.seed, own + place) : Rng(/*seed=*/1, own);
}

void Answerer::write_chances(const std::vector<std::vector<double>>& values,
                             const std::vector<double>& offsets,
                             const fmala::detail::RowFacts& facts, std::vector<double>& out) const {
  std::vector<double> chances(categories_);
  out.resize(chances.size() * laws_.size());
  fmala::detail::RowLaw law = laws_[0];
  for (std::size_t s = 0; s < laws_.size(); ++s) {
    law = laws_[s];
    for (Index j = 0; j < std::ssize(values); ++j) law.set_predictor(j, values[j][s] + offsets[j]);
    if (question_.times.empty()) law.chances(chances.data());
    for (std::size_t k = 0; k < question_.times.size(); ++k)
      chances[k] = law.chance_above(question_.times[k], facts);
    for (std::size_t k = 0; k < chances.size(); ++k) out[k * laws_.size() + s] = chances[k];
  }
}

RowDraws Answerer::operator()(const std::vector<std::vector<double>>& values,
                              const std::vector<double>& offsets,
                              const fmala::detail::RowFacts& facts, Index place,
                              const Vector& noise) const {
  const std::vector<double>& own = predictor_ < 0 ? constant_ : values[predictor_];
  RowDraws out{own, own, {}, {}};
  for (double& eta : out.link) eta += predictor_ < 0 ? 0 : offsets[predictor_];
  for (Index j = 1; j < categories_ && !wants_mean(); ++j) {
    for (const double eta : values[j]) {
      out.linear.push_back(eta);
      out.link.push_back(eta + offsets[j]);
    }
  }
  if (!wants_mean()) return out;
  if (inverse_link_) {
    for (const double eta : out.link) out.mean.push_back(inverse_link_(eta));
    return out;
  }
  if (categories_ > 0) {
    write_chances(values, offsets, facts, out.mean);
    return out;
  }
  Rng rng = generator_for_row(out.link[0], place);
  const bool is_one_trial = question_.per_trial && facts.truncation.is_whole_line();
  const double per = question_.per_trial ? facts.extra : 1;
  fmala::detail::RowLaw law = laws_[0];
  for (std::size_t s = 0; s < laws_.size(); ++s) {
    law = laws_[s];
    for (Index j = 0; j < std::ssize(values); ++j) law.set_predictor(j, values[j][s] + offsets[j]);
    out.mean.push_back(is_one_trial ? law.mean({1}) : law.mean(facts) / per);
    if (question_.kind == Prediction::Kind::response)
      out.response.push_back(noise.size() > 0
                                 ? law.eta() + law.theta()[0] * noise[static_cast<Index>(s)]
                                 : law.draw(facts, rng) / per);
  }
  return out;
}

}  // namespace fmala::formula::detail
