#include "formula/prediction/intervals.hpp"

#include <fmala/output/file.hpp>
#include <random>

#include <fmala/output/names.hpp>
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
    const auto point =
        draws.begin() + fmala::detail::nearest_index(share * static_cast<double>(draws.size() - 1));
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

/// For a table's header.
std::string columns_for(const fmala::detail::Likelihood& family) {
  return family.is_categorical() ? "row" + category_columns(family, {"", "_q05", "_median", "_q95"})
                                 : "row,eta,eta_q05,eta_median,eta_q95,mean,mean_q05,mean_median,"
                                   "mean_q95,q05,median,q95";
}

/// Calls write(text) with the lines of a block of rows at a time. Each ends in `ending`.
void write_rows(const NewTable& table, const Matrix& draws, std::optional<std::uint64_t> seed,
                Index threads, const std::string& ending,
                const std::function<void(const std::string&)>& write) {
  constexpr Index rows_at_once = NewTable::rows_at_once;
  const fmala::detail::Likelihood& family = table.model().family();
  const Question question{
      family.is_categorical() ? Prediction::Kind::probabilities : Prediction::Kind::response, seed};
  const Index width = family.is_categorical() ? std::ssize(family.categories) : 1;
  const std::string blanks(family.is_categorical() ? 4 * width : 11, ',');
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
  table.for_rows({table.model().model, draws}, question, threads, summarise_row,
                 [&](Index first, Index end) {
                   std::string text;
                   for (Index place = first; place < end; ++place)
                     text += std::to_string(place + 1) +
                             std::exchange(lines[place % rows_at_once], blanks) + ending;
                   write(text);
                 });
}

}  // namespace

const Matrix& thinned_for(Index rows, const Matrix& draws, Matrix& fewer) {
  constexpr Index quick = 50'000'000;  // draws times rows: a few seconds
  Index spacing = 1;
  while (draws.rows() / spacing > std::max(usual_snapshots, quick / rows)) spacing *= 2;
  if (spacing == 1) return draws;
  fewer.resize(draws.rows() / spacing, draws.cols());
  for (Index j = 0; j < fewer.cols(); ++j) {
    for (Index s = 0; s < fewer.rows(); ++s) fewer(s, j) = draws((s + 1) * spacing - 1, j);
  }
  return fewer;
}

std::vector<double> summary_of(std::span<double> draws, const std::vector<double>& shares) {
  for (const double share : shares) {
    if (!(share >= 0 && share <= 1))
      throw Error(Error::Kind::model,
                  "a quantile's probability is from 0 to 1, and not " + spell(share));
  }
  const double centre = fmala::detail::mean(draws);
  double squares = 0;
  for (const double value : draws) squares += square(value - centre);
  std::vector<double> all = points_at(shares, draws);
  all.insert(all.begin(), {centre, std::sqrt(squares / static_cast<double>(draws.size() - 1))});
  return all;
}

Matrix draws_of(const NewRows& rows, const Matrix& draws, Question question, Index threads) {
  if (!question.seed) {
    std::random_device source;
    question.seed = std::uniform_int_distribution<std::uint64_t>()(source);
  }
  Matrix all(draws.rows(), std::max<Index>(1, std::ssize(rows.labels(question))) * rows.rows());
  std::fill_n(all.data(), all.size(), NAN);
  rows.for_rows(draws, question, threads,
                [&](Index place, Index label, std::span<double> own, auto /*mean*/) {
                  std::copy(own.begin(), own.end(), &all(0, label * rows.rows() + place));
                });
  return all;
}

Matrix intervals_of(const NewRows& rows, const Matrix& draws, const Question& question,
                    const std::vector<double>& shares, Index threads) {
  const bool is_new = question.kind == Prediction::Kind::response;
  if (is_new && rows.tables()[0].model().family().is_categorical())
    throw Error(
        Error::Kind::model,
        "a new category has no mean or quantiles; ask for the probabilities, or for its draws");
  Matrix all(std::max<Index>(1, std::ssize(rows.labels(question))) * rows.rows(),
             2 + std::ssize(shares)),
      fewer;
  std::fill_n(all.data(), all.size(), NAN);
  rows.for_rows(thinned_for(rows.rows(), draws, fewer), question, threads,
                [&](Index place, Index label, std::span<double> own, std::span<double> mean) {
                  std::vector<double> found = summary_of(own, shares);
                  // The expected response has the mean of a new one, and none of its noise.
                  if (is_new) found[0] = fmala::detail::mean(mean);
                  for (Index k = 0; k < all.cols(); ++k)
                    all(label * rows.rows() + place, k) = found[k];
                });
  return all;
}

void write_intervals(const NewRows& rows, const Matrix& draws, std::optional<std::uint64_t> seed,
                     Index threads, const std::filesystem::path& path) {
  const bool several = rows.tables().size() > 1;
  Matrix fewer;
  const Matrix& used = thinned_for(rows.rows(), draws, fewer);
  fmala::detail::replace_file_with(path, [&](const fmala::detail::File& file) {
    std::uint64_t written = 0;
    const auto write = [&](const std::string& text) {
      file.write(std::exchange(written, written + text.size()), text);
    };
    write(columns_for(rows.tables()[0].model().family()) + (several ? ",response\n" : "\n"));
    for (const NewTable& table : rows.tables())
      write_rows(
          table, used, seed, threads,
          (several ? ',' + fmala::detail::csv_field(table.model().design.response.name) : "") +
              '\n',
          write);
  });
}

}  // namespace fmala::formula::detail
