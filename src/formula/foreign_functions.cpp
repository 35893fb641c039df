// The terms of survival, mgcv, brms, glmmTMB and others. Most evaluate to a plain column in R, and
// would otherwise be fitted as a slope.
#include "formula/foreign_functions.hpp"

#include <vector>

namespace fmala::formula::detail {

const ForeignFunction* find_foreign_function(const std::string& name) {
  static const std::vector<ForeignFunction> all{
      {" strat ", "write strata(f)"},
      {" cluster frailty frailty.gamma frailty.gaussian frailty.t Error random re ",
       "for a normal effect of each level on eta, write (1 | g)"},
      {" mm mmc ", "a group is a column or a product of columns, as in (1 | g) or (1 | a:b)"},
      {" cs cse toep homdiag homcs hetar1 rr propto equalto ",
       "a group's effects are correlated freely, as in (x | g), or independent, as in (x || g); "
       "and an ordinal model has one slope for all its categories"},
      {" ar ma arma ou fcor ", "for a series in time, write ar1(t) or ar1(t, by = g)"},
      {" car sar ", "for areas on a map, write bym2(area), with a graph"},
      {" ti t2 gp mat gau ", "for a curve, write s(x), and for a surface, te(x, z) or spde(x, y)"},
      {" pspline lo pb qss ", "for a penalised curve, write s(x)"},
      {" f ", "write (1 | g), rw1(t), rw2(t), ar1(t), seasonal(t, 12) or bym2(area)"},
      {" ridge ", "give the coefficients a prior, as in beta ~ normal(0, 1)"},
      {" tt ", "an effect cannot vary with the survival time"},

      {" me mi ", "a predictor is taken as exact, and a row that lacks one is left out"},
      {" gr ", "gr follows the bar of a group, as in (1 | gr(id, cov = A))"},
      {" mvbind ", "mvbind(y1, y2) is the whole of a left side"},
      {" Surv ", "Surv(time, event) is the whole of a left side", true},
      {" bs ns cr rcs ", "for a curve, write s(x) or poly(x, 3)", true},
      {" C ", "did you mean 'factor'?", true}};
  for (const ForeignFunction& own : all) {
    if (own.names.find(' ' + name + ' ') != std::string_view::npos) return &own;
  }
  return nullptr;
}

}  // namespace fmala::formula::detail
