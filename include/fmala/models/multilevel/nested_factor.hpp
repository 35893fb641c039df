#pragma once

#include "fmala/models/multilevel/nests.hpp"

namespace fmala::detail {

/// Eliminates a nest's effects from A^T W A plus their prior precision, from the finest tier up.
/// What is left is the `root`: the precision of the coefficients, with the effects integrated out.
///
/// A level holds its own rows of that matrix. Their columns are its effects, those of each level
/// above it, the coefficients, and last a right side. It is eliminated as I + L^T H L = R^T R, in
/// which an sd of 0 is an ordinary point. Levels with the same parent share the lanes of a
/// register.
///
/// Vectors are laid out as the model's unknowns. The tier after the last stands for the root.
class [[FMALA_WIDTH_TAG]] NestedFactor {
  using Pack = simd::Pack;
  static constexpr Index lanes = simd::lanes;

 public:
  [[gnu::cold]] NestedFactor(const MultilevelModel& model, const Nest& nest)
      : model_(model),
        nest_(nest),
        side_(model.coefficients + 1),
        given_root_(filled(side_ * side_)),
        root_(given_root_),
        tiers_(nest.tiers.size()) {
    for (Index t = top() - 1; t >= 0; --t) lay_out(t);
    root_sums_.resize(root_.size() * lanes * (top() > 0 ? tiers_.back().pieces : 1));
    above_.resize(width(0));
    values_above_.resize(width(0));
  }

  Index top() const { return count(tiers_); }
  const Grouping& group(Index t) const { return model_.groups[nest_.tiers[t].group]; }
  /// Tier t's L, by rows, which the caller sets before `eliminate`.
  Vector& factor(Index t) { return tiers_[t].l; }

  /// The coefficients and the right side, of which the upper triangle is set: before and after.
  const Vector& given_root() const { return given_root_; }
  Vector& root() { return root_; }

  /// W is diagonal, and the identity if there are no weights. The right side becomes 0.
  [[gnu::cold]] void set_weights(const double* weights) {
    const Index w = width(0);
    std::vector<int> column_of(model_.unknowns(), -1);
    std::iota(column_of.begin(), column_of.begin() + side_ - 1, static_cast<int>(w - side_));
    for (Index t = 0; t < top(); ++t) {
      fill(tiers_[t].given, 0);
      for (Index a = 0; a < group(t).terms(); ++a)
        std::fill_n(column_of.begin() + group(t).first_unknown[a], group(t).levels,
                    w - width(t) + a);
    }
    fill(given_root_, 0);
    Vector tile(tile_size * w);
    for (Index first = 0; first < model_.rows(); first += tile_size) {
      poll_at(first);
      fill(tile, 0);
      model_.design->for_entries(first, [&](Index k, Index unknown, double value) {
        if (column_of[unknown] >= 0) tile[k * w + column_of[unknown]] = value;
      });
      for (Index i = first; i < std::min(first + tile_size, model_.rows()); ++i)
        add_row(i, &tile[(i - first) * w], weights == nullptr ? 1 : weights[i]);
    }
  }

  /// The upper triangle of the sum of tier t's blocks H, by rows.
  [[gnu::cold]] Vector total_block(Index t) {
    const Index k = group(t).terms();
    Vector total = filled(k * k);
    for (Index level = 0; level < group(t).levels; ++level) {
      for (Index at = 0; at < k * k; ++at)
        total[at] += row_of(tiers_[t].given, t, level, at / k)[at % k * lanes];
    }
    return total;
  }

  /// out += (A^T W A) v, among the effects alone.
  void add_product(const Vector& v, Vector& out) {
    for (Index t = 0; t < top(); ++t) {
      const Index k = group(t).terms(), end = width(t) - side_;
      for (int level = 0; level < group(t).levels; ++level) {
        if (end > k) list_unknowns_above(t, {0, 0, nest_.tiers[t].parent[level]});
        for (Index a = 0; a < k; ++a) above_[a] = group(t).first_unknown[a] + level;
        for (Index a = 0; a < k; ++a) {
          const double* const row = row_of(tiers_[t].given, t, level, a);
          out[above_[a]] += row[a * lanes] * v[above_[a]];
          for (Index j = a + 1; j < end; ++j) {
            out[above_[a]] += row[j * lanes] * v[above_[j]];
            out[above_[j]] += row[j * lanes] * v[above_[a]];
          }
        }
      }
    }
  }

