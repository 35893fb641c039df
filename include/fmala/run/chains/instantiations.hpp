#pragma once

#include "fmala/models/calculus/wiring.hpp"

// The instantiations that fmala::compiled builds. A program that links it only declares them.

#define FMALA_MOVER(PREFIX, P, H)                       \
  PREFIX template std::unique_ptr<Mover<H>> make_mover( \
      const P&, const Scheme&, const Evaluator<H>&, const Preconditioner<H>&);

#define FMALA_INSTANTIATE_FOR(PREFIX, H)                                                        \
  FMALA_MOVER(PREFIX, Mala, H)                                                                  \
  FMALA_MOVER(PREFIX, Fmala, H)                                                                 \
  PREFIX template Sampler<H> auto_sampler<H, Derivatives::laplacian>(const Auto&,               \
                                                                     const Preconditioner<H>*); \
  PREFIX template Problem target_problem(Evaluator<H>, Sampler<H>, const Options&,              \
                                         const std::string&);                                   \
  PREFIX template Problem hierarchical_problem(ConditionalFactory<H>, Index, Sampler<H>,        \
                                               const Options&);                                 \
  PREFIX template std::shared_ptr<const Circuit<H>> Circuit<H>::of(                             \
      Index, const std::optional<SparsePattern>&, std::vector<Coupling>);

#define FMALA_INSTANTIATE_COMMON(PREFIX)                               \
  PREFIX template std::string table_of<>(const Summary&, std::size_t); \
  PREFIX template Fit run<>(Problem, const Options&);                  \
  PREFIX template Summary summarise<>(const Fit&, const std::vector<Index>&);

#define FMALA_INSTANTIATE_SEARCH(PREFIX) \
  PREFIX template Problem searching_problem<>(Searchable, const Options&);

#define FMALA_INSTANTIATE_AUTODIFF(PREFIX)                                     \
  PREFIX template struct AutodiffTargets<>;                                    \
  PREFIX template Problem autodiff_problem<>(const Trace&, Index, const Auto&, \
                                             std::function<std::string(Index)>, const Options&);
