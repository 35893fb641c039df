#include "formula/prediction/intervals.hpp"

#include <fmala/output/file.hpp>

namespace fmala::formula::detail {
namespace {

constexpr int written_digits =
    10;  // more than the draws determine, and enough for any likely count

/// The nearest of the draws to each quantile, so that a count stays whole. It reorders them.
std::vector<double> points_at(const std::vector<double>& shares, std::vector<double>& draws) {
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

void append_mean(const std::vector<double>& draws, std::string& line) {
  const double mean = fmala::detail::mean(draws);
  line += ',';
  if (!std::isnan(mean)) fmala::detail::append_number(line, mean, written_digits);
}

void append_quantiles(std::vector<double>& draws, std::string& line) {
  for (const double point : points_at({0.05, 0.5, 0.95}, draws)) {
    line += ',';
    if (!std::isnan(point)) fmala::detail::append_number(line, point, written_digits);
  }
}

}  // namespace

Matrix intervals_of(const NewTable& table, const Draws& draws, Prediction::Kind kind,
                    const std::vector<double>& shares, Index threads) {
  for (const double share : shares) {
    if (!(share >= 0 && share <= 1))
      throw Error(Error::Kind::model,
                  "a quantile's probability is from 0 to 1, and not " + spell(share));
  }
  Matrix all(table.rows(), 2 + std::ssize(shares));
  std::fill_n(all.data(), all.size(), NAN);
  table.for_rows(draws, kind, threads, [&](Index place, NewTable::Row& row) {
    std::vector<double>& own = row[kind];
    const double centre = fmala::detail::mean(own);
    double squares = 0;
    for (const double value : own) squares += square(value - centre);
    // The expected response has the mean of a new one, and none of its noise.
    all(place, 0) = kind == Prediction::Kind::response ? fmala::detail::mean(row.mean) : centre;
    all(place, 1) = std::sqrt(squares / static_cast<double>(own.size() - 1));
    Index column = 2;
    for (const double point : points_at(shares, own)) all(place, column++) = point;
  });
  return all;
}

void write_intervals(const NewTable& table, const Draws& draws, Index threads,
                     const std::filesystem::path& path) {
  constexpr Index rows_at_once = NewTable::rows_at_once;
  using namespace fmala::detail;
  std::string text =
      "row,eta,eta_q05,eta_median,eta_q95,mean,mean_q05,mean_median,mean_q95,q05,median,q95\n";
  const std::string blanks(std::count(text.begin(), text.end(), ','), ',');
  std::vector<std::string> lines(rows_at_once, blanks);
  const auto summarise_row = [&](Index place, NewTable::Row& row) {
    std::string& line = lines[place % rows_at_once] = "";
    for (std::vector<double>* own : {&row.linear, &row.mean}) {
      append_mean(*own, line);
      append_quantiles(*own, line);
    }
    append_quantiles(row.response, line);
  };
  make_folder_for(path);
  const std::filesystem::path partial = path.string() + ".partial";
  try {
    const File file(partial, O_WRONLY | O_CREAT | O_TRUNC);
    std::uint64_t written = 0;
    table.for_rows(draws, Prediction::Kind::response, threads, summarise_row,
                   [&](Index first, Index end) {
                     for (Index place = first; place < end; ++place)
                       text += std::to_string(place + 1) +
                               std::exchange(lines[place % rows_at_once], blanks) + '\n';
                     file.write(written, text);
                     written += std::exchange(text, {}).size();
                   });
    file.sync();
    std::filesystem::rename(partial, path);
  } catch (...) {
    remove_file(partial);
    throw;
  }
}

}  // namespace fmala::formula::detail
