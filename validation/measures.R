# Simulate studies, zero cells included, and record metafor's effect sizes, alone and merged by study.
# Run from this folder: Rscript measures.R (Debian's r-cran-metafor; the committed files are from 3.8-1).
suppressMessages(library(metafor))
set.seed(2026)

k <- 24
n1 <- sample(8:90, k)
n2 <- sample(8:90, k)
studies <- data.frame(
  study = sample(sprintf("S%02d", 1:14), k, replace = TRUE),
  events1 = rbinom(k, n1, 0.2), n1, events2 = rbinom(k, n2, 0.3), n2,
  mean1 = round(rnorm(k, 12, 2), 1), sd1 = round(runif(k, 1, 4), 1),
  mean2 = round(rnorm(k, 10, 2), 1), sd2 = round(runif(k, 1, 4), 1),
  time1 = round(runif(k, 20, 400)), time2 = round(runif(k, 20, 400)),
  r = round(runif(k, -0.6, 0.95), 2)
)
# Each of the four cells is 0 in turn, then two across the diagonal, then each whole column.
studies$events1[c(1, 5, 6)] <- 0
studies$events2[c(2, 6)] <- 0
studies$events1[c(3, 7)] <- n1[c(3, 7)]
studies$events2[c(4, 5, 7)] <- n2[c(4, 5, 7)]
studies[8, c("mean1", "mean2")] <- -studies[8, c("mean1", "mean2")]

effects <- function(measure) {
  with(studies, switch(measure,
    # trimfill leaves out tables with an empty column, and adds nothing to the cells for PETO.
    OR = , RR = , RD = , PETO = escalc(
      measure, ai = events1, n1i = n1, ci = events2, n2i = n2, drop00 = TRUE, add = if (measure == "PETO") 0 else 0.5
    ),
    MD = , ROM = escalc(measure, m1i = mean1, sd1i = sd1, n1i = n1, m2i = mean2, sd2i = sd2, n2i = n2),
    ZCOR = escalc(measure, ri = r, ni = n1),
    PLO = escalc(measure, xi = events1, ni = n1),
    IRR = escalc(measure, x1i = events1, t1i = time1, x2i = events2, t2i = time2)
  ))
}

recorded <- function(measure, rho) {
  found <- effects(measure)
  found$study <- studies$study
  found <- found[!is.na(found$yi), ]
  if (!is.na(rho)) found <- aggregate(found, cluster = study, rho = rho)
  data.frame(measure, rho, study = found$study, yi = signif(c(found$yi), 13), vi = signif(found$vi, 13))
}

measures <- c("OR", "RR", "RD", "PETO", "MD", "ROM", "ZCOR", "PLO", "IRR")
grid <- rbind(expand.grid(measure = measures, rho = c(NA, 0.6)), data.frame(measure = "MD", rho = c(0, 0.95)))
write.csv(studies, "measures_studies.csv", row.names = FALSE)
write.csv(do.call(rbind, Map(recorded, as.character(grid$measure), grid$rho)), "measures.csv", row.names = FALSE)
