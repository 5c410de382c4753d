-- The twins' simulations, so that a night need not repeat them.

CREATE TABLE twin_distributions (
    pipeline VARCHAR NOT NULL,
    habits VARCHAR NOT NULL,
    design VARCHAR NOT NULL,
    quantiles BLOB NOT NULL
);
