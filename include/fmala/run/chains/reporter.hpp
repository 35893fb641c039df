#pragma once

#include "fmala/run/chains/job.hpp"

namespace fmala::detail {

/// Turns one chain's positions into its reported values, and records each step.
class Reporter {
 public:
  [[gnu::cold]] Reporter(const Job& job, const std::vector<std::unique_ptr<Sink>>& sinks)
      : job_(job), rows_(job.problem.rows) {
    if (!rows_) return;
    for (const Index column : job.kept) {
      if (column >= rows_.first && column < job.values) kept_rows_.push_back(column);
    }
    needs_all_rows_ = count(kept_rows_) > most_kept_rows;
    if (needs_all_rows_) kept_rows_.clear();
    needs_all_rows_ = needs_all_rows_ || !job.options.derived.empty();
    for (Index column = rows_.first; column < job.values && !needs_all_rows_; ++column) {
      needs_all_rows_ = std::any_of(sinks.begin(), sinks.end(),
                                    [&](const auto& sink) { return sink->reads_value(column); }) &&
                        std::count(kept_rows_.begin(), kept_rows_.end(), column) == 0;
    }
  }

  /// Returns the values. Those of rows are up to date only if something reads them.
  const Vector& add_step(const StepInfo& info, const Vector& position, ChainRecord& record) {
    if (!rows_) {
      const Vector& values = all_values(position);
      record.add_step(info, values, values, job_.options.snapshots);
      return values;
    }
    values_.resize(job_.values);
    const bool due = job_.values > rows_.first &&
                     RowValues::are_due(record.statistics.steps, job_.plan().row_spacing);
    rows_.report(position.data(), 0, due || needs_all_rows_ ? job_.values : rows_.first,
                 values_.data());
    // Always in this way, so that their last digits do not depend on the sinks.
    for (const Index column : kept_rows_)
      rows_.report(position.data(), column, 1, &values_[column]);
    if (due) record.row_moments.add(&values_[rows_.first]);
    record.add_step(info, values_, position, job_.options.snapshots);
    return values_;
  }

 private:
  static constexpr Index most_kept_rows = 64;  // more may well cost as much, one by one, as all

  const Vector& all_values(const Vector& position) {
    if (!job_.problem.report) return position;
    values_.resize(job_.values);
    job_.problem.report(position, values_);
    if (values_.size() != job_.values)
      fail({"fmala::sample: the target reported ", values_.size(), " values but has ", job_.values,
            " names"});
    return values_;
  }

  const Job& job_;
  const RowValues& rows_;
  std::vector<Index> kept_rows_;
  bool needs_all_rows_ = false;
  Vector values_;
};

}  // namespace fmala::detail
