#include "support/latent.hpp"

// With a Gaussian family the effects integrate out. So the marginal density that the sampler works
// with, constraints and all, can be compared with dense algebra on the definitions.
namespace support {
namespace {

constexpr Index points = 30;

Matrix matrix_of(Index rows, Index columns, const std::function<double(Index, Index)>& entry) {
  Matrix m(rows, columns);
  for (Index k = 0; k < m.size(); ++k) m(k % rows, k / rows) = entry(k % rows, k / rows);
  return m;
}

Matrix outer(const Matrix& m) {
  return matrix_of(m.rows(), m.rows(), [&](Index i, Index j) {
    double total = 0;
    for (Index k = 0; k < m.cols(); ++k) total += m(i, k) * m(j, k);
    return total;
  });
}

Matrix inverse_of(const Matrix& m) {
  Dense inverse;
  precision(m).selected_covariance(inverse);
  return matrix_of(m.rows(), m.rows(), [&](Index i, Index j) { return inverse(i, j); });
}

/// The pseudo-inverse, scaled to a geometric mean variance of 1. `null` has orthonormal columns.
Matrix scaled_inverse(const Matrix& structure, const Matrix& null) {
  const Matrix inverse = inverse_of(structure + outer(null)) - outer(null);
  double logs = 0;
  for (Index i = 0; i < inverse.rows(); ++i) logs += std::log(inverse(i, i));
  return inverse / std::exp(logs / static_cast<double>(inverse.rows()));
}

/// The sum of the squares of a stencil, wherever it fits along n points.
Matrix structure_of(Index n, const std::vector<double>& stencil) {
  const Index width = std::ssize(stencil);
  return outer(matrix_of(n, n - width + 1, [&](Index i, Index k) {
    return i >= k && i < k + width ? stencil[i - k] : 0;
  }));
}

Matrix polynomials(Index n, Index how_many) {
  const auto m = static_cast<double>(n);
  return matrix_of(n, how_many, [&](Index i, Index k) {
    return k == 0 ? 1 / std::sqrt(m)
                  : (static_cast<double>(i) - (m - 1) / 2) / std::sqrt(m * (m * m - 1) / 12);
  });
}

/// `covariance` is of the rows' effects, given the component's hyperparameters. Returns the error
/// in the log ratio of the marginal densities at two values of them.
double marginal_error(const latent::Component& component,
                      const std::function<Matrix(const double*)>& covariance) {
  const Vector y = 3 * wiggle(points);
  latent::Model model(latent::gaussian(y), {latent::intercept(), component});
  model.set_prior("intercept", latent::prior::normal(0, 2));
  for (const auto& [name, text] : model.priors()) {
    if (name != "intercept") model.set_prior(name, {[](double /*value*/) { return 0.0; }});
  }
  const Index k = model.parameters().dimension();
  const detail::ConditionalFactory<Sparse> factory = [&](const Vector& u) {
    return model.conditional(u);
  };
  const auto discrepancy = [&](double size) {
    const Vector position = size * wiggle(model.dimension());
    const Vector u = detail::slice(position, 0, k);
    const Vector theta = reported(model, position);
    const Matrix effects = covariance(&theta[2]);
    const auto total = precision(matrix_of(points, points, [&](Index i, Index j) {
      return (effects(i, j) + effects(j, i)) / 2 + 4 + (i == j ? square(theta[1]) : 0);
    }));
    const double exact =
        -(total.log_det_precision() + detail::dot(y, total.covariance_times(y))) / 2;
    return detail::LaplaceMarginal<Sparse>(factory, detail::filled(model.dimension() - k))
               .log_density(u) -
           model.conditional(u).log_jacobian - exact;
  };
  return std::abs(discrepancy(0.6) - discrepancy(-0.7));
}

TEST_CASE("time series have the covariances of their definitions", "[latent]") {
  const Vector t = cycle(points, points) + detail::filled(points, 1990);
  const Matrix walk = scaled_inverse(structure_of(points, {-1, 1}), polynomials(points, 1));
  expect_near(marginal_error(latent::rw1("t", t),
                             [&](const double* sd) -> Matrix { return square(*sd) * walk; }),
              0, 2e-3);
  expect(marginal_error(latent::rw1("t", t), [&](const double* sd) -> Matrix {
           return 1.2 * square(*sd) * walk;
         }) > 0.02);

  const Matrix curve = scaled_inverse(structure_of(points, {1, -2, 1}), polynomials(points, 2));
  const Matrix trend = 1e7 * (outer(polynomials(points, 2)) - outer(polynomials(points, 1)));
  expect_near(
      marginal_error(latent::rw2("t", t),
                     [&](const double* sd) -> Matrix { return square(*sd) * curve + trend; }),
      0, 2e-3);

  const Matrix sums = structure_of(points, {1, 1, 1, 1});
  const auto season = [&](const double* sd) {
    return inverse_of(sums / square(*sd) + 1e-7 * Matrix::Identity(points, points));
  };
  expect_near(marginal_error(latent::seasonal("t", t, 4), season), 0, 1e-3);

  // Times with no row stay in the series.
  const Vector sparse = tabulate(points, [](double i) { return std::floor(1.6 * i); });
  const auto stationary = [&](const double* theta) {
    return matrix_of(points, points, [&](Index i, Index j) {
      return square(theta[0]) * std::pow(theta[1], std::abs(sparse[i] - sparse[j]));
    });
  };
  expect_near(marginal_error(latent::ar1("t", sparse), stationary), 0, 1e-8);
}

TEST_CASE("a long second-order walk on knots has the marginal density of a plain one", "[latent]") {
  const Index n = detail::longest_plain_walk + 30;  // so that the last segment runs past the end
  const Vector t = cycle(n, static_cast<double>(n));
  latent::Model on_knots(
      latent::gaussian(wiggle(n) + tabulate(n, [](double i) { return std::sin(i / 90); })),
      {latent::intercept(), latent::rw2("t", t)});
  on_knots.set_prior("intercept", latent::prior::normal(0, 2));
  const latent::Model plain = on_knots.with_earlier_defaults();
  expect(on_knots.dimension() > plain.dimension());
  const auto change = [](const latent::Model& model) {
    const detail::ConditionalFactory<Sparse> factory = [&](const Vector& u) {
      return model.conditional(u);
    };
    detail::LaplaceMarginal<Sparse> marginal(factory, detail::filled(model.dimension() - 2));
    const double before = marginal.log_density(vector({0, 3}));
    return marginal.log_density(vector({0.1, 4})) - before;
  };
  expect(std::abs(change(plain)) > 10);
  expect_near(change(on_knots), change(plain), 0.01);
}

TEST_CASE("groups have the covariances of their definitions", "[latent]") {
  const Vector x = 50 * wiggle(points, 2) + detail::filled(points, 20);
  for (const bool correlated : {true, false}) {
    const auto covariance = [&](const double* theta) {
      const double both = correlated ? theta[0] * theta[1] * theta[2] : 0;
      return matrix_of(points, points, [&](Index i, Index j) {
        return i % 4 == j % 4
                   ? square(theta[0]) + both * (x[i] + x[j]) + square(theta[1]) * x[i] * x[j]
                   : 0;
      });
    };
    expect_near(marginal_error(latent::group("g", cycle(points, 4),
                                             {.slopes = {{"x", x}}, .correlated = correlated}),
                               covariance),
                0, 1e-8);
  }
}

TEST_CASE("correlations are named rightly, whichever term varies most", "[latent]") {
  const Vector g = cycle(points, 2);
  const std::array columns{detail::filled(points, 1), wiggle(points, 2), wiggle(points, 3)};
  for (const Vector& strongest : columns) {
    const Vector y = strongest.cwiseProduct(g);
    const latent::Model model(
        latent::family(y, [](auto eta, auto /*y*/) { return 0 * eta; }),
        {latent::group("g", g, {.slopes = {{"a", columns[1]}, {"b", columns[2]}}})});
    const Vector position = wiggle(model.dimension());
    const Vector v = reported(model, position);  // three sds, three correlations, and the effects
    const Matrix inverse = inverse_of(matrix_of(
        3, 3, [&](Index i, Index j) { return v[i] * v[j] * (i == j ? 1 : v[2 + i + j]); }));
    double squares = 0;
    for (Index k = 0; k < 18; ++k)
      squares += v[6 + 2 * (k % 3) + k / 9] * inverse(k % 9) * v[6 + 2 * (k / 3 % 3) + k / 9];
    const auto field = model.conditional(detail::slice(position, 0, 6)).field;
    expect_near(
        field.log_density(detail::slice(position, 6, 6)) - field.log_density(detail::filled(6)),
        -squares / 2, 1e-8);
  }
  const std::vector<Index> rows{0, 1, 2, 3};
  const Vector y = vector({0, 0, 1, -1});
  const detail::Setting setting{4, rows, y, 1, true};
  expect_near(detail::evidence_of_variation(cycle(4, 2), Vector(), setting), 1, 1e-12);
  expect_near(detail::evidence_of_variation(cycle(4, 2), vector({0, 0, 5, 5}), setting), 1, 1e-12);
}

TEST_CASE("maps and lattices have the covariances of their definitions", "[latent]") {
  // Two kriged parts, of which most areas have no row; a small part; and an island.
  constexpr Index areas = 59;
  std::vector<Edge> edges;
  Matrix smooth = Matrix::Identity(areas, areas);
  for (const auto& [first, size] : std::vector<Edge>{{1, 4}, {5, 26}, {31, 28}}) {
    Matrix laplacian = structure_of(size, {-1, 1});
    laplacian += outer(matrix_of(size, 1, [](Index i, Index /*k*/) {
      return i == 0 ? 1 : i == 2 ? -1 : 0;
    }));
    edges.emplace_back(first + 2, first);
    for (Index k = 1; k < size; ++k)
      edges.insert(edges.end(), {{first + k - 1, first + k}, {first + k, first + k - 1}});
    smooth.block(first, first, size, size) = scaled_inverse(laplacian, polynomials(size, 1));
  }
  const auto mixture = [&](const double* theta) {
    return matrix_of(points, points, [&](Index i, Index j) {
      return square(theta[0]) * (theta[1] * smooth(2 * i, 2 * j) + (i == j ? 1 - theta[1] : 0));
    });
  };
  expect_near(marginal_error(latent::bym2("a", Vector(2 * cycle(points, points)), edges), mixture),
              0, 3e-3);

  const Matrix down = structure_of(5, {-1, 1});
  const Matrix across = structure_of(6, {-1, 1});
  const auto field = [&](const double* theta) {
    const double k2 = 8 / square(theta[1]);
    const Matrix root = matrix_of(points, points, [&](Index i, Index j) {
      return (i == j ? k2 : 0) + (i / 5 == j / 5 ? down(i % 5, j % 5) : 0) +
             (i % 5 == j % 5 ? across(i / 5, j / 5) : 0);
    });
    return inverse_of(outer(root) / (4 * std::numbers::pi * k2 * square(theta[0])));
  };
  const Vector columns = tabulate(points, [](double i) { return std::floor(i / 5) - 2; });
  expect_near(marginal_error(latent::matern(cycle(points, 5), columns), field), 0, 1e-8);
}

TEST_CASE("a user's precision is a component, with or without a zero sum", "[latent]") {
  const Matrix laplacian = structure_of(points, {-1, 1});
  const auto dense = [&](const double* theta) -> Matrix {
    return theta[0] * laplacian + theta[1] * Matrix::Identity(points, points);
  };
  const auto sparse = [&](const Vector& theta) {
    return Eigen::SparseMatrix<double>(dense(theta.data()).sparseView());
  };
  const std::vector<latent::Hyperparameter> two{{"a", latent::prior::exponential(1)},
                                                {"b", latent::prior::exponential(1)}};
  const Vector index = cycle(points, points);
  expect_near(marginal_error(latent::component("u", index, two, sparse),
                             [&](const double* theta) { return inverse_of(dense(theta)); }),
              0, 1e-8);
  const auto centred = [&](const double* theta) -> Matrix {
    return inverse_of(dense(theta)) - outer(polynomials(points, 1)) / theta[1];
  };
  expect_near(
      marginal_error(latent::component("u", index, two, sparse, latent::Constraint::sum_to_zero),
                     centred),
      0, 1e-5);

  const auto build = [&](const latent::Component& c) {
    latent::Model(latent::gaussian(wiggle(points)), {c});
  };
  const auto negative = [&](const Vector& theta) {
    return Eigen::SparseMatrix<double>(-sparse(theta));
  };
  expect_error([&] { build(latent::component("u", index, two, negative)); },
               "not positive definite");
  expect_error([&] { build(latent::component("u", Vector(2 * index), two, sparse)); },
               "run from 0 to 58");
}

TEST_CASE("a prior stays bounded where its precision is nearly singular", "[latent]") {
  latent::Varying varying;
  for (const double rate : {2, 3, 4, 5})
    varying.slopes.push_back({detail::number(rate), wiggle(points, rate)});
  const Vector none = detail::filled(points);  // no trials, so the density is the prior's
  for (const latent::Component& component :
       {latent::group("g", cycle(points, 2), varying), latent::ar1("t", cycle(points, 9))}) {
    const latent::Model model(latent::binomial(none, none), {component});
    const Index k = model.parameters().dimension();
    Rng rng(1);
    for (int trial = 0; trial < 200; ++trial) {
      const auto field = model.conditional(12 * normals(k, rng)).field;
      Vector x = normals(field.dimension(), rng);
      const double peak = field.log_density(0 * x);
      Preconditioner<Sparse> sigma(detail::identity_like(zero_hessian(field)));
      detail::Ascent<Sparse>(field, 1e-4).newton(x, sigma, 20);
      expect(!(field.log_density(x) > peak + 1e-6));
    }
  }
}

TEST_CASE("copies and fields over time have the covariances of their definitions", "[latent]") {
  constexpr Index each = 10;
  const Vector t = cycle(points, each),
               copy = tabulate(points, [](double i) { return std::floor(i / each); });
  const Matrix walk = scaled_inverse(structure_of(each, {-1, 1}), polynomials(each, 1));
  const Matrix curve = scaled_inverse(structure_of(each, {1, -2, 1}), polynomials(each, 2));
  const Matrix trend = 1e7 * (outer(polynomials(each, 2)) - outer(polynomials(each, 1)));
  const auto tied = [](const Matrix& one, double phi) {
    return matrix_of(points, points, [&](Index i, Index j) {
      return one(i % each, j % each) * std::pow(phi, std::abs(i / each - j / each));
    });
  };
  expect_near(marginal_error(latent::copies(latent::rw1("t", t), "g", copy),
                             [&](const double* sd) { return tied(square(*sd) * walk, 0); }),
              0, 2e-3);
  expect_near(
      marginal_error(latent::copies(latent::rw2("t", t), "g", copy),
                     [&](const double* sd) { return tied(square(*sd) * curve + trend, 0); }),
      0, 2e-3);
  std::vector<Edge> path;
  for (Index i = 1; i < each; ++i) path.emplace_back(i - 1, i);
  const auto map = [&](const double* theta) {
    return tied(
        square(theta[0]) * (theta[1] * walk + (1 - theta[1]) * Matrix::Identity(each, each)),
        theta[2]);
  };
  expect_near(marginal_error(latent::along(latent::bym2("a", t, path), "t", copy), map), 0, 2e-3);
  expect_near(
      marginal_error(latent::along(latent::rw1("a", t), "t", copy),
                     [&](const double* theta) { return tied(square(theta[0]) * walk, theta[1]); }),
      0, 2e-3);
}

TEST_CASE("splines reproduce a line beyond their ends, and a cyclic walk is scaled", "[latent]") {
  const detail::SplineBasis open{2, 9, 10, false}, round{0, 24, 8, true};
  for (const double x : {-5.0, 2.0, 4.3, 9.0, 30.0}) {
    double line = 0, one = 0;
    for (const auto& [j, weight] : open.at(x)) line += weight * static_cast<double>(j - 1);
    for (const auto& [j, weight] : round.at(x)) one += weight;
    expect_near(line, x - 2, 1e-12);
    expect_near(one, 1, 1e-12);
    expect_near(round.at(x)[1].value, round.at(x + 48)[1].value, 1e-12);
  }
  const std::vector<Vector> waves = round.walk_directions();
  const Matrix differences = matrix_of(8, 8, [](Index i, Index k) {
    return i == k ? -2 : (i + 1) % 8 == k || (k + 1) % 8 == i ? 1 : 0;
  });
  expect_near(relative_error(outer(matrix_of(8, 7, [&](Index i, Index k) { return waves[k][i]; })),
                             scaled_inverse(outer(differences), polynomials(8, 1))),
              0, 1e-10);
}

TEST_CASE("a mesh's edge changes the sd at its sites by under a tenth", "[latent][slow]") {
  const detail::Mesh mesh(vector({5e6, 5e6 + 100}), vector({0, 60}), 30);
  const detail::Part part = mesh.part(1);
  std::vector<double> discrepancies;
  for (const double range : {20, 50, 100, 200}) {
    std::array<double, 3> weights{};
    const double log_determinant = part.weigh(std::array{1.0, range}.data(), weights.data());
    Matrix full = Matrix::Zero(part.size, part.size);
    for (Index r = 0; r < part.contrasts.size(); ++r) {
      for (const auto& a : part.contrasts[r]) {
        for (const auto& b : part.contrasts[r])
          full(a.column, b.column) += weights.at(part.weight_of[r]) * a.value * b.value;
      }
    }
    const auto sigma = precision(stored_as<Sparse>(full));
    discrepancies.push_back(log_determinant - sigma.log_det_precision());
    expect_near(discrepancies.back(), discrepancies[0], 1e-5);
    for (const auto& [x, y] : {std::pair{0.0, 0.0}, {50.0, 60.0}, {51.0, 31.0}}) {
      Vector site = detail::filled(part.size);
      for (const auto& [node, weight] : mesh.at(5e6 + x, y)) site[node] = weight;
      expect_near(std::sqrt(detail::dot(site, sigma.covariance_times(site))), 1, 0.1);
    }
  }
}

}  // namespace
}  // namespace support
