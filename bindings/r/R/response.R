# The left side of a formula.

successes_and_trials <- function(response) {
  sides <- if (head_of(response) == "cbind" && length(response) == 3) {
    as.list(response)[-1]
  } else {
    list(bquote(.(response)[, 1]), bquote(.(response)[, 2]))
  }
  failures <- sides[[2]]
  given <- head_of(failures) == "-" &&
    length(failures) == 3 &&
    identical(failures[[3]], sides[[1]])
  trials <- if (given) failures[[2]] else call("+", sides[[1]], failures)
  list(sides[[1]], call("trials", trials))
}

time_and_censoring <- function(response, type) {
  part <- function(k) bquote(.(response)[, .(k)])
  if (type %in% c("right", "left")) {
    sign <- if (type == "right") 1 else -1
    return(list(part(1), bquote(cens(.(sign) * (1 - .(part(2)))))))
  }
  if (type == "interval") {
    # Its status runs from 0: censored on the right, an event, on the left, in an interval.
    upper <- bquote(ifelse(.(part(3)) == 3, .(part(2)), .(part(1))))
    return(list(part(1), bquote(cens(c(1, 0, -1, 2)[1 + .(part(3))], .(upper)))))
  }
  if (type == "counting") {
    return(list(part(2), bquote(cens(1 - .(part(3)))), bquote(trunc(lb = .(part(1))))))
  }
  refuse(deparse1(response), " has several kinds of event, which cannot be fitted")
}

# A response that holds more than one thing, as the first and an addition such as trials(n).
parts_of_response <- function(response, value, family, weights) {
  if (inherits(value, "Surv")) {
    return(time_and_censoring(response, attr(value, "type")))
  }
  if (NCOL(value) == 2) {
    if (!core("family", name = family)$has_trials) {
      refuse(
        deparse1(response),
        " has two columns, which only a binomial family takes, as successes and ",
        "failures; several responses are written mvbind(y1, y2)"
      )
    }
    return(successes_and_trials(response))
  }
  if (is.null(weights)) {
    return(list(response))
  }
  if (!core("family", name = family)$has_trials) {
    refuse("weights are the trials of a proportion; to weigh rows, write y | weights(w) ~ ...")
  }
  list(bquote(round(.(response) * .(weights), 6)), call("trials", weights))
}

# A formula's left side, without additions such as | trials(n).
response_in <- function(left) if (head_of(left) == "|") left[[2]] else left

# The same, one for each of mvbind(y1, y2).
responses_in <- function(left) {
  response <- response_in(left)
  if (head_of(response) == "mvbind") as.list(response)[-1] else list(response)
}

translate_left <- function(left, family, weights, scope) {
  parts <- lapply(responses_in(left), translate_response, left, family, weights, scope)
  if (length(unique(lapply(parts, `[`, -1))) > 1) {
    refuse("these responses have additions of their own, so give each a formula of its own")
  }
  text <- toString(vapply(parts, `[`, "", 1))
  text <- if (length(parts) > 1) sprintf("mvbind(%s)", text) else text
  if (length(parts[[1]]) == 1) text else paste(text, "|", paste(parts[[1]][-1], collapse = " + "))
}

# Its text, and that of each addition.
translate_response <- function(response, left, family, weights, scope) {
  value <- scope$variables$value(response, scope$env)
  if (!is.null(weights) && NCOL(value) > 1) {
    refuse("to weigh rows, write y | weights(w) ~ ...")
  }
  parts <- parts_of_response(response, value, family, weights)
  text <- scope$variables$add(parts[[1]], "response", scope$env)
  additions <- vapply(
    c(parts[-1], if (head_of(left) == "|") summands(left[[3]])),
    function(own) {
      if (!is.call(own)) {
        refuse("only trials(), weights(), cens(), trunc() and se() can follow the response")
      }
      is_predicted_with <- head_of(own) %in% c("trials", "se", "trunc")
      translate_call(own, if (is_predicted_with) "trials" else "response", scope)
    },
    ""
  )
  c(text, additions)
}
