#include "formula/prediction/intervals.hpp"

#include <fmala/output/file.hpp>
#include <random>

#include "formula/draws_shown.hpp"
#include "formula/prediction/category_columns.hpp"

namespace fmala::formula::detail {
namespace {

constexpr int written_digits =
    10;  // more than the draws determine, and enough for any likely count

/// The nearest of the draws to each quantile, so that a count stays whole. It reorders them.
std::vector<double> points_at(const std::vector<double>& shares, std::span<double> draws) {
  if (std::any_of(draws.begin(), draws.end(), [](double v) { return std::isnan(v); }))
    return std::vector<double>(shares.size(), NAN);
  std::vector<double> points;
  auto last = draws.begin();  // nothing before it is larger
  for (const double share : shares) {
    const auto point = draws.begin() + std::lround(share * static_cast<double>(draws.size() - 1));
    std::nth_element(point < last ? draws.begin() : last, point, draws.end());
    points.push_back(*(last = point));
  }
  return points;
}

void append_mean(fmala::detail::Values draws, std::string& line) {
  const double mean = fmala::detail::mean(draws);
  line += ',';
  if (!std::isnan(mean)) fmala::detail::append_number(line, mean, written_digits);
}

void append_quantiles(std::span<double> draws, std::string& line) {
  for (const double point : points_at({0.05, 0.5, 0.95}, draws)) {
    line += ',';
    if (!std::isnan(point)) fmala::detail::append_number(line, point, written_digits);
  }
}

/// How many values each row has at each draw.
Index width_of(const Question& question, const Draws& draws) {
  return std::max<Index>(std::ssize(categories_in(question, draws.model)), 1);
}

/// The draws of number k of so many.
std::span<double> part_of(std::vector<double>& draws, Index k, Index width) {
  return std::span(draws).subspan(k * std::ssize(draws) / width, draws.size() / width);
}

/// Every other draw is left out, while summarising so many rows would be slow. `fewer` holds them.
Draws thinned_for(Index rows, const Draws& draws, Matrix& fewer) {
  constexpr Index quick = 50'000'000;  // draws times rows: a few seconds
  Index spacing = 1;
  while (draws.size() / spacing > std::max(usual_snapshots, quick / rows)) spacing *= 2;
  if (spacing == 1) return draws;
  fewer.resize(draws.size() / spacing, draws.values.cols());
  for (Index j = 0; j < fewer.cols(); ++j) {
    for (Index s = 0; s < fewer.rows(); ++s) fewer(s, j) = draws.values((s + 1) * spacing - 1, j);
  }
  return {draws.model, fewer};
}

}  // namespace

Matrix draws_of(const NewTable& table, const Draws& draws, Question question, Index threads) {
  if (!question.seed) {
    std::random_device source;
    question.seed = std::uniform_int_distribution<std::uint64_t>()(source);
  }
  const Index width = width_of(question, draws);
  Matrix all(draws.size(), width * table.rows());
  std::fill_n(all.data(), all.size(), NAN);
  table.for_rows(draws, question, threads, [&](Index place, RowDraws& row) {
    for (Index k = 0; k < width; ++k)
      std::copy_n(part_of(row[question.kind], k, width).data(), draws.size(),
                  &all(0, k * table.rows() + place));
  });
  return all;
}

Matrix intervals_of(const NewTable& table, const Draws& draws, const Question& question,
                    const std::vector<double>& shares, Index threads) {
  const Prediction::Kind kind = question.kind;
  if (kind == Prediction::Kind::response && draws.model.observations().family().is_categorical())
    throw Error(
        Error::Kind::model,
        "a new category has no mean or quantiles; ask for the probabilities, or for its draws");
  for (const double share : shares) {
    if (!(share >= 0 && share <= 1))
      throw Error(Error::Kind::model,
                  "a quantile's probability is from 0 to 1, and not " + spell(share));
  }
  const Index width = width_of(question, draws);
  Matrix all(width * table.rows(), 2 + std::ssize(shares));
  std::fill_n(all.data(), all.size(), NAN);
  const auto summarise_row = [&](Index place, RowDraws& row) {
    for (Index k = 0; k < width; ++k, place += table.rows()) {
      const std::span<double> own = part_of(row[kind], k, width);
      const double centre = fmala::detail::mean(own);
      double squares = 0;
      for (const double value : own) squares += square(value - centre);
      // The expected response has the mean of a new one, and none of its noise.
      all(place, 0) = kind == Prediction::Kind::response ? fmala::detail::mean(row.mean) : centre;
      all(place, 1) = std::sqrt(squares / static_cast<double>(own.size() - 1));
      Index column = 2;
      for (const double point : points_at(shares, own)) all(place, column++) = point;
    }
  };
  Matrix fewer;
  table.for_rows(thinned_for(table.rows(), draws, fewer), question, threads, summarise_row);
  return all;
}

void write_intervals(const NewTable& table, const Draws& draws, std::optional<std::uint64_t> seed,
                     Index threads, const std::filesystem::path& path) {
  constexpr Index rows_at_once = NewTable::rows_at_once;
  using namespace fmala::detail;
  const Likelihood& family = draws.model.observations().family();
  const Question question{
      family.is_categorical() ? Prediction::Kind::probabilities : Prediction::Kind::response, seed};
  const Index width = width_of(question, draws);
  std::string text = family.is_categorical()
                         ? "row" + category_columns(family, {"", "_q05", "_median", "_q95"}) + '\n'
                         : "row,eta,eta_q05,eta_median,eta_q95,mean,mean_q05,mean_median,mean_q95,"
                           "q05,median,q95\n";
  const std::string blanks(
      family.is_categorical() ? 4 * width : std::count(text.begin(), text.end(), ','), ',');
  std::vector<std::string> lines(rows_at_once, blanks);
  const auto summarise_row = [&](Index place, RowDraws& row) {
    std::string& line = lines[place % rows_at_once] = "";
    const auto append = [&](std::span<double> own) {
      append_mean(own, line);
      append_quantiles(own, line);
    };
    if (!family.is_categorical()) append(row.linear);
    for (Index k = 0; k < width; ++k) append(part_of(row.mean, k, width));
    if (!family.is_categorical()) append_quantiles(row.response, line);
  };
  Matrix fewer;
  replace_file_with(path, [&](const File& file) {
    std::uint64_t written = 0;
    table.for_rows(thinned_for(table.rows(), draws, fewer), question, threads, summarise_row,
                   [&](Index first, Index end) {
                     for (Index place = first; place < end; ++place)
                       text += std::to_string(place + 1) +
                               std::exchange(lines[place % rows_at_once], blanks) + '\n';
                     file.write(written, text);
                     written += std::exchange(text, {}).size();
                   });
  });
}

}  // namespace fmala::formula::detail
