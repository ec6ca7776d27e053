"""Thin Prefect tasks: one per source or step, never one per file."""

import os

# Prefect reads these as it is imported, and sends telemetry unless they are set.
OFFLINE = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}
os.environ.update(OFFLINE | {name: os.environ[name] for name in OFFLINE if name in os.environ})
