"""The ordinary use of Stocktake's libraries: `plain_stack.py CSV DATABASE VOCABULARY_JSON`.

As in Stocktake, pandera validates each row and Great Expectations checks the monthly totals.
Unlike Stocktake, it archives nothing, keeps no lineage and calculates no emissions.
"""

import json
import sys
from typing import Any

import duckdb
import great_expectations as gx
import great_expectations.expectations as gxe
import pandas as pd
import pandera.pandas as pa
from great_expectations.data_context.types.base import ProgressBarsConfig
from prefect import flow, task
from prefect.cache_policies import NO_CACHE


@task(cache_policy=NO_CACHE)
def read(path: str) -> pd.DataFrame:
    return pd.read_csv(path, parse_dates=["period"], date_format="%Y-%m-%d")


@task(cache_policy=NO_CACHE)
def check_rows(sales: pd.DataFrame, known: dict[str, list[str]]) -> pd.DataFrame:
    columns = {name: pa.Column(str, pa.Check.isin(labels)) for name, labels in known.items()}
    columns |= {
        "period": pa.Column(checks=pa.Check.ge(pd.Timestamp("1900-01-01"))),
        "region": pa.Column(str),
        "supplier": pa.Column(str),
        "quantity": pa.Column(float, pa.Check.ge(0)),
    }
    return pa.DataFrameSchema(columns).validate(sales, lazy=True)


@task(cache_policy=NO_CACHE)
def check_months(sales: pd.DataFrame) -> None:
    month = sales["period"].dt.to_period("M")
    months = sales.groupby([month, "product"])["quantity"].sum().reset_index()
    months["ratio"] = months["quantity"] / months.groupby("product")["quantity"].transform("median")
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("sales").add_dataframe_asset("months")
    batch = asset.add_batch_definition_whole_dataframe("all").get_batch({"dataframe": months})
    expectations = [
        gxe.ExpectColumnValuesToNotBeNull(column="quantity"),
        gxe.ExpectColumnValuesToBeBetween(column="ratio", min_value=0.1, max_value=10, mostly=0.9),
    ]
    if not batch.validate(gx.ExpectationSuite("months", expectations)).success:
        raise ValueError("The monthly totals are not as expected.")


@task(cache_policy=NO_CACHE)
def store(sales: pd.DataFrame, database: str) -> list[tuple[Any, ...]]:
    with duckdb.connect(database) as db:
        db.execute("SET enable_progress_bar = false")
        db.from_df(sales).create("sales")
        query = "SELECT year(period), product, sum(quantity) FROM sales GROUP BY ALL"
        return db.execute(query).fetchall()


@flow
def ingest(path: str, database: str, known: dict[str, list[str]]) -> list[tuple[Any, ...]]:
    sales = check_rows(read(path), known)
    check_months(sales)
    return store(sales, database)


if __name__ == "__main__":
    print(json.dumps(ingest(sys.argv[1], sys.argv[2], json.loads(sys.argv[3]))))
