# docker compose up
# NOMA_DASK_SCHEDULER=tcp://dask-scheduler:8786 docker compose --profile dask up
x-planner: &planner
  build: .
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  restart: unless-stopped

services:
  nginx:
    image: nginxinc/nginx-unprivileged:1.27.3-alpine
    ports: ["${NOMA_PUBLISH:-127.0.0.1:8000}:8080"]
    volumes: ["./deploy/nginx.conf:/etc/nginx/nginx.conf:ro"]
    restart: unless-stopped
    depends_on:
      planner: {condition: service_healthy}

  planner:
    <<: *planner
    deploy: {replicas: 2}
    cpus: ${NOMA_CPUS:-2}
    mem_limit: 2g
    stop_grace_period: 630s  # running requests may take until their deadline
    environment:
      - NOMA_API_KEY
      - NOMA_CORS_ORIGINS
      - NOMA_DASK_SCHEDULER
      - NOMA_DEADLINE_S
      - NOMA_MAX_WORK
      - NOMA_QUEUE_SIZE
      - NOMA_WORKERS

  # Dask runs whatever it is sent, so its port is not published.
  dask-scheduler:
    <<: *planner
    profiles: [dask]
    command: [dask, scheduler, --port, "8786", --no-dashboard]
    healthcheck: {disable: true}

  dask-worker:
    <<: *planner
    profiles: [dask]
    command: [dask, worker, "tcp://dask-scheduler:8786", --nworkers, "1", --nthreads, "1", --no-dashboard]
    deploy: {replicas: 2}
    depends_on: [dask-scheduler]
    healthcheck: {disable: true}
