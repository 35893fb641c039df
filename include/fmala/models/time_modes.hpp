#pragma once

#include <numbers>

#include "fmala/core/pieces.hpp"
#include "fmala/models/calculus/wiring.hpp"
#include "fmala/models/hierarchical.hpp"

namespace fmala::detail {

/// A field whose unknowns are a map at each of many times, with each area's series written as a sum
/// of cosines.
///
/// Those nearly diagonalise an autoregression. So if the data weigh an area much alike at every
/// time, the Hessian is nearly one map for each cosine, and its factor grows only in proportion to
/// the times. The rest of it is left out, which changes the metric and not the density. Any other
/// unknowns stay tied to the first cosine, which is the mean over time.
class [[FMALA_WIDTH_TAG]] TimeModes {
 public:
  /// The maps begin at the unknown `first`. `whole` must tie a time only to its neighbours.
  [[gnu::cold]] TimeModes(const SparsePattern& whole, const ZeroSums& sums, Index first,
                          Index map_size, Index times)
      : zero_sums(sums), first_(first), size_(map_size), times_(times), cosines_(times * times) {
    zero_sums.first = first + map_size;
    zero_sums.block_size = map_size;
    zero_sums.blocks = times - 1;
    const auto n = static_cast<double>(times);
    for (Index at = 0; at < times * times; ++at) {
      const Index k = at / times, t = at % times;
      cosines_[at] = std::sqrt((k == 0 ? 1 : 2) / n) *
                     std::cos(std::numbers::pi * static_cast<double>(k * (2 * t + 1)) / (2 * n));
    }
    lay_out(whole);
  }

  const SparsePattern& pattern() const { return pattern_; }
  /// Of one rotation, in the units of target/work_model.hpp.
  double cost() const {
    return static_cast<double>(size_ * times_) * (1 + 0.1 * static_cast<double>(times_));
  }

  void to_modes(Vector& x) const { rotate(x, times_, 1); }
  void from_modes(Vector& x) const { rotate(x, 1, times_); }

  /// What is kept of a whole Hessian. The times between the ends count by their mean.
  void reduce(const Sparse& whole, Sparse& out) const {
    const Index n = count(slots_) / times_;
    const auto times = static_cast<double>(times_);
    Vector sums = filled(3 * n + out.values().size());
    for (const Entry& own : entries_) sums[own.sum] += whole.values()[own.slot];
    for (Index at = 0; at < out.values().size(); ++at) out.values()[at] = sums[3 * n + at];
    for (const int at : border_) out.values()[at] /= std::sqrt(times);
    share_out(times_, [&](Index k) {
      const double* const own = &cosines_[k * times_];
      const double ends = own[0] * own[0], between = (1 - 2 * ends) / std::max(times - 2, 1.0),
                   neighbours = dot(own, own + 1, times_ - 1) / (times - 1);
      for (Index at = 0; at < n; ++at)
        out.values()[slots_[k * n + at]] =
            ends * sums[at] + between * sums[n + at] + neighbours * sums[2 * n + at];
    });
  }

  ZeroSums zero_sums;  // of the maps at every time, and so of those of every cosine

 private:
  /// An entry of the whole Hessian, and the sum that it goes to: of the ends, of the times between,
  /// of neighbours, or else an entry of the result.
  struct Entry {
    int slot, sum;
  };

  /// -1 outside the maps.
  Index time_of(Index i) const {
    return i >= first_ && i < first_ + times_ * size_ ? (i - first_) / size_ : -1;
  }
  Index in_map(Index i) const { return (i - first_) % size_; }
  Index at_first_time(Index i) const { return time_of(i) < 0 ? i : first_ + in_map(i); }

