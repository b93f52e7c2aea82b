# docker compose up
# NOMA_DASK_SCHEDULER=tcp://dask-scheduler:8786 docker compose --profile dask up
x-drain: &drain 630s  # running requests may take until their deadline
x-planner: &planner
  build: .
  init: true
  read_only: true
  tmpfs: [/tmp]
  volumes: ["kernels:/var/cache/noma"]
  cap_drop: [ALL]
  restart: unless-stopped

volumes:
  kernels: {}  # compiled for this processor, if the image was built on another kind

services:
  nginx:
    image: nginxinc/nginx-unprivileged:1.27.3-alpine
    ports: ["${NOMA_PUBLISH:-127.0.0.1:8000}:8080"]
    volumes: ["./deploy/nginx.conf:/etc/nginx/nginx.conf:ro"]
    restart: unless-stopped
    stop_signal: SIGQUIT  # finish the open requests
    stop_grace_period: *drain
    depends_on:
      planner: {condition: service_healthy}

  planner:
    <<: *planner
    deploy: {replicas: 2}
    cpus: ${NOMA_CPUS:-2}
    mem_limit: ${NOMA_CPUS:-2}999m  # a GB for each core, and one more; Compose has no arithmetic
    stop_grace_period: *drain
    environment:  # every setting; `make compose` writes this list
      - NOMA_API_KEY
      - NOMA_BODY_TIMEOUT_S
      - NOMA_CORS_ORIGINS
      - NOMA_DASK_SCHEDULER
      - NOMA_DEADLINE_S
      - NOMA_MAX_ANTENNAS
      - NOMA_MAX_BATCH_CELLS
      - NOMA_MAX_BODY_BYTES
      - NOMA_MAX_CHANNEL_VALUES
      - NOMA_MAX_CODEBOOK_BITS
      - NOMA_MAX_FEEDBACK_BITS
      - NOMA_MAX_JSON_VALUES
      - NOMA_MAX_POOL_USERS
      - NOMA_MAX_SCHEDULED_USERS
      - NOMA_MAX_SWEEP_POINTS
      - NOMA_MAX_TABLE_BYTES
      - NOMA_MAX_TIME_SHARED_USERS
      - NOMA_MAX_WORK
      - NOMA_QUEUE_BYTES
      - NOMA_QUEUE_SIZE
      - NOMA_ROOT_PATH
      - NOMA_WARM_UP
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
