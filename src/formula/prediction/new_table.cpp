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
    : fitted_(fitted), all_rows_(static_cast<Index>(frame.rows())) {
  Variables variables(formula, frame, fitted.learned);
  remarks_.notes = leave_out_missing_predictors(variables);
  places_.assign(variables.places().begin(), variables.places().end());
  for (const auto& term : fitted.terms) terms_.push_back(term->build(variables, remarks_));
  offset_ = offset_of(variables, fitted.family);
  trials_.assign(variables.rows(), 1);
  if (!fitted.response.trials.empty()) read_trials(variables);
}

void NewTable::read_trials(const Variables& variables) {
  const Node trials = variables.formula().trials_of_row();
  if (!has_columns_of(variables, trials)) {
    remarks_.note("there is no " + trials.spelling() + ", so each row is predicted for one trial");
    return;
  }
  trials_ = variables.numbers(trials, Missing::allow);
  for (std::size_t row = 0; row < trials_.size(); ++row) {
    if (trials_[row] < 0 || trials_[row] > std::floor(trials_[row]))
      variables.reject(trials, row, "is not a whole number of trials");
  }
}

void NewTable::for_rows(const Draws& draws, Index threads, const Visit& visit,
                        const std::function<void(Index, Index)>& finish) const {
  std::vector<AddEffects> terms;
  for (const Effects& term : terms_) terms.push_back(term(draws));
  const latent::Family own_family = fitted_.family.make(fitted_.response);
  const fmala::detail::Likelihood& family = own_family.likelihood();
  const auto predict = [&](Index row) {
    const std::vector<double> zeros(draws.size());
    Row out{zeros, zeros, zeros};
    for (const AddEffects& add : terms) add(row, out.eta.data());
    Rng rng(/*seed=*/1, /*stream=*/places_[row] + 1);
    Vector theta(std::ssize(family.hyperparameters));
    for (Index s = 0; s < draws.size(); ++s) {
      for (Index k = 0; k < theta.size(); ++k)
        theta[k] = draws.of(fitted_.coefficients->size() + k)[s];
      out.mean[s] = family.mean(out.eta[s] + offset_[row], trials_[row]);
      out.response[s] = family.draw(out.eta[s] + offset_[row], trials_[row], theta, rng);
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
