#include "formula/prediction/new_table.hpp"

#include <fmala/core/parallel.hpp>
#include <fmala/output/file.hpp>

#include "formula/incomplete_rows.hpp"
#include "formula/offset.hpp"

namespace fmala::formula::detail {
namespace {

constexpr int written_digits =
    10;  // more than the draws determine, and enough for any likely count
constexpr Index rows_at_once = 4096;  // rows: a fraction of a second, between two polls

void append_mean(const std::vector<double>& draws, std::string& line) {
  const double mean = fmala::detail::mean(draws);
  line += ',';
  if (!std::isnan(mean)) fmala::detail::append_number(line, mean, written_digits);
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
    fmala::detail::append_number(line, *(unsorted = point), written_digits);
  }
}

bool has_columns_of(const Variables& variables, const Node& node) {
  const std::vector<std::string>& names = variables.frame().names();
  if (node.kind == Node::Kind::name) return !text::find_name(names, node.text).empty();
  return std::all_of(node.children.begin(), node.children.end(),
                     [&](const Node& child) { return has_columns_of(variables, child); });
}

}  // namespace

NewTable::NewTable(const Formula& formula, const Design& fitted, const Frame& frame)
    : all_rows_(static_cast<Index>(frame.rows())) {
  Variables variables(formula, frame, fitted.learned);
  remarks_.notes = leave_out_missing_predictors(variables);
  places_.assign(variables.places().begin(), variables.places().end());
  for (const Terms* own : fitted.predictors()) {
    predictors_.push_back({own->prefix, offset_of(variables, *own->side, fitted.family)});
    for (const auto& term : own->terms)
      predictors_.back().terms.push_back(term->build(variables, remarks_));
  }
  extra_.assign(variables.rows(), formula.errors ? 0 : 1);
  if (formula.errors) read_errors(variables, *formula.errors);
  if (!fitted.response.trials.empty()) read_trials(variables);
}

void NewTable::read_trials(const Variables& variables) {
  const Node trials = variables.formula().trials_of_row();
  if (!has_columns_of(variables, trials)) {
    remarks_.note("there is no " + trials.spelling() + ", so each row is predicted for one trial");
    return;
  }
  extra_ = variables.numbers(trials, Missing::allow);
  for (std::size_t row = 0; row < extra_.size(); ++row) {
    if (extra_[row] < 0 || extra_[row] > std::floor(extra_[row]))
      variables.reject(trials, row, "is not a whole number of trials");
  }
}

void NewTable::read_errors(const Variables& variables, const Node& errors) {
  if (!has_columns_of(variables, errors))
    return remarks_.note("there is no " + errors.spelling() +
                         ", so each row is predicted with a standard error of 0");
  extra_ = variables.numbers(errors, Missing::allow);
  for (std::size_t row = 0; row < extra_.size(); ++row) {
    if (extra_[row] < 0)
      variables.reject(errors, row, "is negative, and a standard error cannot be");
  }
}

void NewTable::for_rows(const Draws& draws, Index threads, const Visit& visit,
                        const std::function<void(Index, Index)>& finish) const {
  std::vector<Draws> named(predictors_.size(), draws);
  std::vector<std::vector<AddEffects>> terms(predictors_.size());
  for (std::size_t j = 0; j < terms.size(); ++j) {
    named[j].prefix = predictors_[j].prefix;
    for (const Effects& term : predictors_[j].terms) terms[j].push_back(term(named[j]));
  }
  std::vector<fmala::detail::RowLaw> laws(draws.size(), draws.model.row_law());
  for (Index s = 0; s < draws.size(); ++s)
    laws[s].set_parameters(draws.values, s, laws[s].first_parameter());
  const auto predict = [&](Index row) {
    const std::vector<double> zeros(draws.size());
    std::vector<std::vector<double>> values(terms.size(), zeros);
    for (std::size_t j = 0; j < terms.size(); ++j) {
      for (const AddEffects& add : terms[j]) add(row, values[j].data());
    }
    Row out{values[0], zeros, zeros};
    Rng rng(/*seed=*/1, /*stream=*/places_[row] + 1);
    fmala::detail::RowLaw law = laws[0];
    for (Index s = 0; s < draws.size(); ++s) {
      law = laws[s];
      for (Index j = 0; j < std::ssize(terms); ++j)
        law.set_predictor(j, values[j][s] + predictors_[j].offset[row]);
      out.mean[s] = law.mean(extra_[row]);
      out.response[s] = law.draw(extra_[row], rng);
    }
    visit(places_[row], out);
  };
  const auto row_at = [&](Index place) {
    return std::lower_bound(places_.begin(), places_.end(), place) - places_.begin();
  };
  for (Index first = 0; first < all_rows_; first += rows_at_once) {
    if (first > 0) fmala::detail::poll();
    const Index start = row_at(first);
    std::atomic<bool> failed = false;
    fmala::detail::parallel_for(row_at(first + rows_at_once) - start, threads, failed,
                                [&](Index k) { predict(start + k); });
    finish(first, std::min(first + rows_at_once, all_rows_));
  }
}

void NewTable::write(const Draws& draws, Index threads, const std::filesystem::path& path) const {
  using namespace fmala::detail;
  std::string text =
      "row,eta,eta_q05,eta_median,eta_q95,mean,mean_q05,mean_median,mean_q95,q05,median,q95\n";
  const std::string blanks(std::count(text.begin(), text.end(), ','), ',');
  std::vector<std::string> lines(rows_at_once, blanks);
  const auto summarise_row = [&](Index place, Row& row) {
    std::string& line = lines[place % rows_at_once] = "";
    for (std::vector<double>* own : {&row.eta, &row.mean}) {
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
    for_rows(draws, threads, summarise_row, [&](Index first, Index end) {
      for (Index place = first; place < end; ++place)
        text +=
            std::to_string(place + 1) + std::exchange(lines[place % rows_at_once], blanks) + '\n';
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
