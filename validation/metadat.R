# Write every data set of the R package metadat, and metafor's L0 fit of it, into a folder.
#
#   Rscript validation/metadat.R validation/metadat.csv FOLDER
#
# metadat.csv gives, for each set, the flags of `trimfill fit` and the same effects in R, as on the set's help page.
# A set with no effects there is one that trimfill must refuse. tests/cli/test_metadat.py runs this and compares.
suppressMessages({library(metafor); library(metadat)})
arguments <- commandArgs(trailingOnly = TRUE)
sets <- read.csv(arguments[1])

given <- function(yi, vi) data.frame(yi, vi)
# trimfill's SMD is RevMan's, whose correction and variance differ slightly from those of escalc.
hedges <- function(m1, s1, n1, m2, s2, n2) {
  n <- n1 + n2
  g <- (m1 - m2) / sqrt(((n1 - 1) * s1^2 + (n2 - 1) * s2^2) / (n - 2)) * (1 - 3 / (4 * n - 9))
  given(ifelse(s1 > 0 & s2 > 0, g, NA), n / (n1 * n2) + g^2 / (2 * (n - 3.94)))
}

# `arms` names the columns of the study and of the arm, then the treated arm and the control. Columns get .x and .y.
side_by_side <- function(table, arms) {
  merge(table[table[[arms[2]]] == arms[3], ], table[table[[arms[2]]] == arms[4], ], by = arms[1])
}

# The BCG trials with one row an arm, as metafor lays them out.
dat.bcg.long <- to.long("OR", ai = tpos, bi = tneg, ci = cpos, di = cneg, data = dat.bcg, append = FALSE)
names(dat.bcg.long) <- c("study", "group", "xi", "mi")

fits <- NULL
for (i in seq_len(nrow(sets))) {
  table <- get(paste0("dat.", sets$set[i]))
  if (!is.data.frame(table)) table <- table[[1]]
  write.csv(table, file.path(arguments[2], paste0(sets$set[i], ".csv")), row.names = FALSE)
  if (sets$effects[i] == "") next
  if (sets$arms[i] != "") table <- side_by_side(table, strsplit(sets$arms[i], ";")[[1]])
  effects <- suppressWarnings(eval(parse(text = sets$effects[i]), as.list(table)))
  effects <- effects[is.finite(effects$yi) & is.finite(effects$vi) & effects$vi > 0, ]
  observed <- suppressWarnings(rma(effects$yi, effects$vi, method = "DL"))
  filled <- suppressWarnings(trimfill(observed))
  fits <- rbind(fits, data.frame(
    set = sets$set[i], n = observed$k, side = filled$side, k0 = filled$k0,
    theta = coef(observed), theta_adj = coef(filled)
  ))
}
write.csv(fits, file.path(arguments[2], "fits.csv"), row.names = FALSE)
