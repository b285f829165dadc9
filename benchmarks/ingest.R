# repeat TABLE ROWS OUT: write the library table, repeated under new review ids, as .RData or .rds.
# time FILE...: print the shortest of three times that `load` takes on those files.
arguments <- commandArgs(trailingOnly = TRUE)

if (arguments[1] == "time") {
  cat(min(replicate(3, system.time(for (file in arguments[-1]) load(file, new.env()))[["elapsed"]])))
} else {
  table <- get(load(arguments[2]))
  index <- seq_len(as.integer(arguments[3])) - 1
  data <- as.data.frame(lapply(table, `[`, index %% nrow(table) + 1))
  review <- factor(data$id)
  data$id <- sprintf("CD%06d", index %/% nrow(table) * nlevels(review) + as.integer(review))
  if (endsWith(arguments[4], ".rds")) saveRDS(data, arguments[4]) else save(data, file = arguments[4])
}
