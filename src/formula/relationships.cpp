#include "formula/relationships.hpp"

#include <fmala/latent/relationships/matrices.hpp>
#include <fmala/latent/relationships/tree.hpp>
#include <set>

#include "formula/cells.hpp"
#include "formula/conventions.hpp"
#include "formula/hosts/messages.hpp"
#include "text/ids.hpp"
#include "text/newick.hpp"

namespace fmala::formula::detail {
namespace {

/// The columns of one object.
struct ObjectReader {
  const Frame& object;
  const Conventions& conventions;

  [[noreturn]] void refuse(const std::string& message) const {
    throw Error(Error::Kind::data, object.source() + ": " + message);
  }

  /// Empty where one is missing.
  std::vector<std::string> names(std::size_t column) const {
    std::vector<std::string> all;
    for (std::size_t row = 0; row < object.rows(); ++row)
      all.push_back(conventions.spelling(spelling_of(object.columns()[column], row)));
    return all;
  }

  std::vector<double> numbers(std::size_t column) const {
    const Column& own = object.columns()[column];
    if (own.type != Column::Type::number && own.type != Column::Type::matrix)
      refuse("its column " + quote(own.name) + " must hold numbers");
    const auto bad = std::find_if_not(own.values.begin(), own.values.end(),
                                      [](double value) { return std::isfinite(value); });
    if (bad != own.values.end())
      refuse("row " + std::to_string((bad - own.values.begin()) % object.rows() + 1) +
             " of its column " + quote(own.name) + " is missing or is not a finite number");
    return own.values;
  }

  /// The id's and the parents'. They are the first three, unless the parents' are named as such.
  std::array<std::size_t, 3> pedigree_columns() const {
    const auto named = [&](std::initializer_list<const char*> words) {
      std::vector<std::size_t> found;
      for (std::size_t k = 0; k < object.names().size(); ++k) {
        if (std::count(words.begin(), words.end(), text::lower_case(object.names()[k])) > 0)
          found.push_back(k);
      }
      return found;
    };
    const auto parents = named({"dam", "sire", "mother", "father"}),
               ids = named({"id", "animal", "individual"});
    if (object.columns().size() < 3)
      refuse("a pedigree's first three columns are id, dam and sire");
    if (parents.size() != 2) return {0, 1, 2};
    const std::size_t first_other = parents[0] > 0 ? 0 : parents[1] > 1 ? 1 : 2;
    return {ids.size() == 1 ? ids[0] : first_other, parents[0], parents[1]};
  }

  latent::Relationship pedigree() const {
    const auto [id, dam, sire] = pedigree_columns();
    const std::vector<std::string> ids = names(id);
    const text::Ids known(ids);
    std::array parents{names(dam), names(sire)};
    for (std::vector<std::string>& column : parents) {
      for (std::string& parent : column) {
        if (const std::optional<std::size_t> row = known.find(parent)) {
          parent = ids[*row];
        } else if (parent == "0" || parent == "*" || parent == "." || parent == "NA") {
          parent.clear();
        }
      }
    }
    return latent::related::pedigree(ids, parents[0], parents[1]);
  }

  latent::Relationship tree() const {
    if (object.columns().size() == 3) return latent::related::tree(names(0), names(1), numbers(2));
    if (object.columns().size() != 1 || object.rows() != 1)
      refuse("a tree is in Newick's format, or is the parent, child and length of each branch");
    text::Branches own = text::read_newick(spelling_of(object.columns()[0], 0));
    for (std::string& child : own.children) child = conventions.spelling(std::move(child));
    return latent::related::tree(own.parents, own.children, own.lengths);
  }

