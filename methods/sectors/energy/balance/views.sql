-- Their comments are in tables/dictionary.csv.

CREATE VIEW reference_approach AS
SELECT year, item AS product, split_part(detail, '=', 2) AS fuel_type,
       max(value) FILTER (name = 'production_tj') AS production_tj,
       max(value) FILTER (name = 'imports_tj') AS imports_tj,
       max(value) FILTER (name = 'exports_tj') AS exports_tj,
       max(value) FILTER (name = 'bunkers_tj') AS bunkers_tj,
       max(value) FILTER (name = 'stock_change_tj') AS stock_change_tj,
       max(value) FILTER (name = 'apparent_tj') AS apparent_tj,
       max(value) FILTER (name = 'carbon_factor') AS carbon_factor,
       max(value) FILTER (name = 'carbon_tonnes') AS carbon_tonnes,
       max(value) FILTER (name = 'excluded_tj') AS excluded_tj,
       max(value) FILTER (name = 'excluded_carbon_tonnes') AS excluded_carbon_tonnes,
       max(value) FILTER (name = 'oxidised') AS oxidised,
       max(value) FILTER (name = 'reference_co2_tonnes') AS co2_tonnes,
       max(value) FILTER (name = 'reference_biomass_co2_tonnes') AS biomass_co2_tonnes
FROM quantities WHERE method = 'reference_approach' GROUP BY ALL ORDER BY year, fuel_type, product;

CREATE VIEW approach_comparison AS
SELECT year, item AS fuel_type,
       max(value) FILTER (name = 'apparent_tj') AS apparent_tj,
       max(value) FILTER (name = 'reference_tj') AS reference_tj,
       max(value) FILTER (name = 'sectoral_tj') AS sectoral_tj,
       max(value) FILTER (name = 'reference_co2_tonnes') AS reference_co2_tonnes,
       max(value) FILTER (name = 'sectoral_co2_tonnes') AS sectoral_co2_tonnes,
       max(value) FILTER (name = 'gap_percent') AS gap_percent
FROM quantities WHERE method = 'reference_comparison' GROUP BY year, item
ORDER BY year, item = 'total', item;
