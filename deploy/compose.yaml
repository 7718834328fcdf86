# Batchline with NATS, Prometheus and Grafana on one machine. See docs/deployment.md.
name: batchline

services:
  batchline:
    build: ..
    init: true
    restart: unless-stopped
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    mem_limit: 8g
    stop_grace_period: 20s
    environment:
      BATCHLINE_TOKEN: ${BATCHLINE_TOKEN:?make one with openssl rand -hex 32}
      BATCHLINE_NATS_URL: nats://nats:4222
      BATCHLINE_NATS_TOKEN: ${NATS_TOKEN:?make one with openssl rand -hex 32}
    ports:
      - 127.0.0.1:50051:50051
      - 127.0.0.1:8080:8080
    depends_on: [nats]

  nats:
    image: nats:2.12-alpine
    restart: unless-stopped
    command: [--config, /etc/batchline/nats.conf, --auth, "${NATS_TOKEN:?}"]
    ports:
      - 127.0.0.1:4222:4222
    volumes:
      - ./nats.conf:/etc/batchline/nats.conf:ro
      - nats:/data

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    ports:
      - 127.0.0.1:9090:9090
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus:/prometheus

  grafana:
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?choose a password for the user admin}
    ports:
      - 127.0.0.1:3000:3000
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    depends_on: [prometheus]

volumes:
  nats:
  prometheus:
  grafana:
