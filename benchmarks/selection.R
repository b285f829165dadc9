# Time metafor's one-step selection model on the table given, whose favoured direction is positive.
# The unadjusted fit that selmodel starts from is not counted.
suppressMessages(library(metafor))
library(numDeriv)  # selmodel needs it; without it every fit would fail at once
studies <- read.csv(commandArgs(trailingOnly = TRUE)[1])

attempt <- function(fit) tryCatch(suppressWarnings(fit), error = function(error) NULL)
models <- lapply(split(studies, studies$analysis_id), function(one) attempt(rma(one$yi, one$vi, method = "ML")))
failures <- 0
seconds <- system.time(for (model in models) {
  failures <- failures + is.null(attempt(selmodel(model, type = "stepfun", steps = 0.025)))
})[["user.self"]]
cat(seconds, failures, format(packageVersion("metafor")))
