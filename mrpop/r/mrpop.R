# mrpop for R, through reticulate: data frames in, and data frames out.
#
# Columns cross as plain lists. reticulate's own conversion turns a missing label into the text "NA" and a
# missing integer into -2147483648, and some of its versions do not know pandas 3.

local(envir = new.env(), {
  pandas <- reticulate::import("pandas", convert = FALSE)
  mrpop <- reticulate::import("mrpop", convert = FALSE)
  python <- reticulate::import_builtins(convert = FALSE)
  in_r <- reticulate::py_to_r

  series <- function(column) {
    values <- if (is.numeric(column)) as.double(column) else enc2utf8(as.character(column))
    values <- as.list(values)
    values[is.na(column)] <- list(NULL)
    pandas$Series(values)$convert_dtypes()
  }

  to_python <- function(value) {
    if (inherits(value, "table")) value <- as.data.frame(value, responseName = "count")
    if (is.data.frame(value)) return(pandas$DataFrame(lapply(value, series)))
    if (is.factor(value)) value <- as.character(value)
    if (is.atomic(value) && anyNA(value)) stop("A setting cannot be NA. Use NULL to remove one.", call. = FALSE)
    if (is.list(value) || !is.null(names(value))) lapply(value, to_python) else value
  }

  to_r <- function(frame) {
    headings <- as.character(in_r(python$list(frame$columns)))
    columns <- lapply(headings, function(heading) {
      column <- frame$get(heading)
      missing <- as.logical(in_r(column$isna()$tolist()))
      values <- switch(in_r(column$dtype$kind),
        b = as.logical(in_r(column$fillna(FALSE)$tolist())),
        f = , i = , u = as.double(in_r(column$astype("float64")$tolist())),
        as.character(in_r(column$astype("string")$fillna("")$tolist()))
      )
      replace(values, missing, NA)
    })
    data.frame(stats::setNames(columns, headings), check.names = FALSE)
  }

  run_trial <- function(project = NULL, ...) {
    if (is.character(project)) project <- path.expand(project)
    trial <- do.call(mrpop$run_trial, c(list(project), to_python(list(...))))
    tables <- trial$tables
    named <- as.character(in_r(python$list(tables)))
    result <- stats::setNames(lapply(named, function(name) to_r(tables$get(name))), named)
    result$findings <- to_r(pandas$DataFrame(python$list(trial$findings)))
    result$passed <- in_r(trial$passed)
    if (!result$passed) warning("This trial fails a gate: print it to see why.", call. = FALSE)
    structure(result, python = trial, class = "mrpop_trial")
  }

  trial_draws <- function(trial, ...) {
    as.double(in_r(do.call(attr(trial, "python")$draws$values, to_python(list(...)))$tolist()))
  }

  print.mrpop_trial <- function(x, ...) {
    cat(in_r(python$repr(attr(x, "python"))), "\n\nData frames: ", sep = "")
    cat(names(Filter(is.data.frame, x)), sep = ", ", fill = TRUE)
    invisible(x)
  }

  plot.mrpop_trial <- function(x, y = character(), ..., file = NULL) {
    charts <- do.call(attr(x, "python")$plot, c(as.list(y), to_python(list(...))))
    saved <- if (is.null(file)) tempfile(fileext = ".svg") else path.expand(file)
    charts$save(saved)
    if (is.null(file) && interactive()) getOption("viewer", utils::browseURL)(saved)
    invisible(saved)
  }

  list2env(mget(c("run_trial", "trial_draws", "print.mrpop_trial", "plot.mrpop_trial")), globalenv())
})