  /// A^T r and r^T r, for a response r.
  void set_right_side(const Vector& products, double square) {
    for (Index t = 0; t < top(); ++t) {
      for (Index a = 0; a < group(t).terms(); ++a) {
        constexpr double work_per_level = 3;
        for_ranges(group(t).levels, work_per_level * static_cast<double>(group(t).levels),
                   [&](Index first, Index end) {
                     for (Index level = first; level < end; ++level)
                       row_of(tiers_[t].given, t, level, a)[(width(t) - 1) * lanes] =
                           products[group(t).first_unknown[a] + level];
                   });
      }
    }
    for (Index j = 0; j + 1 < side_; ++j) given_root_[j * side_ + side_ - 1] = products[j];
    given_root_[side_ * side_ - 1] = square;
  }

  /// Returns the sum of the levels' log det R.
  double eliminate() {
    for (Index t = 1; t < top(); ++t)
      std::copy_n(tiers_[t].given.data(), tiers_[t].given.size(), tiers_[t].rows.data());
    fill(root_sums_, 0);
    double total = 0;
    for (Index t = 0; t < top(); ++t) {
      const Index k = group(t).terms();
      total += k == 1   ? eliminate_tier<1>(t)
               : k == 2 ? eliminate_tier<2>(t)
               : k == 3 ? eliminate_tier<3>(t)
                        : eliminate_tier<0>(t);
    }
    const Index each = root_.size() * lanes;
    for (Index first = each; first < root_sums_.size(); first += each)
      subtract(-1, &root_sums_[first], root_sums_.data(), each);
    for (Index i = 0; i < side_; ++i) {
      for (Index at = i * side_ + i; at < (i + 1) * side_; ++at)
        root_[at] = given_root_[at] - simd::sum(simd::load(&root_sums_[at * lanes]));
    }
    return total / 2;
  }

  /// Turns the log likelihood's gradient, at standardised effects z, into R^-T times that of the
  /// log density along moves that carry the tiers below. It does so up to tier `last`; the root's
  /// part is left for the caller to finish.
  void whiten_gradient(Index last, const Vector& z, Vector& gradient) {
    for (Index t = 0; t <= std::min(last, top() - 1); ++t)
      group(t).terms() == 1 ? whiten_tier<1>(t, last, z, gradient)
                            : whiten_tier<0>(t, last, z, gradient);
  }

  /// From tier `last` down, replaces innovations e in v by the effects L z, where R z = e - U (the
  /// values above). The right side counts as one more value above. Returns the sum of e^2 - z^2.
  double substitute_back(Index last, Vector& v, double right_side = 0) {
    double squares = 0;
    for (Index t = std::min(last, top() - 1); t >= 0; --t) {
      const Index k = group(t).terms();
      squares += k == 1   ? substitute_tier<1>(t, last, v, right_side)
                 : k == 2 ? substitute_tier<2>(t, last, v, right_side)
                          : substitute_tier<0>(t, last, v, right_side);
    }
    return squares;
  }

 private:
  /// A run's rows stay in the first cache, and the product of its pivots does not overflow.
  static constexpr Index most_rows_in_run = 16;
  static constexpr Index most_unrolled = 2;  // terms, up to which no sweep needs a shared scratch

  /// Packs of levels that have the same parent.
  struct Run {
    Index first, end;
    int parent;
  };

  struct Tier {
    Index width = 0;
    Index pieces = 1;  // of its runs, for spare threads; more only if the root alone is above it
    std::vector<Run> runs;
    std::vector<int> level_at, slot_of;  // a lane with no level of its own repeats the one before
    Vector given, rows;  // by packs, rows, columns and lanes; `rows` has 1 / R's diagonal
    Vector l;
    const Index* first_unknown = nullptr;  // of each term

    Pack gather(Index pack, Index a, const Vector& v) const {
      return simd::load_at(v.data() + first_unknown[a], &level_at[pack * lanes]);
    }

    /// Downwards, so that a level's own lane is written last.
    void scatter(Index pack, Index a, Pack value, Vector& v) const {
      double* const term = v.data() + first_unknown[a];
#pragma GCC unroll 8
      for (Index lane = lanes - 1; lane >= 0; --lane)
        term[level_at[pack * lanes + lane]] = value[lane];
    }
  };

  static Pack get(const double* packs, Index k) { return simd::load(packs + k * lanes); }
  static void put(double* packs, Index k, Pack value) { simd::store(packs + k * lanes, value); }

  /// A loop over terms, which is unrolled if their number K is known.
  template <Index K, class Body>
  [[gnu::always_inline]] static void repeat(Index first, Index end, Body body) {
    if constexpr (K > 0) {
#pragma GCC unroll 4
      for (Index a = 0; a < K; ++a) {
        if (a >= first && a < end) body(a);
      }
    } else {
      for (Index a = first; a < end; ++a) body(a);
    }
  }

  Index width(Index t) const { return t < top() ? tiers_[t].width : side_; }
  /// Of tier t's columns, the end of those that belong to tiers up to `last`.
  Index end_of(Index t, Index last) const {
    return width(t) - (last < top() ? width(last + 1) : 1);
  }

  double* row_of(Vector& packs, Index t, Index level, Index a) const {
    const Index slot = tiers_[t].slot_of[level];
    return &packs[((slot / lanes) * group(t).terms() + a) * width(t) * lanes + slot % lanes];
  }

  [[gnu::cold]] void lay_out(Index t) {
    Tier& tier = tiers_[t];
    const Index k = group(t).terms();
    const std::vector<int>& parent = nest_.tiers[t].parent;
    tier.first_unknown = group(t).first_unknown.data();
    tier.width = k + width(t + 1);
    std::vector<int> order(parent.size());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(),
                     [&](int a, int b) { return parent[a] < parent[b]; });
    tier.slot_of.resize(order.size());
    for (std::size_t next = 0; next < order.size();) {
      const int above = parent[order[next]];
      const Index pack = count(tier.level_at) / lanes;
      for (Index lane = 0; lane < lanes; ++lane) {
        const bool real = next < order.size() && parent[order[next]] == above;
        if (real) tier.slot_of[order[next++]] = static_cast<int>(tier.level_at.size());
        tier.level_at.push_back(order[next - 1]);
      }
      if (tier.runs.empty() || tier.runs.back().parent != above ||
          (pack + 1 - tier.runs.back().first) * k > most_rows_in_run)
        tier.runs.push_back({pack, pack, above});
      ++tier.runs.back().end;
    }
    constexpr double work_per_entry = 2;
    if (t + 1 == top() && k <= most_unrolled)
      tier.pieces = pieces_for(work_per_entry * static_cast<double>(count(order) * k * tier.width));
    tier.given = tier.rows = filled(count(tier.level_at) * k * tier.width);
    spare_.resize(std::max(spare_.size(), (2 * k + 1) * k * lanes));
    own_.resize(std::max(own_.size(), std::max(k, most_rows_in_run) * lanes));
  }

  void add_row(Index i, const double* row, double weight) {
    for (Index t = 0; t < top(); row += group(t++).terms()) {
      for (Index a = 0; a < group(t).terms(); ++a) {
        double* const sums = row_of(tiers_[t].given, t, group(t).level[i], a);
        for (Index j = a; j + 1 < width(t); ++j) sums[j * lanes] += weight * row[a] * row[j];
      }
    }
    for (Index a = 0; a + 1 < side_; ++a) {
      if (row[a] != 0)
        subtract(-weight * row[a], row + a, &given_root_[a * side_ + a], side_ - 1 - a);
    }
  }

  /// Sets above_[j] to the unknown of each of the run's columns j past its own.
  void list_unknowns_above(Index t, const Run& run) {
    Index j = group(t).terms();
    Index level = run.parent;
    for (Index u = t + 1; u < top(); level = nest_.tiers[u++].parent[level]) {
      for (const Index first : group(u).first_unknown) above_[j++] = first + level;
    }
    std::iota(above_.begin() + j, above_.begin() + width(t) - 1, 0);
  }

  /// Returns the sum of of_runs(some of the tier's runs, their piece).
  template <class OfRuns>
  static double sum_over_pieces(const Tier& tier, const OfRuns& of_runs) {
    const std::span<const Run> runs = tier.runs;
    if (tier.pieces == 1) return of_runs(runs, 0);
    Vector totals(tier.pieces);
    share_out(tier.pieces, [&](Index piece) {
      const Index first = piece * count(runs) / tier.pieces,
                  end = (piece + 1) * count(runs) / tier.pieces;
      totals[piece] = of_runs(runs.subspan(first, end - first), piece);
    });
    return sum(all(totals));
  }

  /// K is the number of terms, or 0 for any. Returns twice the sum of the logs.
  template <Index K>
  double eliminate_tier(Index t) {
    return sum_over_pieces(tiers_[t], [&](std::span<const Run> runs, Index piece) {
      return eliminate_runs<K>(t, runs, &root_sums_[piece * root_.size() * lanes]);
    });
  }

