# A service that extends `client` reaches localcos under the vendors' real host names. See docs/containers.md.
services:
  client:
    depends_on:
      localcos:
        condition: service_healthy
    # Docker still answers for the stack's own services. It sends the other names to localcos.
    dns:
      - ${LOCALCOS_SUBNET:-10.94.${LOCALCOS_STACK:-0}}.254
    networks:
      default:
      localcos:
    volumes:
      - localcos-share:/localcos:ro
    # These are the variables of /localcos/env. Compose cannot read an env_file from a volume, so they are repeated here.
    environment:
      LOCALCOS_URL: &url http://localcos.internal:9400
      AWS_ALLOW_HTTP: "true"
      AWS_ENDPOINT_URL_S3: *url

      LOCALCOS_SECRET_ID: &id ${LOCALCOS_SECRET_ID:-AKIDlocal}
      TENCENTCLOUD_SECRET_ID: *id
      COS_SECRET_ID: *id
      COS_SECRETID: *id
      OSS_ACCESS_KEY_ID: *id
      ALIBABA_CLOUD_ACCESS_KEY_ID: *id
      AWS_ACCESS_KEY_ID: *id

      LOCALCOS_SECRET_KEY: &key ${LOCALCOS_SECRET_KEY:-local-secret}
      TENCENTCLOUD_SECRET_KEY: *key
      COS_SECRET_KEY: *key
      COS_SECRETKEY: *key
      OSS_ACCESS_KEY_SECRET: *key
      ALIBABA_CLOUD_ACCESS_KEY_SECRET: *key
      AWS_SECRET_ACCESS_KEY: *key

      SSL_CERT_FILE: &bundle /localcos/bundle.pem
      REQUESTS_CA_BUNDLE: *bundle
      CURL_CA_BUNDLE: *bundle
      NODE_EXTRA_CA_CERTS: *bundle
      SYSTEM_WGETRC: /localcos/localcos-hooks/wgetrc

      JAVA_TOOL_OPTIONS: -javaagent:/localcos/localcos-hooks/agent.jar
      NODE_OPTIONS: --require=/localcos/localcos-hooks/preload.cjs
      PYTHONPATH: /localcos/localcos-hooks/python
      PHP_INI_SCAN_DIR: :/localcos/localcos-hooks/php
