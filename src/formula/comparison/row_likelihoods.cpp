#include "formula/comparison/row_likelihoods.hpp"

#include <fmala/core/parallel.hpp>

#include "formula/response.hpp"

namespace fmala::formula::detail {
namespace {

using fmala::detail::tile_size;

/// The family's parameters at each draw, as its kernel takes them.
struct KernelParameters {
  explicit KernelParameters(const Draws& draws) {
    for (const fmala::detail::RowLaw& law : draws.laws()) {
      const Vector& own = law.theta();
      if (!draws.model.observations().family().is_ordinal()) {
        thetas.push_back(own);
        intercepts.push_back(0);
        continue;
      }
      Vector& gaps = thetas.emplace_back(own.size() - 1);
      for (Index k = 0; k < gaps.size(); ++k) gaps[k] = own[k + 1] - own[k];
      intercepts.push_back(-fmala::detail::mean(fmala::detail::all(own)));
    }
  }

  std::vector<Vector> thetas;
  std::vector<double> intercepts;  // that the thresholds hold
};

/// Calls job(k) for each of so many, and polls between every few.
void in_turns(Index jobs, Index threads, const std::function<void(Index)>& job) {
  constexpr Index at_once = 32;  // under a second
  for (Index first = 0; first < jobs; first += at_once) {
    fmala::detail::poll();
    std::atomic<bool> failed = false;
    fmala::detail::parallel_for(std::min(at_once, jobs - first), threads, failed,
                                [&](Index k) { job(first + k); });
  }
}

/// The fitted family, with a new table's rows after its own.
fmala::detail::Likelihood with_new_rows(const NewTable& table, const Frame& frame) {
  const Submodel& own = table.model();
  Variables variables(own.formula, frame, own.design.learned);
  std::vector<bool> unwanted(frame.rows(), true);
  for (const Index place : table.places()) unwanted[place] = false;
  variables.leave_out(unwanted);
  fmala::detail::Likelihood all =
      own.design.family.of(with_new_responses(own.design.response, variables, own.design.family))
          .likelihood();
  if (all.categories.size() != own.family().categories.size())
    throw Error(Error::Kind::data,
                frame.source() +
                    " has a category below or above all that were fitted, which has no chance");
  static_cast<fmala::detail::FamilyParameters&>(all) = own.family();
  if (all.constant.of && !own.family().constant.of)
    all.constant.of = nullptr;  // the kernel then has it
  return all;
}

/// One response's part in the log likelihood of some rows.
class TileLikelihood {
 public:
  /// `rows` are in the table, and -1 where there is no response.
  TileLikelihood(const NewTable& table, const Matrix& draws, fmala::detail::Likelihood family,
                 Index first, std::vector<Index> rows)
      : table_(table),
        draws_{table.model().model, draws},
        predictors_(table.predictors(draws_)),
        parameters_(draws_),
        rows_(std::move(rows)),
        responses_(in_rows(std::move(family), first, rows_)) {}

  /// Adds to the draws of each row of a tile in turn.
  void add(Index first, double* logs) const {
    const Index rows = std::min(tile_size, std::ssize(rows_) - first), size = draws_.size();
    std::vector<std::vector<std::vector<double>>> values(rows);  // by row, predictor and draw
    for (Index k = 0; k < rows; ++k) {
      if (rows_[first + k] >= 0) values[k] = predictors_(rows_[first + k]);
    }
    std::vector<fmala::detail::TileRow> at(table_.model().family().kernel_predictors()),
        partials(at.size() + 1);
    std::vector<double> own(rows * size);
    for (Index s = 0; s < size; ++s) {
      for (Index j = 0; j < std::ssize(at); ++j) {
        for (Index k = 0; k < rows; ++k) {
          if (!values[k].empty())
            at[j].values[k] = values[k][j][s] + table_.offset(j, rows_[first + k]) +
                              (j == 0 ? parameters_.intercepts[s] : 0);
        }
      }
      responses_.differentiate(parameters_.thetas[s], first, at, /*curved=*/false, partials.data());
      for (Index k = 0; k < rows; ++k) own[k * size + s] = partials[0].values[k];
    }
    responses_.add_constants(parameters_.thetas, first, own.data());
    for (Index k = 0; k < rows; ++k) {
      if (!values[k].empty())
        add_times(table_.has_estimate(rows_[first + k]) ? 1 : NAN, &own[k * size], size,
                  logs + k * size);
    }
  }

 private:
  /// Any row with a response stands in for one that has none.
  static fmala::detail::Likelihood in_rows(fmala::detail::Likelihood family, Index first,
                                           const std::vector<Index>& rows) {
    const Index any = family.observed[0];
    family.observed = {};
    for (const Index row : rows) family.observed.push_back(row < 0 ? any : first + row);
    return family;
  }

  const NewTable& table_;
  Draws draws_;
  NewTable::Predictors predictors_;
  KernelParameters parameters_;
  std::vector<Index> rows_;
  fmala::detail::Responses responses_;
};

}  // namespace

RowLikelihoods::RowLikelihoods(const Fitted& model, const Frame& frame, const KeptTerms& terms,
                               const std::string& response)
    : rows_(model, frame, {terms, /*reads_trials=*/false}, response) {
  if (model.specification.prior_only)
    throw Error(
        Error::Kind::model,
        "these draws are from the prior alone, so they say nothing of how well the model fits");
  std::vector<std::vector<Index>> rows;  // of each place in the frame
  for (const NewTable& table : rows_.tables()) {
    const bool is_new = &frame != &model.frame && !table.places().empty();
    const Observed& own = responses_.emplace_back(
        Observed{is_new ? with_new_rows(table, frame) : table.model().family(),
                 is_new ? std::ssize(model.row_numbers()) : 0,
                 {}});
    rows.emplace_back(frame.rows(), -1);
    for (Index row = 0; row < std::ssize(table.places()); ++row) {
      if (!std::isnan(own.family.y[own.first + row])) rows.back()[table.places()[row]] = row;
    }
  }
  for (Index place = 0; place < rows_.rows(); ++place) {
    if (std::all_of(rows.begin(), rows.end(), [&](const auto& own) { return own[place] < 0; }))
      continue;
    places_.push_back(place);
    for (std::size_t r = 0; r < rows.size(); ++r) responses_[r].rows.push_back(rows[r][place]);
  }
}

void RowLikelihoods::for_all_rows(const Matrix& draws, Index threads, const Visit& visit) const {
  for_rows(draws, fmala::detail::in_given_order(std::ssize(places_)), {}, threads, visit);
}

void RowLikelihoods::for_rows(const Matrix& draws, const std::vector<Index>& wanted,
                              const std::vector<bool>& held_out, Index threads,
                              const Visit& visit) const {
  if (wanted.empty()) return;
  rows_.tables()[0].residuals().empty() ? for_independent(draws, wanted, threads, visit)
                                        : for_correlated(draws, wanted, held_out, threads, visit);
}

void RowLikelihoods::for_independent(const Matrix& draws, const std::vector<Index>& wanted,
                                     Index threads, const Visit& visit) const {
  std::deque<TileLikelihood> parts;
  for (const Observed& own : responses_) {
    std::vector<Index> rows;
    for (const Index k : wanted) rows.push_back(own.rows[k]);
    parts.emplace_back(rows_.tables()[parts.size()], draws, own.family, own.first, std::move(rows));
  }
  in_turns((std::ssize(wanted) + tile_size - 1) / tile_size, threads, [&](Index tile) {
    const Index first = tile * tile_size, rows = std::min(tile_size, std::ssize(wanted) - first);
    std::vector<double> logs(rows * draws.rows());
    for (const TileLikelihood& part : parts) part.add(first, logs.data());
    for (Index k = 0; k < rows; ++k) visit(wanted[first + k], part_of(logs, k, rows));
  });
}

void RowLikelihoods::for_correlated(const Matrix& draws, const std::vector<Index>& wanted,
                                    const std::vector<bool>& held_out, Index threads,
                                    const Visit& visit) const {
  using Residual = fmala::detail::ResidualStructure::Residual;
  const Draws whole{rows_.tables()[0].model().model, draws};
  const fmala::detail::ResidualStructure& structure =
      whole.model.likelihoods().correlated().value().structure();
  std::vector<std::vector<double>> matrices;
  for (Index s = 0; s < whole.size(); ++s)
    matrices.push_back(structure.matrix(whole.correlations(s).data()));
  std::map<std::uint64_t, std::vector<std::pair<Index, Index>>>
      by_name;  // each entry's response, and its k
  std::vector<NewTable::Predictors> predictors;
  for (Index r = 0; r < std::ssize(responses_); ++r) {
    const NewTable& table = rows_.tables()[r];
    predictors.push_back(table.predictors({table.model().model, draws}));
    for (Index k = 0; k < std::ssize(places_); ++k) {
      if (responses_[r].rows[k] >= 0)
        by_name[table.residuals()[responses_[r].rows[k]].block].emplace_back(r, k);
    }
  }
  const std::vector blocks(by_name.begin(), by_name.end());
  in_turns(std::ssize(blocks), threads, [&](Index b) {
    std::set<Index> scored;
    for (const auto& [r, k] : blocks[b].second) {
      if (std::binary_search(wanted.begin(), wanted.end(), k)) scored.insert(k);
    }
    if (scored.empty()) return;
    std::vector<std::vector<Residual>> residuals(whole.size());  // at each draw
    for (const auto& [r, k] : blocks[b].second) {
      const NewTable& table = rows_.tables()[r];
      const Index row = responses_[r].rows[k];
      const std::vector<std::vector<double>> values = predictors[r](row);
      const double* const sigma = whole.of(table.model().model.row_law().first_parameter());
      const double y =
          table.has_estimate(row) ? responses_[r].family.y[responses_[r].first + row] : NAN;
      for (Index s = 0; s < whole.size(); ++s) {
        const double log_sd =
            values.size() > 1 ? values[1][s] + table.offset(1, row) : std::log(sigma[s]);
        residuals[s].push_back(
            {k, table.residuals()[row].position, held_out.empty() || !held_out[k],
             (y - values[0][s] - table.offset(0, row)) * std::exp(-log_sd), log_sd});
      }
    }
    std::vector<double> logs(whole.size());
    for (const Index k : scored) {
      for (Index s = 0; s < whole.size(); ++s)
        logs[s] = structure.log_density_of(k, matrices[s], residuals[s]);
      visit(k, logs);
    }
  });
}

}  // namespace fmala::formula::detail
