-- Gives each new entry of a steward's a history, in `points`. That is what was delivered for the
-- same labels, added up to the entry's own level: an entry for a whole year and country is compared
-- with the sum of the months and regions in other years. What it sets aside is its `was`.
CREATE OR REPLACE TEMP TABLE delivered AS
WITH entries AS (
    SELECT time_series, feed, measure, grain, min(series) AS series, min(start) AS anchor,
           round(grain / 30.4)::INT AS months
    FROM points WHERE source = '{steward}' AND is_new GROUP BY ALL
),
parts AS (
    SELECT entries.*, kind, s.series AS part, s.source, s.spelling
    FROM entries JOIN kinds USING (feed, measure) JOIN store.series e USING (series)
    JOIN store.series s ON (s.feed, s.measure) = (e.feed, e.measure) AND {is_part}
    WHERE s.source <> '{steward}' AND s.is_known
),
by_period AS (
    SELECT time_series, anchor, grain, months, kind, period_start, period_end,
           CASE WHEN kind = 'sample' THEN avg(value) ELSE sum(value)::DOUBLE END AS amount,
           bool_or(d.source IS NOT NULL) AS is_spoiled
    FROM store.facts f JOIN parts ON f.series = part
    LEFT JOIN (SELECT DISTINCT source, spelling, first_day FROM suspects WHERE is_spoiled) d
      ON (d.source, d.spelling, d.first_day) = (parts.source, parts.spelling, period_start)
    WHERE (state IS NULL OR state = 'no_sector' OR (state = 'outranked' AND cause < 0))
      AND value IS NOT NULL AND abs(year - year(anchor)) <= {years}
      AND (kind <> 'flow' OR period_end - period_start < grain * 1.2)
    GROUP BY time_series, anchor, grain, months, kind, period_start, period_end
),
-- Time is cut into periods as long as the entry's, starting from it.
placed AS (
    SELECT *, CASE WHEN months = 0 THEN anchor + (floor((period_start - anchor) / grain) * grain)::INT
                   ELSE (anchor + to_months((floor(date_diff('month', anchor, period_start) / months)
                                             * months)::INT))::DATE END AS start,
           CASE WHEN months = 0 THEN start + grain
                ELSE (start + to_months(months))::DATE END - 1 AS "end"
    FROM by_period
)
SELECT time_series, start, "end",
       CASE WHEN kind = 'flow' THEN sum(amount) ELSE avg(amount) END AS amount
FROM placed GROUP BY time_series, kind, start, "end"
-- A flow must cover nearly all of its period.
HAVING (kind <> 'flow' OR max(period_end) - min(period_start) + 1 >= 0.8 * ("end" - start + 1))
   AND NOT bool_or(is_spoiled);

UPDATE bare_points p SET was = d.amount FROM delivered d
WHERE (p.time_series, p.start) = (d.time_series, d.start) AND is_new;

INSERT INTO bare_points
SELECT p.* REPLACE (hash(time_series, d.start, d."end") AS point, d.start AS start, d."end" AS "end",
                    0 AS delivery, d.amount AS amount, NULL AS was, false AS is_new)
FROM (FROM delivered ANTI JOIN points USING (time_series, start)) d
JOIN (SELECT DISTINCT ON (time_series) * FROM bare_points WHERE is_new) p USING (time_series);

DROP TABLE delivered;
