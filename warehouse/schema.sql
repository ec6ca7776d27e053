-- The private tables. They are rebuilt from the event log and the archived deliveries whenever the
-- code that fills them changes, so they need no migrations. Users query only the views.
CREATE SCHEMA store;

-- Each reason why a figure may not be in force. publish/views.py fills it from facts/states.py.
CREATE TABLE store.states (state VARCHAR, counts_as VARCHAR, meaning VARCHAR);

-- Most figures: those in force with no sheet, notation key, state or decision to record.
CREATE TABLE store.plain (
    delivery INTEGER NOT NULL,  -- For a steward's entry, the decision's number negated.
    "row" INTEGER,
    "column" INTEGER,
    period_start DATE,
    period_end DATE,
    year SMALLINT,
    series INTEGER NOT NULL,
    value DECIMAL(18, 6),       -- Decimal, so that a sum is the same in any order.
    reported DOUBLE             -- The number as written, if a unit conversion changed it.
);

-- All other figures. Those with no state are in force.
CREATE TABLE store.marked (
    delivery INTEGER NOT NULL, "row" INTEGER, "column" INTEGER, period_start DATE, period_end DATE,
    year SMALLINT, series INTEGER NOT NULL, value DECIMAL(38, 6), reported DOUBLE,
    sheet VARCHAR,
    notation VARCHAR,
    text VARCHAR,               -- The cell as written, if it is not a plain number.
    period_text VARCHAR,        -- The period as written, if it could not be read.
    fault INTEGER,              -- How it broke its contract: see store.faults.
    state VARCHAR,              -- See facts/states.py.
    cause INTEGER,              -- The delivery that replaced it, or that counts while it is held.
    decision INTEGER,           -- The last decision on it.
    admitted VARCHAR,           -- The rule from which a steward exempted it.
    derived VARCHAR             -- correction, remainder, load, split or signed; empty if delivered.
);

-- One row per figure ever delivered. `fact` identifies it, but only within one transaction:
-- see facts/amending.py.
CREATE VIEW store.facts AS
SELECT rowid AS fact, * FROM store.plain
UNION ALL BY NAME SELECT -1 - rowid AS fact, * FROM store.marked;

-- The facts that have a year, added up: see facts/sums.py.
CREATE TABLE store.sums (
    year SMALLINT, series INTEGER, delivery INTEGER, state VARCHAR, cause INTEGER, derived VARCHAR,
    notation VARCHAR, first_day DATE, last_day DATE,
    is_short BOOLEAN,           -- False for transactions that span more than SHORT_DAYS.
    figures BIGINT,
    numbers BIGINT,             -- How many of the figures have a value.
    amount DECIMAL(38, 6),      -- The sum of the values.
    days BIGINT,                -- The sum of the periods' lengths.
    positives BIGINT,           -- How many values are above 0.
    logs DOUBLE                 -- For transactions, the sum of those values' logarithms.
);

-- One row per set of labels, field and unit as written. tables.create adds two columns for each
-- label: its mapped value, and its text as written.
CREATE TABLE store.series (
    series INTEGER NOT NULL,
    identity BIGINT NOT NULL,
    source VARCHAR NOT NULL,
    feed VARCHAR NOT NULL,
    field VARCHAR NOT NULL,
    measure VARCHAR,
    unit VARCHAR NOT NULL,
    item VARCHAR,
    title VARCHAR NOT NULL,     -- Its labels as written, for messages.
    spelling BIGINT NOT NULL,   -- A hash of its field and its labels as written.
    loose_spelling BIGINT NOT NULL,  -- The same, ignoring the accents and punctuation of names.
    wording BIGINT NOT NULL,    -- A hash of its labels as written, except names such as its region.
    key BIGINT NOT NULL,        -- A hash of its field and its mapped labels.
    subject BIGINT NOT NULL,    -- A hash of its mapped labels only.
    is_known BOOLEAN NOT NULL,  -- Whether all its labels could be mapped.
    is_total BOOLEAN NOT NULL,
    skip VARCHAR,               -- Why its figures are outside the inventory, if they are.
    meaning VARCHAR NOT NULL    -- The whole `Series`, as JSON.
);

-- Each distinct way in which figures broke a contract.
CREATE TABLE store.faults (
    fault INTEGER, identity BIGINT, rule VARCHAR, field VARCHAR, value VARCHAR, cause VARCHAR,
    fix VARCHAR, nearest VARCHAR[], acceptable BOOLEAN
);

CREATE TABLE store.deliveries (
    delivery INTEGER, source VARCHAR, feed VARCHAR, file VARCHAR, sha256 VARCHAR, round INTEGER,
    lineage VARCHAR, since DATE, position INTEGER, arrived_at TIMESTAMP,
    is_read BOOLEAN, left_out BIGINT, left_out_reasons VARCHAR
);

-- What each delivery's reading rests on: see contracts/evidence.py.
CREATE TABLE store.readings (
    delivery INTEGER, source VARCHAR, sheet VARCHAR, aspect VARCHAR, value VARCHAR, basis VARCHAR,
    evidence VARCHAR
);

-- The files that were not delivered, because their source had sent the same bytes as `delivery`.
CREATE TABLE store.copies (
    source VARCHAR, file VARCHAR, found_at TIMESTAMP, delivery INTEGER, reason VARCHAR
);