  template <Index K>
  [[gnu::flatten, gnu::noinline]] double eliminate_runs(Index t, std::span<const Run> runs,
                                                        double* root_sums) {
    Tier& tier = tiers_[t];
    const Index k = K > 0 ? K : group(t).terms(), w = tier.width;
    const double* const from = t == 0 ? tier.given.data() : tier.rows.data();
    Pack logs{};
    for (const Run& run : runs) {
      Pack pivots = simd::splat(1);
      for (Index at = run.first * k * w * lanes; at < run.end * k * w * lanes; at += k * w * lanes)
        pivots *= eliminate_pack<K>(k, w, tier.l.data(), from + at, &tier.rows[at]);
      logs += simd::log(pivots);
      pass_up(t, run, root_sums);
    }
    return simd::sum(logs);
  }

  /// From rows c to rows u, which may be the same. Returns the product of the pivots.
  template <Index K>
  [[gnu::always_inline]] Pack eliminate_pack(Index terms, Index w, const double* l, const double* c,
                                             double* u) {
    const Index k = K > 0 ? K : terms;
    std::array<double, (2 * K + 1) * K * lanes + 1> registers;
    double* const m = K > 0 ? registers.data() : spare_.data();  // I + L^T H L, and then R
    double* const t = m + k * k * lanes;                         // L^T, and then R^-T L^T
    double* const v = t + k * k * lanes;
    repeat<K>(0, k, [&](Index a) {
      repeat<K>(0, k, [&](Index j) {
        Pack sum{};
        repeat<K>(a, k, [&](Index b) {
          sum += l[b * k + a] * get(c, std::min(b, j) * w + std::max(b, j));
        });
        put(v, j, sum);
        put(t, a * k + j, simd::splat(l[j * k + a]));
      });
      repeat<K>(a, k, [&](Index j) {
        Pack sum = simd::splat(j == a ? 1 : 0);
        repeat<K>(j, k, [&](Index b) { sum += l[b * k + j] * get(v, b); });
        put(m, a * k + j, sum);
      });
    });
    Pack pivots = simd::splat(1);
    repeat<K>(0, k, [&](Index a) {
      pivots *= get(m, a * k + a);
      const Pack per_root = 1.0 / simd::sqrt(get(m, a * k + a));
      put(u, a * w + a, per_root);
      repeat<K>(a + 1, k, [&](Index j) { put(m, a * k + j, per_root * get(m, a * k + j)); });
      repeat<K>(0, k, [&](Index j) { put(t, a * k + j, per_root * get(t, a * k + j)); });
      repeat<K>(a + 1, k, [&](Index b) {
        const Pack share = get(m, a * k + b);
        put(u, a * w + b, share);
        repeat<K>(b, k, [&](Index j) {
          put(m, b * k + j, get(m, b * k + j) - share * get(m, a * k + j));
        });
        repeat<K>(0, k, [&](Index j) {
          put(t, b * k + j, get(t, b * k + j) - share * get(t, a * k + j));
        });
      });
    });
    for (Index j = k; j < w; ++j) {
      repeat<K>(0, k, [&](Index b) { put(v, b, get(c, b * w + j)); });
      repeat<K>(0, k, [&](Index a) {
        Pack sum{};
        repeat<K>(0, k, [&](Index b) { sum += get(t, a * k + b) * get(v, b); });
        put(u, a * w + j, sum);
      });
    }
    return pivots;
  }

  /// Subtracts U^T U from the rows of the levels above, and of the root.
  [[gnu::noinline]] void pass_up(Index t, const Run& run, double* root_sums) {
    const Index k = group(t).terms(), w = width(t), rows = (run.end - run.first) * k;
    const double* const u = &tiers_[t].rows[run.first * k * w * lanes];
    const auto for_products = [&](Index i, auto take) {
      Index j = i;
      for (; j + 1 < w; j += 2) {  // two sums, so that each addition need not wait for the last
        Pack first{}, second{};
        for (const double* row = u; row != u + rows * w * lanes; row += w * lanes) {
          first += get(row, i) * get(row, j);
          second += get(row, i) * get(row, j + 1);
        }
        take(j, first);
        take(j + 1, second);
      }
      if (j == w) return;
      Pack sum{};
      for (Index r = 0; r < rows; ++r) sum += get(u, r * w + i) * get(u, r * w + j);
      take(j, sum);
    };
    Index i = k;
    Index level = run.parent;
    for (Index above = t + 1; above < top(); level = nest_.tiers[above++].parent[level]) {
      for (Index a = 0; a < group(above).terms(); ++a, ++i) {
        double* const row = row_of(tiers_[above].rows, above, level, a);
        for_products(i, [&](Index j, Pack sum) { row[(j - i + a) * lanes] -= simd::sum(sum); });
      }
    }
    for (Index a = 0; a < side_; ++a, ++i) {
      double* const row = &root_sums[(a * side_ + a) * lanes];
      for_products(i, [&](Index j, Pack sum) { put(row, j - i, get(row, j - i) + sum); });
    }
  }

