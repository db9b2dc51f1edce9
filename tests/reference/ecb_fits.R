# Fits to the ECB's reference rates, for tests that must not depend on outside data.
# From the project's folder: Rscript tests/reference/ecb_fits.R
library(copula)
library(evd)

rates <- read.csv("resources/examples/ecb_rates.csv")
rates <- rates[rates$Date >= "2005-01-01", c("USD", "GBP", "JPY", "CAD")][1:(84 * 22 + 1), ]
returns <- diff(log(as.matrix(rates)))
u <- pobs(returns)
pair <- u[, 1:2]
tight <- list(maxit = 5000, factr = 10)

cases <- list()
keep <- function(kind, name, values, tolerance, columns = c("USD", "GBP"), ...) {
  id <- paste("rates", kind, name, sep = "_")
  cases[[length(cases) + 1]] <<- list(
    id = id, kind = kind, columns = I(columns), values = values, tolerance = tolerance, ...
  )
}
within <- function(x) list(abs = x)
share <- function(x) list(rel = x)

families <- list(
  gaussian = normalCopula(0.5), clayton = claytonCopula(1), gumbel = gumbelCopula(1.5), frank = frankCopula(3),
  joe = joeCopula(1.5), plackett = plackettCopula(4), galambos = galambosCopula(0.8),
  husler_reiss = huslerReissCopula(1.2)
)
loglik <- function(theta, model, points) sum(dCopula(points, setTheta(model, theta), log = TRUE))
for (family in names(families)) {
  model <- families[[family]]
  key <- if (family == "gaussian") "rho" else "theta"
  span <- if (family == "gaussian") c(0, 0.95) else c(if (family %in% c("gumbel", "joe")) 1.001 else 0.2, 6)
  for (rotation in if (family %in% c("gaussian", "frank", "plackett")) 0 else c(0, 180)) {
    points <- if (rotation) 1 - pair else pair
    best <- optimize(loglik, span, model = model, points = points, maximum = TRUE, tol = 1e-9)
    keep(
      "cml_pair", paste(family, rotation, sep = "_"), setNames(list(best$maximum, best$objective), c(key, "loglik")),
      setNames(list(share(1e-4), within(1e-4)), c(key, "loglik")),
      family = family, rotation = rotation
    )
  }
  # For the other families R interpolates Kendall's tau in a table.
  if (family %in% c("gaussian", "clayton", "gumbel", "frank", "joe")) {
    theta <- iTau(model, cor(pair, method = "kendall")[1, 2])
    keep("tau_inversion", family, setNames(list(theta), key), setNames(list(share(2e-4)), key), family = family)
  }
}

fit <- fitCopula(tCopula(0.5), pair, "mpl", optim.control = tight, estimate.variance = FALSE, optim.method = "L-BFGS-B",
                 lower = c(0, 2), upper = c(0.95, 50))
student <- coef(fit)
keep(
  "cml_pair", "student", list(rho = student[[1]], nu = student[[2]], loglik = fit@loglik),
  list(rho = share(1e-3), nu = share(0.005), loglik = within(0.005)), family = "student"
)
for (family in c("gaussian", "student")) {
  model <- ellipCopula(if (family == "student") "t" else "normal", dim = 4, dispstr = "un")
  fit <- fitCopula(model, u, "mpl", estimate.variance = FALSE, optim.control = list(maxit = 5000, reltol = 1e-13),
                   optim.method = "BFGS")
  keep(
    "cml_multi", family, list(corr = getSigma(fit@copula), loglik = fit@loglik),
    list(corr = within(1e-3), loglik = within(0.01)), colnames(u), family = family
  )
}
fit <- fitCopula(tCopula(dim = 4, dispstr = "un"), u, "itau.mpl", estimate.variance = FALSE)
keep(
  "tau_then_nu", "student", list(corr = getSigma(fit@copula), nu = tail(coef(fit), 1)[[1]]),
  list(corr = within(1e-6), nu = share(0.01)), colnames(u), family = "student"
)

for (family in c("gaussian", "clayton", "gumbel", "frank")) {
  model <- families[[family]]
  theta <- optimize(loglik, if (family == "gaussian") c(0, 0.95) else c(if (family == "gumbel") 1.001 else 0.05, 10),
                    model = model, points = pair, maximum = TRUE, tol = 1e-9)$maximum
  top <- pobs(returns[, 1:2], ties.method = "max")
  keep(
    "gof_statistic", family,
    list(sn_average_ranks = gofTstat(pair, "Sn", copula = setTheta(model, theta)),
         sn_max_ranks = gofTstat(top, "Sn", copula = setTheta(model, theta))),
    list(sn_average_ranks = share(0.005), sn_max_ranks = share(0.005)), family = family
  )
}

codes <- c(gaussian = 1, student = 2, gumbel = 4, frank = 5, gumbel_180 = 14)
vine <- function(label) {
  fit <- VineCopula::BiCopEst(pair[, 1], pair[, 2], codes[[label]])
  VineCopula::C2RVine(1:2, fit$family, fit$par, fit$par2)
}
for (models in list(c("student", "gaussian"), c("gumbel_180", "gumbel"), c("gaussian", "frank"))) {
  vuong <- VineCopula::RVineVuongTest(pair, vine(models[1]), vine(models[2]))
  clarke <- VineCopula::RVineClarkeTest(pair, vine(models[1]), vine(models[2]))
  keep(
    "vuong_clarke", paste(models, collapse = "_"),
    list(vuong = unname(unlist(vuong[1:3])), vuong_p = unname(unlist(vuong[4:6])), clarke = unname(unlist(clarke[1:3]))),
    list(vuong = within(0.01), vuong_p = within(0.005), clarke = within(3)), models = models
  )
}

falls <- -100 * returns
maxima <- apply(falls, 2, function(x) apply(matrix(x, 22), 2, max))
exact <- list(reltol = 1e-14, maxit = 5000)
for (name in colnames(maxima)) {
  fit <- fgev(maxima[, name], control = exact)
  keep(
    "gev", name, list(estimate = unname(fit$estimate), se = unname(fit$std.err), loglik = -fit$deviance / 2),
    list(estimate = within(5e-4), se = share(0.02), loglik = within(0.002)), name
  )
  fit <- fpot(falls[, name], 0.8, control = exact)
  keep(
    "gpd", name, list(estimate = unname(fit$estimate), se = unname(fit$std.err), loglik = -fit$deviance / 2),
    list(estimate = within(5e-4), se = share(0.02), loglik = within(0.002)), name, threshold = 0.8
  )
}
fit <- fbvevd(maxima[, 1:2], "log", control = exact)
found <- unname(fit$estimate)
keep(
  "bivariate_gev", "logistic",
  list(margin_first = found[1:3], margin_second = found[4:6], dep = found[7], se = unname(fit$std.err),
       loglik = -fit$deviance / 2),
  list(margin_first = within(0.002), margin_second = within(0.002), dep = within(0.001), se = share(0.03),
       loglik = within(0.005))
)

tools <- sapply(c("copula", "VineCopula", "evd"), function(name) as.character(packageVersion(name)))
lines <- sapply(cases, jsonlite::toJSON, auto_unbox = TRUE, digits = 9)
made <- jsonlite::toJSON(c(R = as.character(getRversion()), as.list(tools)), auto_unbox = TRUE)
writeLines(c(paste0('{"tools": ', made, ', "cases": ['), paste(lines, collapse = ",\n"), "]}"),
           "tests/reference/ecb_fits.json")
