-- The latest run of each pipeline, and after a merge that of each of its shards.
WITH latest AS (
    SELECT DISTINCT ON (pipeline) pipeline, shard_count FROM runs ORDER BY pipeline ASC, run_id DESC
)

SELECT DISTINCT ON (pipeline, shard_index)
    pipeline, run_id, status, status = 'unfinished' AS is_unfinished, version, summary,
    strftime(started_at, '%Y-%m-%d %H:%M') AS started
FROM runs
INNER JOIN latest USING (pipeline)
WHERE $1 IN ('', pipeline) AND runs.shard_count IS NOT DISTINCT FROM latest.shard_count
ORDER BY pipeline ASC, shard_index ASC, run_id DESC;
