# A vector autoregression of the columns of y: by the vars package where it is installed, or else by lm.
fit_var <- function(y, lags, type, horizon) {
  y <- matrix(y, nrow = NROW(y), dimnames = list(NULL, paste0("y", seq_len(NCOL(y)))))
  with_vars <- ncol(y) > 1 && suppressMessages(requireNamespace("vars", quietly = TRUE))
  fit <- if (with_vars) by_vars(y, lags, type, horizon) else by_lm(y, lags, type, horizon)
  residuals <- sapply(fit$equations, residuals)
  list(
    engine = if (with_vars) "vars" else "lm",
    coefficient = sapply(fit$equations, coef),
    standard_error = sapply(fit$equations, function(equation) sqrt(diag(vcov(equation)))),
    covariance = crossprod(residuals) / df.residual(fit$equations[[1]]),
    forecast = fit$forecast,
    forecast_error = fit$error
  )
}

by_vars <- function(y, lags, type, horizon) {
  fit <- do.call(vars::VAR, list(y, p = lags, type = type))
  ahead <- predict(fit, n.ahead = horizon, ci = 0.95)$fcst
  list(
    equations = fit$varresult,
    forecast = sapply(ahead, function(series) series[, "fcst"]),
    error = sapply(ahead, function(series) series[, "CI"] / qnorm(0.975))
  )
}

by_lm <- function(y, lags, type, horizon) {
  periods <- nrow(y)
  size <- ncol(y)
  regressors <- function(y, t) c(
    t(y[t - seq_len(lags), , drop = FALSE]),
    if (type %in% c("const", "both")) 1,
    if (type %in% c("trend", "both")) t
  )
  fitted <- (lags + 1):periods
  design <- do.call(rbind, lapply(fitted, regressors, y = y))
  equations <- lapply(seq_len(size), function(series) lm(y[fitted, series] ~ 0 + design))
  slopes <- do.call(cbind, lapply(equations, coef))
  shocks <- crossprod(sapply(equations, residuals)) / df.residual(equations[[1]])

  companion <- rbind(t(slopes[seq_len(size * lags), , drop = FALSE]), diag(1, size * (lags - 1), size * lags))
  own <- seq_len(size)
  state <- matrix(0, size * lags, size * lags)
  error <- matrix(0, horizon, size)
  for (step in seq_len(horizon)) {
    y <- rbind(y, regressors(y, periods + step) %*% slopes)
    state <- companion %*% state %*% t(companion)
    state[own, own] <- state[own, own] + shocks
    error[step, ] <- sqrt(diag(state)[own])
  }
  list(equations = equations, forecast = y[periods + seq_len(horizon), ], error = error)
}