  /// Calls visit(row, column, value) for its entries, once it has set the `rows`' names.
  void for_entries(std::vector<std::string>& rows,
                   const std::function<void(Index, Index, double)>& visit) const {
    const std::vector<Column>& columns = object.columns();
    if (columns.size() < 2) refuse("a matrix has the names of its rows in its first column");
    rows = names(0);
    const text::Ids ids(rows);
    const bool is_whole = columns[1].type == Column::Type::matrix || columns.size() != 3 ||
                          (ids.find(columns[1].name) && ids.find(columns[2].name));
    if (!is_whole) return for_listed_entries(rows, visit);
    const Index n = std::ssize(rows);
    const bool by_name = std::any_of(columns.begin() + 1, columns.end(), [&](const Column& own) {
      return ids.find(own.name).has_value();
    });
    std::set<Index> seen;
    for (std::size_t k = 1; k < columns.size(); ++k) {
      const std::optional<std::size_t> named = ids.find(conventions.spelling(columns[k].name));
      if (by_name && !named)
        refuse("the matrix has a column " + quote(columns[k].name) + ", and no such row");
      const std::vector<double> values = numbers(k);
      const Index first = by_name ? static_cast<Index>(*named) : std::ssize(seen);
      for (Index e = 0; e < std::ssize(values); ++e) {
        if (e % n == 0) seen.insert(first + e / n);
        if (values[e] != 0 && first + e / n < n) visit(e % n, first + e / n, values[e]);
      }
    }
    if (std::ssize(seen) != n)
      refuse("the matrix has " + std::to_string(n) + " rows and " + std::to_string(seen.size()) +
             " distinct columns of numbers; it must be square, with its rows' names in a first "
             "column");
  }

  /// An entry that is listed once stands for its mirror image too.
  void for_listed_entries(std::vector<std::string>& rows,
                          const std::function<void(Index, Index, double)>& visit) const {
    const std::array ends{std::exchange(rows, {}), names(1)};
    const std::vector<double> values = numbers(2);
    std::map<std::string, Index> places;
    std::map<std::pair<Index, Index>, double> entries;
    for (std::size_t k = 0; k < values.size(); ++k) {
      for (const auto& end : ends) {
        if (places.emplace(end[k], std::ssize(rows)).second) rows.push_back(end[k]);
      }
      if (!entries.emplace(std::pair(places[ends[0][k]], places[ends[1][k]]), values[k]).second)
        refuse("the entry for " + quote(ends[0][k]) + " and " + quote(ends[1][k]) +
               " is listed twice");
    }
    for (const auto& [at, value] : entries) {
      visit(at.first, at.second, value);
      if (!entries.contains({at.second, at.first})) visit(at.second, at.first, value);
    }
  }

  latent::Relationship matrix(bool is_inverse) const {
    std::vector<std::string> rows;
    std::vector<Eigen::Triplet<double>> entries;
    for_entries(rows, [&](Index i, Index j, double value) { entries.emplace_back(i, j, value); });
    const Index n = std::ssize(rows);
    if (is_inverse) {
      Eigen::SparseMatrix<double> inverse(n, n);
      inverse.setFromTriplets(entries.begin(), entries.end());
      return latent::related::precision(rows, inverse);
    }
    fmala::detail::require_small_covariance(n);
    Matrix all(n, n);
    std::fill_n(all.data(), all.size(), 0);
    for (const auto& entry : entries) all(entry.row(), entry.col()) = entry.value();
    return latent::related::covariance(rows, all);
  }
};

}  // namespace

latent::Relationship relationship_in(const Frame& object, const std::string& form,
                                     const Conventions& conventions) {
  const ObjectReader reader{object, conventions};
  for (std::size_t k = 0; k < std::min<std::size_t>(3, object.columns().size()); ++k) {
    if (object.columns()[k].type == Column::Type::unread)
      reader.refuse("its column " + quote(object.names()[k]) + " was not read");
  }
  try {
    return form == "pedigree" ? reader.pedigree()
           : form == "tree"   ? reader.tree()
                              : reader.matrix(form == "precision");
  } catch (const std::invalid_argument& refusal) {
    reader.refuse(hosts::plain_message(refusal));
  }
}

}  // namespace fmala::formula::detail
