# Prefect's server on PostgreSQL, and two workers. Untried: it has only been checked as text.
# Set the four variables below, in the environment or in deployments/.env; then
#   docker compose -f deployments/compose.yaml up --build -d
#   docker compose -f deployments/compose.yaml exec worker \
#     stocktake deploy /srv/stocktake/namibia --backups /srv/backups
name: stocktake

x-stocktake: &stocktake
  build: { context: .., dockerfile: deployments/Dockerfile }
  init: true
  restart: unless-stopped

services:
  postgres:
    image: postgres:16
    restart: unless-stopped
    environment:
      POSTGRES_USER: prefect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it to letters and digits}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, prefect]
      interval: 5s
      retries: 20

  server:
    <<: *stocktake
    command: [prefect, server, start, --host, 0.0.0.0]
    depends_on:
      postgres: { condition: service_healthy }
    environment:
      PREFECT_SERVER_DATABASE_CONNECTION_URL: postgresql+asyncpg://prefect:${POSTGRES_PASSWORD}@postgres/prefect
      PREFECT_SERVER_API_AUTH_STRING: ${PREFECT_SIGN_IN:?set it to user:password}
      PREFECT_SERVER_UI_API_URL: /api
    ports: ["127.0.0.1:4200:4200"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:4200/api/health')"]
      interval: 5s
      retries: 40

  worker:
    <<: *stocktake
    command: [prefect, worker, start, --pool, stocktake, --type, process, --limit, "1"]
    deploy: { replicas: 2 }
    depends_on:
      server: { condition: service_healthy }
    environment:
      PREFECT_API_URL: http://server:4200/api
      PREFECT_API_AUTH_STRING: ${PREFECT_SIGN_IN}
    # Sources' and mail passwords, as STOCKTAKE_PASSWORD_<SOURCE>=...
    env_file: [{ path: secrets.env, required: false }]
    volumes:
      - ${WORKSPACES:?set it to the folder of workspaces, writable by user 1000}:/srv/stocktake
      - ${BACKUPS:?set it to a folder on another disk, writable by user 1000}:/srv/backups

volumes:
  postgres:
