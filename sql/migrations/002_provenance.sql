-- What a run needs to tell whether stored results are still true, and still there.

ALTER TABLE runs ADD COLUMN results_versions VARCHAR;
ALTER TABLE runs ADD COLUMN request VARCHAR;
ALTER TABLE runs ADD COLUMN submission VARCHAR;
ALTER TABLE runs ADD COLUMN shared_files VARCHAR;

ALTER TABLE input_files ADD COLUMN name VARCHAR;
ALTER TABLE skipped_rows ADD COLUMN name VARCHAR;

ALTER TABLE input_days ADD COLUMN checksum STRUCT(n_rows BIGINT, method VARCHAR, total UBIGINT);
ALTER TABLE input_fits ADD COLUMN checksum STRUCT(n_rows BIGINT, method VARCHAR, total UBIGINT);
ALTER TABLE input_fits ADD COLUMN forecast_checksum STRUCT(n_rows BIGINT, method VARCHAR, total UBIGINT);

CREATE TABLE publication (
    pipeline VARCHAR NOT NULL,
    n_files BIGINT NOT NULL,
    n_days BIGINT NOT NULL,
    published_at TIMESTAMP NOT NULL
);
