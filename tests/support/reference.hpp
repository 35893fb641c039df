#pragma once

#include <nlohmann/json.hpp>

#include "support/support.hpp"

namespace support {

inline nlohmann::json read_json(const std::filesystem::path& path) {
  return nlohmann::json::parse(contents(path));
}

/// The six proposals evaluated from their definitions at 60 digits.
inline const nlohmann::json& reference() {
  static const nlohmann::json cases = read_json(FMALA_TESTS_DIR "/reference/proposals.json");
  return cases;
}

inline Matrix matrix(const nlohmann::json& rows) {
  Matrix m(rows.size(), rows.size());
  for (Index k = 0; k < m.size(); ++k) m(k) = rows[k % m.rows()][k / m.rows()];
  return m;
}

/// The reference's targets in dimension 4, by `autodiff`.
inline detail::Evaluator<Dense> reference_target(const std::string& name) {
  return detail::Evaluator<Dense>(autodiff(4, [name](const VarVector& x) {
    Var total =
        name == "dense_softplus" ? -3 * softplus(x[0] - 2 * x[1] + x[2] / 2 + x[3]) : Var(0);
    for (Index i = 0; i < 4; ++i) {
      if (name == "double_well") total += square(x[i]) / 2 - pow(x[i], 4) / 4;
      if (name == "cauchy_ar1_sin") total -= log1p(square(x[i] - (i > 0 ? sin(x[i - 1]) : Var(0))));
      if (name == "dense_softplus") total -= square(x[i]) / 2;
    }
    return total;
  }));
}

/// A dense target seen through a narrower structure that holds its Hessian.
template <class S>
struct Narrowed {
  using Hessian = S;
  detail::Evaluator<Dense> dense;
  S shape;

  Index dimension() const { return dense.dimension(); }
  SparsePattern pattern() const requires std::is_same_v<S, Sparse> { return shape.pattern(); }

  void evaluate(const Vector& x, Derivatives needs, const S& sigma, Evaluation<S>& out) const {
    Evaluation<Dense> full = detail::sized_evaluation(dense, needs);
    dense.evaluate(x, needs, stored_as<Dense>(to_matrix(sigma)), full);
    out.log_density = full.log_density;
    out.gradient = full.gradient;
    out.laplacian = full.laplacian;
    if (needs >= Derivatives::hessian) detail::copy_entries(full.hessian, out.hessian);
  }
};

/// A reference case's target and precision, if their entries fit H and Q.
template <class H, class Q>
std::optional<std::pair<detail::Evaluator<H>, Preconditioner<Q>>> narrowed_case(
    const nlohmann::json& c) {
  const detail::Evaluator<Dense> dense = reference_target(c["target"]);
  Evaluation<Dense> at = detail::sized_evaluation(dense, Derivatives::hessian);
  dense.evaluate(vector(reference()["x"]), Derivatives::hessian, at);
  const Matrix full = to_matrix(at.hessian);
  const Matrix q = matrix(reference()["precisions"][c["precision"].get<std::string>()]);
  if (relative_error(to_matrix(stored_as<H>(full)), full) != 0 ||
      relative_error(to_matrix(stored_as<Q>(q)), q) != 0)
    return {};
  return std::pair(detail::Evaluator<H>(Narrowed<H>{dense, stored_as<H>(full)}),
                   precision(stored_as<Q>(q)));
}

}  // namespace support
