# Set OWLRX_ADMIN_KEY, POSTGRES_PASSWORD and REDIS_PASSWORD in the environment or in .env, each
# from `openssl rand -hex 32`. Then `docker compose up --build`; add `--profile gpu` for a GPU worker.
name: owlrx

x-connections: &connections
  OWLRX_DATABASE_URL: postgresql://owlrx:${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}@postgres/owlrx
  OWLRX_BROKER_URL: redis://:${REDIS_PASSWORD:?set REDIS_PASSWORD}@redis/0

x-owlrx: &owlrx
  build: .
  environment: *connections
  init: true
  restart: unless-stopped
  stop_grace_period: 20s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  depends_on:
    postgres: {condition: service_healthy}
    redis: {condition: service_healthy}

x-worker: &worker
  <<: *owlrx
  healthcheck:
    test: [CMD, owlrx, worker, --check]
    interval: 30s
    timeout: 20s
    start_period: 60s

services:
  api:
    <<: *owlrx
    command: [serve, --no-worker, --host, 0.0.0.0]
    environment:
      <<: *connections
      OWLRX_ADMIN_KEY: ${OWLRX_ADMIN_KEY:?set OWLRX_ADMIN_KEY}
    # Reachable only from this host, until a TLS proxy stands in front.
    ports: ["127.0.0.1:8000:8000"]
    volumes: ["api:/data"]

  worker:
    <<: *worker
    command: [worker, --device, cpu]

  gpu-worker:
    <<: *worker
    profiles: [gpu]
    build:
      context: .
      args: {TORCH_INDEX: ""}  # PyTorch's default build has CUDA
    command: [worker, --device, cuda, --queues, train]
    deploy:
      resources:
        reservations:
          devices:
            - {driver: nvidia, count: 1, capabilities: [gpu]}

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: owlrx
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, owlrx]
      interval: 5s
      retries: 12

  # It needs no volume: lost messages are sent again from the jobs table.
  redis:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --save, "", --requirepass, "${REDIS_PASSWORD:?set REDIS_PASSWORD}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set REDIS_PASSWORD}
    healthcheck:
      test: [CMD-SHELL, "redis-cli ping | grep PONG"]
      interval: 5s
      retries: 12

volumes:
  api:
  postgres:
