\name{predict.fmala}
\alias{predict.fmala}
\alias{fitted.fmala}
\alias{residuals.fmala}
\alias{simulate.fmala}
\alias{posterior_predict}
\alias{posterior_epred}
\alias{posterior_linpred}
\alias{posterior_predict.fmala}
\alias{posterior_epred.fmala}
\alias{posterior_linpred.fmala}
\title{Predictions}
\description{
  \code{predict} and \code{posterior_predict} are of a new response, \code{fitted} and \code{posterior_epred} of its expected
  value, and \code{posterior_linpred} of the linear predictor with its offset. A new level of a group is drawn from the group's
  distribution, and a later time from its process.
}
\usage{
\method{predict}{fmala}(object, newdata = NULL, re_formula = NULL,
        type = c("prediction", "response", "link", "probs"), summary = TRUE,
        probs = c(0.025, 0.975), ...)
\method{fitted}{fmala}(object, newdata = NULL, re_formula = NULL,
       scale = c("response", "linear"), summary = TRUE, probs = c(0.025, 0.975), ...)
\method{residuals}{fmala}(object, summary = TRUE, probs = c(0.025, 0.975), ...,
          type = "response", resp = NULL, seed = NULL)
\method{simulate}{fmala}(object, nsim = 1, seed = NULL, ...)
\method{posterior_predict}{fmala}(object, newdata = NULL, re_formula = NULL, ndraws = NULL, ...)
\method{posterior_epred}{fmala}(object, newdata = NULL, re_formula = NULL, ndraws = NULL, ...)
\method{posterior_linpred}{fmala}(object, transform = FALSE, newdata = NULL, re_formula = NULL,
                  ndraws = NULL, ..., dpar = "mu")
}
\arguments{
  \item{object}{A fit from \code{\link{fmala}}.}
  \item{newdata}{A data frame; by default the fitted rows that have a response.}
  \item{re_formula}{\code{NA} leaves out the groups, series and fields, and \code{~ rw1(t)} keeps only that term.
    \code{re.form} means the same.}
  \item{type}{A new response; or, as in \code{glm}, its expected value or the linear predictor; or the
    probability of each category. Residuals may be \code{"quantile"}: standard normal, if the model is true.}
  \item{resp}{One of several responses. All the others take it too.}
  \item{seed}{For the noise of new responses, which otherwise follows \code{set.seed}.}
  \item{nsim}{How many data sets to draw.}
  \item{scale}{The expected response, or the linear predictor.}
  \item{summary}{If false, the draws are returned.}
  \item{probs}{Of the quantiles.}
  \item{ndraws}{How many of the whole draws to give, evenly spaced; by default all.}
  \item{transform}{Whether to apply the inverse link.}
  \item{dpar}{A parameter of the family to predict, such as \code{"sigma"}. \code{fitted} and \code{posterior_epred} take it too.}
  \item{...}{\code{seed} and \code{resp}. \code{nlpar}, a parameter of a nonlinear formula. \code{allow_new_levels = FALSE},
    which makes a new level an error. For a summary, \code{ndraws} and \code{robust}. Any other argument is an error.}
}
\value{
  Draws by rows; or a summary with a row for each, which never holds all the draws in memory. Categories, or several responses, are a third
  dimension. A residual is the response less
  its expected value. A row is \code{NA} if it lacks a predictor, or if the fitted rows cannot estimate it.
}
\examples{
fit <- fmala(breaks ~ wool * tension, warpbreaks, poisson())
fitted(fit, data.frame(wool = "A", tension = "H"))
dim(posterior_predict(fit))
}
