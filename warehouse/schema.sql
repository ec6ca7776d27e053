-- The private tables. They are rebuilt from the ledger and the originals whenever the code that
-- fills them changes, so they need no migrations. Users see the views alone.
CREATE SCHEMA store;

-- Each reason why a figure may not be in force. publish/views.py fills it from facts/states.py.
CREATE TABLE store.states (state VARCHAR, counts_as VARCHAR, meaning VARCHAR);

-- The figures in force that have no more to them than this.
CREATE TABLE store.plain (
    delivery INTEGER NOT NULL,  -- For a figure that a steward entered, minus the decision.
    "row" INTEGER,
    "column" INTEGER,
    period_start DATE,
    period_end DATE,
    year SMALLINT,
    series INTEGER NOT NULL,
    value DECIMAL(18, 6),       -- Decimal, so that a sum is the same in any order.
    reported DOUBLE             -- The number as written, where a unit changed it.
);

-- All other figures. Those with no state are in force.
CREATE TABLE store.marked (
    delivery INTEGER NOT NULL, "row" INTEGER, "column" INTEGER, period_start DATE, period_end DATE,
    year SMALLINT, series INTEGER NOT NULL, value DECIMAL(38, 6), reported DOUBLE,
    sheet VARCHAR,
    notation VARCHAR,
    text VARCHAR,               -- The cell as written, where it is no plain number.
    period_text VARCHAR,        -- The period as written, where it was refused.
    fault INTEGER,
    state VARCHAR,
    cause INTEGER,              -- The delivery that replaced it, or that stands in for it.
    decision INTEGER,           -- The last decision on it.
    admitted VARCHAR,           -- The rule from which a steward exempted it.
    derived VARCHAR             -- correction, remainder, load or split; empty if delivered.
);

-- One row per figure ever delivered. `fact` names it within one transaction: see amending.py.
CREATE VIEW store.facts AS
SELECT rowid AS fact, * FROM store.plain
UNION ALL BY NAME SELECT -1 - rowid AS fact, * FROM store.marked;

-- The facts that have a year, added up: see sums.py.
CREATE TABLE store.sums (
    year SMALLINT, series INTEGER, delivery INTEGER, state VARCHAR, cause INTEGER, derived VARCHAR,
    notation VARCHAR, first_day DATE, last_day DATE,
    is_short BOOLEAN,           -- False for single sales of a period longer than SHORT_DAYS.
    figures BIGINT,
    numbers BIGINT,             -- The figures that have a value,
    amount DECIMAL(38, 6),      -- and its sum.
    days BIGINT,                -- The sum of the periods' lengths.
    positives BIGINT,           -- The values above 0,
    logs DOUBLE                 -- and for single sales, the sum of their logarithms.
);

-- One row per set of labels, field and unit as written. Each label adds two columns.
CREATE TABLE store.series (
    series INTEGER NOT NULL,
    identity BIGINT NOT NULL,
    source VARCHAR NOT NULL,
    feed VARCHAR NOT NULL,
    field VARCHAR NOT NULL,
    measure VARCHAR,
    unit VARCHAR NOT NULL,
    item VARCHAR,
    title VARCHAR NOT NULL,     -- Its labels in words.
    spelling BIGINT NOT NULL,   -- Stands for its field and labels as written,
    key BIGINT NOT NULL,        -- for its field and mapped labels,
    subject BIGINT NOT NULL,    -- and for its mapped labels alone.
    is_known BOOLEAN NOT NULL,  -- Whether all its labels are.
    is_total BOOLEAN NOT NULL,
    skip VARCHAR,
    meaning VARCHAR NOT NULL    -- The whole `Series`, as JSON.
);

CREATE TABLE store.faults (
    fault INTEGER, identity BIGINT, rule VARCHAR, field VARCHAR, value VARCHAR, cause VARCHAR,
    fix VARCHAR, nearest VARCHAR[], acceptable BOOLEAN
);

CREATE TABLE store.deliveries (
    delivery INTEGER, source VARCHAR, feed VARCHAR, file VARCHAR, sha256 VARCHAR, round INTEGER,
    lineage VARCHAR, since DATE, position INTEGER, arrived_at TIMESTAMP,
    is_read BOOLEAN, left_out BIGINT, left_out_reasons VARCHAR
);

-- The runs of days that each delivery states a period for.
CREATE TABLE store.spans (delivery INTEGER, first_day DATE, last_day DATE);

-- What totals and overlaps found. An error belongs to the facts that are disputed.
CREATE TABLE store.disputes (
    feed VARCHAR, year SMALLINT, delivery INTEGER, series INTEGER, period_start DATE,
    period_end DATE, rule VARCHAR, severity VARCHAR, item VARCHAR, message VARCHAR
);

CREATE TABLE store.failures (
    failure VARCHAR, source VARCHAR, feed VARCHAR, delivery INTEGER, file VARCHAR, sheet VARCHAR,
    "row" INTEGER, "column" INTEGER, field VARCHAR, value VARCHAR, rule VARCHAR, message VARCHAR,
    severity VARCHAR, figures BIGINT, nearest VARCHAR[], acceptable BOOLEAN, suggestion VARCHAR,
    co2e_at_stake DOUBLE, status VARCHAR, opened_at TIMESTAMP, resolved_at TIMESTAMP,
    deferred_until DATE
);

-- The facts of each open failure that has any.
CREATE TABLE store.held AS SELECT ''::VARCHAR AS failure, * FROM store.marked;

-- The amounts that each open check doubts or misses, and what was expected in their place.
CREATE TABLE store.doubts (
    failure VARCHAR, series INTEGER, period_start DATE, period_end DATE, amount DOUBLE,
    expected DOUBLE
);

-- Each label adds a column.
CREATE TABLE store.activity (
    feed VARCHAR, year SMALLINT, item VARCHAR, name VARCHAR, value DOUBLE, unit VARCHAR,
    coverage DOUBLE, notation VARCHAR, filled VARCHAR, is_known BOOLEAN
);

-- The results. What snapshots share, they share by part.
CREATE TABLE store.snapshots (
    snapshot VARCHAR, created_at TIMESTAMP, is_latest BOOLEAN, status VARCHAR, release VARCHAR,
    gwp VARCHAR, open_errors INTEGER
);
CREATE TABLE store.parts (part INTEGER, digest VARCHAR);
CREATE TABLE store.snapshot_parts (snapshot VARCHAR, part INTEGER);
CREATE TABLE store.emissions (
    part INTEGER, year INTEGER, category VARCHAR, item VARCHAR, region VARCHAR, gas VARCHAR,
    tonnes DOUBLE, co2e_tonnes DOUBLE, method VARCHAR, coverage DOUBLE, notation VARCHAR,
    filled VARCHAR, memo BOOLEAN
);
CREATE TABLE store.quantities (
    year INTEGER, category VARCHAR, item VARCHAR, region VARCHAR, name VARCHAR, value DOUBLE,
    unit VARCHAR, method VARCHAR, detail VARCHAR
);
CREATE TABLE store.parameters (
    name VARCHAR, item VARCHAR, value DOUBLE, unit VARCHAR, source VARCHAR, from_year INTEGER,
    to_year INTEGER, low DOUBLE, high DOUBLE, distribution VARCHAR, labels VARCHAR, note VARCHAR,
    origin VARCHAR, file VARCHAR, "row" INTEGER, is_used BOOLEAN
);

CREATE TABLE store.decisions (
    decision INTEGER, decided_at TIMESTAMP, who VARCHAR, action VARCHAR, reason VARCHAR,
    failure VARCHAR, source VARCHAR, summary VARCHAR, value VARCHAR, undoes INTEGER,
    is_undone BOOLEAN
);
CREATE TABLE store.runs (
    run INTEGER, started_at TIMESTAMP, finished_at TIMESTAMP, status VARCHAR, snapshot VARCHAR,
    deliveries INTEGER, message VARCHAR
);

-- What has been applied, by name, as JSON.
CREATE TABLE store.applied (name VARCHAR, value VARCHAR);
