# The comments on the store's tables and columns. A column that its table does not list is looked up under `shared`.
shared:
  pipeline: The pipeline's name
  asset: The asset's name
  other_asset: The second asset of the pair
  grid: The sampling grid, such as 5m-median, or daily
  date: The session's date
  time: The end of the interval (UTC)
  test: The jump test
  fit: The model's name in the pipeline
  other_fit: The fit that it is compared with
  parameter: The parameter's name
  run_id: The run that wrote it (a row of runs)
  file: The input file's path
  name: The input file's path as the pipeline would write it, which stays when folders move
  checksum: Of its stored rows, to notice what another client changes
  first_date: The first date that it covers
  last_date: The last date that it covers
  n_days: The days that it covers (count)
  n_obs: The observations kept (count)
  n_returns: The grid returns (count)
  statistic: The test's statistic (no unit)
  p_value: The p-value (probability)
  size: The interval's return (log return)
  mean: The posterior mean (returns in percent per day, variances in percent squared)
  sd: The posterior standard deviation (unit of mean)
  hpd_low: The start of the shortest 95 % interval (unit of mean)
  hpd_high: The end of the shortest 95 % interval (unit of mean)
  ess: The smaller of ess_bulk and ess_tail (draws)
  ess_bulk: The effective sample size of the centre (draws)
  ess_tail: The effective sample size of the 5 % and 95 % quantiles (draws)
  rhat: Rank-normalised split R-hat, below 1.01 when converged (ratio)
  converged: Whether the chains behind it converged
  observations: What the likelihood is a density of
  data: A fingerprint of the observations
  variance: The day's variance without price jumps (percent squared)
  price_jump_prob: That the day has a price jump (probability)
  fitted_through: The last date that the parameters were fitted to
  log_score: The log predictive density of all that the model observes (natural logarithm)
  log_score_return: The log predictive density of the return in percent (natural logarithm)
  log_score_iv: The log predictive density of ln IV (natural logarithm)
  log_score_jumps: The log predictive density of the verdict and the jump size (natural logarithm)
  log_marginal_likelihood: The log marginal likelihood (natural logarithm)
  standard_error: Its Monte Carlo standard error (natural logarithm)
  log_marginal_likelihood_return_iv: For a model of the return and IV alone, the same again (natural logarithm)
  horizon: How long the position is held, from date on (trading days)
  level: The probability of a loss beyond the value at risk (share)
  span: session for the sessions' returns alone, or close_to_close with the nights
  value_at_risk: As a positive loss (percent)
  expected_shortfall: The mean loss beyond the value at risk (percent)
  is_calibrated: Whether at least 250 earlier errors are behind the figures
  breaches: The days with a loss beyond the value at risk (count)
  kupiec_p: The p-value of breaches at the rate of their level (probability)
  christoffersen_p: The p-value of independent breaches (probability)
  fz0: The mean joint loss of value at risk and expected shortfall, where lower is better (no unit)
  traffic_light: Basel's zone for the last 250 days, which is green, yellow or red
  holds: Whether the backtest passes; null with fewer than 250 days
  suspected_splits: The days that are not judged because the price moved as in a split (count)

tables:
  schema_version:
    about: The version of the store's format, in one row
    version: The migrations applied (count)
  runs:
    about: One row for each run, to trace any number to its settings and input
    run_id: The run's number in this store
    started_at: When it started (UTC)
    finished_at: When it ended (UTC)
    status: ok, warned (a gate failed), failed or unfinished
    version: The version of saltus
    config: The settings with all defaults filled in (JSON)
    arguments: The command line
    errors: The error messages
    settings: A fingerprint of what shards have to share
    results_versions: The version of each stage's results (JSON); NULL for release 1
    request: The assets, dates and fits that it was asked for (JSON)
    submission: What the shards of one job have in common
    shared_files: For a shard, a fingerprint of the files that all shards read
    shard_index: The I of --shard I/N
    shard_count: The N of --shard I/N
    inputs: The files read, with their fingerprints (JSON)
    summary: What the run did (JSON)
  input_files:
    about: One row for each input file and asset in it
    fingerprint: A hash of the file's bytes
    stamp: A hash of its size and times; NULL if it has to be read again
    scope: A hash of the settings that it was read with
  publication:
    about: What each pipeline's records were when saltus last wrote the store, to notice what another client changes
    n_files: Its rows in input_files (count)
    n_days: Its rows in input_days (count)
    published_at: The time of modification that the file was given (UTC)
  input_days:
    about: What each stored day was computed from
    rows_read: The rows read, kept or removed (count)
    has_rows: Whether reading left any row
    digest: A hash of its rows and settings; NULL if it has to be computed again
    is_archived: Whether the day is kept although its files are gone
  daily_measures:
    about: Realized measures for each grid and day, in raw log-return units, neither percent nor annualised
    status: ok, or why the day is left out of fits
    n_filled: The empty buckets, filled with the price before (count)
    ret: The sum of the day's returns (log return)
    rv: Realized variance (squared log return)
    bv: Bipower variation (squared log return)
    tq: Tripower quarticity (log return to the fourth)
    rq: Realized quarticity (log return to the fourth)
    minrv: Variance from the smaller of two neighbouring returns (squared log return)
    minrq: Quarticity from the smaller of two neighbouring returns (log return to the fourth)
    medrv: Variance from the median of three neighbouring returns (squared log return)
    medrq: Quarticity from the median of three neighbouring returns (log return to the fourth)
    trv: Realized variance of the returns below the local threshold (squared log return)
    ctbv: Corrected threshold bipower variation (squared log return)
    cttq: Corrected threshold tripower quarticity (log return to the fourth)
    rs_pos: Realized variance of the rises (squared log return)
    rs_neg: Realized variance of the falls (squared log return)
    open: The session's first price (price)
    close: The session's last price (price)
    ret_breaks: The sum of the moves over the session's breaks (log return)
    contract: The futures contract at the close
    most_traded_contract: The one with the most volume, which the next day follows if it has several
    ret_overnight: From the previous session's close to the open (log return)
    rskew: Realized skewness (no unit)
    rkurt: Realized kurtosis (no unit)
    rrange: Realized range (squared log return)
    rv_sub: Realized variance averaged over shifted grids (squared log return)
    bv_sub: Bipower variation averaged over shifted grids (squared log return)
    rk: The Parzen realized kernel (squared log return)
    tsrv: Two-scale realized variance (squared log return)
    parv: Pre-averaged realized variance (squared log return)
    pabv: Pre-averaged bipower variation (squared log return)
    jump_share: The jumps' share of the variance, robust to noise; 1 - pabv / parv (share)
    rv_low: The start of the 95 % interval for the day's whole variance (squared log return)
    rv_high: Its end (squared log return)
    bv_low: The start of the 95 % interval for the day's variance without jumps (squared log return)
    bv_high: Its end (squared log return)
  spot_volatility:
    about: The variance without jumps through the day, for each bucket of a grid
    variance: What a whole session would have at that bucket's pace (squared log return)
    volatility: Its square root (log return)
  daily_liquidity:
    about: Each session's liquidity, from the trades and quotes that cleaning keeps
    n_trades: The trades (count)
    volume: The sum of the sizes (unit of the size column)
    traded_value: The sum of size times price (currency)
    amihud: The absolute return from open to close over traded_value (log return per unit of currency)
    zero_return_share: Of the five-minute returns between last prices (share)
    noise_variance: Minus the first autocovariance of the tick returns (squared log return)
    quoted_spread: Ask less bid, weighted by time (share of the midpoint)
    n_signed: The trades that met a quote, and so have a Lee-Ready sign (count)
    buy_share: The buys among them (share)
    quoted_spread_at_trades: The mean quoted spread that they met (share of the midpoint)
    effective_spread: Twice their mean signed distance from the midpoint (share of the midpoint)
    realized_spread: The same, from the midpoint an impact_horizon later (share of the midpoint)
    price_impact: Twice the midpoint's mean signed move over that horizon (share of the midpoint)
    effective_spread_by_volume: effective_spread, weighted by size (share of the midpoint)
    realized_spread_by_volume: realized_spread, weighted by size (share of the midpoint)
    price_impact_by_volume: price_impact, weighted by size (share of the midpoint)
  daily_jumps:
    about: Each jump test's verdict on each grid and day
    is_jump: Whether p_value is below the pipeline's alpha
    jump_size: The signed size, estimated also on days without a jump (log return)
    iv: The test's jump-robust variance, if it has one (squared log return)
    critical_value: The statistic at which the day would just be flagged, where its twin gave the p-value (no unit)
  drift_bursts:
    about: Runs of many small moves in one direction, too fast for the volatility
    time: The burst's peak (UTC)
    statistic: The local drift over its standard error, negative for a fall (no unit)
    p_value: That a day without a burst has so strong a one (probability)
    size: The return over the five minutes up to the peak (log return)
    ret_after: The return over the five minutes after it (log return)
  daily_twins:
    about: The jump-free market that each day's calibrated p-values come from
    n_days: The days that it has learnt from, this one included (count)
    n_ticks: The day's distinct times with a price (count)
    irregularity: Of the gaps between them; 0 if even, 0.11 if random, more if in clusters (no unit)
    volatility: The day's standard deviation, without noise and jumps (log return)
    price_step: The step of the prices, or 0 if none shows (log return)
    bounce: The standard deviation of the bounce between bid and ask (log return)
    within_day_sd: The standard deviation of the log variance around its time-of-day pattern (natural logarithm)
    half_life: How long such a deviation lasts (minutes)
    day_to_day_sd: The standard deviation of the log variance's change from day to day (natural logarithm)
    peak_variance: The variance at the most volatile time of day, over the day's mean (ratio)
    peak_minute: When that is, since the open (minutes)
  twin_distributions:
    about: A cache of the simulations behind calibrated p-values, which may be emptied at any time
    habits: A fingerprint of the twin's habits and the tests' settings
    design: A fingerprint of the simulated market and its number of days
    quantiles: In a form that only saltus reads
  twin_memory:
    about: What the twin has learnt by each day, from which the next day goes on
    memory: In a form that only saltus reads
  daily_highlow:
    about: Klößner's estimators from each interval's open, high, low and close
    iv_l: Integrated variance from the wicks (squared log return)
    iv_p: Integrated variance from wicks and bodies (squared log return)
    ssj_l: The sum of squared jumps, with iv_l's terms (squared log return)
    ssj_p: The sum of squared jumps, with iv_p's terms (squared log return)
    sspj_l: As ssj_l, of the positive jumps (squared log return)
    sspj_p: As ssj_p, of the positive jumps (squared log return)
    ssnj_l: As ssj_l, of the negative jumps (squared log return)
    ssnj_p: As ssj_p, of the negative jumps (squared log return)
    iq: Integrated quarticity (log return to the fourth)
    tj: The statistic for any jump (no unit)
    tj_pos: The statistic for a positive jump (no unit)
    tj_neg: The statistic for a negative jump (no unit)
  null_distributions:
    about: A cache of the simulations behind simulated p-values
    design: What was simulated
    quantiles: The statistic's quantiles (JSON)
  intraday_jumps:
    about: The intervals with a jump, by the tests that give the time
    p_value: The larger of the interval's p-value and the day's (probability)
  bars:
    about: The sampled prices, one row for each bucket of each grid
    price: The grid price (price)
    high: The highest price in the bucket (price)
    low: The lowest price in the bucket (price)
    ret: The return that ends here (log return)
  cleaning_log:
    about: The rows that each rule removed on each day
    rule: The first rule that removed them
    rows_removed: The rows removed (count)
  daily_cleaning:
    about: How many of each day's rows cleaning removed, as the gate max_removed and the report count them
    rows_read: The rows read, kept or removed (count)
    rows_in_session: Those that are neither outside the session nor of another type, exchange or contract (count)
    rows_removed: Those of rows_in_session that a rule removed, or merged with others of their stamp (count)
  skipped_rows:
    about: Unreadable rows that skip_unreadable let pass, up to 1,000 of a file
    line: The line, or the row of a Parquet file, from 1
    content: The row's text or values
    reason: Why it cannot be read
  fits:
    about: One row for each fitted model
    model: The kind of model
    measure: The test that supplies the robust variance and the verdicts
    chains: The Markov chains (count)
    draws: The draws kept of each chain (count)
    seed: The seed of the random numbers
    max_rhat: The largest R-hat of any parameter (ratio)
    min_ess: The smallest effective sample size of any parameter (draws)
    priors: Each parameter's prior (JSON)
  input_fits:
    about: What each fit was computed from
    settings: A fingerprint of its settings
    forecast_checksum: Of its stored forecasts, to notice what another client changes
  fit_parameters:
    about: Posterior summaries of each fit's parameters
  fit_jumps:
    about: What each fit says of the price jumps on its days
    quantity: median_size (percent), share_of_days or share_of_variance
    mean: The posterior mean (percent for median_size, or else a share)
  fit_cojumps:
    about: The posterior share of price jumps that come with a variance jump
    quantity: same_day or next_day
    mean: The posterior mean (share)
  fit_states:
    about: Posterior means of each day's state, given all days of the fit
    variance_jump_prob: That the variance jumps between this day and the next (probability)
    price_intensity: The chance of a price jump, given the days before (probability a day)
    variance_intensity: The chance of a variance jump, given the days before (probability a day)
    variance_sd: The posterior standard deviation of variance (percent squared)
    price_intensity_sd: That of price_intensity (probability a day)
    variance_intensity_sd: That of variance_intensity (probability a day)
  fit_draws:
    about: The posterior draws of each fit's parameters
    chain: The chain, from 1
    draw: The draw after the warm-up, from 1
    value: The parameter's value (returns in percent per day, variances in percent squared)
  filtered_states:
    about: Each day's state, given no later data
    variance_jump_prob: That the variance has jumped since the day before (probability)
  forecasts:
    about: One-day forecasts from earlier data alone, and for the day after the data
    date: The day forecast
    jump_prob: That the day has a price jump (probability)
    var_01: Value at risk at 1 %, calibrated on the fit's earlier errors, as a positive loss (percent)
    es_01: Expected shortfall at 1 %, calibrated likewise (percent)
    model_var_01: Value at risk at 1 % by the model's own law (percent)
    model_es_01: Expected shortfall at 1 % by the model's own law (percent)
    rv: The forecast of actual_rv (percent squared)
    actual_return: The return that came (percent)
    actual_rv: The realized variance that came, or the squared return of daily closes (percent squared)
  forecast_periods:
    about: The parameter draws behind each stretch of forecasts
    is_refit: False if they are from the whole fit
    training: A fingerprint of the days before the stretch
    draws: The draws, or an ensemble's coefficients (JSON)
  forecast_evaluation:
    about: Each fit's record out of sample; the log scores are means over the days
    qlike: The mean of ln rv + actual_rv / rv, where lower is better (no unit)
    breaches: The days with a loss beyond var_01 (count)
    impossible_days: The days with the lowest log score, of -708 (count)
  risk_forecasts:
    about: Calibrated value at risk and expected shortfall from earlier data alone, for every trading day
    date: The first day forecast
    variance: Of the return over the horizon, with jumps (percent squared)
    actual_return: The log return that came over the horizon; null until all its days are known (percent)
    is_suspected_split: Whether the first day's return is unknown because the price moved as in a split
  risk_backtests:
    about: The record of each series of risk_forecasts
    shortfall_ratio: The mean loss of the breaches, over their expected shortfall (ratio)
    shortfall_p: The p-value of that ratio being at most 1 (probability)
    recent_breaches: Those of the last 250 days, for a horizon of one day (count)
    unjudged_days: The past forecasts whose return is unknown (count)
  risk_outlook:
    about: The risk forecasts from the day after the data on, each with its backtest
    date: The first day forecast
    variance: Of the return over the horizon, with jumps (percent squared)
  model_confidence_set:
    about: Which of an asset's fits on a grid cannot be told from the best, on the days that they share
    loss: return for minus its log score, qlike or fz0
    mean_loss: Lower is better (unit of the loss, a day)
    is_in_set: Whether the fit is in the 90 % set
  ensemble_weights:
    about: The weight of each member in an ensemble's forecasts
    date: The day forecast
    member: A fit's name, or one of the ensemble's own regressions
    weight: From earlier days alone (share)
  input_assets:
    about: Which source each asset came from, for the steps that read no files
    source: Its place among the pipeline's sources and their quotes, from 0
  forecast_comparison:
    about: Diebold-Mariano tests between the forecasts of two fits
    loss: joint, return, iv or jumps for a log score, qlike or fz0
    mean_advantage: By how much fit beats other_fit (unit of the loss, a day)
    dm_statistic: The Diebold-Mariano statistic (no unit)
  marginal_likelihoods:
    about: The estimates behind model_comparison
  model_comparison:
    about: Each fit against the other fits to the very same observations
    log_bayes_factor: Against the best of them (natural logarithm)
    rank: The place among them, from 1
    log_bayes_factor_return_iv: Against the best model without jumps, on the return and IV alone (natural logarithm)
  cumulative_log_scores:
    about: The running sum of two fits' differences in log score
    part: joint, return, iv or jumps
    difference: The sum up to this date, positive where fit is ahead (natural logarithm)
  daily_jumps_fdr:
    about: The days' p-values, adjusted for the false discovery rate
    q_value: The lowest false discovery rate at which the day is a jump (probability)
  daily_covariance:
    about: Realized covariance of each pair of a pipeline's assets
    covariance: The sum of the products of their returns (squared log return)
    correlation: Realized correlation (no unit)
  tick_covariance:
    about: Each pair's covariance from all its ticks, in either order
    estimator: hayashi_yoshida or kernel
    covariance: Over the hours that both trade (squared log return)
    correlation: The covariance over the root of both variances (no unit)
    variance: The asset's, by the same estimator (squared log return)
    other_variance: The other asset's (squared log return)
    n_returns: The returns between refresh times, or the tick returns of the asset that has fewer (count)
  grid_covariance:
    about: Each pair's covariances over the grid returns that it shares, in either order
    covariance: The sum of the products of their returns (squared log return)
    correlation: Realized correlation (no unit)
    threshold_covariance: The sum over the buckets where both are below their local thresholds (squared log return)
    threshold_correlation: That, over the root of both truncated variances (no unit)
    semi_pos: The sum where both rise (squared log return)
    semi_neg: The sum where both fall (squared log return)
    semi_pos_neg: The sum where the asset rises and the other falls (squared log return)
    semi_neg_pos: The sum where the asset falls and the other rises (squared log return)
  realized_beta:
    about: The slope of each asset's grid returns on those of the market
    other_asset: The market
    beta: Over all the returns that they share (no unit)
    continuous_beta: Over those where neither jumps (no unit)
    jump_beta: Over those where the market jumps (no unit)
    n_jumps: The market's jumps (count)
    jump_variation: The sum of their squares, by which to weigh jump_beta over days (squared log return)
  input_pairs:
    about: Which days each date's covariances and betas were computed from
    digest: Of the day's rows and settings at that time
    is_complete: False while the date has to be computed again
  shard_ticks:
    about: In a shard's store, the cleaned ticks from which a merge computes tick_covariance
    nanoseconds: The tick's time since 1970 in UTC (count)
    price: Scaled so that no move crosses a break or a roll (price)
  covariance_forecasts:
    about: The covariance matrix of the next day's returns, with its diagonal
    date: The day forecast
    covariance: From both assets' forecast variances and their correlation (percent squared)
    correlation: From the earlier days' standardised returns (no unit)
  cojumps:
    about: Jumps of two assets in the same interval
    other_size: The other asset's return in it (log return)
