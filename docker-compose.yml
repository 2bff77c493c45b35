# Copy .env.example to .env and fill it in, then: docker compose up -d --build
# docs/operations.md explains the rest.

x-ngarkesa: &ngarkesa
  build: .
  env_file: .env
  environment:
    DATABASE_URL: postgresql://ngarkesa:${POSTGRES_PASSWORD:?Set it in .env}@postgres:5432/ngarkesa
    REDIS_URL: redis://:${REDIS_PASSWORD:?Set it in .env}@redis:6379/0
    NGARKESA_SECRET_KEY: ${NGARKESA_SECRET_KEY:?Set it in .env}
    NGARKESA_URL: ${NGARKESA_URL:?Set it in .env}
    NGARKESA_ALIVE_FILE: /tmp/alive
  volumes:
    - data:/data
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  logging: &logging
    driver: json-file
    options: {max-size: 50m, max-file: "5"}
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_healthy}

# Workers and the scheduler touch this file as long as they reach Redis.
x-alive: &alive
  test: ["CMD-SHELL", "find $$NGARKESA_ALIVE_FILE -mmin -1 | grep -q ."]
  interval: 20s
  start_period: 60s

services:
  migrate:
    <<: *ngarkesa
    command: ngarkesa migrate --noinput
    restart: "no"
    # Also the container for backups, restores and other commands.
    volumes:
      - data:/data
      - backups:/backups
    depends_on:
      postgres: {condition: service_healthy}

  web:
    <<: *ngarkesa
    command: ngarkesa service web --bind 0.0.0.0:8000 --processes ${WEB_PROCESSES:-4}
    ports:
      - 127.0.0.1:${WEB_PORT:-8000}:8000
    healthcheck:
      test: ["CMD", "python", "-c", "from urllib.request import *; build_opener(ProxyHandler({})).open('http://127.0.0.1:8000/healthz')"]
      interval: 20s
      timeout: 10s
      start_period: 60s

  worker:
    <<: *ngarkesa
    command: ngarkesa service worker --processes ${WORKER_PROCESSES:-2}
    deploy:
      replicas: ${WORKERS:-2}
    # A job that takes longer is rolled back, and taken up again after the restart.
    stop_grace_period: 1m
    healthcheck: *alive

  beat:
    <<: *ngarkesa
    command: ngarkesa service beat
    healthcheck: *alive

  postgres:
    image: postgres:17
    # The keepalives free the jobs of a worker whose machine has vanished.
    command: >-
      postgres -c shared_buffers=512MB -c work_mem=32MB -c maintenance_work_mem=256MB -c max_wal_size=2GB
      -c random_page_cost=1.1 -c jit=off -c tcp_keepalives_idle=60 -c tcp_keepalives_interval=10
    environment:
      POSTGRES_USER: ngarkesa
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set it in .env}
      POSTGRES_INITDB_ARGS: --data-checksums --locale=C.UTF-8
    volumes:
      - database:/var/lib/postgresql/data
    shm_size: 512m
    restart: unless-stopped
    logging: *logging
    healthcheck:
      # Over TCP, which stays closed while the image is still making the database.
      test: ["CMD", "pg_isready", "-h", "127.0.0.1", "-U", "ngarkesa"]
      interval: 5s
      start_period: 60s

  redis:
    image: redis:7.2
    # Nothing is saved: jobs are rows in PostgreSQL, and lost messages are sent again from there.
    command: ["redis-server", "--save", "", "--requirepass", "${REDIS_PASSWORD:?Set it in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?Set it in .env}
    restart: unless-stopped
    logging: *logging
    healthcheck:
      test: ["CMD-SHELL", "redis-cli ping | grep -q PONG"]
      interval: 5s

volumes:
  data:
  database:
  backups:
