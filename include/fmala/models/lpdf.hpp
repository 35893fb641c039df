#pragma once

#include "fmala/models/calculus/continuous_densities.hpp"
#include "fmala/models/calculus/count_densities.hpp"
#include "fmala/models/calculus/multivariate_densities.hpp"

// Normalised log densities, with Stan's names and order of arguments. An argument is a number, a
// Var, a term's argument or datum, or a vector, in which case the result is the sum over its
// entries. Outside the support the result is minus infinity; for an impossible parameter, NaN.
namespace fmala::lpdf {

/// (y, mu, sigma)
inline constexpr detail::mixed::Summed<detail::mixed::Normal> normal{};
/// (y, mu, sigma), which are the mean and sd of log y
inline constexpr detail::mixed::Summed<detail::mixed::Lognormal> lognormal{};
/// (y, nu, mu, sigma)
inline constexpr detail::mixed::Summed<detail::mixed::StudentT> student_t{};
/// (y, mu, sigma)
inline constexpr detail::mixed::Summed<detail::mixed::Cauchy> cauchy{};
/// (y, rate)
inline constexpr detail::mixed::Summed<detail::mixed::Exponential> exponential{};
/// (y, shape, rate)
inline constexpr detail::mixed::Summed<detail::mixed::Gamma> gamma{};
/// (y, a, b)
inline constexpr detail::mixed::Summed<detail::mixed::Beta> beta{};
/// (y, shape, scale)
inline constexpr detail::mixed::Summed<detail::mixed::Weibull> weibull{};
/// (y, eta), with mean exp(eta)
inline constexpr detail::mixed::Summed<detail::mixed::PoissonLog> poisson_log{};
/// (y, eta), with probability logistic(eta)
inline constexpr detail::mixed::Summed<detail::mixed::BernoulliLogit> bernoulli_logit{};
/// (y, eta), with probability Phi(eta)
inline constexpr detail::mixed::Summed<detail::mixed::BernoulliProbit> bernoulli_probit{};
/// (y, trials, eta)
inline constexpr detail::mixed::Summed<detail::mixed::BinomialLogit> binomial_logit{};
/// (y, eta, phi), with mean mu = exp(eta) and variance mu + mu^2 / phi
inline constexpr detail::mixed::Summed<detail::mixed::NegBinomial2Log> neg_binomial_2_log{};
/// (y, mu, sigma): the log of the probability that a normal variable is below y
inline constexpr detail::mixed::Summed<detail::mixed::NormalCdf> normal_lcdf{};

// These are of whole vectors and matrices, so not for a term's arguments.

/// (y, alpha), where alpha is a vector or one number for all
inline constexpr detail::mixed::Dirichlet dirichlet{};
/// (y, mu, L), with covariance L L^T; only the lower triangle of L is read
inline constexpr detail::mixed::MultiNormalCholesky multi_normal_cholesky{};
/// (L, eta), the density of the entries below the diagonal of a correlation matrix's factor
inline constexpr detail::mixed::LkjCorrCholesky lkj_corr_cholesky{};

}  // namespace fmala::lpdf
