# Writes the R files here: Rscript make.R. The one .xls file holds `dat` too, saved from a spreadsheet library.
dat <- data.frame(
  study = c("Müller", "NA", "a \"b\"?\\", "Diaz", "Eze"), yi = c(-0.5, 0.25, 0.125, 1, 2), vi = 1:5 / 8
)

odd <- dat
odd$factor <- addNA(factor(c("b", NA, "a", "b", "a")))
odd$sequence <- 11:15
odd$digits <- as.character(c(1, 2.5, NA, 4, 5))
odd$sorted <- sort(c(5, 4, 3, 2, 1))
odd$flag <- c(TRUE, FALSE, NA, TRUE, TRUE)
odd$latin <- iconv(c("é", "a", NA, "ö", ""), "UTF-8", "latin1")
odd$scaled <- scale(1:5, scale = FALSE)
odd$ci <- cbind(low = 1:5, high = 6:10)
odd$inner <- data.frame(x = 5:1)
odd$singles <- list(1, "b", NULL, 4L, NA)
odd$several <- list(1:2, 1, 1, 1, 1)
odd$time <- as.POSIXlt(ISOdate(2020, 1, 1:5))
odd$complex <- 1:5 * 1i
odd$long_id <- structure(readBin(as.raw(rep(c(1, 0, 0, 0, 0, 0, 0, 1), 5)), 0, 5), class = "integer64")
saveRDS(odd, "odd_columns.rds")
saveRDS(odd, "odd_columns_ascii.rds", ascii = TRUE, compress = "bzip2")

# Everything else that a workspace may hold comes before the table, so that a slip in passing it shows.
compiled <- compiler::cmpfun(function(x, ...) for (i in x) if (i > 1) stats::median(c(i, i), ...) else sum)
scope <- new.env()
scope$itself <- scope
delayedAssign("later", 1 + 1, assign.env = scope)
formal <- setClass("Formal", representation(x = "numeric"), where = scope)(x = 1)
others <- list(sum, `if`, quote(a + b), expression(1), y ~ x, as.raw(1:3), asNamespace("stats"), new("externalptr"))
model <- lm(yi ~ vi, dat)
save(compiled, scope, formal, others, model, dat, file = "workspace.rda", compress = "xz")
save(compiled, others, dat, file = "workspace_version_2.rda", version = 2)
save(compiled, others, dat, file = "workspace_ascii.rda", ascii = NA, compress = TRUE)

saveRDS(list(a = dat, more = list(dat, b = dat, "text"), a = dat), "lists.rds")
saveRDS(structure(list(k = 5, data = dat), class = "meta"), "model.rds")
fit <- structure(list(yi.f = dat$yi[1:3], vi.f = dat$vi[1:3]), class = c("rma.uni", "rma"))
save(dat, fit, file = "frame_and_model.rda")
saveRDS(list(data = dat, fit = fit), "frame_and_model.rds")

# Objects as haven, dplyr, tidyr, metafor and meta leave them. Only metafor is needed to make them.
tibble <- function(frame) structure(frame, class = c("tbl_df", "tbl", "data.frame"))
list_of <- function(...) structure(list(...), ptype = tibble(dat[0, ]), class = c("vctrs_list_of", "vctrs_vctr", "list"))
spss <- function(x, ...) structure(x, ..., class = c("haven_labelled_spss", "haven_labelled", "vctrs_vctr", "double"))
marked <- rbind(dat, dat[1:2, ])
marked$study <- spss(1:7 + 0, labels = setNames(1:7 + 0, c(dat$study, "Fox", "Gil")))
marked$yi <- spss(c(dat$yi, -99, 1), na_values = c(-99, -98))
marked$vi <- spss(c(dat$vi, 1, 999), na_range = c(900, Inf))
nested <- data.frame(topic = factor(c("Pain", "Sleep")), n = 5L)
nested$data <- list_of(tibble(dat), tibble(dat))
kept <- list(
  marked = marked, split = list_of(tibble(dat), tibble(dat)), by = by(rbind(dat, dat), rep(c("a", "b"), each = 5), identity),
  nested = nested, named = data.frame(dat[-1], row.names = dat$study),
  dated = transform(dat, study = as.Date("2001-01-01") + 0:4), timed = transform(dat, study = ISOdate(2001, 1, 1:5, 0))
)
saveRDS(kept, "tidyverse.rds")

library(metafor)
wide <- rbind(data.frame(study = "Other", yi = 9, vi = 1), dat)
counts <- data.frame(study = dat$study, ai = 1:5, n1i = 20, ci = 6, n2i = 22)
slim <- function(model) replace(model, c("call", "time", "formula.yi", "formula.mods"), NULL)
models <- list(
  index = rma(yi, vi, data = wide, subset = -1, method = "DL"),
  filled = trimfill(rma(yi, vi, data = dat, slab = study, method = "EE"), side = "left"),
  bare = rma(dat$yi, sei = sqrt(dat$vi), slab = dat$study, method = "DL"),
  ratios = rma(measure = "RR", ai = ai, n1i = n1i, ci = ci, n2i = n2i, data = counts, method = "DL"),
  meta = structure(class = c("metagen", "meta"), list(
    studlab = wide$study, TE = wide$yi, seTE = sqrt(wide$vi), exclude = wide$yi == 9, sm = "MD", data = wide
  ))
)
stopifnot(models$filled$k0 > 0)
saveRDS(lapply(models, slim), "models.rds")
