FROM node:22-slim AS build
WORKDIR /app
COPY . .
RUN npm ci --include=dev && npm prune --omit=dev --ignore-scripts

# The image holds no mongod: give it MONGODB_URL, as compose.yaml does.
FROM node:22-slim
WORKDIR /app
COPY --from=build /app/package.json ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY --from=build /app/public public
RUN ln -s /app/dist/cli/main.js /usr/local/bin/waypost && install -d -o node -g node /data && install -d -m 700 -o node -g node /backups
USER node
ENV HOST=0.0.0.0 PORT=3000 DATA_DIR=/data
VOLUME /data
EXPOSE 3000
HEALTHCHECK CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.PORT || parseInt(fs.readFileSync(process.env.PORT_FILE))}/-/health`).then((reply) => process.exit(reply.ok ? 0 : 1))"]
CMD ["waypost", "serve"]
