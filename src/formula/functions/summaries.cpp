// Functions that look at a whole column. They pass over its missing values.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

#include "formula/functions.hpp"
#include "formula/variables.hpp"

namespace fmala::formula::detail {
namespace {

constexpr int highest_degree = 20;  // beyond it a polynomial is no use as a predictor

struct Moments {
  explicit Moments(const std::vector<double>& values) {
    for (const double value : values) {
      if (std::isnan(value)) continue;
      const double change = value - mean;
      mean += change / ++n;
      squares += change * (value - mean);
    }
  }

  double sd() const { return squares > 0 ? std::sqrt(squares / (n - 1)) : 0; }

  double n = 0, mean = 0, squares = 0;
};

/// The same number in every row.
Function statistic(std::string_view name, std::string_view example,
                   double (*of)(std::vector<double>)) {
  return {name, {{"x", "na.rm"}, 1, example}, Type::number, [of](const Call& call) {
            const std::vector<double> learned = call.learn([&] {
              std::vector<double> x = call.numbers(0);
              std::erase_if(x, [](double value) { return std::isnan(value); });
              return std::vector{x.empty() ? NAN : of(std::move(x))};
            });
            return Value{{std::vector(call.variables.rows(), learned[0])}};
          }};
}

double median(std::vector<double> x) {
  std::sort(x.begin(), x.end());
  return x[(x.size() - 1) / 2] / 2 + x[x.size() / 2] / 2;
}

/// As in R, each option is TRUE, FALSE or a number. A constant column becomes 0.
Value standardised(const Call& call) {
  const auto option = [&](std::size_t k, double if_true, double if_false) {
    if (call.arguments[k] == nullptr) return if_true;
    const double given = call.constant(k, 0);
    if (call.variables.type(*call.arguments[k]) != Type::condition) return given;
    return given != 0 ? if_true : if_false;
  };
  std::vector<double> x = call.numbers(0);
  const std::vector<double> learned = call.learn([&] {
    const Moments m(x);
    const double centre = option(1, m.mean, 0);
    const double squares = m.squares + m.n * (m.mean - centre) * (m.mean - centre);
    return std::vector{centre, option(2, squares > 0 ? std::sqrt(squares / (m.n - 1)) : 1, 1)};
  });
  if (learned[1] == 0) call.fail("the scale cannot be 0");
  for (double& value : x) value = (value - learned[0]) / learned[1];
  return {{std::move(x)}};
}

/// R's poly: the polynomials in x of degree 1 to `degree` that are orthonormal over the fitted
/// rows, and orthogonal to a constant. Gram and Schmidt's method finds its `coefficients` if there
/// are none yet, and otherwise repeats its steps with them.
std::vector<std::vector<double>> orthogonal_polynomials(const std::vector<double>& x, int degree,
                                                        std::vector<double>& coefficients) {
  std::size_t used = 0;
  const auto coefficient = [&](auto find) {
    if (used == coefficients.size()) coefficients.push_back(find());
    return coefficients[used++];
  };
  const auto product = [](const std::vector<double>& a, const std::vector<double>& b) {
    return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
  };
  const double n = coefficient([&] { return static_cast<double>(x.size()); });
  const double mean = coefficient([&] { return std::accumulate(x.begin(), x.end(), 0.0) / n; });
  std::vector<std::vector<double>> basis{std::vector<double>(x.size(), 1 / std::sqrt(n))};
  for (int k = 0; k < degree; ++k) {
    std::vector<double> next = basis.back();
    for (std::size_t row = 0; row < x.size(); ++row) next[row] *= x[row] - mean;
    for (const std::vector<double>& lower : basis) {
      const double along = coefficient([&] { return product(next, lower); });
      for (std::size_t row = 0; row < x.size(); ++row) next[row] -= along * lower[row];
    }
    const double length = coefficient([&] { return std::sqrt(product(next, next)); });
    for (double& value : next) value /= length;
    basis.push_back(std::move(next));
  }
  basis.erase(basis.begin());
  return basis;
}

Value polynomials(const Call& call) {
  const double degree = call.constant(1, 1);
  if (!(degree >= 1 && degree <= highest_degree && degree == std::floor(degree)))
    call.fail("the degree of poly is a whole number from 1 to " + std::to_string(highest_degree));
  const std::vector<double> x = call.variables.numbers(*call.arguments[0]);
  if (call.variables.training() &&
      static_cast<double>(std::set(x.begin(), x.end()).size()) <= degree)
    call.fail("a polynomial needs more distinct values than its degree");
  if (call.constant(2, 0) == 0) {
    std::vector<double> coefficients = call.learn([&] {
      std::vector<double> found;
      orthogonal_polynomials(x, static_cast<int>(degree), found);
      return found;
    });
    return {orthogonal_polynomials(x, static_cast<int>(degree), coefficients)};
  }
  Value powers;
  for (int k = 1; k <= degree; ++k) {
    std::vector<double>& column = powers.columns.emplace_back(x);
    for (std::size_t row = 0; row < x.size(); ++row)
      column[row] = call.variables.finite(call.node, row, {x[row]}, std::pow(x[row], k));
  }
  return powers;
}

}  // namespace

std::vector<Function> summary_functions() {
  using Numbers = std::vector<double>;
  return {statistic("mean", "I(x - mean(x))", [](Numbers x) { return Moments(x).mean; }),
          statistic("sd", "I(x / sd(x))", [](Numbers x) { return Moments(x).sd(); }),
          statistic("median", "I(x > median(x))", median),
          statistic("min", "I(x - min(x))",
                    [](Numbers x) { return *std::min_element(x.begin(), x.end()); }),
          statistic("max", "I(x / max(x))",
                    [](Numbers x) { return *std::max_element(x.begin(), x.end()); }),
          {"scale", {{"x", "center", "scale"}, 1, "scale(x)"}, Type::number, standardised},
          {"poly", {{"x", "degree", "raw"}, 1, "poly(x, 2)"}, Type::several_columns, polynomials}};
}

}  // namespace fmala::formula::detail
