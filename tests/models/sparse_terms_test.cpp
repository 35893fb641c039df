#include "support/support.hpp"

namespace support {
namespace {

using Indices = std::vector<int>;

Indices random_indices(Index n, Index below, Rng& rng) {
  Indices indices(n);
  for (int& i : indices) i = static_cast<int>(rng() % below);
  return indices;
}

/// All three derivatives against those of the same density, written for `autodiff`.
template <class T>
void expect_same_density(const T& target, const std::function<Var(const VarVector&)>& written) {
  using H = HessianOf<T>;
  Rng rng(7);
  const Index d = target.dimension();
  const Vector x = 0.3 * normals(d, rng);
  H sigma = detail::zero_hessian(target);
  sigma.for_each_entry([&](Index i, Index j, Index at) {
    sigma.values()[at] = i == j ? 1 + uniform(rng) : uniform(rng) / static_cast<double>(d);
  });
  Dense full = stored_as<Dense>(to_matrix(sigma));
  detail::mirror(full);
  const auto reference = autodiff(d, written);
  Evaluation<Dense> truth = detail::sized_evaluation(reference, Derivatives::laplacian);
  reference.evaluate(x, Derivatives::laplacian, full, truth);
  Evaluation<H> ours = detail::sized_evaluation(target, Derivatives::laplacian);
  for (const Derivatives needs : {Derivatives::gradient, Derivatives::laplacian}) {
    target.evaluate(x, needs, sigma, ours);
    expect_near(ours.log_density, truth.log_density, 1e-10);
    expect_near(relative_error(ours.gradient, truth.gradient), 0, 1e-12);
  }
  expect_near(relative_error(to_matrix(ours.hessian), to_matrix(truth.hessian)), 0, 1e-12);
  expect_near(relative_error(ours.laplacian, truth.laplacian), 0, 1e-11);
}

TEST_CASE("a term takes four unknowns from anywhere, the same one twice, or one in every term",
          "[models]") {
  Rng rng(1);
  Unknowns unknowns;
  const Block a = unknowns.add("a", 9);
  const Block level = unknowns.add("level");
  const Block b = unknowns.add("b", 5);
  const Indices i = random_indices(150, 9, rng);
  const Indices j = random_indices(150, 9, rng);
  const Indices k = random_indices(150, 5, rng);
  const Vector y = normals(150, rng);
  const auto f = [](auto p, auto q, auto r, auto m, auto datum) {
    return exp(p * q) * (r - datum) + m * m * p;
  };
  const auto pull = [](auto p, auto q) { return p * p * q; };
  const std::vector<Edge> pairs{{0, 4}, {2, 2}, {3, 1}};
  const auto target =
      sum_of_terms(unknowns, term::each(f, a[i], a[j], b[k], level, y), term::each(pull, b, a[3]),
                   edges(b, pairs, pull), edges(pairs, pull), windows<2>(pull).stride(3).over(a));
  expect_same_density(target, [&](const VarVector& x) {
    Var total = 0;
    for (Index n = 0; n < 150; ++n) total += f(x[i[n]], x[j[n]], x[10 + k[n]], x[9], y[n]);
    for (Index n = 0; n < 5; ++n) total += pull(x[10 + n], x[3]);
    for (const auto& [p, q] : pairs) total += pull(x[10 + p], x[10 + q]) + pull(x[p], x[q]);
    for (Index n = 0; n < 9; n += 3) total += pull(x[n], x[n + 1]);
    return total;
  });
  expect(target.names()[6] == "a[7]" && target.names()[9] == "level" &&
         target.names().size() == 15);
  const auto found = sum_of_terms<Sparse>(9, edges(pairs, pull));
  expect(found.pattern() == SparsePattern(9, {{0, 4}, {1, 3}}));

  expect_same_density(
      sum_of_terms<Banded<1>>(8, windows<2>(pull).stride(2)), [&](const VarVector& x) {
        return pull(x[0], x[1]) + pull(x[2], x[3]) + pull(x[4], x[5]) + pull(x[6], x[7]);
      });
}

TEST_CASE("sparse rows and Gaussian terms have the derivatives of their formulas", "[models]") {
  Rng rng(2);
  Matrix design = Matrix::Zero(300, 30);
  for (Index i = 0; i < 299; ++i) {
    design(i, 0) = 1;
    design(i, 1 + i % 2) = uniform(rng);
    design(i, 3 + static_cast<Index>(rng() % 20)) = 1;
    for (Index n = 0; n < i % 4; ++n) design(i, 23 + static_cast<Index>(rng() % 7)) = uniform(rng);
  }
  const Eigen::SparseMatrix<double> sparse = design.sparseView();
  const Matrix walk = to_matrix(tridiagonal(30, 2, -0.7));
  const Eigen::SparseMatrix<double> sparse_walk = walk.sparseView();
  const Vector y = normals(300, rng);
  const Vector means = normals(30, rng);
  Unknowns unknowns;
  unknowns.add("first", 2);
  const Block effects = unknowns.add("effects", 30);
  const auto f = [](auto eta, auto datum) { return datum * eta - exp(eta); };
  expect_same_density(
      sum_of_terms(unknowns, rows(sparse, f, y).over(effects),
                   term::gaussian(sparse_walk, 3).about(means).over(effects),
                   term::gaussian(tridiagonal(32, 1, 0.2)).about(0.5)),
      [&](const VarVector& x) {
        Var total = 0;
        for (Index i = 0; i < 300; ++i) {
          Var eta = 0;
          for (Index j = 0; j < 30; ++j) eta += design(i, j) * x[2 + j];
          total += f(eta, y[i]);
        }
        for (Index i = 0; i < 32; ++i) {
          total -=
              square(x[i] - 0.5) / 2 + (i > 0 ? 0.2 * (x[i] - 0.5) * (x[i - 1] - 0.5) : Var(0));
          for (Index j = 2; j < 32 && i >= 2; ++j)
            total -= 1.5 * walk(i - 2, j - 2) * (x[i] - means[i - 2]) * (x[j] - means[j - 2]);
        }
        return total;
      });
  expect_error([&] { sum_of_terms(unknowns, rows(sparse, f, y)); },
               "30 columns but the dimension is 32");
}

TEST_CASE("a bad index or a wrong length names the term and the entry", "[models]") {
  Unknowns unknowns;
  const Block ability = unknowns.add("ability", 3);
  unknowns.add("other", 2);
  const auto pull = [](auto p, auto q) { return p * p * q; };
  const auto with = [&](auto second) { sum_of_terms(unknowns, constant(0), second); };
  expect_error(
      [&] {
        with(term::each(pull, ability, ability[Indices{0, 3, 1}]));
      },
      "in argument 2, entry 1 of the indices is 3, but those of 'ability' go from 0 to 2 (term 2)");
  expect_error(
      [&] {
        with(term::each(pull, ability, term::pick(Indices{0, 1, 5})));
      },
      "entry 2 of the indices is 5, but the dimension is 5");
  expect_error(
      [&] {
        with(term::each(pull, ability, term::pick(Indices{0, -1, 2})));
      },
      "entry 1 of the indices is -1");
  expect_error(
      [&] {
        with(term::each(pull, ability, ability[Indices{0, 1}]));
      },
      "argument 2 has 2 entries");
  expect_error(
      [&] {
        with(term::each(pull, ability, vector({1, 2})));
      },
      "3 terms but their data has 2");
  expect_error([&] { ability[3]; }, "'ability' has 3 unknowns");
  expect_error([&] { unknowns.add("other"); }, "used twice");
  Banded<1> hessian;
  expect_error(
      [&] {
        sum_of_terms<Banded<1>>(5, edges(std::vector<Edge>{{0, 3}}, pull))
            .hessian(detail::filled(5), hessian);
      },
      "entry (3, 0) of the Hessian lies outside its band");
}

TEST_CASE("a new theta shares the data and the pattern, unless they follow it", "[models]") {
  Rng rng(3);
  Unknowns unknowns;
  const Block effect = unknowns.add("effect", 40);
  const Indices group = random_indices(5000, 40, rng);
  const Vector y = normals(5000, rng);
  const Eigen::SparseMatrix<double> walk = to_matrix(tridiagonal(40, 2, -1)).sparseView();
  std::vector<const double*> addresses;
  const auto model = hierarchical(Parameters().positive("s"), [&](const Vector& theta) {
    const auto fit = [](auto x, auto datum) { return x * datum; };
    const auto likelihood = term::each(fit, effect[group], y);
    addresses.push_back(likelihood.data[0]->data());
    const Eigen::SparseMatrix<double> scaled = theta[0] * walk;
    return sum_of_terms(unknowns, likelihood, term::gaussian(scaled),
                        term::each(fit, effect, detail::filled(40, theta[0])));
  });
  const auto one = model.field(vector({1}));
  const auto three = model.field(vector({3}));
  expect(addresses[0] == addresses[2] && &one.pattern().layout() == &three.pattern().layout());
  // With x = 2 throughout, theta multiplies 80 from the last term and -4 from the Gaussian.
  expect_near(three.log_density(detail::filled(40, 2)) - one.log_density(detail::filled(40, 2)),
              2 * 76, 1e-9);
  expect(model.names()[0] == "s" && model.names()[7] == "effect[7]");
}

}  // namespace
}  // namespace support
