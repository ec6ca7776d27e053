"""The steps of a refresh, a decision and a release, without Prefect."""
