# Record what R makes of the other adjustments, on the simulated meta-analyses that metafor.R wrote.
# Run from this folder: Rscript adjustments.R (Debian's r-cran-metafor, here 3.8-1, and r-cran-numderiv).
# Debian has no metasens, so the limit meta-analysis is its regression form, fitted by rma.
suppressMessages(library(metafor))
library(numDeriv)  # selmodel needs it; without it every fit would be left out

from_lm <- function(model, name) {
  intercept <- summary(model)$coefficients[1, ]
  limits <- confint(model)[1, ]
  data.frame(
    model = name, theta = intercept[[1]], se = intercept[[2]], ci_low = limits[[1]], ci_high = limits[[2]],
    p_theta = intercept[[4]], log_likelihood = NA
  )
}

pet_peese <- function(yi, vi) {
  pet <- from_lm(lm(yi ~ sqrt(vi), weights = 1 / vi), "pet")
  if (pet$theta > 0 && pet$p_theta < 0.1) from_lm(lm(yi ~ vi, weights = 1 / vi), "peese") else pet
}

waap <- function(yi, vi) {
  powered <- sqrt(vi) <= abs(weighted.mean(yi, 1 / vi)) / 2.8
  enough <- sum(powered) >= 2
  from_lm(lm(yi ~ 1, weights = 1 / vi, subset = powered | !enough), if (enough) "powered" else "all_studies")
}

limit <- function(yi, vi) {
  tau2 <- rma(yi, vi, method = "DL")$tau2
  line <- predict(rma(yi, vi + tau2, mods = sqrt(vi + tau2), method = "EE"), newmods = sqrt(tau2))
  data.frame(
    model = "limit", theta = line$pred, se = line$se, ci_low = line$ci.lb, ci_high = line$ci.ub,
    p_theta = 2 * pnorm(-abs(line$pred / line$se)), log_likelihood = NA
  )
}

# Without a study on each side of the step, metafor fixes the weight at a bound. Those fits are left out, as
# are those that it cannot make. Its SE is kept only at a maximum inside its bounds.
selection <- function(yi, vi) {
  if (length(unique(yi / sqrt(vi) >= qnorm(0.975))) == 1) return(NULL)
  tryCatch({
    fit <- suppressWarnings(selmodel(rma(yi, vi, method = "ML"), type = "stepfun", steps = 0.025))
    interior <- fit$tau2 > 1e-3 * min(vi) && fit$delta[2] < 99
    data.frame(
      model = "one_step", theta = c(fit$beta), se = if (interior) fit$se else NA, ci_low = NA, ci_high = NA,
      p_theta = NA, log_likelihood = c(logLik(fit))
    )
  }, error = function(error) NULL)
}

adjust <- function(one, method, side) {
  positive <- if (side == "auto") c(rma(one$yi, one$vi, method = "DL")$beta) >= 0 else side == "left"
  fit <- get(method)(if (positive) one$yi else -one$yi, one$vi)
  if (is.null(fit)) return(NULL)
  if (!positive) fit[c("theta", "ci_low", "ci_high")] <- -fit[c("theta", "ci_high", "ci_low")]
  cbind(analysis_id = one$analysis_id[1], side, method, favoured = if (positive) "positive" else "negative", fit)
}

studies <- read.csv("studies.csv")
analyses <- split(studies, studies$analysis_id)
grid <- expand.grid(
  method = c("pet_peese", "waap", "limit", "selection"), side = c("auto", "right"), number = seq_along(analyses),
  stringsAsFactors = FALSE
)
table <- do.call(rbind, Map(function(i, method, side) adjust(analyses[[i]], method, side), grid$number, grid$method, grid$side))
table[] <- lapply(table, function(column) if (is.double(column)) signif(column, 9) else column)
write.csv(table, "adjustments.csv", row.names = FALSE, quote = FALSE, na = "")
