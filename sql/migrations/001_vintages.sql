CREATE TABLE warehouse_format (
    version INTEGER PRIMARY KEY  -- one row for each migration applied
);

-- Each distinct version of each input table.
CREATE TABLE vintage (
    id INTEGER PRIMARY KEY,
    table_name VARCHAR NOT NULL,
    source VARCHAR NOT NULL,           -- the path that the project file gave
    sha256 VARCHAR NOT NULL,           -- of the file
    content_hash VARCHAR NOT NULL,     -- of the rows as they were read
    content INTEGER NOT NULL,          -- the first vintage to have these rows
    column_names VARCHAR[] NOT NULL,   -- the columns of observation that the table has
    stored_at_utc TIMESTAMP NOT NULL,
    UNIQUE (table_name, source, sha256, content_hash)
);

CREATE TABLE observation (
    content INTEGER NOT NULL,
    position BIGINT NOT NULL,          -- keeps the order of the rows
    region VARCHAR,
    origin VARCHAR,
    destination VARCHAR,
    age VARCHAR,                       -- the tables of a study may lack it
    sex VARCHAR,
    year BIGINT NOT NULL,
    triangle VARCHAR,
    count DOUBLE,
    status VARCHAR NOT NULL CHECK (status IN ('published', 'suppressed', 'missing')),
    flag VARCHAR,                      -- as the publisher gave it
    "row" BIGINT NOT NULL              -- the row's number in the file
);
