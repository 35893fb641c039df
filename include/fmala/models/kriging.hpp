#pragma once

#include "fmala/linalg/preconditioner.hpp"
#include "fmala/models/hierarchical.hpp"

namespace fmala::detail {

/// Conditioning by kriging (Rue and Held 2005, section 2.3.3), as a change of variables. A free
/// vector z is x + U s, where x has zero sums, C x = 0, and s has an entry for each sum. If z is
/// N(m, Sigma) with C m = 0, then x is that Gaussian given the sums, and s is standard normal.
class Kriging {
 public:
  /// With R R^T = C Sigma C^T, U is Sigma C^T R^-T.
  template <class H>
  Kriging(const ZeroSums& sums, const Preconditioner<H>& sigma)
      : sums_(sums), k_(count(sums)), r_(k_), turns_(k_) {
    // Sums in separate blocks share a solve, and a vector.
    std::vector<std::vector<Index>> of_block(sums.blocks + 1);
    for (Index a = 0; a < k_; ++a) {
      turns_[a] = count(of_block[block_of(a)]);
      of_block[block_of(a)].push_back(a);
      if (turns_[a] == count(u_)) u_.push_back(filled(sigma.dimension()));
      for (const Index i : sums[a]) u_[turns_[a]][i] = 1;
    }
    for (Vector& u : u_) u = sigma.covariance_times(u);
    for (Index a = 0; a < k_; ++a) {
      Vector& u = u_[turns_[a]];
      for (const Index b : std::span(of_block[block_of(a)]).first(turns_[a]))
        add_column(-total(a, u_[turns_[b]]), b, u);
      r_[a] = std::sqrt(total(a, u));
      for_stretches(a, [&](Index first, Index size) {
        simd::for_packs(size, [own = u.data() + first, per = 1 / r_[a]](auto at) {
          at.put(own, per * at(own));
        });
      });
      log_volume_ += std::log(r_[a]);
    }
  }

  /// Over the whole vector, in a change of variables.
  Index passes() const { return count(u_); }
  /// Half the log determinant of the sums' covariance.
  double log_volume() const { return log_volume_; }
  /// What s adds to the log density of z.
  double log_density(const Vector& s) const { return -dot(s, s) / 2 - log_volume_; }

  /// Turns z into x, and gives s.
  void split(Vector& z, Vector& s) const {
    s.resize(k_);
    for (Index a = 0; a < k_; ++a) add_column(-(s[a] = total(a, z) / r_[a]), a, z);
  }

  /// Turns x into z.
  void join(Vector& x, const Vector& s) const {
    for (Index a = 0; a < k_; ++a) add_column(s[a], a, x);
  }

  /// Turns a gradient in x into one in z, with that of the density of s if it is given.
  void pull_back(Vector& gradient, const Vector* s) const {
    for (Index a = k_ - 1; a >= 0; --a) {
      double pull = s != nullptr ? (*s)[a] : 0;
      for_stretches(a, [&](Index first, Index size) {
        pull += dot(all(u_[turns_[a]]).subspan(first, size), all(gradient).subspan(first, size));
      });
      pull /= r_[a];
      for (const Index i : sums_[a]) gradient[i] -= pull;
    }
  }

 private:
  /// All that is in none of the blocks is one more.
  Index block_of(Index a) const {
    const Index place = sums_[a][0] - sums_.first;
    return place < 0 ? sums_.blocks : std::min(place / sums_.block_size, sums_.blocks);
  }

  /// Calls visit(first, size) for the coordinates of that sum's block.
  template <class Visit>
  void for_stretches(Index a, Visit visit) const {
    const Index block = block_of(a), end = sums_.first + sums_.blocks * sums_.block_size;
    if (block < sums_.blocks)
      return visit(sums_.first + block * sums_.block_size, sums_.block_size);
    visit(0, sums_.first);
    visit(end, u_[0].size() - end);
  }

  /// v += times U's column
  void add_column(double times, Index a, Vector& v) const {
    for_stretches(a, [&](Index first, Index size) {
      subtract(-times, u_[turns_[a]].data() + first, v.data() + first, size);
    });
  }

  double total(Index a, const Vector& v) const {
    const std::vector<Index>& members = sums_[a];
    std::array<double, 4> parts{};
    for (std::size_t n = 0; n < members.size(); ++n) parts[n % 4] += v[members[n]];
    return (parts[0] + parts[1]) + (parts[2] + parts[3]);
  }

  const ZeroSums& sums_;
  Index k_;
  std::vector<double> r_;     // the diagonal
  std::vector<Index> turns_;  // of each sum within its block, which is its place in `u_`
  std::vector<Vector> u_;
  double log_volume_ = 0;
};

/// A target on vectors with zero sums, as one on free vectors. The sums hold exactly at every
/// point, and the sparse Hessian of x is still about right for z, so any kernel can run on it.
template <class H>
class KrigedTarget {
 public:
  using Hessian = H;

  KrigedTarget(Evaluator<H> field, std::shared_ptr<const Kriging> kriging)
      : field_(std::move(field)), kriging_(std::move(kriging)) {}

  Index dimension() const { return field_.dimension(); }
  const SparsePattern& pattern() const { return field_.pattern(); }
  double evaluation_cost(Derivatives needs) const {
    const Index passes = 2 + kriging_->passes() / 2;
    return field_.cost(needs) + static_cast<double>(passes * dimension());
  }

  void evaluate(const Vector& z, Derivatives needs, const H& sigma, Evaluation<H>& out) const {
    kriging_->split(x_ = z, s_);
    field_.evaluate(x_, needs, sigma, out);
    out.log_density += kriging_->log_density(s_);
    if (needs >= Derivatives::gradient) kriging_->pull_back(out.gradient, &s_);
    if (needs >= Derivatives::laplacian) kriging_->pull_back(out.laplacian, nullptr);
  }

 private:
  Evaluator<H> field_;
  std::shared_ptr<const Kriging> kriging_;
  mutable Vector x_, s_;  // each chain makes its own target
};

}  // namespace fmala::detail
