# Simulate some meta-analyses, and record what metafor makes of them. The tests compare trimfill with these files.
# Run from this folder: Rscript metafor.R (Debian's r-cran-metafor; the committed files are from 3.8-1).
suppressMessages(library(metafor))
set.seed(2019)

simulate <- function(number) {
  n <- c(5, 6, 7, 9, 12, 16, 25, 40, 110)[number %% 9 + 1]
  missing <- rbinom(1, n, 0.25)
  sei <- rgamma(n + missing, 4, 12)
  yi <- rnorm(n + missing, 0.3, sqrt(sei^2 + c(0, 0.02, 0.3)[number %/% 9 + 1]))
  kept <- sort(order(yi, decreasing = number %% 2 == 0)[1:n])
  # One decimal gives tied effects, as published tables do.
  data.frame(
    analysis_id = sprintf("sim%02d", number),
    yi = round(yi[kept], if (number %% 4 == 0) 1 else 4),
    vi = signif(sei[kept]^2, 4)
  )
}

tight <- list(threshold = 1e-12, tol = 1e-12, maxiter = 10000, stepadj = 0.5)

# metafor stops where Q0 needs Shi and Lin's revision, or the iteration cycles. Those fits are left out.
filled <- function(one, method, estimator) {
  tryCatch({
    observed <- rma(one$yi, one$vi, method = method, control = tight)
    adjusted <- suppressWarnings(trimfill(observed, estimator = estimator, control = tight))
    data.frame(
      analysis_id = one$analysis_id[1], method, estimator, side = adjusted$side, k0 = adjusted$k0,
      se_k0 = adjusted$se.k0, theta = c(observed$beta), se = observed$se, tau2 = observed$tau2,
      i2 = observed$I2, q = observed$QE, theta_adj = c(adjusted$beta), se_adj = adjusted$se,
      tau2_adj = adjusted$tau2
    )
  }, error = function(error) NULL)
}

asymmetry <- function(one) {
  p <- function(method, model) regtest(rma(one$yi, one$vi, method = method), model = model)$pval
  data.frame(
    analysis_id = one$analysis_id[1], reg = p("EE", "rma"), reg_het = p("DL", "rma"), egger = p("EE", "lm"),
    rank = ranktest(rma(one$yi, one$vi, method = "EE"), exact = FALSE)$pval
  )
}

save <- function(parts, name) {
  table <- do.call(rbind, parts)
  table[] <- lapply(table, function(column) if (is.double(column)) signif(column, 9) else column)
  write.csv(table, name, row.names = FALSE, quote = FALSE, na = "")
}

analyses <- lapply(0:26, simulate)
grid <- expand.grid(
  estimator = c("R0", "L0", "Q0"), method = c("EE", "DL", "REML", "ML", "PM", "SJ", "HE", "HS"),
  number = seq_along(analyses), stringsAsFactors = FALSE
)
save(Map(function(i, method, estimator) filled(analyses[[i]], method, estimator), grid$number, grid$method, grid$estimator), "fits.csv")
save(lapply(analyses, function(one) cbind(one, residual = rstudent(rma(one$yi, one$vi, method = "DL"))$z)), "studies.csv")
save(lapply(analyses, asymmetry), "asymmetry.csv")

# A workspace as users save one, with a function and a model beside the table.
first <- escalc(yi = yi, vi = vi, data = analyses[[1]])
half <- function(x) x / 2
model <- lm(yi ~ vi, first)
base::save(half, model, first, file = "workspace.rda")
