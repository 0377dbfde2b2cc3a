# Betagrid for a team on one host. docs/operating.md says how to start it.
name: betagrid

x-logging: &logging {driver: json-file, options: {max-size: 50m, max-file: "2"}}

x-settings: &settings
  BETAGRID_DATABASE_URL: postgresql://betagrid:${BETAGRID_POSTGRES_PASSWORD:?set it in .env}@postgres:5432/betagrid
  BETAGRID_BROKER_URL: redis://:${BETAGRID_REDIS_PASSWORD:?set it in .env}@redis:6379/0
  BETAGRID_HOME: /var/lib/betagrid/home
  BETAGRID_RESULTS: /var/lib/betagrid/results
  # These come from .env, as do those of each service. An empty one has its default.
  BETAGRID_USER_HOURS: "${BETAGRID_USER_HOURS:-}"
  BETAGRID_USER_GB: "${BETAGRID_USER_GB:-}"
  BETAGRID_FREE_MB: "${BETAGRID_FREE_MB:-}"
  BETAGRID_LEASE_SECONDS: "${BETAGRID_LEASE_SECONDS:-}"
  BETAGRID_SHARD_SECONDS: "${BETAGRID_SHARD_SECONDS:-}"

x-betagrid: &betagrid
  build: {context: ., dockerfile: deploy/Dockerfile}
  restart: unless-stopped
  init: true
  stop_grace_period: 30s
  logging: *logging
  volumes:
    - home:/var/lib/betagrid/home
    - results:/var/lib/betagrid/results
  depends_on:
    postgres: {condition: service_healthy}
    redis: {condition: service_healthy}

x-health: &health {interval: 20s, timeout: 10s, retries: 3, start_period: 90s}

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    logging: *logging
    environment:
      POSTGRES_PASSWORD: ${BETAGRID_POSTGRES_PASSWORD:?set it in .env}
    mem_limit: ${BETAGRID_POSTGRES_MEMORY:-2g}
    volumes:
      - ledger:/var/lib/postgresql/data
      - ./deploy/ledger.sql:/docker-entrypoint-initdb.d/ledger.sql:ro
    healthcheck:
      <<: *health
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, betagrid]

  redis:
    image: redis:7.2
    restart: unless-stopped
    logging: *logging
    mem_limit: 256m
    # It keeps nothing: the ledger can send every ticket again.
    command: [redis-server, --save, "", --appendonly, "no", --requirepass, "${BETAGRID_REDIS_PASSWORD:?set it in .env}"]
    environment:
      REDISCLI_AUTH: ${BETAGRID_REDIS_PASSWORD:?set it in .env}
    healthcheck:
      <<: *health
      test: [CMD, redis-cli, -e, -p, "6379", ping]

  dispatcher:
    <<: *betagrid
    command: [up, --workers, "0", --no-page]
    mem_limit: 1g
    environment:
      <<: *settings
      BETAGRID_WEBHOOK_URL: "${BETAGRID_WEBHOOK_URL:-}"
      BETAGRID_WEBHOOK_MINUTES: "${BETAGRID_WEBHOOK_MINUTES:-}"
    healthcheck:
      <<: *health
      test: [CMD, python, /opt/betagrid/health.py, dispatcher]

  worker:
    <<: *betagrid
    command: [worker, --workers, "${BETAGRID_WORKER_SLOTS:-2}"]
    mem_limit: ${BETAGRID_WORKER_MEMORY:-8g}
    # Not the home, which holds the secrets of single sign-on. A worker's own is in its container.
    volumes: [results:/var/lib/betagrid/results]
    environment:
      <<: *settings
      BETAGRID_PROCESS_MB: "${BETAGRID_PROCESS_MB:-}"
      BETAGRID_CONFINE_SOLVERS: "${BETAGRID_CONFINE_SOLVERS:-}"
      BETAGRID_SOLVER_ENVIRONMENT: "${BETAGRID_SOLVER_ENVIRONMENT:-}"
      BETAGRID_SOLVER_PATHS: "${BETAGRID_SOLVER_PATHS:-}"
      BETAGRID_SOLVER_WRITE_PATHS: "${BETAGRID_SOLVER_WRITE_PATHS:-}"
      BETAGRID_SOLVER_MB: "${BETAGRID_SOLVER_MB:-3000}"
    healthcheck:
      <<: *health
      test: [CMD, python, /opt/betagrid/health.py, worker]

  page:
    <<: *betagrid
    command: [page, --host, 0.0.0.0, --port, "8501"]
    mem_limit: ${BETAGRID_PAGE_MEMORY:-4g}
    environment:
      <<: *settings
      BETAGRID_SESSION_HOURS: "${BETAGRID_SESSION_HOURS:-}"
      BETAGRID_REQUESTS_PER_MINUTE: "${BETAGRID_REQUESTS_PER_MINUTE:-}"
      FORWARDED_ALLOW_IPS: "${FORWARDED_ALLOW_IPS:-127.0.0.1}"
    ports: ["${BETAGRID_PUBLISH:-127.0.0.1:8501}:8501"]
    healthcheck:
      <<: *health
      test: [CMD, python, /opt/betagrid/health.py, page, "8501"]

volumes:
  ledger:
  home:
  results:
