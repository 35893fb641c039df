#pragma once

#include "fmala/latent/assembly/field_mesh.hpp"
#include "fmala/latent/assembly/matern_correlation.hpp"
#include "fmala/linalg/factor/small.hpp"

namespace fmala::detail {

/// A Matérn field at a few sites, with their exact covariance. The sites are its only nodes.
class ExactField final : public FieldMesh {
 public:
  /// A sweep's cost grows with the cube of the sites, and at so many it nears that of a mesh.
  static constexpr Index most_sites = 200;

  [[gnu::cold]] static bool suits(const Vector& x, const Vector& y) {
    return count(distinct_sites(x, y)) <= most_sites;
  }

  [[gnu::cold]] ExactField(const Vector& x, const Vector& y) : FieldMesh(x, y) {
    const Sites distinct = distinct_sites(x, y);
    sites_.assign(distinct.begin(), distinct.end());
    for (const auto& [east, north] : sites_) between_.push_back(log_distances(east, north));
    cell_ = longest_;
  }

  Index nodes() const override { return count(sites_); }
  const std::vector<std::pair<double, double>>& sites() const { return sites_; }

  /// Away from the sites, no node has a weight that is the same for every range.
  std::array<Forms::Entry, 4> at(double x, double y) const override {
    const auto found = std::lower_bound(sites_.begin(), sites_.end(), std::pair(x, y));
    if (found == sites_.end() || *found != std::pair(x, y)) return {};
    const Index node = found - sites_.begin();
    return {{{node, 1}, {node, 0}, {node, 0}, {node, 0}}};
  }

  Zone zone_of(double x, double y) const override {
    const double beyond = std::max({low_[0] - x, x - high_[0], low_[1] - y, y - high_[1]});
    if (!(beyond <= (1 + reach) * longest_)) return Zone::outside;
    return at(x, y)[0].value > 0 ? Zone::fine : Zone::coarse;
  }

  /// From a point to each site.
  std::vector<double> log_distances(double x, double y) const {
    std::vector<double> all;
    all.reserve(sites_.size());
    for (const auto& [east, north] : sites_)
      all.push_back(std::log(std::hypot(east - x, north - y)));
    return all;
  }

  /// Sets `root` to R, by rows, where R^T R is the sites' correlation matrix. Returns log det R.
  double factorise(double range, std::vector<double>& root) const {
    constexpr double nugget = 1e-8;  // keeps the matrix definite where sites all but coincide
    const MaternCorrelation correlation(range);
    const Index n = nodes();
    root.resize(n * n);
    for (Index i = 0; i < n; ++i) {
      root[i * n + i] = 1 + nugget;
      for (Index j = i + 1; j < n; ++j) root[i * n + j] = correlation(between_[i][j]);
    }
    return small::factorise(root.data(), n, n);
  }

  [[gnu::cold]] std::vector<std::string> labels() const override {
    std::vector<std::string> all;
    for (const auto& [x, y] : sites_) all.push_back(label_of(x, y));
    if (std::set(all.begin(), all.end()).size() == all.size()) return all;
    for (Index k = 0; k < nodes(); ++k)
      all[k] =
          label_of(sites_[k].first, sites_[k].second, std::numeric_limits<double>::max_digits10);
    return all;
  }

  /// Any precision Q is a weighted sum of squares: of each node with the sum of its row, and of the
  /// difference of each pair with -Q[i, j].
  [[gnu::cold]] Part part(double scale) const override {
    Part part = named_part(join({"spde: the exact process at ", nodes(), " sites"}));
    part.review = nullptr;
    for (Index i = 0; i < nodes(); ++i) part.add_contrast(part.weights++, {{i, 1}});
    for (Index i = 0; i < nodes(); ++i) {
      for (Index j = 0; j < i; ++j) part.add_contrast(part.weights++, {{j, -1}, {i, 1}});
    }
    add_sd_and_range(longest_, scale, part);
    part.weigh = [field = std::make_shared<const ExactField>(*this)](const double* theta,
                                                                     double* weights) {
      return field->weigh(theta[0], theta[1], weights);
    };
    return part;
  }

 private:
  double weigh(double sd, double range, double* weights) const {
    const Index n = nodes();
    std::vector<double> root;
    const double log_root = factorise(range, root) + static_cast<double>(n) * std::log(sd);
    if (!std::isfinite(log_root)) {
      std::fill_n(weights, n * (n + 1) / 2, 1.0);
      return -infinity;
    }
    const std::vector<double> inverse = small::inverse(root.data(), n);
    const double per_variance = 1 / (sd * sd);
    double* pair = weights + n;
    for (Index i = 0; i < n; ++i) {
      const double* const row = &inverse[i * n];
      weights[i] = per_variance * std::reduce(row, row + n);
      for (Index j = 0; j < i; ++j) *pair++ = -per_variance * row[j];
    }
    return -2 * log_root;
  }

  std::vector<std::pair<double, double>> sites_;  // in order
  std::vector<std::vector<double>> between_;      // the logs of their distances
};

}  // namespace fmala::detail