  [[gnu::cold]] void lay_out(const SparsePattern& whole) {
    const Sparse entries(whole);
    const auto pairs_where = [&](bool in_maps, const PairVisitor& visit) {
      entries.for_each_entry([&](Index i, Index j, Index /*slot*/) {
        if (in_maps == (time_of(i) >= 0 && time_of(j) >= 0))
          in_maps ? visit(in_map(i), in_map(j)) : visit(at_first_time(i), at_first_time(j));
      });
    };
    const Sparse map(pattern_of(
        size_, {{.pairs = [&](const PairVisitor& visit) { pairs_where(true, visit); }}}));
    const auto pairs_of_maps = [&](const PairVisitor& visit) {
      for (Index shift = first_; shift < first_ + times_ * size_; shift += size_)
        map.for_each_entry([&](Index i, Index j, Index /*slot*/) { visit(shift + i, shift + j); });
    };
    pattern_ =
        pattern_of(whole.dimension(),
                   {{.pairs = pairs_of_maps},
                    {.pairs = [&](const PairVisitor& visit) { pairs_where(false, visit); }}});
    pairs_of_maps(
        [&](Index i, Index j) { slots_.push_back(static_cast<int>(pattern_.slot(i, j))); });
    const Index n = map.values().size();
    entries.for_each_entry([&](Index i, Index j, Index slot) {
      const Index later = time_of(i), earlier = time_of(j);
      const auto add = [&](Index sum) {
        entries_.push_back({static_cast<int>(slot), static_cast<int>(sum)});
      };
      if (later < 0 || earlier < 0)
        return add(3 * n + pattern_.slot(at_first_time(i), at_first_time(j)));
      const Index kind = later != earlier ? 2 : later > 0 && later + 1 < times_ ? 1 : 0;
      add(kind * n + map.pattern().slot(in_map(i), in_map(j)));
      if (kind == 2 && in_map(i) == in_map(j))
        entries_.push_back(entries_.back());  // for its transpose
    });
    Sparse(pattern_).for_each_entry([&](Index i, Index j, Index slot) {
      if ((time_of(i) < 0) != (time_of(j) < 0)) border_.push_back(static_cast<int>(slot));
    });
  }

  /// Map a becomes the sum over b of map b times cosines_[a * across + b * along].
  void rotate(Vector& x, Index across, Index along) const {
    constexpr Index registers = 8, width = registers * simd::lanes;
    for_ranges(size_, cost(), [&](Index from, Index end) {
      Vector before = filled(times_ * width);
      std::array<double, width> after;
      for (Index area = from; area < end; area += width) {
        const Index size = std::min(width, end - area);
        for (Index b = 0; b < times_; ++b)
          std::copy_n(&x[first_ + b * size_ + area], size, &before[b * width]);
        for (Index a = 0; a < times_; ++a) {
          std::array<simd::Pack, registers> sums{};
          for (Index b = 0; b < times_; ++b) {
#pragma GCC unroll 8
            for (Index r = 0; r < registers; ++r)
              sums[r] += cosines_[a * across + b * along] *
                         simd::load(&before[b * width + r * simd::lanes]);
          }
#pragma GCC unroll 8
          for (Index r = 0; r < registers; ++r) simd::store(&after[r * simd::lanes], sums[r]);
          std::copy_n(after.data(), size, &x[first_ + a * size_ + area]);
        }
      }
    });
  }

  Index first_, size_, times_;
  std::vector<double> cosines_;  // each at every time
  SparsePattern pattern_;
  std::vector<Entry> entries_;
  std::vector<int> slots_;   // in the result, of each cosine's map
  std::vector<int> border_;  // and of what ties the first to other unknowns
};

/// A field in those coordinates, with no third derivatives.
class [[FMALA_WIDTH_TAG]] FieldInModes {
 public:
  using Hessian = Sparse;

  /// One for each chain.
  struct Workspace {
    std::shared_ptr<const TimeModes> modes;
    Vector x{};
    Evaluation<Sparse> values{};
  };

  FieldInModes(Evaluator<Sparse> field, std::shared_ptr<Workspace> work)
      : field_(std::move(field)), work_(std::move(work)) {}

  Index dimension() const { return field_.dimension(); }
  const SparsePattern& pattern() const { return work_->modes->pattern(); }
  double evaluation_cost(Derivatives needs) const {
    return field_.cost(needs) + 2 * work_->modes->cost();
  }

  void evaluate(const Vector& z, Derivatives needs, const Sparse& /*sigma*/,
                Evaluation<Sparse>& out) const {
    auto& [modes, x, values] = *work_;
    if (values.gradient.size() == 0) values = sized_evaluation(field_, Derivatives::hessian);
    modes->from_modes(x = z);
    field_.evaluate(x, std::min(needs, Derivatives::hessian), values);
    out.log_density = values.log_density;
    if (needs >= Derivatives::gradient) modes->to_modes(out.gradient = values.gradient);
    if (needs >= Derivatives::hessian) modes->reduce(values.hessian, out.hessian);
  }

 private:
  Evaluator<Sparse> field_;
  std::shared_ptr<Workspace> work_;
};

}  // namespace fmala::detail
