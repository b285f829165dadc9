# Time metafor on the table and with the method given: one model and three fills for each meta-analysis.
suppressMessages(library(metafor))
arguments <- commandArgs(trailingOnly = TRUE)
studies <- read.csv(arguments[1])
analyses <- split(studies, studies$analysis_id)

attempt <- function(fit) tryCatch(suppressWarnings(fit), error = function(error) NULL)
failures <- 0
seconds <- system.time(for (one in analyses) {
  observed <- attempt(rma(one$yi, one$vi, method = arguments[2]))
  for (estimator in c("R0", "L0", "Q0")) {
    failures <- failures + is.null(attempt(trimfill(observed, estimator = estimator)))
  }
})[["elapsed"]]
cat(seconds, failures, format(packageVersion("metafor")))
