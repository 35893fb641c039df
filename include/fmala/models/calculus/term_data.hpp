#pragma once

#include <array>
#include <bit>

#include "fmala/core/text.hpp"
#include "fmala/core/vector_ops.hpp"
#include "fmala/models/calculus/memo.hpp"

namespace fmala::detail {

/// One datum for each term. Copies share it.
using Datum = std::shared_ptr<const Vector>;

inline Datum to_datum(const Vector& values) {
  return Memo::recall<Vector>(
      [&](const Vector& known) {
        return known.size() == values.size() &&
               same_bytes(known.data(), values.data(), known.size());
      },
      [&] { return values; });
}

template <class Column>
concept Stored = Column::IsVectorAtCompileTime != 0 &&
                 (Column::Flags & Eigen::DirectAccessBit) != 0;

template <class Column>
Datum to_datum(const Column& values) {
  if constexpr (EigenObject<Column> && !Stored<Column>) {
    return to_datum(to_vector(values));  // an expression has to be worked out to be compared
  } else {
    const auto same = [&](const Vector& known) {
      if (known.size() != count(values)) return false;
      std::uint64_t differences = 0;
      const double* next = known.data();
      for (const auto value : values)
        differences |= std::bit_cast<std::uint64_t>(*next++) ^
                       std::bit_cast<std::uint64_t>(static_cast<double>(value));
      return differences == 0;
    };
    return Memo::recall<Vector>(same, [&] { return to_vector(values); });
  }
}

/// Whether two terms are known to compute the same: what their lambdas captured is equal, and so
/// are their data.
template <class Function, std::size_t K>
bool same_formula(const Function& f, const std::array<Datum, K>& f_data, const Function& g,
                  const std::array<Datum, K>& g_data) {
  bool same = std::is_empty_v<Function>;
  if constexpr (!std::is_empty_v<Function> && std::is_trivially_copy_constructible_v<Function>)
    same = same_bytes(&f, &g, 1);
  for (std::size_t k = 0; k != K && same; ++k) {
    same = f_data[k] == g_data[k] ||
           (f_data[k]->size() == g_data[k]->size() &&
            same_bytes(f_data[k]->data(), g_data[k]->data(), f_data[k]->size()));
  }
  return same;
}

/// Says which of a sum's terms is at fault, counting from 1.
struct TermNumber {
  int number;

  [[noreturn, gnu::cold]] void fail(std::initializer_list<Piece> pieces) const {
    detail::fail({"fmala::sum_of_terms: ", join(pieces), " (term ", number, ")"});
  }

  template <std::size_t K>
  [[gnu::cold]] void require_data(const std::array<Datum, K>& data, Index terms,
                                  const char* kind) const {
    for (std::size_t k = 0; k != K; ++k) {
      if (data[k]->size() != terms)
        fail({"there are ", terms, " ", kind, " but their data has ", data[k]->size(),
              " entries, in vector ", k + 1, "; give one for each"});
    }
  }
};

}  // namespace fmala::detail
