# docker compose up --build, then open http://localhost:8000
include:
  - path: [compose/localcos.yaml, examples/compose/settings.yaml]

services:
  app:
    extends: {file: compose/client.yaml, service: client}
    build: examples/compose
    init: true
    environment:
      COS_BUCKET: files-1250000000
      # The app uses this address only in the links that a browser opens.
      COS_BROWSER_URL: http://files-1250000000.localhost:${LOCALCOS_PORT:-940${LOCALCOS_STACK:-0}}
    ports:
      - 127.0.0.1:800${LOCALCOS_STACK:-0}:8000
