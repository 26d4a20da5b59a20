# From the project's root: docker build -f gateway-bridge/Dockerfile -t edgecog-bridge .
FROM node:24-slim
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --omit=dev --ignore-scripts && mkdir /data && chown node /data
# --build-arg VOICE=1 adds the voice packages. They go in /, because the project in /app has them as devDependencies.
ARG VOICE
RUN [ -z "$VOICE" ] || npm install --prefix / --ignore-scripts @discordjs/voice@0.19 libopus-wasm@0.4
COPY src/protocol src/protocol
COPY gateway-bridge gateway-bridge

USER node
VOLUME /data
ENV BRIDGE_JOURNAL=/data/journal.sqlite
HEALTHCHECK CMD ["node", "-e", "fetch('http://127.0.0.1:9470/health').then((r) => process.exit(r.ok ? 0 : 1))"]
CMD ["node", "gateway-bridge/main.ts"]
