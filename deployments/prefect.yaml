# For teams that keep deployments in version control: edit the definitions, then
#   prefect deploy --all --prefect-file deployments/prefect.yaml
# `stocktake deploy` registers the same three from a workspace's own settings.
name: stocktake

# Workers have Stocktake installed, so there is no code to fetch.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: /

definitions:
  name: &name namibia
  workspace: &workspace /srv/stocktake/namibia
  backups: &backups /srv/backups/namibia
  timezone: &timezone Africa/Windhoek
  work_pool: &work_pool
    name: stocktake

deployments:
  - name: *name
    entrypoint: stocktake.flows.refresh
    parameters: { workspace: *workspace }
    schedules: [{ cron: "0 2 * * *", timezone: *timezone }]
    work_pool: *work_pool

  - name: *name
    entrypoint: stocktake.flows.verify
    parameters: { workspace: *workspace }
    schedules: [{ cron: "0 4 * * 0", timezone: *timezone }]
    work_pool: *work_pool

  - name: *name
    entrypoint: stocktake.flows.backup
    parameters: { workspace: *workspace, backups: *backups }
    schedules: [{ cron: "0 5 * * 0", timezone: *timezone }]
    work_pool: *work_pool
