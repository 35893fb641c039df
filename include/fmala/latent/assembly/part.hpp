#pragma once

#include <numeric>
#include <optional>
#include <span>

#include <memory>
#include "fmala/core/warning.hpp"
#include "fmala/latent/assembly/transform.hpp"
#include "fmala/latent/columns.hpp"
#include "fmala/latent/prior.hpp"

namespace fmala::detail {

/// Linear forms in some unknowns: a sparse matrix by rows.
class Forms {
 public:
  struct Entry {
    Index column;
    double value;
  };

  Index size() const { return count(starts_) - 1; }
  std::span<const Entry> operator[](Index row) const {
    return {entries_.data() + starts_[row], entries_.data() + starts_[row + 1]};
  }
  double apply(Index row, const double* x) const {
    double total = 0;
    for (const Entry& entry : (*this)[row]) total += entry.value * x[entry.column];
    return total;
  }

  /// Starts another row.
  void add(std::initializer_list<Entry> entries = {}) {
    entries_.insert(entries_.end(), entries);
    starts_.push_back(count(entries_));
  }
  /// Adds to the last row another form times `factor`, with its columns moved by `shift`.
  void extend(std::span<const Entry> form, double factor = 1, Index shift = 0) {
    for (const Entry& entry : form) extend({entry.column + shift, factor * entry.value});
  }
  void extend(Entry entry) {
    entries_.push_back(entry);
    ++starts_.back();
  }

 private:
  std::vector<Index> starts_{0};
  std::vector<Entry> entries_;
};

inline latent::Hyperparameter default_sd(std::string name, double scale) {
  return {.name = std::move(name), .prior = default_sd_prior(1 / scale), .scale = scale};
}

/// What a component is told of the model that it joins.
struct Setting {
  Index rows;
  const RowList& observed;
  const Vector& response;
  double scale;  // s of the default priors
  bool has_intercept;
  bool centres_far_slopes = true;
  bool long_walks_on_knots = true;
  bool mesh_follows_sites = true;

  void require_rows(Index size, const std::string& owner) const {
    if (size != rows)
      fail({"fmala::latent: ", owner, " has ", size, " rows, but the response has ", rows});
  }

  void require_finite(const Vector& values, const std::string& owner) const {
    require_rows(values.size(), owner);
    for (Index i = 0; i < rows; ++i) {
      if (!std::isfinite(values[i]))
        fail({"fmala::latent: row ", i + 1, " of ", owner, " is ", values[i],
              "; only the response may be missing"});
    }
  }

  /// The size of a constant that stands in for the intercept serves as its sd.
  Spread spread_of(const Vector& values, const std::string& name,
                   bool may_be_constant = false) const {
    require_finite(values, "the predictor '" + name + "'");
    Spread spread(values, observed);
    if (may_be_constant && spread.sd == 0) spread.sd = std::abs(spread.mean);
    if (!(spread.sd > 0))
      fail({"fmala::latent: the predictor '", name,
            "' is constant over the rows with a response; remove it"});
    return spread;
  }

  /// With the default prior, for the effects of a predictor whose sd is `per`.
  latent::Hyperparameter sd(std::string name, double per = 1) const {
    return {.name = std::move(name), .prior = default_sd_prior(per / scale), .scale = scale / per};
  }
};

struct GroupPrior;
struct ResidualStructure;

/// One component, in the terms that all share. It has unknowns x, which are reported as `effects`,
/// and those enter the rows' predictors through `loadings`.
///
/// The prior precision is a weighted sum of squares of fixed contrasts of x. So its pattern is
/// known, new hyperparameters change only a few weights, and a smooth x cancels before it is
/// squared.
struct Part {
  /// Row i gains weights[i] (or 1, if there are none) times effect number index[i] (or 0).
  struct Loading {
    std::vector<Index> index{};
    Vector weights{};
    Index predictor = -1;  // unless it is the part's
  };
  /// An unknown that is the coefficient of (predictor - removed) / sd.
  struct Coefficient {
    std::string name;
    double mean, sd, removed;
    std::string own_prior{};  // in words, if its component gives it one; it may then be aliased
  };
  /// Effects that are reported as name[label].
  struct Array {
    std::string name;
    std::vector<std::string> labels;
  };
  /// Unknowns that sum to zero. The Hessian alone gets the weight `pin` at the first, to make it
  /// definite.
  struct ZeroSum {
    std::vector<Index> unknowns;
    int pin;
  };

  /// Of a group, whose unknowns are each term's effects in turn.
  struct Levels {
    RowLevels of_row;
    std::vector<Index> order;  // of the terms, in the Cholesky factor of their covariance
  };

  /// One of the terms whose effects a group correlates.
  struct Sharer {
    Index predictor, component, first_column;
  };

  /// The hyperparameters on their natural scale give the weights. It returns the log determinant of
  /// the precision, up to a constant.
  using Weigh = std::function<double(const double* theta, double* weights)>;

  /// A pin this small beside the prior's own precision hardly changes a proposal.
  static constexpr double slight = 1e-3;
  /// Where weights of both signs cancel, this share is added to the diagonal. Rounding could
  /// otherwise make a nearly singular precision indefinite, and the density unbounded.
  static constexpr double margin = 1e-13;

  Part(std::string text, Index unknowns) : description(std::move(text)), size(unknowns) {}

  void add_contrast(int weight, std::initializer_list<Forms::Entry> entries = {}) {
    contrasts.add(entries);
    weight_of.push_back(weight);
  }

  /// Makes the unknowns themselves the effects.
  void report_unknowns() {
    for (Index j = 0; j < size; ++j) effects.add({{j, 1}});
  }

  /// `entries_of(i)` gives so many effects of row i, with their weights.
  template <class EntriesOf>
  void load(Index rows, int entries, EntriesOf entries_of) {
    loadings.assign(entries, {std::vector<Index>(rows), Vector(rows)});
    for (Index i = 0; i < rows; ++i) {
      auto loading = loadings.begin();
      for (const auto& [effect, weight] : entries_of(i)) {
        loading->index[i] = effect;
        (loading++)->weights[i] = weight;
      }
    }
  }

  /// One unknown for each point of a grid.
  static Part along(const std::string& kind, const std::string& name, const Vector& times,
                    Index fewest, const Setting& setting) {
    const std::string text = join({kind, "(", name, ")"});
    setting.require_rows(times.size(), text);
    Grid grid(times, text);
    if (grid.size < fewest)
      fail({"fmala::latent: ", text, " spans ", grid.size, " times, and needs at least ", fewest});
    Part part(join({text, ": ", grid.size, " times"}), grid.size);
    part.report_unknowns();
    part.arrays = {{kind + '_' + name, {}}};
    for (Index t = 0; t < grid.size; ++t) part.arrays[0].labels.push_back(join({grid.first + t}));
    part.loadings = {{std::move(grid.index)}};
    part.hyperparameters = {setting.sd(join({"sd_", kind, "_", name}))};
    return part;
  }

  /// For a part of a predictor that is one of several. The prefix ends in an underscore.
  [[gnu::cold]] void prefix_names(const std::string& given) {
    prefix = given;
    for (Coefficient& coefficient : coefficients) coefficient.name.insert(0, prefix);
    for (latent::Hyperparameter& own : hyperparameters) own.name.insert(0, prefix);
    for (Array& array : arrays) array.name.insert(0, prefix);
    for (std::string* name : {&shared_prior, &longer_name}) {
      if (!name->empty()) name->insert(0, prefix);
    }
    if (!description.empty())
      description.insert(0, "for " + prefix.substr(0, prefix.size() - 1) + ", ");
  }

  std::string description, prefix;
  Index size;
  Index component = -1;  // its place among those of its predictor
  Index predictor = 0;   // as LinearPredictor numbers them
  double scale = 1;      // of that predictor
  bool is_intercept = false;
  bool has_mesh = false;     // as field_mesh.hpp has it
  bool is_on_knots = false;  // as long_walk.hpp has it
  Index times = 1;  // of a map that follows an autoregression; its unknowns are each time's in turn
  bool is_spatial = false;       // a map or a field, whose factor fills in
  bool dense = false;            // whether most rows have most of its unknowns
  std::vector<Part> companions;  // further parts of the same component
  Forms effects;
  std::vector<Array> arrays;  // they name the effects, in order
  std::vector<Loading> loadings;
  Vector offset;

  std::vector<Coefficient> coefficients;  // either all of the unknowns, or none

  std::vector<latent::Hyperparameter> hyperparameters;
  std::function<void(double* theta)> report;  // if other values are reported under their names
  std::string shared_prior;                   // a name for the prior of all that it changes
  std::string longer_name;  // for that and its last hyperparameter, if an earlier part has the name
  /// A warning about the posterior means of its hyperparameters, or nothing.
  std::function<Warning(const double* means)> review;
  Forms contrasts;
  std::vector<int> weight_of;  // each contrast
  int weights = 0;
  Weigh weigh;
  std::vector<ZeroSum> zero_sums;
  std::shared_ptr<const ResidualStructure> residuals;  // whose correlations are its hyperparameters
  std::shared_ptr<const Transform> transform;          // of it, and of its component's coefficients
  std::shared_ptr<const GroupPrior> group;
  std::optional<Levels> levels;  // if that is of one predictor, and they are independent
  std::vector<Sharer> sharers;   // if it is of several terms
  /// How many independent effects it adds to the rows. Their sd is its first hyperparameter, of
  /// whose variance a second may take a share away.
  Index independent_effects = 0;
  std::string mimics_residuals;  // the name of a group with slopes whose effects can pass for those
  Forms flat;  // for each unknown, its share in the directions that the prior leaves flat
  Index flat_directions = 0;
};

}  // namespace fmala::detail
