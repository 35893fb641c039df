// The instantiations that fmala::compiled builds. A program that links it only declares them.
#pragma once

#include "fmala/models/calculus/wiring.hpp"

#define FMALA_STEPPER(PREFIX, P, H)                                                                \
  PREFIX template std::unique_ptr<Stepper> make_kernel_stepper<H>(const P&, const Scheme&, Field&, \
                                                                  const Preconditioner<H>*);

#define FMALA_INSTANTIATE_PLANS(PREFIX, H)                                                   \
  PREFIX template Plan plan_for_target(const Evaluator<H>&, const Sampler&, const Options&); \
  PREFIX template void add_latent_block(Plan&, const LatentOffer<H>&, const Sampler&,        \
                                        const Wishes&, bool, const Options&);

#define FMALA_INSTANTIATE_KERNELS(PREFIX, H)                        \
  FMALA_STEPPER(PREFIX, Mala, H)                                    \
  FMALA_STEPPER(PREFIX, Fmala, H)                                   \
  PREFIX template std::shared_ptr<const Circuit<H>> Circuit<H>::of( \
      Index, const std::optional<SparsePattern>&, std::vector<Coupling>);

#define FMALA_INSTANTIATE_FOR(PREFIX, H) \
  FMALA_INSTANTIATE_KERNELS(PREFIX, H)   \
  FMALA_INSTANTIATE_PLANS(PREFIX, H)

#define FMALA_INSTANTIATE_SHARED_MOVES(PREFIX)                                             \
  PREFIX template std::unique_ptr<Stepper> make_retrying_stepper<>(const Scheme&, Field&); \
  PREFIX template std::unique_ptr<Move> make_trajectory_move<>(                            \
      TunedField&, const std::vector<Candidate>&, const Options&, Index, Index);

#define FMALA_INSTANTIATE_COMMON(PREFIX)                               \
  FMALA_INSTANTIATE_SHARED_MOVES(PREFIX)                               \
  PREFIX template std::string table_of<>(const Summary&, std::size_t); \
  PREFIX template Fit run<>(Problem, const Options&);                  \
  PREFIX template Summary summarise<>(const Fit&, const std::vector<Index>&);

#define FMALA_INSTANTIATE_SEARCH(PREFIX) \
  PREFIX template Plan plan_by_search<>(const Searchable&, const Sampler&, const Options&);

#define FMALA_INSTANTIATE_AUTODIFF(PREFIX)  \
  PREFIX template struct AutodiffTargets<>; \
  PREFIX template Evaluator<Diagonal> traced_gradient<>(const Trace&, Index, const Options&);