  template <Index K>
  void whiten_tier(Index t, Index last, const Vector& z, Vector& gradient) {
    const Tier& tier = tiers_[t];
    const Index k = K > 0 ? K : group(t).terms(), w = tier.width, end = end_of(t, last);
    for (const Run& run : tier.runs) {
      for (Index pack = run.first; pack < run.end; ++pack) {
        const double* const u = &tier.rows[pack * k * w * lanes];
        double* const v = &own_[(pack - run.first) * k * lanes];
        for (Index a = 0; a < k; ++a) {
          Pack sum = -tier.gather(pack, a, z);
          for (Index b = a; b < k; ++b) sum += tier.l[b * k + a] * tier.gather(pack, b, gradient);
          for (Index b = 0; b < a; ++b) sum -= get(u, b * w + a) * get(v, b);
          put(v, a, sum *= get(u, a * w + a));
          tier.scatter(pack, a, sum, gradient);
        }
      }
      if (end > k) list_unknowns_above(t, run);
      const double* const u = &tier.rows[run.first * k * w * lanes];
      for (Index j = k; j < end; ++j) {
        Pack sum{};
        for (Index r = 0; r < (run.end - run.first) * k; ++r)
          sum += get(u, r * w + j) * get(own_.data(), r);
        gradient[above_[j]] -= simd::sum(sum);
      }
    }
  }

  void take_values_above(Index t, Index last, const Run& run, const Vector& v) {
    if (end_of(t, last) > group(t).terms()) list_unknowns_above(t, run);
    for (Index j = group(t).terms(); j < end_of(t, last); ++j) values_above_[j] = v[above_[j]];
  }

  template <Index K>
  double substitute_tier(Index t, Index last, Vector& v, double right_side) {
    take_values_above(t, last, tiers_[t].runs[0], v);
    return sum_over_pieces(tiers_[t], [&](std::span<const Run> runs, Index /*piece*/) {
      return substitute_runs<K>(t, last, runs, v, right_side);
    });
  }

  template <Index K>
  [[gnu::noinline]] double substitute_runs(Index t, Index last, std::span<const Run> runs,
                                           Vector& v, double right_side) {
    const Tier& tier = tiers_[t];
    const Index k = K > 0 ? K : group(t).terms(), w = tier.width, end = end_of(t, last);
    std::array<double, K * lanes + 1> registers;
    double* const z = K > 0 ? registers.data() : own_.data();
    Pack squares{};
    for (const Run& run : runs) {
      if (&run != runs.data() && run.parent != (&run)[-1].parent)
        take_values_above(t, last, run, v);
      for (Index pack = run.first; pack < run.end; ++pack) {
        const double* const u = &tier.rows[pack * k * w * lanes];
        for (Index a = k - 1; a >= 0; --a) {
          const Pack innovation = tier.gather(pack, a, v);
          Pack sum = innovation - right_side * get(u, a * w + w - 1);
          for (Index j = k; j < end; ++j) sum -= values_above_[j] * get(u, a * w + j);
          for (Index b = a + 1; b < k; ++b) sum -= get(u, a * w + b) * get(z, b);
          put(z, a, sum *= get(u, a * w + a));
          squares += (innovation - sum) * (innovation + sum);
        }
        for (Index a = 0; a < k; ++a) {
          Pack sum{};
          for (Index b = 0; b <= a; ++b) sum += tier.l[a * k + b] * get(z, b);
          tier.scatter(pack, a, sum, v);
        }
      }
    }
    return simd::sum(squares);
  }

  const MultilevelModel& model_;
  const Nest& nest_;
  Index side_;  // of the root
  Vector given_root_, root_, root_sums_;
  std::vector<Tier> tiers_;
  std::vector<Index> above_;
  Vector values_above_, own_, spare_;
};

}  // namespace fmala::detail