-- The date ranges that each delivery has figures for.
CREATE TABLE store.spans (delivery INTEGER, first_day DATE, last_day DATE);

-- Each figure that `delivery` restates other than key for key: see revisions/restating.py.
CREATE TABLE store.restated (
    delivery INTEGER, change VARCHAR, is_held BOOLEAN, period_start DATE, period_end DATE,
    owner INTEGER, spelling BIGINT,  -- The figure: `delivery`'s own, or an earlier delivery's.
    other_owner INTEGER, other_spelling BIGINT,  -- The earlier figure that a new one bears on.
    other_start DATE, other_end DATE,
    label VARCHAR,              -- The label in which those two differ, if there is just one.
    measure VARCHAR,
    -- The period's sum for the figure's item: before, after, and if no figure were held.
    was DECIMAL(38, 6), now DECIMAL(38, 6), would DECIMAL(38, 6)
);

-- The errors and warnings from totals and overlaps. An error's facts have the state 'disputed'.
CREATE TABLE store.disputes (
    feed VARCHAR, year SMALLINT, delivery INTEGER, series INTEGER, period_start DATE,
    period_end DATE, rule VARCHAR, severity VARCHAR, item VARCHAR, message VARCHAR,
    label VARCHAR, nearest VARCHAR[]  -- Where mapping a label would settle it: that, and to what.
);

CREATE TABLE store.failures (
    failure VARCHAR, source VARCHAR, feed VARCHAR, delivery INTEGER, file VARCHAR, sheet VARCHAR,
    "row" INTEGER, "column" INTEGER, field VARCHAR, value VARCHAR, rule VARCHAR, message VARCHAR,
    severity VARCHAR, figures BIGINT, nearest VARCHAR[], acceptable BOOLEAN, suggestion VARCHAR,
    co2e_at_stake DOUBLE, status VARCHAR, opened_at TIMESTAMP, resolved_at TIMESTAMP,
    deferred_until DATE, statement VARCHAR, fixes VARCHAR
);

-- The facts that each open failure is about.
CREATE TABLE store.held AS SELECT ''::VARCHAR AS failure, * FROM store.marked;

-- The suspect or missing amounts of each failed check, and the amounts that it expected.
CREATE TABLE store.doubts (
    failure VARCHAR, series INTEGER, period_start DATE, period_end DATE, amount DOUBLE,
    expected DOUBLE
);

-- The yearly activity: see activity/yearly.py. tables.create adds the labels that are no part of a
-- key, and the view store.activity, which takes the other labels from `series`.
CREATE TABLE store.yearly (
    feed VARCHAR, year SMALLINT, series INTEGER, name VARCHAR, value DOUBLE, unit VARCHAR,
    coverage DOUBLE, notation VARCHAR, filled VARCHAR
);

-- The results. A snapshot's rows are stored in parts, and snapshots share the parts that are equal.
CREATE TABLE store.snapshots (
    snapshot VARCHAR, created_at TIMESTAMP, is_latest BOOLEAN, status VARCHAR, release VARCHAR,
    gwp VARCHAR, open_errors INTEGER, plug_ins VARCHAR
);
CREATE TABLE store.parts (part INTEGER, digest VARCHAR);
CREATE TABLE store.snapshot_parts (snapshot VARCHAR, part INTEGER);
CREATE TABLE store.earlier_ids (today VARCHAR, snapshot VARCHAR);  -- See snapshots/listing.py.
CREATE TABLE store.memo (key VARCHAR, value VARCHAR);              -- See snapshots/memo.py.

-- Rows that differ only in their region and amounts are of one kind. publish/views.sql joins the
-- kinds to the amounts, and tables.create adds store.activity_kinds.
CREATE TABLE store.regions (region_id INTEGER, region VARCHAR);
CREATE TABLE store.activity_amounts (kind INTEGER, region_id INTEGER, value DOUBLE);
CREATE TABLE store.emission_amounts (
    kind INTEGER, region_id INTEGER, tonnes DOUBLE,
    co2e_tonnes DOUBLE          -- Empty where it is exactly the tonnes times the kind's potential.
);
CREATE TABLE store.emission_kinds (
    kind INTEGER, part INTEGER, year INTEGER, category VARCHAR, item VARCHAR, gas VARCHAR,
    method VARCHAR, coverage DOUBLE, notation VARCHAR, filled VARCHAR, memo BOOLEAN,
    potential DOUBLE,
    figures BIGINT, tonnes DOUBLE, co2e_tonnes DOUBLE,  -- Its rows, and their sums.
    exact_tonnes DECIMAL(38, 9), exact_co2e_tonnes DECIMAL(38, 9)
);
-- The latest snapshot's: see methods/engine/quantities.py.
CREATE TABLE store.quantity_kinds (
    piece BIGINT, amounts INTEGER, year INTEGER, category VARCHAR, item VARCHAR, name VARCHAR,
    unit VARCHAR, method VARCHAR, detail VARCHAR, rate DOUBLE, scales BOOLEAN
);
CREATE TABLE store.quantity_amounts (
    piece BIGINT, amounts INTEGER, region_id INTEGER, amount DOUBLE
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

-- What this warehouse has already applied, such as its position in the event log. Values are JSON.
CREATE TABLE store.applied (name VARCHAR, value VARCHAR);
