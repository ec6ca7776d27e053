-- Every held or withdrawn figure, with an `item` that all figures of one failure share.
--
-- `kind` groups figures by cause, such as all negative values of one delivery. `instance` tells
-- apart the separate mistakes of a kind, and each is normally its own item. But very many of a kind
-- suggest a single cause, such as a wrong setting, so they are merged into one item: over 100 for
-- invalid values, and over 10 for anything else.
CREATE OR REPLACE TEMP TABLE failing AS
WITH figures AS (
    SELECT f.*, s.source, s.spelling, s.loose_spelling,
           coalesce(t.rule, d.rule, f.state) AS rule, t.field AS faulty_field,
           t.value AS faulty_value, d.item AS dispute,
           t.value <> '' AND t.field <> 'period' AS is_label
    FROM store.marked f
    JOIN store.series s USING (series)
    LEFT JOIN store.faults t ON f.state = 'invalid' AND t.fault = f.fault
    LEFT JOIN store.disputes d
      ON f.state = 'disputed' AND d.severity = 'error' AND d.delivery = f.delivery
     AND d.series = f.series AND d.period_start = f.period_start AND d.period_end = f.period_end
    WHERE f.state IN {held}
      AND f.state NOT IN ('flagged', 'restated')  -- The checks and restated.py make their own failures.
       OR f.state = 'withdrawn'
),
named AS (
    SELECT f.*,
        CASE
            WHEN is_label THEN hash(source, rule, faulty_field, lower(trim(faulty_value)))
            WHEN state = 'disputed' THEN hash(source, rule, dispute)
            WHEN state = 'conflict'
                THEN hash(source, rule, (SELECT round FROM store.deliveries d WHERE d.delivery = f.delivery))
            WHEN state = 'no_sector'
                THEN hash(source, rule, (SELECT (item, channel) FROM store.series s WHERE s.series = f.series))
            WHEN state = 'withdrawn' THEN hash(rule, cause)
            ELSE hash(delivery, rule, faulty_field)
        END AS kind,
        CASE
            WHEN is_label OR state IN ('disputed', 'conflict', 'no_sector', 'withdrawn', 'waiting') THEN 0
            WHEN state = 'other_part' THEN hash(spelling)
            WHEN state = 'repeat' THEN hash(loose_spelling, period_start, period_end)
            WHEN faulty_field = 'period' AND faulty_value <> '' THEN hash(faulty_value)
            ELSE hash(series, period_start, period_end, period_text, value, reported, text)
        END AS instance
    FROM figures f
),
merged AS (
    SELECT kind FROM named GROUP BY kind
    HAVING count(DISTINCT instance) > CASE WHEN bool_and(state = 'invalid' AND faulty_field <> 'period')
        THEN 100 ELSE 10 END
)
SELECT *, hash(kind, CASE WHEN is_merged THEN 0 ELSE instance END) AS item
FROM (SELECT *, kind IN (FROM merged) AS is_merged FROM named);
