# From the sessions of `saltus calendar`, writes one file of daily measures for each date, with a row for each of `assets`.
# Log variances are autoregressive, and share a factor.
BEGIN {
  FS = ","
  srand(1)
}

function normal() { return sqrt(-2 * log(1 - rand())) * cos(6.283185307 * rand()) }

NR > 1 {
  file = folder "/" $1 ".csv"
  common = 0.98 * common + 0.1 * normal()
  print "date,symbol,ret,rv" >file
  for (asset = 1; asset <= assets; asset++) {
    own[asset] = 0.95 * own[asset] + 0.1 * normal()
    variance = 1e-4 * exp(common + own[asset])
    printf "%s,A%d,%.6f,%.6g\n", $1, asset, sqrt(variance) * normal(), variance * exp(0.3 * normal()) >file
  }
  close(file)
}
