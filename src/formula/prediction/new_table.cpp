#include "formula/prediction/new_table.hpp"

#include <fmala/core/parallel.hpp>
#include <fmala/output/file.hpp>

#include "formula/incomplete_rows.hpp"

namespace fmala::formula::detail {
namespace {

constexpr int digits =
    10;  // more than the draws determine, and enough for any count that is likely

void append_mean(const std::vector<double>& draws, std::string& line) {
  const double mean = fmala::detail::mean(draws);
  line += ',';
  if (!std::isnan(mean)) fmala::detail::append_number(line, mean, digits);
}

/// The 5%, 50% and 95% points. It reorders the draws.
void append_quantiles(std::vector<double>& draws, std::string& line) {
  const bool known =
      std::none_of(draws.begin(), draws.end(), [](double v) { return std::isnan(v); });
  auto unsorted = draws.begin();
  for (const double share : {0.05, 0.5, 0.95}) {
    line += ',';
    if (!known) continue;
    const auto point = draws.begin() + std::lround(share * static_cast<double>(draws.size() - 1));
    std::nth_element(unsorted, point, draws.end());
    fmala::detail::append_number(line, *(unsorted = point), digits);
  }
}

bool has_columns_of(const Variables& variables, const Node& node) {
  const std::vector<std::string>& names = variables.frame().names();
  if (node.kind == Node::Kind::name) return !text::find_name(names, node.text).empty();
  return std::all_of(node.children.begin(), node.children.end(),
                     [&](const Node& child) { return has_columns_of(variables, child); });
}

}  // namespace

NewTable::NewTable(const Formula& formula, const Design& fitted, const Inputs& inputs, Frame table)
    : table_(std::move(table)),
      coefficients_(std::ssize(fitted.predictors) + (fitted.intercept ? 1 : 0)),
      rows_(formula, table_, fitted) {
  rows_.notes = leave_out_missing_predictors(rows_.variables);
  for (const std::size_t place : rows_.variables.places()) numbers_.push_back(place + 1);
  terms_.push_back(effects_of_coefficients(fitted, rows_));
  for (const Group& group : fitted.groups) terms_.push_back(effects_of(group, rows_));
  for (const TimeSeries& series : fitted.series) terms_.push_back(effects_of(series, rows_));
  for (const AreaEffects& map : fitted.maps) terms_.push_back(effects_of(map, rows_));
  if (fitted.lattice) terms_.push_back(effects_of(*fitted.lattice, rows_));
  read_offset(inputs);
  read_trials(fitted);
}

/// With no exposure, a count is 0.
void NewTable::read_offset(const Inputs& inputs) {
  offset_.assign(numbers_.size(), 0);
  const Variables& variables = rows_.variables;
  for (const Node& offset : variables.formula().offsets) {
    const bool exposure = is_log_of_exposure(offset, inputs.family);
    const std::vector<double> values = variables.numbers(exposure ? offset.children[0] : offset);
    for (std::size_t row = 0; row < values.size(); ++row) {
      if (exposure && values[row] < 0)
        variables.reject(offset.children[0], row, "is negative, and an exposure cannot be");
      offset_[row] += exposure ? std::log(values[row]) : values[row];
    }
  }
}

void NewTable::read_trials(const Design& fitted) {
  trials_.assign(numbers_.size(), 1);
  if (fitted.response.trials.empty()) return;
  const Variables& variables = rows_.variables;
  const Node trials = variables.formula().trials_of_row();
  if (!has_columns_of(variables, trials)) {
    rows_.notes.push_back("there is no " + trials.spelling() +
                          ", so each row is predicted for one trial");
    return;
  }
  trials_ = variables.numbers(trials, Missing::allow);
  for (std::size_t row = 0; row < trials_.size(); ++row) {
    if (trials_[row] < 0 || trials_[row] > std::floor(trials_[row]))
      variables.reject(trials, row, "is not a whole number of trials");
  }
}

std::string NewTable::line_of(Index row, const Draws& draws,
                              const fmala::detail::Likelihood& family) const {
  std::vector<double> eta(draws.size()), means(draws.size()), responses(draws.size());
  for (const auto& term : terms_) term->add(row, eta.data());
  Rng rng(/*seed=*/1, /*stream=*/numbers_[row]);
  Vector theta(std::ssize(family.hyperparameters));
  for (Index s = 0; s < draws.size(); ++s) {
    for (Index k = 0; k < theta.size(); ++k) theta[k] = draws.of(coefficients_ + k)[s];
    means[s] = family.mean(eta[s] + offset_[row], trials_[row]);
    responses[s] = family.draw(eta[s] + offset_[row], trials_[row], theta, rng);
  }
  std::string line = std::to_string(numbers_[row]);
  for (std::vector<double>* own : {&eta, &means}) {
    append_mean(*own, line);
    append_quantiles(*own, line);
  }
  append_quantiles(responses, line);
  return line + '\n';
}

void NewTable::write(const Draws& draws, const latent::Family& family, Index threads,
                     const std::filesystem::path& path) {
  using namespace fmala::detail;
  constexpr Index block = 4096;  // rows: a fraction of a second, between two polls
  for (const auto& term : terms_) term->attach(draws);
  std::string text =
      "row,eta,eta_q05,eta_median,eta_q95,mean,mean_q05,mean_median,mean_q95,q05,median,q95\n";
  const std::string blanks = std::string(std::count(text.begin(), text.end(), ','), ',') + '\n';
  std::size_t next = 1;
  const auto blank_rows_before = [&](std::size_t number) {
    for (; next < number; ++next) text += std::to_string(next) + blanks;
    ++next;
  };
  const std::filesystem::path partial = path.string() + ".partial";
  try {
    const File file(partial, O_WRONLY | O_CREAT | O_TRUNC);
    std::uint64_t written = 0;
    for (Index first = 0; first < count(numbers_); first += block) {
      if (first > 0) poll();
      std::vector<std::string> lines(std::min(block, count(numbers_) - first));
      std::atomic<bool> failed = false;
      parallel_for(count(lines), threads, failed,
                   [&](Index k) { lines[k] = line_of(first + k, draws, family.likelihood()); });
      for (Index k = 0; k < count(lines); ++k) {
        blank_rows_before(numbers_[first + k]);
        text += lines[k];
      }
      if (first + block >= count(numbers_)) blank_rows_before(table_.rows() + 1);
      file.write(written, text);
      written += std::exchange(text, {}).size();
    }
    file.sync();
    std::filesystem::rename(partial, path);
  } catch (...) {
    remove_file(partial);
    throw;
  }
}

}  // namespace fmala::formula::detail
