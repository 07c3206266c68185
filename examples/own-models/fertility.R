# Pooled recent rates, times a national random walk. Returns [draw, region, age, year].
pooled_fertility <- function(births, women, horizon, draws, volatility) {
  rates <- (apply(births, 2:3, sum) + 0.5) / apply(women, 2:3, sum)
  walks <- matrix(rnorm(draws * horizon, sd = volatility), draws) %*% upper.tri(diag(horizon), diag = TRUE)
  aperm(outer(exp(walks), rates), c(1, 3, 4, 2))
}
