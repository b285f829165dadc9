# Fit the selection model as Carter and others did, with weightr (here 2.0.2). carter.py calls this.
# It reads analysis, yi and vi from standard input, and writes a row for each meta-analysis.
suppressMessages(library(weightr))

fit <- function(studies) {
  model <- suppressWarnings(weightfunct(studies$yi, studies$vi, steps = c(0.025, 1)))$output_adj
  se <- sqrt(abs(solve(model$hessian)[2, 2]))
  c(theta = model$par[2], se = se, log_likelihood = -model$value - nrow(studies) * log(2 * pi) / 2)
}

studies <- read.csv(file("stdin"))
failed <- c(theta = NA, se = NA, log_likelihood = NA)
fits <- sapply(split(studies, studies$analysis), function(each) tryCatch(fit(each), error = function(e) failed))
write.csv(t(fits), stdout(), row.names = FALSE)
