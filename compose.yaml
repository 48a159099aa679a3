# docker compose up --build, then open http://localhost:8000
services:
  localcos:
    build: .
    image: localcos
    # The app signs its URLs for the name `localcos`. The alias lets them hold under `localhost` too.
    command: ["--seed", "/seed", "--host-alias", "localcos"]
    ports:
      # Loopback only, since the default keys are well known.
      - "127.0.0.1:9400:9400"
    volumes:
      - ./examples/compose/seed:/seed:ro
      - data:/data

  app:
    build: examples/compose
    init: true
    environment:
      COS_BUCKET: files-1250000000
      COS_SECRET_ID: AKIDlocal
      COS_SECRET_KEY: local-secret
      COS_ADDRESS: localcos:9400
      COS_BROWSER_ADDRESS: localhost:9400
    ports:
      - "127.0.0.1:8000:8000"
    depends_on:
      localcos:
        condition: service_healthy

volumes:
  data:
