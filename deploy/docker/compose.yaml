# An archive on one Docker host. docs/deploying.md has the steps.
x-node: &node
  image: daitss
  # It is built here. A registry's image of that name would be someone else's.
  pull_policy: never
  init: true
  restart: unless-stopped
  stop_grace_period: 90s
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment:
    DAITSS_DATABASE__URL: postgresql://daitss@postgres/daitss
    DAITSS_BROKER__URL: redis://redis:6379/0
    DAITSS_VIRUS__ADDRESS: clamav:3310
    # No port of the archive is published, so a client's address always comes from the proxy.
    FORWARDED_ALLOW_IPS: "*"
  secrets:
    - { source: database_password, target: PGPASSWORD }
    - { source: smtp_password, target: DAITSS_MAIL__SMTP_PASSWORD }
  volumes:
    - home:/var/lib/daitss
    - copy-1:/var/lib/daitss/stores/copy-1
    - copy-2:/var/lib/daitss/stores/copy-2
  networks: [services, outside]

services:
  archive:
    <<: *node
    # By one service alone, because two builds of one tag race.
    build:
      context: ../..
      dockerfile: deploy/docker/Dockerfile
    command: [up]
    depends_on:
      postgres: { condition: service_healthy }
      redis: { condition: service_started }
      clamav: { condition: service_healthy }
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as web; web.urlopen('http://127.0.0.1:8470/healthz')"]
      interval: 15s
      start_period: 2m

  worker:
    <<: *node
    command: [worker]
    deploy:
      replicas: 2
    depends_on:
      archive: { condition: service_healthy }

  postgres:
    image: postgres:16
    restart: unless-stopped
    command: [postgres, -c, max_connections=400]
    shm_size: 256m
    environment:
      POSTGRES_USER: daitss
      POSTGRES_PASSWORD_FILE: /run/secrets/database_password
      POSTGRES_INITDB_ARGS: --data-checksums
    secrets: [database_password]
    volumes: ["catalog:/var/lib/postgresql/data"]
    networks: [services]
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=daitss]
      interval: 5s
      start_period: 1m

  # It carries only wake-ups, so it keeps nothing.
  redis:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --save, "", --appendonly, "no"]
    networks: [services]

  # The image runs freshclam beside clamd, and has a health check of its own.
  clamav:
    image: clamav/clamav:stable
    restart: unless-stopped
    environment:
      FRESHCLAM_CHECKS: "12"
    volumes:
      - ../clamd.conf:/etc/clamav/clamd.conf:ro
      - signatures:/var/lib/clamav
    networks: [services, outside]

  proxy:
    image: nginx:stable
    restart: unless-stopped
    ports: ["443:443"]
    secrets: [tls_certificate, tls_key]
    volumes: ["./proxy.conf:/etc/nginx/conf.d/default.conf:ro"]
    networks: [outside]
    # nginx looks the archive's address up once, and a new container may have another.
    depends_on:
      archive: { condition: service_healthy, restart: true }

networks:
  services: { internal: true }
  outside: {}

# Give each copy a disk of its own, with driver_opts or a host path.
volumes:
  home: {}
  copy-1: {}
  copy-2: {}
  catalog: {}
  signatures: {}

secrets:
  database_password: { file: secrets/database_password }
  smtp_password: { file: secrets/smtp_password }
  tls_certificate: { file: secrets/tls_certificate }
  tls_key: { file: secrets/tls_key }
