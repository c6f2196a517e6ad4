# Put PUBLIC_URL, ADMIN_EMAIL, ADMIN_PASSWORD and MONGO_PASSWORD (letters and digits) in .env; see docs/deployment.md.
services:
  waypost:
    build: .
    init: true
    restart: unless-stopped
    stop_grace_period: 35s
    ports:
      - 127.0.0.1:3000:3000
    env_file: .env
    environment:
      HOST: 0.0.0.0
      PORT: '3000'
      DATA_DIR: /data
      # One a day, and the last 14 are kept. Copy them off this machine: see docs/backups.md.
      BACKUP_DIR: /backups
      MONGODB_URL: mongodb://waypost:${MONGO_PASSWORD:?set MONGO_PASSWORD in .env}@mongo/waypost?authSource=admin
    volumes:
      - spool:/data
      - backups:/backups
    depends_on:
      mongo:
        condition: service_healthy

  # Only with `docker compose --profile https up -d`.
  caddy:
    image: caddy:2
    profiles: [https]
    restart: unless-stopped
    ports:
      - 80:80
      - 443:443
    environment:
      WAYPOST_ADDRESS: waypost:3000
    volumes:
      - ./deploy/Caddyfile:/etc/caddy/Caddyfile:ro
      - certificates:/data

  mongo:
    image: mongo:8.0
    restart: unless-stopped
    environment:
      # The image sets this to 0, with which MongoDB 8 crashes or refuses to start on Linux 6.19 and later.
      GLIBC_TUNABLES: glibc.pthread.rseq=1
      MONGO_INITDB_ROOT_USERNAME: waypost
      MONGO_INITDB_ROOT_PASSWORD: ${MONGO_PASSWORD:?set MONGO_PASSWORD in .env}
    volumes:
      - database:/data/db
    healthcheck:
      # By name, since the image's first, temporary server listens on loopback alone.
      test: [CMD, mongosh, --quiet, --host, mongo, --eval, 'db.runCommand({ ping: 1 })']
      interval: 5s
      retries: 24

volumes:
  spool:
  backups:
  database:
  certificates:
