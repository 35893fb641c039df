#include "support/latent.hpp"

namespace support {
namespace {

/// Among the named levels, from the contrasts.
Matrix covariance_of(const latent::Relationship& related, const std::vector<std::string>& names) {
  const detail::Relatives& own = *related.relatives();
  const Index n = own.unknowns;
  std::vector<double> precision(n * n);
  for (const auto& [forms, sign] : {std::pair{&own.added, 1.0}, {&own.subtracted, -1.0}}) {
    for (Index r = 0; r < forms->size(); ++r) {
      for (const auto& a : (*forms)[r]) {
        for (const auto& b : (*forms)[r])
          precision[a.column * n + b.column] += sign * a.value * b.value;
      }
    }
  }
  detail::small::factorise(precision.data(), n, n);
  std::vector<Vector> roots;
  for (const std::string& name : names) {
    roots.push_back(detail::unit_vector(n, own.unknown_of[own.places().at(name)]));
    detail::small::solve_forward(precision.data(), n, n, roots.back().data());
  }
  Matrix found(std::ssize(names), std::ssize(names));
  for (Index k = 0; k < found.size(); ++k)
    found(k) = detail::dot(roots[k % found.rows()], roots[k / found.rows()]);
  return found;
}

void expect_entries(const Matrix& found, const std::vector<double>& wanted) {
  for (Index k = 0; k < found.size(); ++k) expect_near(found(k), wanted.at(k), 1e-12);
}

TEST_CASE("a pedigree in any order gives the additive relationship, with inbreeding", "[latent]") {
  // c and d are full sibs, e is their offspring, f is e's by selfing, and g has one known parent.
  const auto related = latent::related::pedigree(
      {"f", "g", "e", "c", "d"}, {"e", "f", "c", "a", "a"}, {"e", "", "d", "b", "b"});
  expect(related.names().size() == 7);
  expect_entries(covariance_of(related, {"c", "e", "f", "g"}),
                 {1, 0.75, 0.75, 0.375, 0.75, 1.25, 1.25, 0.625, 0.75, 1.25, 1.625, 0.8125, 0.375,
                  0.625, 0.8125, 1});
  expect_error(
      [&] {
        latent::related::pedigree({"a", "b", "c"}, {"c", "a", "b"}, {"", "", ""});
      },
      "has a loop");
  expect_error([&] { latent::related::pedigree({"a", "a"}, {"", ""}, {"", ""}); }, "'a' twice");
}

TEST_CASE("a tree gives the shared depths, over the mean depth", "[latent]") {
  const auto related =
      latent::related::tree({"root", "n", "n", "root", "m", "m"}, {"n", "a", "b", "m", "c", "d"},
                            vector({1, 1, 3, 0, 1, 1}));
  expect_entries(covariance_of(related, {"a", "b", "c"}), {1, 0.5, 0, 0.5, 2, 0, 0, 0, 0.5});
  expect_error([&] { latent::related::tree({"r", "s"}, {"a", "b"}, vector({1, 1})); }, "two roots");
  expect_error(
      [&] {
        latent::related::tree({"r", "r"}, {"a", "b"}, vector({1, NAN}));
      },
      "no length");
}

TEST_CASE("a covariance and its inverse give one model, matched by name", "[latent]") {
  const std::vector<std::string> names{"c", "a", "b"};
  const std::vector<double> entries{2, -1, 0, -1, 2, 1, 0, 1, 2},
      inverse{3, 2, -1, 2, 4, -2, -1, -2, 3};
  Matrix a(3, 3);
  Eigen::SparseMatrix<double> q(3, 3);
  for (Index k = 0; k < 9; ++k) {
    a(k) = entries[k];
    q.insert(k % 3, k / 3) = inverse[k] / 4;
  }
  const auto model = [](const latent::Relationship& related, const std::string& last = "b") {
    const std::vector<std::string> levels{"a", "b", "a", "b", "a", last};
    return latent::Model(
        latent::poisson(some_counts(6)),
        {latent::group("g", levels, {.slopes = {{"x", wiggle(6)}}, .related = related})});
  };
  const std::array both{latent::related::covariance(names, a),
                        latent::related::precision(names, q)};
  for (const latent::Relationship& related : both)
    expect_entries(covariance_of(related, names), entries);
  const Vector theta = vector({0.3, -0.2, 0.8});
  expect_near(field_density(model(both[0]), theta, wiggle(6, 2)),
              field_density(model(both[1]), theta, wiggle(6, 2)), 1e-9);
  expect_error([&] { model(both[0], "z"); }, "'z' of g is not in the covariance matrix");
  a(2, 2) = 0.5;
  expect_error([&] { latent::related::covariance(names, a); }, "not positive definite");
  a(0, 1) = 0;
  expect_error([&] { latent::related::covariance(names, a); }, "symmetric");
  q.coeffRef(2, 2) = 0.1;
  expect_error([&] { latent::related::precision(names, q); }, "not positive definite");
}

TEST_CASE("terms that share an id have correlated effects across predictors", "[latent]") {
  const Vector y = tabulate(12, [](double i) { return 50 * std::sin(i * i); });
  const auto model = [&](const std::string& id) {
    const latent::Component group = latent::group("g", cycle(12, 3), {.id = id});
    return latent::Model(latent::gaussian(y), {group}, {{"sigma", {group}}});
  };
  const latent::Model shared = model("p"), apart = model("");
  expect(shared.names()[2] == "cor_g");
  const Vector x = wiggle(6), theta = vector({0.3, -0.2, 0.8});
  Vector position(9);
  position << theta, x;
  const Vector values = reported(shared, position);
  const double cor = values[2];
  double change = 0;  // from independent effects
  for (Index level = 0; level < 3; ++level) {
    const double u = values[3 + level] / values[0], v = values[6 + level] / values[1];
    change += (u * u + v * v - (u * u - 2 * cor * u * v + v * v) / (1 - cor * cor) -
               std::log1p(-cor * cor)) /
              2;
  }
  const auto rise = [&](const latent::Model& own, const Vector& at) {
    return field_density(own, at, x) - field_density(own, at, detail::filled(6));
  };
  expect_near(rise(shared, theta) - rise(apart, vector({0.3, -0.2})),
              change + 1.5 * std::log1p(-cor * cor), 1e-6);
}

}  // namespace
}  // namespace support
