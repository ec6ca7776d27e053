"""Running the flows: the Prefect server, schedules and deployments."""
