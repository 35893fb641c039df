#pragma once

#include "fmala/formula/posterior.hpp"

namespace fmala::formula {

/// All that is kept of a finished run: what the packages for Python and R call a fit.
struct Result {
  /// Of any density. `all` is the fit's `full_summary`.
  Result(const Fit& fit, Summary all);
  /// With that summary, the model's figures and its posterior.
  Result(const Model& model, const Fit& fit, const Monitor& monitor = {});

  /// Gives R-hat and ESS to each kept value whose row of the summary has none.
  void complete_summary(Index threads = 0, const Monitor& monitor = {});

  /// The trace, autocorrelation and ranks of these kept values, as SVG.
  std::string diagnostics(const std::vector<std::string>& kept) const;

  /// The file that `save` writes. Posterior::load reads it too.
  std::string bytes() const;
  void save(const std::filesystem::path& path) const;
  /// An Error names the `source`.
  static Result from_bytes(std::string_view bytes, const std::string& source,
                           const Monitor& monitor = {});

  std::string sampler;
  Index chains = 0;
  std::vector<std::string> names;  ///< of the kept values
  Matrix draws;                    ///< of those, one in each row, chain after chain
  Summary summary;                 ///< of every value
  std::map<std::string, std::string> figures;
  std::optional<Posterior> posterior;
  /// The log density, the acceptance probability, the step size, and 1 if the trajectory blew up;
  /// at each of the posterior's draws, or else at each of `draws`. An older fit lacks the last. It
  /// is empty unless a package made the fit.
  Matrix sampler_statistics;
  std::string plan;                ///< as Fit::plan() has it
  std::vector<std::string> notes;  ///< of the run
  std::string layout;  ///< a package's own record of the arrays in another system's model; or empty

 private:
  Result() = default;
  Matrix by_chain(Index kept) const;
};

}  // namespace fmala::formula
