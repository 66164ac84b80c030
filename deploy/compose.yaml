# Serves the sample shop, read-only, from two gateways behind HAProxy on localhost:8080.
# Prometheus is on localhost:9090. Start it from the repository's root:
#   DB_PASSWORD=$(openssl rand -hex 16) docker compose --file deploy/compose.yaml up --build
x-gateway: &gateway
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  environment:
    DATABASE_URL: postgres://gateway@postgres/shop
    PGPASSWORD: ${DB_PASSWORD:?choose a password for the database}
  volumes:
    - ./compose/gateway.toml:/etc/rowgate/gateway.toml:ro
  depends_on: [postgres]
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # Keep this above the sum of server.drain_delay and server.shutdown_timeout, so that a gateway
  # can finish its requests before it is killed.
  stop_grace_period: 35s
  restart: unless-stopped

services:
  postgres:
    image: postgres:18
    environment:
      POSTGRES_DB: shop
      POSTGRES_PASSWORD: ${DB_PASSWORD:?choose a password for the database}
    volumes:
      - ../src/cli/demo.sql:/docker-entrypoint-initdb.d/1-shop.sql:ro
      - ./compose/login.sql:/docker-entrypoint-initdb.d/2-login.sql:ro

  gateway1: *gateway
  gateway2: *gateway

  haproxy:
    image: haproxy:3.2
    volumes:
      - ./haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro
    ports: ["127.0.0.1:8080:8080"]
    networks:
      default:
        ipv4_address: 172.30.80.2

  prometheus:
    image: prom/prometheus:v3.5.0
    volumes:
      - ./prometheus:/etc/prometheus:ro
    ports: ["127.0.0.1:9090:9090"]

networks:
  default:
    ipam:
      config:
        - subnet: 172.30.80.0/24
          ip_range: 172.30.80.128/25
