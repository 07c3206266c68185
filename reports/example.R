# Reads a release's draws, and prints each region's population in the last year with its 80% interval.
#   Rscript draws/example.R draws/draws.nc
# It needs the package ncdf4: install.packages("ncdf4"), or r-cran-ncdf4 on Debian and Ubuntu.
path <- c(commandArgs(trailingOnly = TRUE), "draws/draws.nc")[1]
file <- ncdf4::nc_open(path)
regions <- file$dim$region$vals

# R sees the dimensions as place, year, draw, scenario. The first scenario is the principal. The places are the
# regions, Total, and then any areas. A withheld region is NA.
totals <- ncdf4::ncvar_get(
  file, "total", collapse_degen = FALSE,
  start = c(1, file$dim$year$len, 1, 1), count = c(length(regions) + 1, 1, -1, 1)
)
ncdf4::nc_close(file)

summary <- t(apply(totals, 1, quantile, c(0.1, 0.5, 0.9), na.rm = TRUE))
colnames(summary) <- c("p10", "p50", "p90")
write.csv(data.frame(region = c(regions, "Total"), summary), row.names = FALSE)
